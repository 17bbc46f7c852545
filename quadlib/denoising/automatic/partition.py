"""The cheapest piecewise polynomial, by dynamic programming in time linear in the samples."""

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.compiled import BEND_PRICE, TERM_PRICE, compiled, level_price
from quadlib.denoising.automatic.curves import SAMPLES_A_DEGREE, Weighted

DEGREE = 3
BEAM = 40  # starts of the current piece that are kept alive
CANDIDATE_PRICE = 4.0  # so low that every real jump becomes a candidate
LONGEST_BLOCK = 32


def partition(data: Weighted, price: float, degree: int = DEGREE) -> Integers:
    """The cuts, both ends included, of the best pieces when each cut costs `price`."""
    window = int(np.clip(data.x.size // 500, 1, LONGEST_BLOCK))
    candidates = _short_steps(data.y, data.weights, window)
    return candidates[_pieces(*data, candidates, price, degree)]


@compiled
def _backtrack(previous: Integers) -> Integers:
    path, size = np.empty(previous.size, dtype=np.intp), 1
    path[0] = previous.size - 1
    while path[size - 1] > 0:
        path[size] = previous[path[size - 1]]
        size += 1
    return path[:size][::-1].copy()


@compiled
def _short_steps(y: Floats, weights: Floats, window: int) -> Integers:
    """Candidate cuts: those of the best constant pieces no longer than `window`."""
    previous = np.zeros(y.size + 1, dtype=np.intp)
    # A ring of open pieces, so that one vectorised loop advances them all.
    cost, mass, mean = np.full(window, np.inf), np.zeros(window), np.zeros(window)
    best = 0.0
    for i in range(y.size):
        slot, weight, value = i % window, weights[i], y[i]
        cost[slot], mass[slot], mean[slot] = best + CANDIDATE_PRICE, 0.0, value
        for k in range(window):
            step, share = value - mean[k], weight / (mass[k] + weight)
            cost[k] += mass[k] * share * step * step
            mean[k] += share * step
            mass[k] += weight
        best, winner = cost[0], 0
        for k in range(1, window):
            if cost[k] < best:
                best, winner = cost[k], k
        previous[i + 1] = i - (slot - winner) % window
    return _backtrack(previous)


@compiled
def _pieces(
    x: Floats, y: Floats, weights: Floats, cuts: Integers, price: float, degree: int
) -> Integers:
    """Optimal partitioning over the blocks between `cuts`, pruned as in PELT and by a beam.

    Each live start holds its piece's moments about its own first sample, which keeps their digits.
    """
    previous = np.zeros(cuts.size, dtype=np.intp)
    starts, before = np.zeros(BEAM + 1, dtype=np.intp), np.zeros(BEAM + 1)
    totals, sums = np.zeros(BEAM + 1), np.zeros((BEAM + 1, 12))
    own, shifted = np.zeros(12), np.zeros(12)
    live, best = 0, 0.0
    slack = price + (degree + 1) * level_price(weights.sum())
    for block in range(cuts.size - 1):
        first, end = cuts[block], cuts[block + 1]
        _block_moments(x, y, weights, first, end, own)
        starts[live], before[live] = block, best + price
        sums[live] = 0.0
        live, best = live + 1, np.inf
        for k in range(live):
            origin = cuts[starts[k]]
            _shift(own, x[first] - x[origin], y[first] - y[origin], shifted)
            for j in range(12):
                sums[k, j] += shifted[j]
            totals[k] = before[k] + _piece_cost(sums, k, end - origin, degree)
            if totals[k] < best:
                best, previous[block + 1] = totals[k], starts[k]
        crowded = _most_crowded(starts, totals, live, block) if live > BEAM else -1
        kept = 0
        for k in range(live):
            young = end - cuts[starts[k]] < SAMPLES_A_DEGREE * (degree + 1)  # not yet free to bend
            if k != crowded and (young or totals[k] <= best + slack):
                starts[kept], before[kept] = starts[k], before[k]
                for j in range(12):
                    sums[kept, j] = sums[k, j]
                kept += 1
        live = kept
    return _backtrack(previous)


@compiled
def _most_crowded(starts: Integers, totals: Floats, live: int, block: int) -> int:
    """The worse of the two starts nearest in log age. Young starts always look bad, so ranking
    all by cost would drop each new jump before its evidence is in."""
    nearest, pair = np.inf, 0
    for k in range(live - 1):
        ratio = (starts[k + 1] - starts[k]) / (block + 1 - starts[k + 1])
        if ratio < nearest:
            nearest, pair = ratio, k
    return pair if totals[pair] > totals[pair + 1] else pair + 1


@compiled
def _block_moments(
    x: Floats, y: Floats, weights: Floats, first: int, end: int, out: Floats
) -> None:
    """Σ w uᵏ for k < 7, Σ w v uᵏ for k < 4, and Σ w v², about the block's first sample."""
    out[:] = 0.0
    for i in range(first, end):
        u, v, term = x[i] - x[first], y[i] - y[first], weights[i]
        out[11] += term * v * v
        for k in range(7):
            out[k] += term
            if k < 4:
                out[7 + k] += term * v
            term *= u


@compiled
def _shift(own: Floats, du: float, dv: float, out: Floats) -> None:
    """The same moments of u + du and v + dv."""
    for k in range(7):
        out[k] = own[k]
    for k in range(4):
        out[7 + k] = own[7 + k] + dv * own[k]
    out[11] = own[11] + dv * (own[7] + out[7])
    for done in range(6):
        for k in range(6, done, -1):
            out[k] += du * out[k - 1]
    for done in range(3):
        for k in range(10, 7 + done, -1):
            out[k] += du * out[k - 1]


@compiled
def _piece_cost(sums: Floats, k: int, count: int, degree: int) -> float:
    """The least misfit plus price over the degrees, by elimination on the moments."""
    m0, m1, m2, m3 = sums[k, 0], sums[k, 1], sums[k, 2], sums[k, 3]
    m4, m5, m6 = sums[k, 4], sums[k, 5], sums[k, 6]
    r0, r1, r2, r3 = sums[k, 7], sums[k, 8], sums[k, 9], sums[k, 10]
    misfit = sums[k, 11] - r0 * r0 / m0
    best, evidence = misfit, 1.0
    for d in range(1, min(degree, count // SAMPLES_A_DEGREE - 1) + 1):
        # Eliminate the lowest power. What is left is a smaller system of the same form.
        if d == 1:
            a, b, c = m1 / m0, m2 / m0, m3 / m0
            g11, g12, g13 = m2 - a * m1, m3 - a * m2, m4 - a * m3
            g22, g23, g33 = m4 - b * m2, m5 - b * m3, m6 - c * m3
            r1, r2, r3 = r1 - a * r0, r2 - b * r0, r3 - c * r0
            pivot, along, size = g11, r1, m2
        elif d == 2:
            a, b = g12 / g11, g13 / g11
            g22, g23, g33 = g22 - a * g12, g23 - a * g13, g33 - b * g13
            r2, r3 = r2 - a * r1, r3 - b * r1
            pivot, along, size = g22, r2, m4
        else:
            pivot, along, size = g33 - g23 * g23 / g22, r3 - g23 / g22 * r2, m6
        if not pivot > 1e-8 * size:
            break
        misfit -= along * along / pivot
        evidence *= 1 + along * along / pivot
        # The sum of term_price over the terms, with its one logarithm taken only if it can matter.
        cost = max(misfit, 0.0) + BEND_PRICE + d * TERM_PRICE
        if cost < best:
            best = min(best, cost + np.log(evidence))
    return best + level_price(m0)
