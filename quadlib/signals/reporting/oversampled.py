"""From the block means of an oversampled record back to all its samples."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.inference.fit import Fit
from quadlib.signals.kernels.placing import place
from quadlib.signals.model.noise import Noise
from quadlib.signals.reporting.findings import Findings


def spread_out(found: Findings, coarse_t: Floats, t: Floats, blocks: Integers) -> Findings:
    """The findings for all the samples, with each jump between two blocks."""
    length = int(blocks[1])
    found, centres = replace(found, shapes=found.shapes.stretched(length)), coarse_t * length
    beneath = found.values - found.on_branches(centres)
    if not found.sharp:  # the blocks beside a cut hold its edge
        clear = np.ones(centres.size, dtype=bool)
        clear[np.r_[found.cuts - 1, found.cuts]] = False
        if clear.any():
            beneath = np.interp(centres, centres[clear], beneath[clear])
    noise = np.repeat(found.noise, np.diff(blocks)) if found.noise.size > 1 else found.noise
    found = replace(
        found,
        cuts=blocks[found.cuts],
        place_errors=found.place_errors * length,
        noise=noise * length**0.5,
        sharp=True,
        settling=(found.settling + 2) * length,
    )
    return replace(found, values=np.interp(t, centres, beneath) + found.on_branches(t))


def refined(found: Findings, coarse: Fit, fine: Fit, blocks: Integers) -> Findings:
    """The cuts are placed again, and the edge is the average of what is left beside them."""
    t, y = fine.record.t, fine.record.y
    found = spread_out(found, coarse.record.t, t, blocks)
    if not found.cuts.size:
        return found
    values = found.values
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
    shape *= fine.record.degree is None
    np.add.at(values, beside, found.sizes[:, None] * shape)
    return replace(found, values=values, cuts=cuts, place_errors=errors, sharp=not shape.any())
