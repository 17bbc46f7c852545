"""Cut the samples until polynomials resolve them, then merge what one relation can serve."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter

from quadlib.core.checks import Floats
from quadlib.functions.samples.pieces import Piece, Table

SMEAR, SHARP = 4, 8  # a jump may span so many cells, each so many times steeper than those beside
ORDER = 8  # of the highest differences
CONTRAST = 5  # an edge is this much rougher than the cells around it
AROUND = np.array([[1, 1, 1, 0, 1, 1, 1]])
NOISE = 25  # times the median roughness is about five standard deviations of noise
SHORT = 4  # samples: too few to check a fit on
FEW = 12  # samples: too few to tell noise by
PLAIN_JUMP = 100  # times the errors on its two sides: no merge is tried across it


def within_steps(x: Floats, y: Floats, floor: float) -> np.ndarray:
    """Which cells belong to an obvious jump. It may span a few, as a solver's shock does."""
    rises, within = np.diff(y), np.zeros(y.size - 1, dtype=bool)
    for cells in range(1, min(SMEAR, rises.size - 2) + 1):
        # A wide cell may rise far, and a narrow one steeply. A jump does both.
        sharp = _is_sharp(rises, cells, floor) & _is_sharp(rises / np.diff(x), cells, 0)
        starts = np.flatnonzero(sharp)
        within[starts[:, None] + 1 + np.arange(cells)] = True
    return within


def _is_sharp(rises: Floats, cells: int, floor: float) -> np.ndarray:
    """Whether each run of `cells` goes one way, far faster than its neighbours and than usual."""
    windows = sliding_window_view(rises, cells + 2)
    inside, beside = windows[:, 1:-1], np.abs(windows[:, [0, -1]]).max(axis=1)
    least = np.maximum(inside.min(axis=1), -inside.max(axis=1))
    usual = max(np.median(np.abs(rises)), floor)
    return least > SHARP * np.maximum(beside, usual)


def segmented(table: Table) -> list[Piece]:
    pieces = []
    for first, end in pairwise([0, *sorted(table.steps), table.x.size]):
        parts = _merged(_split(table, first, end), table.polynomial)
        jumps = [k for k in range(1, len(parts)) if _is_plain_jump(table, parts[k - 1], parts[k])]
        for start, stop in pairwise([0, *jumps, len(parts)]):
            pieces += _as_relations(table, parts[start:stop])
    return pieces


def _as_relations(table: Table, polynomials: list[Piece]) -> list[Piece]:
    """One relation for a stretch between jumps, or several if they cost less."""
    whole = table.relation(polynomials[0].first, polynomials[-1].end)
    if len(polynomials) == 1 or whole.cost < _cost(polynomials):
        return [whole]
    # The few samples around a branch point may each belong to the piece on either side.
    cuts = {each.first for each in polynomials} | {whole.end}
    cuts |= {
        k for each in polynomials if each.errors.size < SHORT for k in range(each.first, each.end)
    }
    return _merged([table.relation(*ends) for ends in pairwise(sorted(cuts))], table.relation)


def _cost(pieces: list[Piece]) -> float:
    return sum(piece.cost for piece in pieces)


def _split(table: Table, first: int, end: int) -> list[Piece]:
    """At an edge if one shows, and else in the middle; but only where that lowers the cost."""
    whole = table.polynomial(first, end)
    if end - first < 2 or np.mean(whole.errors**2) <= table.floor**2:
        return [whole]
    x, y = table.x[first:end], table.y[first:end]
    residuals = y - whole(x)
    rough = _roughness(x, y)
    # The samples show an edge on a short piece best, and the residuals a faint one in noise.
    both = np.vstack([rough, _roughness(x, residuals)])
    around = maximum_filter(both, footprint=AROUND, mode="constant")
    usual = np.maximum(1.5 * np.median(both, axis=1, keepdims=True), table.floor)
    contrast = np.max(both / np.maximum(around, usual), axis=0)
    # A polynomial's residuals are rough at its ends. A true edge there shows after a halving.
    margin = x.size // 10
    contrast[:margin] = contrast[contrast.size - margin :] = 0
    if contrast.max() > CONTRAST:
        edges = 1 + np.flatnonzero(contrast >= np.sqrt(CONTRAST * contrast.max()))
        cut = int(edges[np.abs(edges - x.size / 2).argmin()])
    elif x.size < FEW or np.abs(residuals).max() > NOISE * np.median(rough[-1]):
        cut = x.size // 2
    else:
        return [whole]
    parts = _split(table, first, first + cut) + _split(table, first + cut, end)
    return parts if _cost(parts) < whole.cost else [whole]


def _roughness(x: Floats, y: Floats) -> Floats:
    """How rough each cell is, with a row for each order of differences.

    A divided difference is large if an edge lies anywhere among its samples. Only for the edge's
    own cell are both large: the one that ends with the cell, and the one that starts with it.
    """
    differences = np.array([y, (-1.0) ** np.arange(x.size)])  # the second sums the |weights|
    ending, starting = np.empty((2, x.size - 1))
    rows = []
    for order in range(1, min(ORDER, x.size - 1) + 1):
        differences = np.diff(differences) * (np.ptp(x) / (x[order:] - x[:-order]))
        ending[order - 1 :] = starting[: x.size - order] = np.abs(np.divide(*differences))
        rows.append(np.minimum(ending, starting))
    return np.array(rows)


def _merged(pieces: list[Piece], fit: Callable[[int, int], Piece]) -> list[Piece]:
    """From left to right, join each piece to the one before for as long as that costs less.

    A few stray samples join their neighbour if it fits about as well with them.
    """
    merged: list[Piece] = []
    for piece in pieces:
        while merged:
            joined = fit(merged[-1].first, piece.end)
            short, long = sorted([merged[-1], piece], key=lambda each: each.errors.size)
            fits_in = short.errors.size < SHORT <= long.errors.size and (
                joined.errors.max() < CONTRAST * long.errors.max()
            )
            if joined.cost >= short.cost + long.cost and not fits_in:
                break
            piece = joined
            merged.pop()
        merged.append(piece)
    return merged


def _is_plain_jump(table: Table, left: Piece, right: Piece) -> bool:
    cell = table.x[right.first - 1 : right.first + 1]
    gaps, doubt = right(cell) - left(cell), max(left.beyond[-1], right.beyond[0], table.floor)
    return bool(gaps.min() > PLAIN_JUMP * doubt or gaps.max() < -PLAIN_JUMP * doubt)
