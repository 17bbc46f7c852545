"""Optimal partitioning into constant stretches (Jackson and others 2005)."""

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.compiling import compiled

THINNING = 8  # a start that is not the best is known to this share of its age
MOST_STARTS = 64 * THINNING  # enough for any length that an integer can count


def partition(y: Floats, weights: Floats, penalty: float) -> Integers:
    """The cuts that minimise Σ weights (y - the stretch's mean)² + penalty · cuts.

    The arrays have a row for each channel. A cut is the first sample of a new stretch.

    >>> partition(np.array([[0.0, 0, 5, 5, 5, 1]]), np.ones((1, 6)), 2.0).tolist()
    [2, 5]
    """
    terms = np.pad([weights * y, weights], [(0, 0), (0, 0), (1, 0)])
    sums, masses = np.cumsum(terms, axis=2, out=terms)
    last_start, count = np.zeros(sums.shape[1], np.intp), y.shape[1]
    _search(sums, masses, penalty, last_start, np.zeros(count + 1), np.zeros(MOST_STARTS, np.intp))
    cuts = [count]
    while cuts[-1]:
        cuts.append(last_start[cuts[-1]])
    return np.array(cuts[-2:0:-1], np.intp)


@compiled
def _search(
    sums: Floats,
    masses: Floats,
    penalty: float,
    last_start: Integers,
    best: Floats,
    starts: Integers,
) -> None:
    """best[end] = min over start of best[start] + cost(start, end) + penalty."""
    count = 1
    for end in range(1, best.size):
        least, kept = np.inf, 0
        for k in range(count):
            start = starts[k]
            cost = best[start]
            for c in range(sums.shape[0]):
                total = sums[c, end] - sums[c, start]
                cost -= total * total / (masses[c, end] - masses[c, start] + 1e-12)
            if cost < least:
                least, last_start[end] = cost, start
            # Old starts are thinned to multiples of a power of two, which keeps the time linear.
            is_young = end - start < THINNING * (start & -start)
            if is_young or start == 0 or start == last_start[end - 1]:
                starts[kept] = start
                kept = min(kept + 1, MOST_STARTS - 1)
        best[end], starts[kept], count = least + penalty, end, kept + 1
