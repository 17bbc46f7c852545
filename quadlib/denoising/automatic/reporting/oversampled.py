"""From the block means of an oversampled record back to all its samples."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Integers
from quadlib.denoising.automatic.kernels.placing import place
from quadlib.denoising.automatic.model.noise import Noise
from quadlib.denoising.automatic.reporting.findings import Findings
from quadlib.denoising.automatic.search.fit import Fit


def refined(found: Findings, coarse: Fit, fine: Fit, blocks: Integers) -> Findings:
    """The cuts are placed again, and the edge is the average of what is left beside them."""
    t, y, centres = fine.record.t, fine.record.y, coarse.record.t * blocks[1]
    found = replace(found, shapes=found.shapes.stretched(blocks[1]))
    stays = found.on_branches(centres)
    beneath = found.values - stays
    if not found.sharp:  # the blocks beside a cut hold its edge
        clear = np.ones(stays.size, dtype=bool)
        clear[np.r_[found.cuts - 1, found.cuts]] = False
        if clear.any():
            beneath = np.interp(centres, centres[clear], beneath[clear])
    found = replace(found, cuts=blocks[found.cuts])
    values = np.interp(t, centres, beneath) + found.on_branches(t)
    # The samples of a block say no more than their mean does.
    fine = fine.changed(noise=Noise(coarse.explanation.noise.size * blocks[1] ** 0.5))
    cuts, errors = place(
        fine.samples,
        fine.system,
        np.zeros(3),
        values,
        found.cuts,
        found.sizes,
        np.full((1, 1), coarse.explanation.index.rate / blocks[1]),
        np.zeros(found.labels.size, np.intp),
    )
    reach = np.arange(-2 * blocks[1], 2 * blocks[1])
    beside = np.clip(cuts[:, None] + reach, 0, t.size - 1)
    energy = found.sizes @ found.sizes
    shape = found.sizes @ (y - values)[beside] / energy
    # Shrunk as by James and Stein, so that a sharp edge stays sharp.
    shape *= max(1 - 3 * np.mean((y - values) ** 2) / energy / np.mean(shape**2 + 1e-300), 0)
    np.add.at(values, beside, found.sizes[:, None] * shape)
    return replace(found, values=values, cuts=cuts, place_errors=errors, sharp=not shape.any())
