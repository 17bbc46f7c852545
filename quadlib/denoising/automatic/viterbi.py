"""The cheapest index function for given branches, with a price on each switch."""

import numpy as np

from quadlib.core.checks import Floats
from quadlib.denoising.automatic.compiled import CLIP, compiled, loss
from quadlib.denoising.automatic.curves import BLOCK, Table, subtract_curve

BEHIND = 40.0  # a path this much dearer than the best is no place to switch from


@compiled
def viterbi(
    x: Floats,
    y: Floats,
    sizes: Floats,
    table: Table,
    factors: Floats,
    memory: Floats,
    dof: float,
    prices: Floats,
) -> np.ndarray:
    """A branch for each sample. `prices[i, j]` is paid for going from branch i to branch j.

    `sizes` are those of the innovations. Each surviving path carries its own past residuals,
    from which it predicts the noise's next value.
    """
    count, lags = factors.size, memory.size
    came_from, away = np.empty((x.size, count), dtype=np.uint8), np.empty((count, BLOCK))
    costs, next_costs = np.zeros(count), np.zeros(count)
    past, next_past = np.zeros((count, lags + 1)), np.zeros((count, lags + 1))
    predicted, dearness = np.zeros(count), 2 * np.log(factors)
    leaders, leading = np.arange(count), count
    for i in range(x.size):
        if i % BLOCK == 0:
            for j in range(count):
                subtract_curve(x[i : i + BLOCK], y[i : i + BLOCK], table, j, away[j])
        least = np.inf
        for j in range(count):
            scaled = away[j, i % BLOCK] / (sizes[i] * factors[j])
            staying = loss(scaled - predicted[j], dof)
            best, source = costs[j] + prices[j, j] + staying, j
            for leader in range(leading):
                k = leaders[leader]
                cost = costs[k] + prices[k, j]
                if k != j and cost < best:
                    cost += loss(scaled - predicted[k], dof) if lags else staying
                    if cost < best:
                        best, source = cost, k
            next_costs[j], came_from[i, j] = best + dearness[j], source
            least = min(least, next_costs[j])
            if lags:
                next_past[j, 0] = predicted[source] + min(
                    max(scaled - predicted[source], -CLIP), CLIP
                )
                for lag in range(1, lags):
                    next_past[j, lag] = past[source, lag - 1]
        leading = 0
        for j in range(count):
            costs[j], total = next_costs[j] - least, 0.0
            if costs[j] < BEHIND:
                leaders[leading] = j
                leading += 1
            for lag in range(lags):
                past[j, lag] = next_past[j, lag]
                total += memory[lag] * next_past[j, lag]
            predicted[j] = total
    path, state = np.empty(x.size, dtype=np.uint8), np.argmin(costs)
    for i in range(x.size - 1, -1, -1):
        path[i] = state
        state = came_from[i, state]
    return path
