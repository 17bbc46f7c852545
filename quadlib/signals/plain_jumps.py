"""Stage 1: the lasting moves that stand out of the record's own moves nearby. It fits no model."""

import numpy as np
from scipy.ndimage import median_filter, percentile_filter
from scipy.special import ndtri

from quadlib.core.checks import Floats, Integers

NEARBY = 25  # moves on each side, against which one is judged
PLAIN = 6.2  # times their root mean square; real records without jumps seldom reach it
OTHERS = 3  # of those moves, which may be jumps themselves
LONGEST_EDGE = 4  # moves


def unexpected_moves(t: Floats, y: Floats) -> Floats:
    """The moves less the usual slope there. Across a gap they shrink, as for a random walk."""
    spacings = np.diff(t).clip(1)
    slopes = np.diff(y) / spacings
    return (slopes - median_filter(slopes, 2 * NEARBY + 1, mode="reflect")) * np.sqrt(spacings)


def usual_size(moves: Floats, share: float = 0.5) -> Floats:
    """The deviation of normal moves that have the same quantile of size nearby."""
    sizes = percentile_filter(np.abs(moves), 100 * share, 2 * NEARBY + 1, mode="reflect")
    return sizes / ndtri(0.5 + share / 2)


def plain_jumps(t: Floats, y: Floats, least: float) -> Integers:
    """Each move on the edge of such a jump, as a cut. No usual move is less than `least`."""
    moves = unexpected_moves(t, y)
    large = np.flatnonzero(np.abs(moves) > PLAIN / 2 * np.maximum(usual_size(moves), least))
    nearby = np.maximum(_size_beside(moves, large), least)
    # What may happen within a gap is for the baseline to say.
    stands_out = (np.abs(moves[large]) > PLAIN * nearby) & (t[large + 1] - t[large] <= LONGEST_EDGE)
    large, nearby = large[stands_out], nearby[stands_out]
    # Moves with at most one other between them are one event, such as a spike or an edge.
    firsts = np.diff(large, prepend=-NEARBY) > 2
    start, end, event = large[firsts], large[np.roll(firsts, -1)] + 1, np.cumsum(firsts) - 1
    # It lasts if the two samples after it both differ from the two before it.
    changes = y[end[:, None] + np.arange(2) - y.size] - y[start[:, None] - np.arange(2)]
    ways = np.sign(np.bincount(event, moves[large]))
    lasts = np.min(changes * ways[:, None], axis=1) > PLAIN / 2 * nearby[firsts]
    lasts &= (end - start <= LONGEST_EDGE) & (start > 0) & (end < moves.size)
    return large[lasts[event]] + 1


def _size_beside(moves: Floats, rows: Integers) -> Floats:
    """The root mean square of the moves on both sides, or most of that on the louder one.

    The largest few may be other jumps, so they count only as much as the next.
    """
    offsets = np.r_[-NEARBY:0, 1 : NEARBY + 1] + NEARBY
    squares = np.pad(moves**2, NEARBY, constant_values=np.nan)[rows[:, None] + offsets]
    counts = np.sum(~np.isnan(squares).reshape(-1, 2, NEARBY), axis=2)
    count, squares = counts.sum(axis=1), np.nan_to_num(squares)
    caps = np.sort(squares, axis=1)[np.arange(rows.size), -1 - np.minimum(count // 5, OTHERS)]
    sums = np.minimum(squares, caps[:, None]).reshape(-1, 2, NEARBY).sum(axis=2)
    louder = np.max(sums / counts.clip(NEARBY / 2), axis=1)
    # The last factor is Student's: a scale from few moves may be too small.
    count = count.clip(1)
    variance = np.maximum(sums.sum(axis=1) / count, 0.7 * louder) * (1 + 4 / count)
    return np.where(count < 2, np.inf, np.sqrt(variance))
