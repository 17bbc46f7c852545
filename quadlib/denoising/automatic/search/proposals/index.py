"""Proposals for the index: none or steps, fewer jumps, and stays of a usual length."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from quadlib.denoising.automatic.kernels.emission import NORMAL
from quadlib.denoising.automatic.model.index import Steps, dwell_times
from quadlib.denoising.automatic.model.noise import CLIP, SHORTEST_STRETCH, Noise
from quadlib.denoising.automatic.model.wander import Wander
from quadlib.denoising.automatic.search.admitting import without_index
from quadlib.denoising.automatic.search.fit import Fit
from quadlib.denoising.automatic.search.fitting import scored
from quadlib.denoising.automatic.search.proposals import EAGER, PLAIN, WARY, Proposals


def steps(fit: Fit) -> Proposals:
    old = fit.explanation
    if fit.doubtful or (old.index.rate and old.wanders and not fit.jumps.any()):
        yield "no index", without_index(fit)
    # Levels that are each visited often, on a flat baseline, leave steps no chance.
    pooled = fit.path.cuts.size > 10 * old.index.branches and not (fit.doubtful or old.wanders)
    if not isinstance(old.index, Steps) and not pooled:
        rate = max(old.index.rate, EAGER, 0.5 / fit.record.size)
        bare = without_index(fit).changed(index=fresh_steps(fit, rate), edge=old.edge)
        yield "steps", scored(bare)
        if old.wanders and old.shapes.cycles:  # without a cycle, that was the first start
            yield "steps for wander", scored(bare.changed(bare.path.grounded(), wander=Wander()))


def cautions(fit: Fit) -> Proposals:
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
