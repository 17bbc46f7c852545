"""Proposals for levels that recur, and for their number."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks
from scipy.special import xlogy

from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.scale import robust_scale
from quadlib.signals.inference.admissible import joined, without_index
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import scored
from quadlib.signals.model.edge import Edge
from quadlib.signals.model.index_prior import Index, Levels, Path, Steps
from quadlib.signals.model.trend import Trend
from quadlib.signals.proposals import EAGER, PLAIN, Proposals
from quadlib.signals.record import block_means, lag_one

BINS = 300  # of the histogram: a dozen for each of the most levels
MOST_LEVELS = 24  # the filter's work grows with their square; more are taken as steps


def modes(fit: Fit) -> Proposals:
    """A level at each peak of the histogram. Fast switching shows there, though no stay does."""
    y, best = fit.samples.y, np.empty(0, np.intp)
    counts, edges = np.histogram(y, BINS, (-1.5, 1.5))
    for width in 1.5, 3, 6, 12:
        # The root of a count has the same error, however large the count.
        heights = np.sqrt(gaussian_filter1d(counts * (2 * np.pi**0.5 * width), width))
        peaks = find_peaks(np.r_[0, heights, 0], prominence=PLAIN / 2)[0] - 1
        best = peaks if peaks.size >= best.size else best
    if not 1 < best.size <= MOST_LEVELS:
        return
    centres = (edges[best] + edges[best + 1]) / 2
    nearest = np.searchsorted(centres[1:] / 2 + centres[:-1] / 2, y)
    noise = fit.explanation.noise
    if fit.record.sigma is None:
        size = max(robust_scale(y - centres[nearest]), noise.least(fit.record))
        noise = replace(noise, size=size)
    rate = float(np.clip(np.mean(np.diff(nearest) != 0) / 2, EAGER, 0.3))
    yield "modes", on_levels(fit.changed(noise=noise, index=Index(rate=rate)), centres)


def filtered(fit: Fit) -> Proposals:
    """Behind a low-pass filter, edges are slow and noise has a memory. Neither pays alone."""
    memory = lag_one(fit.track.surprise.clip(-2, 2))
    if memory > 0.2 and 1 < fit.explanation.index.branches <= 4:
        pole = float(np.clip(memory, 0.5, 0.9))
        edge, noise = Edge(pole, pole, 0.05), replace(fit.explanation.noise, first=pole)
        yield "filtered", scored(fit.changed(edge=edge, noise=noise))


def clusters(fit: Fit) -> Proposals:
    old, path = fit.explanation, fit.path
    if path.cuts.size > 1:
        values, masses = _stay_levels(fit)
        labels = _cluster(values, masses)
        count = labels.max() + 1
        if 1 < count <= min(MOST_LEVELS, path.cuts.size) and count != old.index.branches:
            yield f"{count} clusters", _clustered(fit, labels)


def levels(fit: Fit) -> Proposals:
    old, path = fit.explanation, fit.path
    if isinstance(old.index, Levels):
        if old.index.branches > 2:
            yield "fewer levels", _merged(fit)
        if old.index.branches < MOST_LEVELS and (stray := _stray_level(fit)) is not None:
            yield "stray level", on_levels(fit, np.r_[old.shapes.branches[:, 0], stray])
    if (not isinstance(old.index, Steps) or path.cuts.size < 4) and (split := _split(fit)):
        yield "split level", split


def regrouped(fit: Fit, count: int) -> Fit:
    """With its stays in `count` levels, if there are as many."""
    return _clustered(fit, _cluster(*_stay_levels(fit), count))


def one_more(fit: Fit) -> Fit | None:
    return _split(fit, always=True)


def _stay_levels(fit: Fit) -> tuple[Floats, Floats]:
    """The level of each stay, apart from the baseline, and the weight of its samples."""
    noise, path = fit.explanation.noise, fit.path
    weights = 1 / (fit.system.variances[path.branch] * fit.spread * noise.inflation)
    masses = np.add.reduceat(weights, path.bounds[:-1])
    if isinstance(fit.explanation.index, Steps):
        return fit.stays[path.bounds[:-1]] + _offset(fit), masses
    misses = np.clip(fit.record.y - fit.smoothed.values, -8 * noise.size, 8 * noise.size)
    constants = fit.explanation.shapes.branches[path.labels, 0]
    return constants + block_means(misses, path.bounds), masses


def _offset(fit: Fit) -> float:
    """The mean of what the filter's level adds to the branches."""
    return float(np.mean(fit.smoothed.values - fit.stays - (fit.record.y - fit.samples.y)))


def _cluster(values: Floats, masses: Floats, count: int | None = None) -> Integers:
    """Merge neighbouring values while that saves more than it costs, or until `count` are left."""
    order = np.argsort(values, kind="stable")
    starts = np.arange(values.size)
    while starts.size > (count or 1):
        mass = np.add.reduceat(masses[order], starts)
        mean = np.add.reduceat((masses * values)[order], starts) / mass
        members, joint = np.diff(starts, append=values.size), 1 / (1 / mass[1:] + 1 / mass[:-1])
        cost, both = joint * np.diff(mean) ** 2, members[1:] + members[:-1]
        naming = (
            xlogy(both, both) - xlogy(members[1:], members[1:]) - xlogy(members[:-1], members[:-1])
        )
        if count is None:
            cost[cost > 2 * naming + np.log1p(joint)] = np.inf
        padded = np.r_[np.inf, cost, np.inf]
        pairs = np.flatnonzero((cost < padded[:-2]) & (cost <= padded[2:]))
        if not pairs.size:
            break
        # The cheapest first, so that one merge does not preempt a better one.
        pairs = pairs[np.argsort(cost[pairs], kind="stable")][
            : max((starts.size - (count or 0)) // 4, 1)
        ]
        starts = np.delete(starts, pairs + 1)
    labels = np.empty(values.size, np.intp)
    labels[order] = np.searchsorted(starts, np.arange(values.size), "right") - 1
    return labels


def _clustered(fit: Fit, labels: Integers) -> Fit:
    values, masses = _stay_levels(fit)
    centres = np.bincount(labels, masses * values) / np.bincount(labels, masses)
    return with_levels(fit, centres, fit.path.relabelled(labels))


def with_levels(fit: Fit, centres: Floats, path: Path) -> Fit:
    old = without_index(fit).explanation
    trend = old.trend
    if len(trend.regimes) > 1:
        trend, path = Trend(), path.in_one_regime()
    index = Levels.guess(
        centres.size, max(fit.explanation.index.rate, EAGER), fit.explanation.index.bursts
    )
    shapes = old.shapes.with_levels(centres)
    return fit.changed(path, index=index, shapes=shapes, trend=trend, noise=old.noise)


def on_levels(fit: Fit, centres: Floats) -> Fit:
    return scored(with_levels(fit, np.sort(centres), Path.steady(fit.record.size)))


def _merged(fit: Fit) -> Fit:
    """Without the level that is cheapest to give to its neighbour."""
    count, path = fit.explanation.index.branches, fit.path
    centres = fit.explanation.shapes.branches[:, 0]
    order = np.argsort(centres)
    samples = np.bincount(path.labels, path.lengths, count)[order] + 1e-9
    pair = int(np.argmin(np.diff(centres[order]) ** 2 / (1 / samples[1:] + 1 / samples[:-1])))
    return joined(fit, *order[pair : pair + 2])


def _stray_level(fit: Fit) -> float | None:
    """Where the samples stay furthest from any level."""
    noise = fit.explanation.noise
    misses = fit.record.y - fit.smoothed.values
    held = median_filter(misses, 3)
    worst = int(np.abs(held).argmax())
    if abs(held[worst]) < (PLAIN - 1) * noise.size and noise.by_branch is None:
        return None
    return float(fit.explanation.shapes.branches[fit.path.branch[worst], 0] + held[worst])


def _split(fit: Fit, always: bool = False) -> Fit | None:
    """Two levels for the one whose residual is least like noise. This finds stays too brief or
    too faint to show one by one."""
    if fit.explanation.index.rate and not isinstance(fit.explanation.index, Levels):
        fit = without_index(fit)
    misses, branch = fit.record.y - fit.smoothed.values, fit.path.branch
    centres, best = fit.explanation.shapes.branches[:, 0] + _offset(fit), None
    for label in range(centres.size):
        own = misses[branch == label]
        if own.size < 8 or not own.std():
            continue
        z = (own - own.mean()) / own.std()
        hints = np.mean(z[1:] * z[:-1]), np.mean(z**3) / 6**0.5, min(np.mean(z**4) - 3, 0) / 24**0.5
        hint = math.sqrt(own.size) * float(np.abs(hints).max())
        if best is None or hint > best[0]:
            best = hint, label, own
    if best is None or (best[0] < PLAIN and not always):
        return None
    _, label, own = best
    low, high = np.quantile(own, [0.02, 0.98]) * 0.7
    for _ in range(4):
        upper = own > (low + high) / 2
        if upper.any() and not upper.all():
            low, high = own[~upper].mean(), own[upper].mean()
    noise = fit.explanation.noise
    if fit.record.sigma is None:
        size = max(min(0.8 * noise.size, fit.record.roughness), noise.least(fit.record))
        noise = replace(noise.even(), size=size, first=None, second=None)
    both = np.r_[np.delete(centres, label), centres[label] + low, centres[label] + high]
    return on_levels(fit.changed(noise=noise), both)
