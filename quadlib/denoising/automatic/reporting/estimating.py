"""The final estimates and their errors, from the posterior of the winning explanation."""

import numpy as np

from quadlib.core.checks import Floats
from quadlib.denoising.automatic.kernels.emission import COUNTED, NORMAL
from quadlib.denoising.automatic.kernels.following import follow
from quadlib.denoising.automatic.model.index import Levels, Steps
from quadlib.denoising.automatic.reporting.averaging import rivals
from quadlib.denoising.automatic.reporting.cuts import across_gaps, placed, true_jumps
from quadlib.denoising.automatic.reporting.findings import Findings
from quadlib.denoising.automatic.reporting.uncertainty import shape_variances
from quadlib.denoising.automatic.search.fit import Fit, Smoothed

FIDELITY = 0.003  # of the noise: how closely the stored baseline keeps to the estimate
VAGUE = 1e7  # in variances of the noise: a prior that shrinks nothing, and loses no digits


def estimate(fit: Fit) -> Findings:
    fit, place_errors = placed(fit)
    explanation, path = fit.explanation, fit.path
    if explanation.index.branches > 1 or any(explanation.shapes.extents):
        shapes = fit.normal.solved()
        fit.release()
        fit = fit.changed(shapes=shapes)
    fits, weights = rivals(fit)
    each = [_posterior(rival) for rival in fits]
    values, sizes, variances = (
        parts[0] if len(fits) == 1 else weights @ np.array(parts)
        for parts in zip(*each, strict=True)
    )
    size_errors = np.sqrt(variances + weights @ (np.array([own[1] for own in each]) - sizes) ** 2)
    shapes, labels = fit.explanation.shapes, path.labels
    if not isinstance(explanation.index, Levels):
        shapes, labels = shapes.with_levels(np.r_[0, np.cumsum(sizes)]), np.arange(labels.size)
    if explanation.noise.law == COUNTED and fit.record.lattice:
        values = np.maximum(values, fit.record.lattice.origin)
    quietest = np.sqrt(fit.system.variances.min() * fit.samples.spread.min())
    found = Findings(
        values,
        shapes,
        labels,
        path.cuts,
        sizes,
        size_errors,
        place_errors,
        FIDELITY * float(quietest),
        explanation.edge.is_sharp,
    )
    if isinstance(explanation.index, Levels):
        return found
    found = true_jumps(found, fit)
    return across_gaps(found, fit.record.t) if explanation.wanders else found


def _posterior(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """The values, and the sizes of the jumps with their variances."""
    smoothed = _unshrunk(fit)
    sizes = fit.jumps if isinstance(fit.explanation.index, Levels) else smoothed.sizes
    fit.release()
    return smoothed.values, sizes, smoothed.variances + shape_variances(fit)


def _unshrunk(fit: Fit) -> Smoothed:
    """The widths of step price a jump, but are no knowledge of it, so they must not shrink it."""
    noise, system = fit.explanation.noise, fit.system
    if noise.law != NORMAL or not fit.explanation.free_level:
        return fit.smoothed
    system = system._replace(table=system.table.copy())
    kicks, start, vague = system.table[0]["kicks"], system.table[0]["start"], VAGUE * noise.size**2
    if isinstance(fit.explanation.index, Steps) and fit.explanation.edge.is_sharp:
        broad = (kicks[:, 0] == 0) & (kicks[:, 1] > 0)
        kicks[broad, 1] = np.maximum(kicks[broad, 1], vague)
    start[:, 0, 0] = np.maximum(start[:, 0, 0], vague)
    track = follow(fit.samples, system, fit.path.stations)
    return fit.smoothed_by(system, track)
