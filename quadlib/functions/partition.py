"""Decide which stretches of the domain get a relation of their own, and which share one."""

import heapq
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.polynomial.legendre import legvander

from quadlib.core.relation import Relation
from quadlib.functions.probe import NODES, PANEL_DEGREE
from quadlib.functions.region import Atlas, Curve, Region, Span
from quadlib.functions.smallest_relation import (
    MOST_POWER,
    MOST_TERMS,
    POLYNOMIAL_SIZES,
    polynomial,
    smallest,
)

SMALL = 24  # a curve this small is not worth trying to split
MANY_PARTS = 128  # with more than this, a search beyond polynomials takes too long
FEW_PARTS = 6  # up to this many, moving the cuts between them is worth the time
LONG_RUN = 16  # panels
RECENT = 6  # curves that a further piece is tried on
FEW_COEFFICIENTS = 6  # exact constants and lines gain nothing from a common relation

_PANEL_FIT = np.linalg.pinv(legvander(2 * NODES - 1, PANEL_DEGREE))


def partition(atlas: Atlas) -> list[Curve]:
    most_power = MOST_POWER if len(atlas.pieces) <= MANY_PARTS else 0
    curves = [curve for piece in atlas.pieces for curve in _fit_piece(atlas, piece, most_power)]
    if len(atlas.pieces) == 1:
        return curves
    curves = _share_polynomials(atlas, curves)
    # As a root of a common relation, zero would be only nearly zero.
    zeros = [
        curve for curve in curves if not curve.relation.series[0].any() and curve.relation.size == 1
    ]
    others = [curve for curve in curves if curve not in zeros]
    if (
        len(others) > 1
        and (total := sum(curve.relation.size for curve in others)) > FEW_COEFFICIENTS
    ):
        together = smallest(Region(atlas, _spans(others)), total - 1)
        return [together, *zeros] if together else curves
    return curves


def panel_curve(atlas: Atlas, panel: int) -> Curve:
    """The least-squares polynomial of one panel, whether or not it is good enough."""
    domain = atlas.bounds[panel], atlas.bounds[panel + 1]
    relation = Relation.polynomial(_PANEL_FIT @ atlas.training.y[panel], domain)
    return Curve(relation, ((panel, panel + 1),), (0,))


def _cost(curves: Iterable[Curve]) -> int:
    """Numbers stored: coefficients, and a breakpoint for each span."""
    return sum(curve.relation.size + len(curve.spans) for curve in curves)


def _spans(curves: Iterable[Curve]) -> list[Span]:
    return sorted(span for curve in curves for span in curve.spans)


def _fit_piece(atlas: Atlas, piece: Span, most_power: int) -> list[Curve]:
    """One relation for a smooth piece, or several if that is cheaper."""
    region = Region(atlas, [piece])
    whole = smallest(region, POLYNOMIAL_SIZES[-1], most_power)
    if whole and (whole.relation.size <= SMALL or region.is_even):
        return [whole]
    parts = _first_parts(atlas, piece)
    # Cheap families first, so that the dear ones meet few parts.
    # High powers are for branch points, in the piece or near it, which show as narrow panels.
    singular = region.widths.min() < 4e-3 * region.widths.sum()
    for power in sorted({0, min(1, most_power), most_power if singular else min(2, most_power)}):
        within_reach = np.median([part.relation.size for part in parts]) <= 2 * MOST_TERMS
        if power == 0 or (within_reach and len(parts) <= MANY_PARTS):
            parts = _merge_neighbours(atlas, parts, power)
    if most_power and len(parts) <= FEW_PARTS:
        parts = _move_cuts(atlas, parts)
    return min([[whole], parts], key=_cost) if whole else parts


def _first_parts(atlas: Atlas, span: Span) -> list[Curve]:
    """A polynomial for each panel. Long runs are kept whole, to spare hundreds of merges."""
    first, end = span
    if end - first == 1:
        return [polynomial(Region(atlas, [span]), SMALL) or panel_curve(atlas, first)]
    if end - first >= LONG_RUN and (
        whole := polynomial(Region(atlas, [span]), POLYNOMIAL_SIZES[-1])
    ):
        return [whole]
    middle = (first + end) // 2
    return _first_parts(atlas, (first, middle)) + _first_parts(atlas, (middle, end))


def _merge_neighbours(atlas: Atlas, parts: Sequence[Curve], most_power: int) -> list[Curve]:
    """Refit each part, then join the neighbours that save most until no joining saves anything."""
    if most_power:
        parts = [
            smallest(Region(atlas, part.spans), part.relation.size - 1, most_power) or part
            for part in parts
        ]
    starting = {part.spans[0][0]: part for part in parts}
    ending = {part.spans[0][1]: part for part in parts}
    offers: list[tuple[int, int, int, int, Curve]] = []

    def offer(cut: int) -> None:
        if cut in ending and cut in starting:
            pair = ending[cut], starting[cut]
            first, end = pair[0].spans[0][0], pair[1].spans[0][1]
            if joined := smallest(Region(atlas, [(first, end)]), _cost(pair) - 1, most_power):
                heapq.heappush(offers, (_cost([joined]) - _cost(pair), first, cut, end, joined))

    for cut in list(starting):
        offer(cut)
    while offers:
        _, first, cut, end, joined = heapq.heappop(offers)
        if cut in starting and (ending[cut].spans[0][0], starting[cut].spans[0][1]) == (first, end):
            del starting[cut], ending[cut]
            starting[first] = ending[end] = joined
            offer(first)
            offer(end)
    return [starting[first] for first in sorted(starting)]


def _move_cuts(atlas: Atlas, parts: list[Curve]) -> list[Curve]:
    """Slide each cut, a panel at a time, for as long as that lowers the cost."""
    for right in range(1, len(parts)):
        for direction in (-1, 1):
            while moved := _recut(atlas, parts[right - 1], parts[right], direction):
                parts[right - 1 : right + 1] = moved
    return parts


def _recut(atlas: Atlas, left: Curve, right: Curve, shift: int) -> list[Curve] | None:
    (first, cut), end = left.spans[0], right.spans[0][1]
    if not first < cut + shift < end:
        return None
    budget, moved = left.relation.size + right.relation.size - 1, []
    for span in (first, cut + shift), (cut + shift, end):
        if not (curve := smallest(Region(atlas, [span]), budget, most_power=2)):
            return None
        budget -= curve.relation.size
        moved.append(curve)
    return moved


def _share_polynomials(atlas: Atlas, pieces: Sequence[Curve]) -> list[Curve]:
    """Let each piece, in order of x, join a polynomial that earlier pieces lie on."""
    curves: list[Curve] = []
    for piece in pieces:
        joined = None
        for position in reversed(range(max(0, len(curves) - RECENT), len(curves))):
            sizes = curves[position].relation.size, piece.relation.size
            # Any two pieces fit one polynomial of their summed size; that is no common curve.
            budget = max(sizes) + min(sizes) * 2 // 3
            if joined := polynomial(Region(atlas, _spans([curves[position], piece])), budget):
                del curves[position]
                break
        curves.append(joined or piece)
    return curves
