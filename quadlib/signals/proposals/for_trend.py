"""Proposals for the stochastic trend."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.inference.admissible import without_index
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import scored
from quadlib.signals.kernels.emission import COUNTED, NORMAL
from quadlib.signals.model.index_prior import Path, Steps
from quadlib.signals.model.innovations import Innovations
from quadlib.signals.model.noise import Noise
from quadlib.signals.model.shapes import DRIFT
from quadlib.signals.model.trend import RINGING, SLOW, Autoregression, LocalTrend, Relaxation
from quadlib.signals.proposals import EAGER, PLAIN, Proposals
from quadlib.signals.proposals.for_index import fresh_steps
from quadlib.signals.record import rough_size

BEHIND = 10.0  # of log likelihood: what a new path may yet make up
GUESS_COST = 0.1  # of log likelihood a sample: what a first guess at the noise may lose


def trends(fit: Fit) -> Proposals:
    record, old = fit.record, fit.explanation
    if record.degree is not None:
        return
    level = fit.path.in_one_regime()
    rest = record.y - fit.stays - old.shapes.periodic(record.t)
    white = replace(old.noise, first=None, second=None)
    if old.noise.law == NORMAL and record.sigma is None:
        size = rough_size(rest, fit.samples.spread)
        white = replace(white, size=max(min(size, old.noise.size), record.floor))
    flat = old.shapes.with_extent(DRIFT, 0)
    sloping = old.shapes.drift.size or (isinstance(old.trend, LocalTrend) and old.trend.order > 1)
    choices = [white, old.noise] if old.noise.memory else [white]
    if isinstance(old.trend, LocalTrend) and old.trend.order == 1 and white.law == NORMAL:
        # A local level may be a smooth one in noise with memory.
        choices[1:] = [replace(white, size=record.sigma or 1.3 * white.size, first=0.45)]
    for noise in choices:
        base, trials = fit.changed(level, shapes=flat, noise=noise), []
        for order in 1, 2, 3:
            fresh = old.trend if isinstance(old.trend, LocalTrend) else LocalTrend(order, 1.0)
            walk = LocalTrend(order, 1.0, fresh=fresh.fresh, fresh_span=fresh.fresh_span)
            # A local level has no slope of its own, so it keeps a drift beside it.
            trials.append(
                best_rate(_with_slope(base, rest) if order == 1 and sloping else base, walk)
            )
        trials.sort(key=lambda trial: -trial[0])
        # A guess at the noise leaves the likelihood well short of what tuning will make it.
        guessed = noise.memory != old.noise.memory
        # And faint steps may have left a trend nothing to explain along this path.
        bar = fit.log_likelihood + (-BEHIND if fit.doubtful or old.has_trend else 1)
        bar -= GUESS_COST * record.size * guessed
        for log_likelihood, trial in trials[:2]:
            if log_likelihood > bar or len(old.trend.regime_moves) > 1:
                yield "local trend", trial
    if old.has_trend or old.noise.memory:
        for autoregression in _autoregressions(rest - old.shapes.polynomial(record.t)):
            yield "autoregression", fit.changed(level, trend=autoregression, noise=white)


def _with_slope(fit: Fit, rest: Floats) -> Fit:
    if fit.explanation.noise.law == COUNTED:
        return fit
    record, shapes = fit.record, fit.explanation.shapes
    slope = np.polyfit(2 * record.t / record.span, rest, 1)[:1]
    return fit.changed(shapes=replace(shapes, drift=slope))


def best_rate(fit: Fit, walk: LocalTrend) -> tuple[float, Fit]:
    """From smooth to rough, until the likelihood has passed its top."""
    size, width = fit.explanation.noise.size, fit.record.span / (4 if walk.order > 1 else 8)
    best = -math.inf, fit
    while width > 0.2:
        trial = fit.changed(trend=replace(walk, rate=size**2 / width ** (2 * walk.order)))
        if (log_likelihood := trial.log_likelihood) > best[0]:
            best = log_likelihood, trial
        elif log_likelihood < best[0] - 5:
            break
        width /= 3
    return best if best[0] > -math.inf else (-math.inf, fit.changed(trend=walk))


def _autoregressions(rest: np.ndarray) -> Iterator[Autoregression]:
    """By the Yule-Walker equations, leaving out lag zero, which holds the white noise."""
    rest = rest - rest.mean()
    lags = np.array([rest[k:] @ rest[:-k] for k in range(1, min(rest.size // 2, 16))]) / rest.size
    if lags.size < 5 or not lags.any():
        return
    if lags[0] > 0 and (first := lags[1:5].sum() / lags[:4].sum()) > SLOW - 0.1:
        yield Autoregression(math.sqrt(lags[0]), min(first, 0.999))
    one, two = np.linalg.lstsq(np.c_[lags[1:-1], lags[:-2]], lags[2:])[0]
    if two < RINGING:
        two = max(two, -0.98)
        first = np.clip(one / (1 - two), -0.99, 0.9999)
        yield Autoregression(math.sqrt(np.abs(lags).max()), float(first), float(two))


def volatilities(fit: Fit) -> Proposals:
    """Stochastic volatility: roughness that varies along the record."""
    record, old = fit.record, fit.explanation
    bent = record.degree is None and (old.has_trend or old.shapes.drift.size > 3)
    if old.index.branches > 1 or len(old.trend.regimes) > 1 or not bent:
        return
    walk = old.trend if isinstance(old.trend, LocalTrend) else None
    noise = old.noise.even()
    if walk and walk.order == 1 and noise.law == NORMAL:  # it has taken much of the noise
        noise = Noise(record.roughness)
    base = fit.changed(
        fit.path.in_one_regime(),
        shapes=old.shapes.with_extent(DRIFT, 0),
        noise=noise,
        innovations=Innovations(),
    )
    volatile = replace(walk or LocalTrend(2, 1.0), order=2).with_volatility(record, noise.size)
    yield "volatility", scored(base.changed(trend=volatile))


def slopes(fit: Fit) -> Proposals:
    """Slopes that start afresh at each jump, or at bends."""
    record, old = fit.record, fit.explanation
    sloping = old.has_trend or old.shapes.drift.size or (fit.doubtful and _is_unsettled(fit))
    if record.degree == 0:
        return
    if isinstance(old.index, Steps) and (sloping or record.degree) and not old.bends:
        stay = record.span / fit.path.lengths.size
        slope = max(fit.slope, old.noise.size / stay)
        base = fit.changed(fit.path.in_one_regime(), shapes=old.shapes.with_extent(DRIFT, 0))
        for order in 2, 3:
            log_likelihood, trial = best_rate(base, LocalTrend(order, 1.0, slope, stay))
            if log_likelihood > fit.log_likelihood - BEHIND:
                yield "pieces", trial
    if record.degree:  # else a trend with stochastic volatility follows kinks as well
        straight = LocalTrend(
            2, old.noise.size**2 / record.span**4, max(fit.slope, 4 / record.span)
        )
        steps = fresh_steps(fit, 4 / record.size).with_bends(True)
        steps = replace(steps, shares=np.r_[steps.shares[:-1] / 50, 0.99])  # nearly all bends
        yield "bends", scored(_bare(fit).changed(index=steps, trend=straight))


def relaxations(fit: Fit) -> Proposals:
    """Steps that die away rise fast and fall slowly, or leave a baseline that undoes them."""
    record, old = fit.record, fit.explanation
    if isinstance(old.trend, Relaxation) or record.degree is not None:
        return
    cubes, unsettled = np.diff(record.y) ** 3, _is_unsettled(fit)
    lopsided = abs(cubes.sum()) > PLAIN / 3 * math.sqrt(cubes @ cubes)
    undone = unsettled and fit.path.cuts.size > 2 and (old.has_trend or fit.doubtful)
    if undone or (lopsided and (unsettled or fit.doubtful)):
        bare = _bare(fit).changed(index=fresh_steps(fit, EAGER))
        if old.noise.law == NORMAL:
            outliers = 0.03 * (old.noise.outliers > 0)
            bare = bare.changed(noise=Noise(record.roughness, outliers=outliers))
        trials = [scored(bare.changed(trend=Relaxation(time))) for time in (10.0, 40.0)]
        best = min(trials, key=lambda trial: trial.score)
        # If it must keep stepping to hold a level, the steps do not die away.
        if best.path.cuts.size < 2 * fit.path.cuts.size + 0.02 * record.size:
            yield "relaxation", best


def _is_unsettled(fit: Fit) -> bool:
    """Whether anything but jumps has been found to move."""
    old = fit.explanation
    return bool(old.has_trend or old.shapes.drift.size or old.noise.memory or not old.edge.is_sharp)


def _bare(fit: Fit) -> Fit:
    """With only its noise, its trend and its cycles."""
    bare = without_index(fit)
    shapes = bare.explanation.shapes.with_extent(DRIFT, 0)
    return bare.changed(Path.steady(fit.record.size), shapes=shapes)
