"""The Gaussian-sum filter: the likelihood summed over all paths, and the likeliest path.

Given a path the system is linear, so the filtered density is a sum of Gaussians,

    p(state | y₁ … yᵢ) = Σₖ wₖ N(mₖ, Pₖ),

with a hypothesis k for each path (Alspach and Sorenson 1972). To bound their number, of those that
agree in branch, in regime and roughly in the age of their last event, the likeliest takes the
weight of all. Its mean and covariance stay its own, so that the Kalman filter along the winning
path gives them again.
"""

import math
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.compiling import compiled, inner
from quadlib.signals.kernels.copula import usual_log_density, weigh
from quadlib.signals.kernels.state_space import (
    EVENT,
    HYPOTHESIS,
    MEAN,
    PATH_ENTRY,
    Samples,
    System,
    Table,
    absorb,
    advance,
    begin,
    branch_value,
    jump,
    predict,
    renew,
    space,
)

MINOR = 0.03  # a hypothesis this much lighter than another starts no event
LONG_GAP = 0.5  # the most that a gap can raise the chance of a jump to


class Chances(NamedTuple):
    hazard: Floats  # of a jump, by branch and by the length of the stay; the last column goes on
    moves: Floats  # from each branch to each, given a jump
    shares: Floats  # of the kinds of step
    regime_moves: Floats  # from each regime to each other, at the samples when that may happen
    pauses: Integers  # those samples' numbers have none of these bits set
    classes: Integers  # of each age; the last goes on
    negligible: float  # a hypothesis with a smaller share is dropped


class Channels(NamedTuple):
    """`Samples` and a `System`, with a row for each channel. A missing sample is NaN."""

    t: Floats
    y: Floats
    spread: Floats
    table: np.ndarray
    branches: Floats
    variances: Floats
    rates: Floats  # of the trend at each sample, if they are not left to the filter

    @classmethod
    def single(cls, samples: Samples, system: System) -> "Channels":
        t, y, spread = samples
        rows = system.branches[None], system.variances[None], np.empty((1, 0))
        return cls(t, y[None], spread[None], system.table, *rows)


def gaussian_sum_filter(
    channels: Channels, chances: Chances, pinned: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """The log likelihood, and the path. With `pinned`, only paths with its jumps and branches."""
    count, branches = channels.variances.shape
    path, pinned = (
        np.empty(channels.t.size, PATH_ENTRY),
        np.empty(0, PATH_ENTRY) if pinned is None else pinned,
    )
    slots = (
        branches * len(chances.regime_moves) * (chances.shares.size + int(chances.classes[-1]) + 1)
    )
    pool, holders = np.zeros((2 * slots + 1, count), HYPOTHESIS), np.empty(slots, np.intp)
    values, rows = np.empty((count, branches)), 4 * path.size + 2 * slots
    while True:  # the history is seldom long, and memory that is never touched costs nothing
        scratch = pool, holders, np.empty(rows, EVENT), values
        given: tuple[Table, ...] = (*channels, *chances, pinned, path, *scratch)
        found = _filter(*given)
        if found < math.inf:
            return found, path
        rows *= 4


@compiled
def _filter(
    t: Floats,
    y: Floats,
    spread: Floats,
    table: np.ndarray,
    branches: Floats,
    variances: Floats,
    rates: Floats,
    hazards: Floats,
    moves: Floats,
    shares: Floats,
    regime_moves: Floats,
    pauses: Integers,
    classes: Integers,
    negligible: float,
    pinned: np.ndarray,
    path: np.ndarray,
    pool: np.ndarray,
    holders: Integers,
    history: np.ndarray,
    values: Floats,
) -> float:
    """Infinite if `history` is too short.

    A row of `pool` is a hypothesis, the living ones first. It has a belief for each channel, and
    its first entry holds its weight and its last event.
    """
    count, regimes, kinds = values.shape[1], regime_moves.shape[0], shares.size
    alive = count * regimes
    ages, log_likelihood, product = holders.size // alive, 0.0, 1.0
    rows = 0 * alive  # a literal would make Numba compile twice what takes it
    for k in range(alive):
        own = pool[k, 0]
        own.branch, own.regime, own.weight = k // regimes, k % regimes, 1 / alive
        if pinned.size and count > 1:
            own.branch = min(pinned[0].branch, count - 1)
        own.peak, own.time = own.weight, 0
        own.step_kind = own.parent = own.row = -1
        for c in range(table.size):
            u = table[c].centred * t[0] - 1
            begin(table[c], pool[k, c], branch_value(branches[c], own.branch, u))
    for slot in range(holders.size):
        holders[slot] = -1

    for i in range(t.size):
        if rows + 2 * pool.shape[0] > history.size:
            return math.inf
        spacing = t[i] - t[max(i - 1, 0)]
        for c in range(table.size):
            system = table[c]
            space(system, spacing)
            system.reading, system.scale = y[c, i], spread[c, min(i, spread.shape[1] - 1)]
            if rates.size:
                system.rates[0] = rates[c, i]
            if table.size > 1 and not math.isnan(system.reading):
                log_likelihood += usual_log_density(system, variances[c, 0])
            for b in range(count):
                values[c, b] = branch_value(branches[c], b, system.centred * t[i] - 1)
        used, total, busiest, heaviest = alive, 0.0, 0.0, 0.0
        for k in range(alive):
            busiest = max(busiest, pool[k, 0].weight * _hazard(hazards, pool[k, 0], i, spacing))
            heaviest = max(heaviest, pool[k, 0].weight)

        for k in range(alive):
            own = pool[k, 0]
            branch, regime, weight = int(own.branch), own.regime, own.weight
            if weight == heaviest:  # or its children, who start from its weight, would unseat it
                own.peak = weight
            hazard = _hazard(hazards, own, i, spacing)
            if pinned.size:
                hazard = 1.0 * (pinned[i].step_kind >= 0)
            elif i == 0 or weight * hazard <= MINOR * busiest:
                hazard = 0.0
            for c in range(table.size):
                if i:
                    advance(table[c], pool[k, c])
                table[c].mean, table[c].doubt = predict(table[c], pool[k, c])

            # Each way to jump, then staying, then each regime to go on with from the next sample.
            jumps = count * kinds
            ways = jumps + 1 + (regimes if regimes > 1 and weight > MINOR * heaviest else 0)
            for way in range(0 if hazard else jumps, ways):
                goal, landing, step_kind, chance = branch, regime, -1, 1 - hazard
                if way < jumps:
                    goal, step_kind = (way, 0) if kinds == 1 else (0, way)
                    move = moves[branch, goal]
                    if pinned.size and count > 1:
                        move = 1.0 * (goal == pinned[i].branch)
                    chance = hazard * move * shares[step_kind]
                    if chance == 0:
                        continue
                if way > jumps:
                    landing = way - jumps - 1
                    if landing == regime or i & pauses[regime, landing]:
                        continue
                    mass = own.weight * regime_moves[regime, landing]
                    own.weight -= mass
                    own.peak *= 1 - regime_moves[regime, landing]
                else:
                    density = weigh(table, pool[k], values, variances, i, branch, goal, step_kind)
                    mass = weight * chance * density
                    total += mass

                row = k
                if way == jumps:
                    own.weight, own.peak = mass, own.peak * mass / weight
                else:
                    if mass <= negligible * total:
                        continue
                    slot = (goal * regimes + landing) * ages + max(step_kind, 0)
                    held = 0.0
                    if holders[slot] < 0:
                        holders[slot], used = used, used + 1
                    else:
                        held = pool[holders[slot], 0].weight
                        if mass <= pool[holders[slot], 0].peak:
                            pool[holders[slot], 0].weight += mass
                            continue
                    rows, row = _remember(own, history, rows), holders[slot]
                    _copy(pool, table, k, row)
                    child = pool[row, 0]
                    child.weight, child.peak, child.slot = held + mass, mass, slot
                    child.time, child.branch, child.regime = i + (step_kind < 0), goal, landing
                    child.step_kind, child.parent, child.row = step_kind, own.row, -1
                    if step_kind < 0:
                        continue
                for c in range(table.size):
                    system, child = table[c], pool[row, c]
                    if step_kind >= 0:
                        child.step_kind = step_kind
                        jump(system, child, values[c, goal] - values[c, branch])
                    if system.renewal:
                        renew(system, child, system.renewal)
                    if system.renewal or hazard:
                        predict(system, child)
                    absorb(system, child, system.pull, system.curvature, system.surprise)
            own.slot = (branch * regimes + regime) * ages + kinds
            own.slot += classes[min(i - own.time, classes.size - 1)]

        for k in range(alive, used):
            holders[pool[k, 0].slot] = -1
        alive = _thin(pool, used, table, holders, total, negligible)
        if alive == 0:
            return -math.inf
        product *= total
        if not 1e-30 < product < 1e30:
            log_likelihood, product = log_likelihood + math.log(product), 1.0

    _trace(pool, alive, history, rows, path)
    return log_likelihood + math.log(product)


@inner
def _hazard(hazards: Floats, own: Table, i: int, spacing: float) -> float:
    hazard = hazards[own.branch, min(i - own.time, hazards.shape[1] - 1)]
    return max(hazard, min(hazard * spacing, LONG_GAP))


@inner
def _thin(
    pool: np.ndarray,
    count: int,
    table: np.ndarray,
    holders: Integers,
    total: float,
    negligible: float,
) -> int:
    """Normalise, and keep one hypothesis in each slot. Returns how many are left."""
    k = 0 * count
    while k < count:
        own = pool[k, 0]
        own.weight /= total
        own.peak /= total
        if own.weight > negligible:
            if holders[own.slot] < 0:
                holders[own.slot], k = k, k + 1
                continue
            rival = pool[holders[own.slot], 0]
            rival.weight = own.weight = own.weight + rival.weight
            if own.peak > rival.peak:
                _copy(pool, table, k, holders[own.slot])
        count -= 1
        _copy(pool, table, count, k)
    for k in range(count):
        holders[pool[k, 0].slot] = -1
    return count


@inner
def _copy(pool: np.ndarray, table: np.ndarray, source: int, goal: int) -> None:
    """Assigning the records would copy every byte, and take seconds to compile."""
    for c in range(table.size):
        old, new = pool[source, c], pool[goal, c]
        new.scale, new.log_scale = old.scale, old.log_scale
        for i in range(table[c].states):
            for j in range(MEAN + 1):
                new.belief[i, j] = old.belief[i, j]
    old, new = pool[source, 0], pool[goal, 0]
    new.weight, new.peak, new.time, new.branch = old.weight, old.peak, old.time, old.branch
    new.regime, new.step_kind, new.parent = old.regime, old.step_kind, old.parent
    new.row, new.slot = old.row, old.slot


@inner
def _remember(own: Table, history: np.ndarray, rows: int) -> int:
    """An event enters the history only once another follows it. Returns the rows in use."""
    if own.row >= 0:
        return rows
    event, own.row = history[rows], rows
    event.time, event.branch, event.regime = own.time, own.branch, own.regime
    event.step_kind, event.parent = own.step_kind, own.parent
    return rows + 1


@inner
def _trace(pool: np.ndarray, alive: int, history: np.ndarray, rows: int, path: np.ndarray) -> None:
    winner = pool[0, 0]
    for k in range(alive):
        if pool[k, 0].weight > winner.weight:
            winner = pool[k, 0]
    _remember(winner, history, rows)
    event, i = history[winner.row], path.size
    while i > 0:
        i -= 1
        while event.time > i:
            event = history[event.parent]
        path[i].branch, path[i].regime = event.branch, event.regime
        path[i].step_kind = event.step_kind if event.time == i else -1
