"""Where exactly each jump lies, and how sure that is."""

import math

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.compiling import compiled, inner
from quadlib.signals.kernels.emission import emit
from quadlib.signals.kernels.state_space import Samples, System, Table

HOPELESS = 15.0  # fall in log posterior at which the walk away from a cut ends
CLIP = 4.0  # deviations: a larger residual is an outlier, which the noise does not remember


def place(
    samples: Samples,
    system: System,
    memory: Floats,
    fitted: Floats,
    cuts: Integers,
    sizes: Floats,
    hazard: Floats,
    branches: Integers,
) -> tuple[Integers, Floats]:
    """Each cut at the median of its posterior, and the posterior's deviation.

    Where a faint jump leaves doubt, the median has a smaller squared error than the mode.
    `memory` is the noise's two coefficients and its share of innovation; `branches` has an entry
    for each stay. `fitted` is changed to match.
    """
    bounds, errors = np.r_[0, cuts, fitted.size], np.empty(cuts.size)
    noise = system.variances[branches]
    logs = np.empty(fitted.size + 1)
    given = *samples, system.table, memory, fitted, bounds, sizes, noise, hazard[branches, -1]
    _place(*given, logs, errors)
    return bounds[1:-1], errors


@compiled
def _place(
    t: Floats,
    y: Floats,
    spread: Floats,
    table: np.ndarray,
    memory: Floats,
    fitted: Floats,
    bounds: Integers,
    sizes: Floats,
    noise: Floats,
    hazards: Floats,
    logs: Floats,
    errors: Floats,
) -> None:
    for k in range(sizes.size):
        first, cut, end = bounds[k], bounds[k + 1], bounds[k + 2]
        low = high = cut
        logs[cut] = best = 0.0
        for way in range(-1, 2, 2):
            at = cut
            while sizes[k] and first < at + way < end and logs[at] > best - HOPELESS:
                moved, change = at + min(way, 0), 0.0
                for after in range(2):
                    if after:
                        fitted[moved] -= way * sizes[k]
                    boundary = at + after * way
                    ratio = 1 - hazards[k + (moved >= boundary)]
                    for i in range(moved, min(moved + 3, t.size)):
                        variance = noise[k + (i >= boundary)] * spread[min(i, spread.size - 1)]
                        ratio *= _density(table[0], y, memory, fitted, i, variance)
                    change += (2 * after - 1) * math.log(ratio + 1e-300)
                logs[at + way] = logs[at] + change
                at += way
                best, low, high = max(best, logs[at]), min(low, at), max(high, at)
            for i in range(min(at, cut), max(at, cut)):
                fitted[i] += way * sizes[k]
        total = 0.0
        for i in range(low, high + 1):
            logs[i] = math.exp(logs[i] - best) * (t[i] - t[i - 1])
            total += logs[i]
        median, below = low, logs[low]
        while below < (0.5 - 1e-6) * total and median < high:
            median += 1
            below += logs[median]
        variance = 0.0
        for i in range(low, high + 1):
            # Between two samples, any place is as likely as another.
            offset = (t[i] + t[i - 1] - t[median] - t[median - 1]) / 2
            variance += logs[i] * (offset * offset + math.pow(t[i] - t[i - 1], 2.0) / 12)
        for i in range(min(median, cut), max(median, cut)):
            fitted[i] += sizes[k] if median < cut else -sizes[k]
        bounds[k + 1], errors[k] = median, math.sqrt(variance / total)


@inner
def _density(
    system: Table, y: Floats, memory: Floats, fitted: Floats, i: int, noise: float
) -> float:
    mean, limit = fitted[i], CLIP * math.sqrt(noise) if system.outliers > 0 else math.inf
    for lag in range(min(2, i)):
        mean += memory[lag] * max(-limit, min(y[i - 1 - lag] - fitted[i - 1 - lag], limit))
    return emit(system, y[i], mean, memory[2] * noise, noise)[0]
