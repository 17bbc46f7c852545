"""Proposals for evenly spaced levels, as of several like channels, perhaps on a drift."""

import math
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import settled
from quadlib.signals.model.index_prior import Steps
from quadlib.signals.model.innovations import Innovations
from quadlib.signals.model.shapes import CYCLE
from quadlib.signals.model.trend import LocalTrend
from quadlib.signals.proposals import PLAIN, Proposals
from quadlib.signals.proposals.for_levels import MOST_LEVELS, on_levels, with_levels
from quadlib.signals.proposals.for_shapes import polynomials

BLOCK = 125  # samples, over which a drift is small
DRIFT_WIDTHS = 30  # smoothing widths in the record, for a first guess at a drift
SLOW_DRIFT = 20  # samples: a trend that is smoothed over fewer may be following the levels


def combs(fit: Fit) -> Proposals:
    """Levels that switch too fast for any stay to show. Their spacing is a peak of the empirical
    characteristic function within blocks, and its phase in each block follows the drift."""
    record, y = fit.record, fit.samples.y
    finest = max(record.roughness, 3 * record.floor, 2 / MOST_LEVELS)
    if (count := y.size // BLOCK) < 2 or finest > 0.5:
        return
    omegas = np.linspace(2 * np.pi, 2 * np.pi / finest, 60)
    power = np.array([np.mean(np.abs(_characteristic(y, omega)) ** 2) for omega in omegas])
    rises = power - 2 * np.minimum.accumulate(power)
    if rises[peak := int(rises.argmax())] < PLAIN / (BLOCK * count**0.5):
        return
    # Across the gaps of an excerpt, the phase would slip.
    whole, spacing = record.whole or record, 2 * np.pi / omegas[peak]
    phases = np.unwrap(np.angle(_characteristic(whole.y, omegas[peak]))) / omegas[peak]
    drift = np.interp(record.t, whole.t[BLOCK // 2 :: BLOCK][: phases.size], phases)
    rungs = np.round((y - drift) / spacing)
    low, high = np.quantile(rungs, [0.002, 0.998], method="nearest")
    labels = (rungs.clip(low, high) - low).astype(np.intp)
    if not 2 <= high - low < MOST_LEVELS:
        return
    cuts = np.flatnonzero(np.diff(labels)) + 1
    path = fit.path.with_jumps(cuts, 0, labels[np.r_[0, cuts]])
    size = record.sigma or float(np.std(y - drift - spacing * rungs)) + record.floor
    fit = fit.changed(noise=replace(fit.explanation.noise, size=size))
    centres = drift.mean() + spacing * np.arange(low, high + 1)
    fit = with_levels(fit, centres, path)
    yield "comb", fit
    if drift.std() > size / 2:
        yield from polynomials(fit)


def _characteristic(y: Floats, omega: float) -> np.ndarray:
    return np.exp(1j * omega * y[: y.size // BLOCK * BLOCK]).reshape(-1, BLOCK).mean(axis=1)


def lattices(fit: Fit) -> Proposals:
    """A few even levels, a usual jump apart, on a baseline. Under a drift the stays themselves do
    not cluster: steps and spare levels have taken the drift up."""
    old = fit.explanation
    drifts = isinstance(old.index, Steps) or old.shapes.drift.size or old.has_trend or fit.doubtful
    if not (drifts and fit.path.cuts.size > 3 and old.index.branches != 2):
        return
    sizes = fit.jumps
    # Each jump counts by its size, as many small ones may be following the drift.
    heights = np.abs(sizes)
    if not heights.any():
        return
    spacing = float(np.quantile(heights, 0.3, weights=heights, method="inverted_cdf"))
    whole = np.round(sizes / spacing)
    # Rounding the steps to the lattice must leave little, and a sum that stays within a few levels.
    if np.average(np.abs(sizes / spacing - whole), weights=heights) > 0.22:
        return
    if abs(whole.sum()) > max(0.3 * np.abs(whole).sum(), 3):
        return
    if (
        not old.has_trend
        or len(old.trend.regimes) > 1
        or old.trend.widths(old.noise.size)[0] < SLOW_DRIFT
    ):
        fit = _on_a_drift(fit)
    best = None
    for count in range(2, 9):
        trial = on_levels(fit, spacing * (np.arange(count) - (count - 1) / 2))
        if best is not None and trial.score > best.score - 1:
            break
        best = trial
    if best is not None:
        yield "lattice", (best := settled(best, -math.inf))
        if math.isfinite(best.score):
            yield from polynomials(best)


def _on_a_drift(fit: Fit) -> Fit:
    """With a slow smooth trend, and without what may have taken up jumps in its place."""
    record, old = fit.record, fit.explanation
    noise = replace(old.noise.even(), size=record.roughness, first=None, second=None)
    return fit.changed(
        fit.path.in_one_regime(),
        trend=LocalTrend(2, noise.size**2 / (record.span / DRIFT_WIDTHS) ** 4),
        shapes=old.shapes.resized([0, 0, 0, *old.shapes.extents[CYCLE:]]),
        noise=noise,
        innovations=Innovations(),
    )
