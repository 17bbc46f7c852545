"""The final estimates and their errors, from the posterior of the winning explanation."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.kernels.emission import COUNTED, NORMAL
from quadlib.denoising.automatic.kernels.following import follow, smooth
from quadlib.denoising.automatic.kernels.placing import place
from quadlib.denoising.automatic.model.index import Levels, Steps
from quadlib.denoising.automatic.model.noise import Noise
from quadlib.denoising.automatic.model.shapes import DRIFT
from quadlib.denoising.automatic.model.wander import Walk
from quadlib.denoising.automatic.reporting.averaging import rivals
from quadlib.denoising.automatic.reporting.findings import Findings
from quadlib.denoising.automatic.search.fitting import Fit, Smoothed
from quadlib.denoising.automatic.search.proposals import FEWEST_SAMPLES
from quadlib.denoising.automatic.search.regression import whitened_columns

FIDELITY = 0.003  # of the noise: how closely the stored baseline keeps to the estimate
VAGUE = 1e7  # in variances of the noise: a prior that shrinks nothing, and loses no digits
TRANSIT = 2  # samples: the longest stay between two steps one way that is only their edge
LONG_GAP = 30  # spacings
CLEANINGS = 3


def estimate(fit: Fit) -> Findings:
    fit, place_errors = _placed(fit)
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
    found = _true_jumps(found)
    return _across_gaps(found, fit.record.t) if explanation.wanders else found


def _posterior(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """The values, and the sizes of the jumps with their variances."""
    smoothed = _unshrunk(fit)
    sizes = fit.jumps if isinstance(fit.explanation.index, Levels) else smoothed.sizes
    fit.release()
    return smoothed.values, sizes, smoothed.variances + _shape_variances(fit)


def _true_jumps(found: Findings) -> Findings:
    """A bend is no jump, and steps that follow each other at once, the same way, are one."""
    # Nor is a first or last sample that stands apart.
    alone = (found.cuts == 1) | (found.cuts == found.values.size - 1)
    found = found.only((found.sizes != 0) & ~(alone & (found.values.size > FEWEST_SAMPLES)))
    lengths, sizes = np.diff(np.r_[0, found.cuts, found.values.size]), found.sizes
    passing = (sizes[1:] * sizes[:-1] > 0) & (lengths[1:-1] <= TRANSIT)
    # Where most stays are that brief, they are the staircase's own.
    if passing.any() and lengths @ lengths > 5 * TRANSIT * lengths.sum():
        return found.without(np.r_[False, passing, False])
    return found


def _across_gaps(found: Findings, t: Floats) -> Findings:
    """A walk can go anywhere in a long gap. If it has gone much further than the record does over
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


def _placed(fit: Fit) -> tuple[Fit, Floats]:
    """With each cut at the median of its posterior, and no outliers; and each cut's deviation."""
    explanation, path, t = fit.explanation, fit.path, fit.record.t
    edge, noise, values = explanation.edge, explanation.noise, fit.smoothed.values
    sizes = fit.jumps
    fit.release()
    if not path.cuts.size:
        return _cleaned(fit, values), np.empty(0)
    if edge.is_sharp:
        cuts, errors = cut_posteriors(fit, values, sizes)
        fit = fit.changed(path.with_jumps(cuts, path.kick[path.cuts], path.labels))
    else:
        # The information that an exponential holds on its own shift.
        faintness = noise.size**2 * noise.inflation / (sizes**2 + 1e-30)
        spacing = t[path.cuts] - t[path.cuts - 1]
        errors = np.sqrt(
            (faintness * (1 + edge.pole) + edge.blur**2 / (1 - edge.pole)) / (1 - edge.pole)
            + spacing**2 / 12
        )
    fit = _cleaned(fit, values)
    if isinstance(explanation.index, Steps):  # the sweep named each kind from its first samples
        raw = fit.smoothed.raw_sizes, fit.smoothed.raw_variances
        index, path = explanation.index.learned(fit.path, *raw)
        fit = fit.changed(path, index=index.with_bends(explanation.bends))
    return (_straightened(_straightened(fit)) if explanation.bends else fit), errors


def _straightened(fit: Fit) -> Fit:
    """Each bend where its two slopes meet; and a bend for each step that says no more than one.

    The filter cannot try every place for a bend, so it misplaces some and mends others by a step.
    """
    path, t, noise = fit.path, fit.record.t, fit.explanation.noise
    bend, kinds = len(fit.explanation.index.kicks) - 1, path.kick[path.cuts]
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


def _cleaned(fit: Fit, values: Floats) -> Fit:
    """With each sample drawn to `values` by its chance of being an outlier.

    The filter judges a sample by those before it alone. If it trusts the first one of a stay
    wrongly, it takes all the rest for outliers.
    """
    record, noise = fit.record, fit.explanation.noise
    if not noise.outliers:
        return fit
    variance = fit.system.variances[fit.path.branch] * fit.samples.spread
    explanation = replace(fit.explanation, noise=replace(noise, outliers=0.0, law=NORMAL))
    for _ in range(CLEANINGS):
        misses = record.y - values
        cleaned = values + misses * noise.trust(record, misses, variance)
        fit = Fit(replace(record, y=cleaned), explanation, fit.path)
        values = fit.smoothed.values
    return fit


def cut_posteriors(fit: Fit, values: Floats, sizes: Floats) -> tuple[Integers, Floats]:
    explanation, path, record = fit.explanation, fit.path, fit.record
    recursion = explanation.noise.memory
    memory = np.array([*recursion.coefficients, recursion.innovation] if recursion else [0.0] * 3)
    return place(
        fit.samples._replace(y=record.y),
        fit.system,
        memory,
        values,
        path.cuts,
        sizes,
        explanation.index.hazard,
        path.labels,
    )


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


def _shape_variances(fit: Fit) -> Floats | float:
    """What the shapes leave open about each jump's size.

    A drift too faint to pay for itself still biases a size. So the squared error under one more
    degree is added, in full once that degree's coefficient is as large as its standard error.
    """
    explanation, path = fit.explanation, fit.path
    if not path.cuts.size:
        return 0.0
    extents, walk = explanation.shapes.extents, explanation.wander
    further = not (isinstance(walk, Walk) and walk.order > 1)
    extents[DRIFT] += further
    fit = fit.changed(shapes=explanation.shapes.resized(extents))
    normal = fit.normal
    if not normal.free.any():
        return 0.0
    effects = _effects(fit)[:, normal.free]
    covariance = np.linalg.inv(normal.gram[np.ix_(normal.free, normal.free)])
    variances = np.einsum("ji,ik,jk->j", effects, covariance, effects)
    if not further:
        return variances
    last = int(np.flatnonzero(normal.groups[normal.free] == DRIFT)[-1])
    square = (covariance[last] @ normal.target[normal.free]) ** 2 / covariance[last, last]
    added = (effects @ covariance[last]) ** 2 / covariance[last, last]
    chance = -np.expm1(-square)
    return np.maximum(variances - added, 0) + chance * added * (1 + square)


def _effects(fit: Fit) -> Floats:
    """How much each jump's size moves with each coefficient."""
    explanation, path, t = fit.explanation, fit.path, fit.record.t
    if isinstance(explanation.index, Levels):
        columns = explanation.shapes.columns
        return columns(t[path.cuts], path.labels[1:]) - columns(t[path.cuts], path.labels[:-1])
    blocks = whitened_columns(t, explanation, path, fit.system, fit.track)
    misses = np.concatenate([block for _, block in blocks])
    priors = explanation.index.kicks[path.kick[path.cuts], 1]
    effects = np.zeros((priors.size, misses.shape[1]))
    for k in range(1, misses.shape[1]):
        pull = fit.track.weight * misses[:, k]
        effects[:, k] = -priors * smooth(t, fit.system, path.stations, fit.track, pull)[1]
    return effects


def refined(found: Findings, coarse: Fit, fine: Fit, blocks: Integers) -> Findings:
    """From block means to all the samples: the cuts are placed again, and their edge averaged."""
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
