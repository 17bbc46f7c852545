"""Where exactly each cut lies, and how sure that is."""

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.compiled import compiled, loss
from quadlib.denoising.automatic.curves import Table, subtract_curve, tabulate
from quadlib.denoising.automatic.hypothesis import Hypothesis

REACH = 12  # samples searched on each side of a cut, and more where the jump is faint


def place_cuts(hypothesis: Hypothesis) -> tuple[Integers, Floats]:
    """Each cut at the median of its posterior, and the posterior's deviation in x.

    Where a faint jump leaves doubt, the median has a smaller squared error than the mode.
    """
    record, layout = hypothesis.record, hypothesis.layout
    noise = hypothesis.noise.at_edges(record)
    factors = np.ones(len(hypothesis.curves)) if noise.factors is None else noise.factors
    sizes = noise.local(record)
    sizes *= noise.innovation
    cuts = layout.cuts.copy()
    table = tabulate(hypothesis.curves)
    errors = _place(
        record.x, record.y, sizes, cuts, layout.labels, table, factors, noise.memory, noise.dof
    )
    return cuts, errors


@compiled
def _place(
    x: Floats,
    y: Floats,
    sizes: Floats,
    cuts: Integers,
    labels: Integers,
    table: Table,
    factors: Floats,
    memory: Floats,
    dof: float,
) -> Floats:
    errors, unit = np.zeros(cuts.size - 2), np.ones(factors.size)
    for k in range(1, cuts.size - 1):
        cut, pair = cuts[k], labels[k - 1 : k + 1]
        gap = _scaled(x, y, sizes, cut, cut + 1, pair, table, unit)
        faintness = (
            max(factors[pair[0]], factors[pair[1]]) / max(abs(gap[0, 0] - gap[1, 0]), 1e-3)
        ) ** 2
        reach = REACH + int(min(60 * faintness / (1 - memory.sum()) ** 2, 1e5))
        low, high = max(cuts[k - 1] + 1, cut - reach), min(cuts[k + 1] - 1, cut + reach)
        first, end = max(cuts[k - 1], low - memory.size), min(cuts[k + 1], high + memory.size)
        sides = _scaled(x, y, sizes, first, end, pair, table, factors)
        costs = _costs(sides, low - first, high - first, memory, dof)
        costs += 2 * np.log(factors[pair[0]] / factors[pair[1]]) * np.arange(costs.size)
        chances = np.exp((costs.min() - costs) / 2)
        chances /= chances.sum()
        cut = cuts[k] = low + np.searchsorted(np.cumsum(chances), 0.5 - 1e-9)
        variance = 0.0
        for i in range(low, high + 1):
            # Between two samples, any place is as likely as another.
            offset = (x[i] + x[i - 1] - x[cut] - x[cut - 1]) / 2
            variance += chances[i - low] * (offset**2 + (x[i] - x[i - 1]) ** 2 / 12)
        errors[k - 1] = np.sqrt(variance)
    return errors


@compiled
def _scaled(
    x: Floats,
    y: Floats,
    sizes: Floats,
    first: int,
    end: int,
    pair: Integers,
    table: Table,
    factors: Floats,
) -> Floats:
    """The residuals from the left curve and from the right one, in units of their noise."""
    sides = np.empty((2, end - first))
    for side in range(2):
        subtract_curve(x[first:end], y[first:end], table, pair[side], sides[side])
        for i in range(first, end):
            sides[side, i - first] /= sizes[i] * factors[pair[side]]
    return sides


@compiled
def _costs(sides: Floats, low: int, high: int, memory: Floats, dof: float) -> Floats:
    """The cost of a cut before each sample from `low` to `high`, up to a constant."""
    count, costs = sides.shape[1], np.zeros(high - low + 1)
    mixed = sides[1].copy()
    for i in range(low):
        mixed[i] = sides[0, i]
    for cut in range(low, high):
        # Moving the cut past one sample changes its innovation and the next few.
        change = 0.0
        for sign in (-1.0, 1.0):
            for i in range(cut, min(cut + memory.size + 1, count)):
                error = mixed[i]
                for lag in range(min(memory.size, i)):
                    error -= memory[lag] * mixed[i - 1 - lag]
                change += sign * loss(error, dof)
            mixed[cut] = sides[0, cut]
        costs[cut - low + 1] = costs[cut - low] + change
    return costs
