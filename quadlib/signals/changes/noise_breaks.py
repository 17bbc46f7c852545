"""Changes of the noise's size: those of the model that are large and abrupt."""

import math
from collections.abc import Iterator

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.record import run_cuts
from quadlib.signals.reporting.forms import Change

LEAST_RATIO = 1.3  # of the deviations: less shows in long records, and matters to nobody
LEAST_SCORE = 3.5  # standard errors
FEWEST = 8  # samples on each side
CLIP = 5.0  # deviations: a larger residual is an outlier
STEP_PRICE = 6.0  # of a step over a steady growth, for its place


def noise_changes(t: Floats, residual: Floats, noise: Floats, jumps: Integers) -> Iterator[Change]:
    """`noise` is the model's deviation at each sample, and `jumps` the first sample after each."""
    bounds = run_cuts(noise)
    squares = np.minimum(residual**2, (CLIP * noise) ** 2) + (noise / 100) ** 2
    for start, cut, end in zip(bounds, bounds[1:], bounds[2:], strict=False):
        sides = squares[start:cut], squares[cut:end]
        if min(side.size for side in sides) < FEWEST:
            continue
        before, after = sizes = np.sqrt([side.mean() for side in sides])
        # Relative errors, from the squares' own scatter, as the tails may be heavy.
        scatter = np.mean(np.concatenate([side / side.mean() - 1 for side in sides]) ** 2)
        errors = np.sqrt([max(scatter, 2) / side.size for side in sides]) / 2
        contrast = abs(math.log(after / before))
        if contrast < max(math.log(LEAST_RATIO), LEAST_SCORE * math.hypot(*errors)):
            continue
        both, cut = squares[start:end], cut - start
        misfit = 2 * cut * math.log(before) + 2 * (both.size - cut) * math.log(after) + both.size
        if misfit + STEP_PRICE > _steady_misfit(both):
            continue
        middles = t[start + 1 : end] / 2 + t[start : end - 1] / 2
        logs = np.cumsum(2 * math.log(after / before) + both * (after**-2 - before**-2))[:-1] / 2
        chances = np.exp(logs - logs.max())
        if start + cut not in jumps:
            cut = 1 + int(np.searchsorted(np.cumsum(chances), chances.sum() / 2))
        spacing = t[start + cut] - t[start + cut - 1]
        variance = np.average((middles - middles[cut - 1]) ** 2, weights=chances) + spacing**2 / 12
        size_error = math.hypot(*(errors * sizes))
        yield Change(middles[cut - 1], math.sqrt(variance), "noise", after - before, size_error)


def _steady_misfit(squares: Floats) -> float:
    """-2 log likelihood, less a constant, if the deviation grows like a line or an exponential."""
    u, best = np.linspace(0, 1, squares.size), math.inf
    for ratio in np.geomspace(1e-2, 1e2, 30):
        for variances in ratio ** (2 * u), (1 + (ratio - 1) * u) ** 2:
            misfit = squares.size * (1 + np.log(np.mean(squares / variances)))
            best = min(best, misfit + np.log(variances).sum())
    return best
