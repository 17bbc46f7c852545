"""For a costly f: a piecewise interpolant from few evaluations, which then stands in for it."""

import heapq
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legfit, legval

from quadlib.core.basis import to_unit
from quadlib.core.black_box import Function
from quadlib.core.checks import Floats
from quadlib.core.index import IndexFunction
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.functions.building import Built, build, unresolved
from quadlib.functions.locating import Cut, locate
from quadlib.functions.memory import BudgetSpent, Memory
from quadlib.functions.probe import Probe, spread

SCAN_SHARE = 6  # one evaluation in so many is spread evenly, and checks the interpolants
NODES = (1 - np.cos(np.pi * np.arange(129) / 128)) / 2  # every 2nd, 4th, ... are Chebyshev's too
SHARE = 0.2  # of the target, for the interpolant; the rest is for the model of it
FREE = 5_000_000  # evaluations of the interpolant


class Piece(NamedTuple):
    miss: float  # an estimate of the interpolant's largest error
    low: float
    high: float
    series: Floats | None = None


def sparing(probe: Probe) -> Built:
    pieces, cuts = _pieces(probe)
    edges, jumps = [cut.place for cut in cuts], [cut.place for cut in cuts if cut.is_jump]
    model, largest = _joined(probe, pieces, edges), probe.largest or 1.0
    rough = [piece for piece in pieces if piece.miss > _goal(probe, piece)]
    error, complaint = max(piece.miss for piece in pieces) / largest, ""
    if not rough:
        free = Probe(Memory(Function(model), FREE), probe.domain, (1 - 2 * SHARE) * probe.tol)
        model, complaint, _ = build(free, np.array(edges))
        error = (model.error or 0.0) + min(error, SHARE * probe.target / largest)
    elif error > probe.tol:
        complaint = unresolved(probe, rough[0].low, rough[-1].high, error)
    model = replace(model, error=error, joins=np.setdiff1d(model.breakpoints, jumps))
    return Built(model, complaint if error > probe.tol else "", not rough)


def _goal(probe: Probe, piece: Piece) -> float:
    x, y = probe.function.between(piece.low, piece.high)
    return max(SHARE * probe.target, float(probe.floor(x, y / probe.unit)) if x.size > 1 else 0)


def _pieces(probe: Probe) -> tuple[list[Piece], list[Cut]]:
    """The worst piece is cut first, so that a budget that is too small is spent where it counts."""
    done: list[Piece] = []
    waiting: list[tuple[float, Piece]] = []
    edges, (low, high) = [], probe.domain + probe.inset(np.array(probe.domain)) * [1, -1]
    parts = [_interpolated(probe, low, high)]
    with suppress(BudgetSpent):
        while True:
            for piece in parts:
                if piece.miss <= _goal(probe, piece):
                    done.append(piece)
                else:
                    heapq.heappush(waiting, (-piece.miss * (piece.high - piece.low) ** 0.5, piece))
            if not waiting:
                break
            piece = waiting[0][1]
            cut = locate(probe, piece.low, piece.high)
            clear = float(probe.inset(np.array(cut.place))) if cut.is_edge else 0.0
            ends = (piece.low, cut.place - clear), (cut.place + clear, piece.high)
            parts = [_interpolated(probe, *each) for each in ends if each[0] < each[1]]
            spent = probe.function.budget - probe.function.evaluations < NODES[::8].size
            if spent and not cut.is_jump and max(part.miss for part in parts) > piece.miss:
                break
            heapq.heappop(waiting)
            if cut.is_edge:
                edges.append(cut)
    # The points of a search that ran out tell more of the pieces that are left.
    done += [_interpolated(probe, piece.low, piece.high) for _, piece in waiting]
    return sorted(done, key=lambda piece: piece.low), edges


def _interpolated(probe: Probe, low: float, high: float) -> Piece:
    """The points are doubled for as long as that promises to resolve f, and the budget lasts."""
    piece, before = Piece(np.inf, low, high), probe.largest
    with suppress(BudgetSpent):
        for stride in 8, 4, 2, 1:
            x = spread(np.array(low), np.array(high), NODES[::stride])
            y, t = probe(x), 2 * NODES[::stride] - 1
            probe.largest = max(probe.largest, float(np.abs(y).max()))
            series = legfit(t, y - y[0], x.size - 1)
            series[0] += y[0]
            others, values = probe.function.between(low, high)
            misses = np.abs(legval(to_unit(others, (low, high)), series) - values / probe.unit)
            tail = np.abs(series[-4:]).max() / x.size**0.5  # as a Chebyshev coefficient
            piece = Piece(max(tail, misses.max()), low, high, series)
            if piece.miss <= _goal(probe, piece) or (stride < 8 and piece.miss > before / 30):
                break
            before = piece.miss
    # Through a jump, straight lines are nearer to f than a polynomial is.
    x, y = probe.function.between(low, high)
    lines = np.abs(np.diff(y)).max() / probe.unit if x.size > 1 else probe.largest
    return piece if piece.miss <= max(lines / 8, _goal(probe, piece)) else Piece(lines, low, high)


def _joined(probe: Probe, pieces: list[Piece], edges: list[float]) -> Representation:
    """Each piece reaches to the edge that it kept clear of."""
    stops = np.sort([*probe.domain, *edges])
    cuts = [probe.domain[0]]
    for before, after in pairwise(pieces):
        cuts.append(
            after.low if before.high == after.low else stops[np.searchsorted(stops, before.high)]
        )
    relations, starts = [], []
    for piece, low, high in zip(pieces, cuts, [*cuts[1:], probe.domain[1]], strict=True):
        if piece.series is not None:
            t = 2 * NODES[:: 128 // (piece.series.size - 1)] - 1
            x = to_unit(low + (high - low) * (t + 1) / 2, (piece.low, piece.high))
            series = legfit(t, legval(x, piece.series), t.size - 1)
            relations.append(Relation.polynomial(probe.unit * series, (low, high)))
            starts.append(low)
            continue
        x, y = probe.function.between(piece.low, piece.high)
        knots = np.unique(np.r_[low, x, high])
        heights = np.interp(knots, *((x, y) if x.size else probe.function.between(*probe.domain)))
        for ends, (left, right) in zip(pairwise(knots), pairwise(heights), strict=True):
            relations.append(
                Relation.polynomial([left / 2 + right / 2, right / 2 - left / 2], ends)
            )
        starts += knots[:-1].tolist()
    index = IndexFunction(np.array(starts[1:]), np.arange(len(starts)))
    return Representation(relations, index, probe.domain)
