"""From the search's curves and cuts to a representation in the signal's own units."""

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.polynomial.legendre import legfit

from quadlib.core.basis import from_unit
from quadlib.core.checks import Floats, Interval
from quadlib.core.index import IndexFunction, midpoints
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.denoising.automatic.curves import Curve
from quadlib.denoising.automatic.jumps import Findings
from quadlib.denoising.signal import Signal

Frame = tuple[float, float]  # the origin and the unit of an axis


def assemble(signal: Signal, x: Floats, found: Findings, y_frame: Frame) -> Representation:
    """A linear factor for each curve, from its first visit to its last. Branch 0 is the lowest."""
    x_frame = x[0], x[-1] - x[0]
    levels = [curve.components[0] * curve.basis[0, 0] for curve in found.curves]
    order = np.argsort(levels, kind="stable")
    branches = np.argsort(order)[found.layout.labels]
    cuts = midpoints(x, found.layout.cuts[1:-1] - 1)
    edges = np.r_[signal.domain[0], cuts, signal.domain[1]]
    lows, highs = np.full(order.size, np.inf), np.full(order.size, -np.inf)
    np.minimum.at(lows, branches, edges[:-1])
    np.maximum.at(highs, branches, np.maximum(edges[1:], np.nextafter(edges[:-1], np.inf)))
    relations: list[Relation] = []
    holds: list[Relation] = []
    starts = dict(zip(edges[:-1].tolist(), branches.tolist(), strict=True))  # of each piece
    for branch, (label, low, high) in enumerate(zip(order, lows, highs, strict=True)):
        curve = found.curves[label]
        first, last = np.clip(x_frame[0] + x_frame[1] * np.array(curve.reach), low, high)
        relations.append(relation := _relation(curve, (first, last), x_frame, y_frame))
        # Deep in a gap a constant takes over, as a polynomial would run wild there.
        for start, end, at in (low, first, first), (last, high, last):
            if start < end:
                starts[start] = order.size + len(holds)
                holds.append(Relation.polynomial(relation.roots(np.array([at]))[0], (start, end)))
        starts[first] = branch
    ordered = np.array(sorted(starts.items()))
    index = IndexFunction(ordered[1:, 0], ordered[:, 1].astype(np.intp))
    joins = np.setdiff1d(index.breakpoints, cuts[found.is_jump])
    return Representation(
        [*relations, *holds], index, signal.domain, joins=joins, origin=signal.origin
    )


def _relation(curve: Curve, domain: Interval, x_frame: Frame, y_frame: Frame) -> Relation:
    series = curve.series
    if curve.degree:
        t = np.cos(np.pi * (np.arange(series.size) + 0.5) / series.size)
        x = from_unit(t, (domain[0] - x_frame[0], domain[1] - x_frame[0])) / x_frame[1]
        values = chebval((2 * x - curve.low - curve.high) / (curve.high - curve.low), series)
        series = np.asarray(legfit(t, values, curve.degree), dtype=float)
    series = series * y_frame[1]
    series[0] += y_frame[0]
    return Relation.polynomial(series, domain)
