"""Where the cuts of the winning path lie, and which of them are jumps."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.inference.fit import Fit
from quadlib.signals.kernels.emission import NORMAL
from quadlib.signals.kernels.placing import place
from quadlib.signals.model.index_prior import Steps
from quadlib.signals.record import FEWEST_SAMPLES
from quadlib.signals.reporting.findings import Findings

TRANSIT = 2  # samples: the longest stay between two steps one way that is only their edge
LONG_GAP = 30  # spacings: across a shorter gap, the filter itself can tell a jump
CLEANINGS = 3  # rounds; each takes most of what is left of the change


def placed(fit: Fit) -> tuple[Fit, Floats]:
    """With each cut at the median of its posterior, and no outliers; and each cut's deviation."""
    explanation, path, t = fit.explanation, fit.path, fit.record.t
    edge, noise, values = explanation.edge, explanation.noise, fit.smoothed.values
    sizes = fit.jumps
    fit.release()
    if not path.cuts.size:
        return cleaned(fit, values), np.empty(0)
    if edge.is_sharp:
        cuts, errors = _posteriors(fit, values, sizes)
        fit = fit.changed(path.with_jumps(cuts, path.step_kind[path.cuts], path.labels))
    else:
        # The information that an exponential holds on its own shift.
        faintness = noise.size**2 * noise.inflation / (sizes**2 + 1e-30)
        spacing = t[path.cuts] - t[path.cuts - 1]
        errors = np.sqrt(
            (faintness * (1 + edge.pole) + edge.blur**2 / (1 - edge.pole)) / (1 - edge.pole)
            + spacing**2 / 12
        )
    fit = cleaned(fit, values)
    if isinstance(explanation.index, Steps):  # the filter named each kind from its first samples
        raw = fit.smoothed.raw_sizes, fit.smoothed.raw_variances
        index, path = explanation.index.learned(fit.path, *raw)
        fit = fit.changed(path, index=index.with_bends(explanation.bends))
    return (_straightened(_straightened(fit)) if explanation.bends else fit), errors


def _posteriors(fit: Fit, values: Floats, sizes: Floats) -> tuple[Integers, Floats]:
    explanation, path, record = fit.explanation, fit.path, fit.record
    correlations = explanation.noise.memory
    memory = np.array(
        [*correlations.coefficients, correlations.innovation] if correlations else [0.0] * 3
    )
    return place(
        fit.samples._replace(y=record.y, spread=fit.spread),
        fit.system,
        memory,
        values,
        path.cuts,
        sizes,
        explanation.index.hazard,
        path.labels,
    )


def cleaned(fit: Fit, values: Floats) -> Fit:
    """With each sample drawn to `values` by its chance of being an outlier.

    The filter judges a sample by those before it alone. If it trusts the first one of a stay
    wrongly, it takes all the rest for outliers.
    """
    record, noise = fit.record, fit.explanation.noise
    if not noise.outliers:
        return fit
    variance = fit.system.variances[fit.path.branch] * fit.spread
    explanation = replace(fit.explanation, noise=replace(noise, outliers=0.0, law=NORMAL))
    for _ in range(CLEANINGS):
        misses = record.y - values
        trusted = values + misses * noise.trust(record, misses, variance)
        fit = Fit(replace(record, y=trusted), explanation, fit.path)
        values = fit.smoothed.values
    return fit


def _straightened(fit: Fit) -> Fit:
    """Each bend where its two slopes meet; and a bend for each step that says no more than one.

    The filter cannot try every place for a bend, so it misplaces some and mends others by a step.
    """
    path, t, noise = fit.path, fit.record.t, fit.explanation.noise
    bend, kinds = len(fit.explanation.index.step_priors) - 1, path.step_kind[path.cuts]
    free = fit.changed(path.with_jumps(path.cuts, np.minimum(kinds, bend - 1), path.labels))
    near = np.clip(path.cuts[:, None] + np.arange(-2, 2), 0, t.size - 1)
    slopes = np.diff((free.smoothed.values - free.stays)[near]) / np.diff(t[near]).clip(1e-9)
    sizes, turns = free.jumps, slopes[:, 2] - slopes[:, 0]
    offsets = -np.divide(sizes, turns, np.full(sizes.size, fit.record.span), where=turns != 0)
    # The new slope starts from the sample of the cut, which is the one nearest to the meeting.
    meetings = np.searchsorted(t[1:] / 2 + t[:-1] / 2, t[path.cuts] + offsets)
    halfway = (path.bounds[1:] + path.bounds[:-1]) // 2
    # The two curves differ by a triangle. A jump must pay for its place and its size with that.
    misfits = sizes**2 * np.abs(offsets) / 3 / (noise.size**2 * noise.inflation)
    moved = (halfway[:-1] < meetings) & (meetings <= halfway[1:])
    moved &= (kinds == bend) | (misfits < 3 * np.log(t.size))
    cuts = np.where(moved, meetings, path.cuts)
    return fit.changed(path.with_jumps(cuts, np.where(moved, bend, kinds), path.labels))


def true_jumps(found: Findings, fit: Fit) -> Findings:
    """A bend is no jump, nor is a first or last sample that stands apart. Steps that follow each
    other at once, the same way, are one."""
    alone = (found.cuts == 1) | (found.cuts == found.values.size - 1)
    found = found.only((found.sizes != 0) & ~(alone & (found.values.size > FEWEST_SAMPLES)))
    lengths, sizes = np.diff(np.r_[0, found.cuts, found.values.size]), found.sizes
    passing = (sizes[1:] * sizes[:-1] > 0) & (lengths[1:-1] <= TRANSIT)
    # Where most stays are that brief, they are the staircase's own.
    if passing.any() and lengths @ lengths > 5 * TRANSIT * lengths.sum():
        passing = np.r_[False, passing, False]
        found, noise = found.without(passing), fit.explanation.noise
        if not fit.explanation.has_trend and not fit.explanation.innovations.reaction:
            # The whole step is better known than its parts, which rest on the brief stays.
            doubts = noise.size**2 * noise.inflation / lengths[~passing]
            joined = np.diff(np.flatnonzero(~passing)) > 1
            errors = np.where(joined, np.sqrt(doubts[1:] + doubts[:-1]), found.size_errors)
            return replace(found, size_errors=errors)
    return found


def across_gaps(found: Findings, t: Floats) -> Findings:
    """A trend can go anywhere in a long gap. If it has gone much further than the record does over
    as long a stretch on either side, that is a jump, somewhere in the gap."""
    values, spacing = found.values, np.diff(t)
    for cut in np.setdiff1d(np.flatnonzero(spacing > LONG_GAP) + 1, found.cuts):
        gap, size = spacing[cut - 1], values[cut] - values[cut - 1]
        first, end = np.searchsorted(t, [t[cut - 1] - gap, t[cut] + gap])
        sides = slice(first, cut), slice(cut, end)
        moves = [np.ptp(values[side]) * gap / max(np.ptp(t[side]), 1e-9) for side in sides]
        if min(cut - first, end - cut) > LONG_GAP and abs(size) > 1.5 * np.mean(moves):
            found = found.with_step(cut, size, float(np.mean(moves)) / 2, gap / 12**0.5)
    return found
