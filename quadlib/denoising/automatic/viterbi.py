"""The cheapest index function for given branches, with a price on each switch."""

import numpy as np

from quadlib.core.checks import Floats
from quadlib.denoising.automatic.compiled import CLIP, compiled, loss
from quadlib.denoising.automatic.curves import BLOCK, Table, subtract_curve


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
    count = factors.size
    came_from, away = np.empty((x.size, count), dtype=np.uint8), np.empty((count, BLOCK))
    costs, past, dearness = np.zeros(count), np.zeros((count, memory.size)), 2 * np.log(factors)
    for first in range(0, x.size, BLOCK):
        end = min(first + BLOCK, x.size)
        for j in range(count):
            subtract_curve(x[first:end], y[first:end], table, j, away[j])
            for i in range(end - first):
                away[j, i] /= sizes[first + i] * factors[j]
        if memory.size:
            _with_memory(away, dearness, dof, prices, costs, came_from[first:end], memory, past)
        else:
            _without_memory(away, dearness, dof, prices, costs, came_from[first:end])
        costs -= costs.min()
    path, state = np.empty(x.size, dtype=np.uint8), np.argmin(costs)
    for i in range(x.size - 1, -1, -1):
        path[i] = state
        state = came_from[i, state]
    return path


@compiled
def _without_memory(
    away: Floats, dearness: Floats, dof: float, prices: Floats, costs: Floats, came_from: np.ndarray
) -> None:
    """Advance `costs` over one block of scaled residuals."""
    count, arriving = costs.size, np.empty(costs.size)
    for i in range(len(came_from)):
        for j in range(count):
            best, source = costs[0] + prices[0, j], 0
            for k in range(1, count):
                if costs[k] + prices[k, j] < best:
                    best, source = costs[k] + prices[k, j], k
            arriving[j], came_from[i, j] = best + dearness[j] + loss(away[j, i], dof), source
        for j in range(count):
            costs[j] = arriving[j]


@compiled
def _with_memory(
    away: Floats,
    dearness: Floats,
    dof: float,
    prices: Floats,
    costs: Floats,
    came_from: np.ndarray,
    memory: Floats,
    past: Floats,
) -> None:
    count, lags = past.shape
    arriving, predicted, next_past = np.empty(count), np.empty(count), np.empty_like(past)
    for i in range(len(came_from)):
        for j in range(count):
            total = 0.0
            for lag in range(lags):
                total += memory[lag] * past[j, lag]
            predicted[j] = total
        for j in range(count):
            best, source = costs[j] + prices[j, j] + loss(away[j, i] - predicted[j], dof), j
            for k in range(count):
                cost = costs[k] + prices[k, j]
                if k != j and cost < best:
                    cost += loss(away[j, i] - predicted[k], dof)
                    if cost < best:
                        best, source = cost, k
            arriving[j], came_from[i, j] = best + dearness[j], source
            next_past[j, 0] = predicted[source] + min(
                max(away[j, i] - predicted[source], -CLIP), CLIP
            )
            for lag in range(1, lags):
                next_past[j, lag] = past[source, lag - 1]
        for j in range(count):
            costs[j] = arriving[j]
            for lag in range(lags):
                past[j, lag] = next_past[j, lag]
