"""Proposals for the index: none or steps, fewer jumps, and stays of a usual length."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from quadlib.signals.inference.admissible import without_index
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import scored
from quadlib.signals.kernels.emission import NORMAL
from quadlib.signals.model.index_prior import Steps, dwell_times
from quadlib.signals.model.noise import CLIP, SHORTEST_STRETCH, Noise
from quadlib.signals.model.trend import Trend
from quadlib.signals.proposals import EAGER, PLAIN, WARY, Proposals


def steps(fit: Fit) -> Proposals:
    old = fit.explanation
    if fit.doubtful or (old.index.rate and old.has_trend and not fit.jumps.any()):
        yield "no index", without_index(fit)
    # Levels that are each visited often, on a flat baseline, leave steps no chance.
    pooled = fit.path.cuts.size > 10 * old.index.branches and not (fit.doubtful or old.has_trend)
    if not isinstance(old.index, Steps) and not pooled:
        rate = max(old.index.rate, EAGER, 0.5 / fit.record.size)
        bare = without_index(fit).changed(index=fresh_steps(fit, rate), edge=old.edge)
        yield "steps", scored(bare)
        if old.has_trend and old.shapes.cycles:  # without a cycle, that was the first start
            yield "steps for trend", scored(bare.changed(bare.path.in_one_regime(), trend=Trend()))


def fewer_jumps(fit: Fit) -> Proposals:
    """Faint jumps shrink the noise and raise their own rate, and so hold each other up."""
    old, path = fit.explanation, fit.path
    if fit.doubtful:
        if old.noise.by_stretch is None:
            yield from _uneven_noise(fit)
        wary = scored(fit, WARY)
        if wary.path.cuts.size < 0.9 * path.cuts.size:
            yield "fewer jumps", wary
            if old.noise.law == NORMAL and not old.noise.memory:
                yield "memory for jumps", wary.changed(noise=replace(old.noise, first=0.3))


def _uneven_noise(fit: Fit) -> Proposals:
    """Where the noise is louder, it may have been cut into levels. Differences show its size."""
    record = fit.record
    if record.sigma is not None or fit.explanation.noise.law != NORMAL:
        return
    squares = np.diff(record.y, prepend=record.y[1]) ** 2 / (2 * record.roughness**2)
    squares = np.minimum(squares, CLIP * median_filter(squares, SHORTEST_STRETCH + 1) + 1e-9)
    noise = Noise(record.roughness).for_stretches(record, squares, fit.path.cuts[:0])
    if noise.by_stretch is not None and noise.by_stretch.max() > PLAIN * noise.by_stretch.min():
        steps = fresh_steps(fit, EAGER)
        yield "noise for jumps", scored(without_index(fit).changed(index=steps, noise=noise))


def timings(fit: Fit) -> Proposals:
    index = fit.explanation.index
    if index.rate and not index.timed:
        tables = (dwell_times(fit.path, branch, 1) for branch in range(index.branches))
        if any(gain > price for _, gain, price in tables):
            yield "timed", fit.changed(index=replace(index, timed=True))


def fresh_steps(fit: Fit, rate: float) -> Steps:
    return Steps.guess(fit.record, fit.explanation.noise.size, rate)
