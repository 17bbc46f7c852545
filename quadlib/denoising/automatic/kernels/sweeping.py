"""The likelihood summed over all paths, and the likeliest path, in one pass.

This is a Gaussian-sum filter. Of the hypotheses that agree in branch, in rung and roughly in the
age of their last event, the likeliest takes the weight of all. Its belief stays its own, so that
following the winning path gives the same filter again.
"""

import math
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.kernels.compiling import compiled, inner
from quadlib.denoising.automatic.kernels.emission import emit
from quadlib.denoising.automatic.kernels.system import (
    EVENT,
    HYPOTHESIS,
    MEAN,
    STATION,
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
    climbs: Floats  # from each rung to each other, at the samples when that may happen
    pauses: Integers  # those samples' numbers have none of these bits set
    classes: Integers  # of each age; the last goes on
    negligible: float  # a hypothesis with a smaller share is dropped


def sweep(samples: Samples, system: System, chances: Chances) -> tuple[float, np.ndarray]:
    """The log likelihood, and the path."""
    modes, path = system.variances.size * len(chances.climbs), np.empty(samples.y.size, STATION)
    slots = modes * (chances.shares.size + int(chances.classes[-1]) + 1)
    pool, holders = np.empty(2 * slots + 1, HYPOTHESIS), np.empty(slots, np.intp)
    values, rows = np.empty(system.variances.size), 4 * path.size + 2 * slots
    while True:  # the history is seldom long, and memory that is never touched costs nothing
        scratch = pool, holders, np.empty(rows, EVENT), values
        given: tuple[Table, ...] = (*samples, *system, *chances, path, *scratch)
        found = _sweep(*given)
        if found < math.inf:
            return found, path
        rows *= 4


@compiled
def _sweep(
    t: Floats,
    y: Floats,
    spread: Floats,
    table: np.ndarray,
    branches: Floats,
    variances: Floats,
    hazards: Floats,
    moves: Floats,
    shares: Floats,
    climbs: Floats,
    pauses: Integers,
    classes: Integers,
    negligible: float,
    path: np.ndarray,
    pool: np.ndarray,
    holders: Integers,
    history: np.ndarray,
    values: Floats,
) -> float:
    """Infinite if `history` is too short. The living hypotheses come first in `pool`."""
    system, rungs, kinds = table[0], climbs.shape[0], shares.size
    alive = values.size * rungs
    ages, log_likelihood, product = holders.size // alive, 0.0, 1.0
    rows = 0 * alive  # a literal would make Numba compile twice what takes it
    for k in range(alive):
        own = pool[k]
        own.branch, own.rung, own.weight, own.peak = k // rungs, k % rungs, 1 / alive, 1 / alive
        own.time = own.jumped = 0
        own.kick = own.parent = own.row = -1
        begin(system, own, branch_value(branches, own.branch, system.centred * t[0] - 1))
    for slot in range(holders.size):
        holders[slot] = -1

    for i in range(y.size):
        if rows + 2 * pool.size > history.size:
            return math.inf
        spacing, scale = t[i] - t[max(i - 1, 0)], spread[min(i, spread.size - 1)]
        space(system, spacing)
        for branch in range(values.size):
            values[branch] = branch_value(branches, branch, system.centred * t[i] - 1)
        count, total, busiest, heaviest = alive, 0.0, 0.0, 0.0
        for k in range(alive):
            busiest = max(busiest, pool[k].weight * _hazard(hazards, pool[k], i, spacing))
            heaviest = max(heaviest, pool[k].weight)

        for k in range(alive):
            own = pool[k]
            branch, rung, weight = own.branch, own.rung, own.weight
            if weight == heaviest:  # or its own heirs, who start from its weight, would unseat it
                own.peak = weight
            hazard = _hazard(hazards, own, i, spacing)
            if i == 0 or weight * hazard <= MINOR * busiest:
                hazard = 0.0
            if i:
                advance(system, own)
            mean, doubt = predict(system, own)

            # Each way to jump, then staying, then each rung to go on with from the next sample.
            jumps = values.size * kinds
            ways = jumps + 1 + (rungs if rungs > 1 and weight > MINOR * heaviest else 0)
            for way in range(0 if hazard else jumps, ways):
                goal, landing, kick, chance, shift, added = branch, rung, -1, 1 - hazard, 0.0, 0.0
                if way < jumps:
                    goal, kick = (way, 0) if kinds == 1 else (0, way)
                    chance = hazard * moves[branch, goal] * shares[kick]
                    if chance == 0:
                        continue
                    shift, added = _kicked(system, kick, values[goal] - values[branch])
                mass = pull = curvature = renewal = 0.0
                if way > jumps:
                    landing = way - jumps - 1
                    if landing == rung or i & pauses[rung, landing]:
                        continue
                    mass = own.weight * climbs[rung, landing]
                    own.weight -= mass
                    own.peak *= 1 - climbs[rung, landing]
                else:
                    noise = scale * variances[goal]
                    renewal = system.innovation * noise if i else 0.0
                    mass, pull, curvature = emit(
                        system, y[i], mean + shift + values[goal], doubt + added + renewal, noise
                    )
                    mass *= weight * chance
                    total += mass

                heir = own
                if way == jumps:
                    own.weight, own.peak = mass, own.peak * mass / weight
                else:
                    if mass <= negligible * total:
                        continue
                    slot = (goal * rungs + landing) * ages + max(kick, 0)
                    held = 0.0
                    if holders[slot] < 0:
                        holders[slot], count = count, count + 1
                    else:
                        held = pool[holders[slot]].weight
                        if mass <= pool[holders[slot]].peak:
                            pool[holders[slot]].weight += mass
                            continue
                    rows = _remember(own, history, rows)
                    heir = pool[holders[slot]]
                    _copy(own, heir, system.states)
                    heir.weight, heir.peak, heir.slot = held + mass, mass, slot
                    heir.time, heir.branch, heir.rung = i + (kick < 0), goal, landing
                    heir.kick, heir.parent, heir.row = kick, own.row, -1
                    if kick < 0:
                        continue
                    heir.jumped = i
                    jump(system, heir, values[goal] - values[branch])
                if renewal:
                    renew(system, heir, renewal)
                if renewal or hazard:
                    predict(system, heir)
                absorb(system, heir, pull, curvature)
            own.slot = (branch * rungs + rung) * ages + kinds
            own.slot += classes[min(i - own.time, classes.size - 1)]

        for k in range(alive, count):
            holders[pool[k].slot] = -1
        alive = _thin(pool, count, system.states, holders, total, negligible)
        if alive == 0:
            return -math.inf
        product *= total
        if not 1e-100 < product < 1e100:
            log_likelihood, product = log_likelihood + math.log(product), 1.0

    _trace(pool, alive, history, rows, path)
    return log_likelihood + math.log(product)


@inner
def _hazard(hazards: Floats, own: Table, i: int, spacing: float) -> float:
    hazard = hazards[own.branch, min(i - own.jumped, hazards.shape[1] - 1)]
    return max(hazard, min(hazard * spacing, LONG_GAP))


@inner
def _kicked(system: Table, kick: int, switch: float) -> tuple[float, float]:
    """What a step adds to the mean and to the variance of the next reading."""
    mean, variance = system.kicks[kick, 0], system.kicks[kick, 1]
    height, shown, blur = mean + switch, 1 - system.lag, system.blur
    added = shown * shown * variance + blur * blur * (height * height + variance)
    return mean - system.lag * height, added


@inner
def _thin(
    pool: np.ndarray, count: int, states: int, holders: Integers, total: float, negligible: float
) -> int:
    """Normalise, and keep one hypothesis in each slot. Returns how many are left."""
    k = 0
    while k < count:
        own = pool[k]
        own.weight /= total
        own.peak /= total
        if own.weight > negligible:
            if holders[own.slot] < 0:
                holders[own.slot], k = k, k + 1
                continue
            rival = pool[holders[own.slot]]
            rival.weight = own.weight = own.weight + rival.weight
            if own.peak > rival.peak:
                _copy(own, rival, states)
        count -= 1
        _copy(pool[count], own, states)
    for k in range(count):
        holders[pool[k].slot] = -1
    return count


@inner
def _copy(old: Table, new: Table, states: int) -> None:
    """Assigning the record would copy every byte, and take seconds to compile."""
    for i in range(states):
        for j in range(MEAN + 1):
            new.belief[i, j] = old.belief[i, j]
    new.weight, new.peak, new.time, new.branch = old.weight, old.peak, old.time, old.branch
    new.rung, new.kick, new.parent = old.rung, old.kick, old.parent
    new.row, new.jumped, new.slot = old.row, old.jumped, old.slot


@inner
def _remember(own: Table, history: np.ndarray, rows: int) -> int:
    """An event enters the history only once another follows it. Returns the rows in use."""
    if own.row >= 0:
        return rows
    event, own.row = history[rows], rows
    event.time, event.branch, event.rung = own.time, own.branch, own.rung
    event.kick, event.parent = own.kick, own.parent
    return rows + 1


@inner
def _trace(pool: np.ndarray, alive: int, history: np.ndarray, rows: int, path: np.ndarray) -> None:
    winner = pool[0]
    for k in range(alive):
        if pool[k].weight > winner.weight:
            winner = pool[k]
    _remember(winner, history, rows)
    event, i = history[winner.row], path.size
    while i > 0:
        i -= 1
        while event.time > i:
            event = history[event.parent]
        path[i].branch, path[i].rung = event.branch, event.rung
        path[i].kick = event.kick if event.time == i else -1
