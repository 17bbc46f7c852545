"""What it costs to make two curves meet, and the least change that makes them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from quadlib.core.checks import Floats
from quadlib.denoising.automatic.curves import Curve, Weighted, fit_curve

SWEEPS = 6
KNOT_SHARES = (0.005, 0.013, 0.03, 0.08, 0.18, 0.4)  # of a piece: how far into it the knot is tried


class Seam(NamedTuple):
    labels: tuple[int, int]
    degrees: tuple[int, int]
    place: float


def fits_at(curve: Curve, places: Floats) -> tuple[Floats, Floats, Floats]:
    """The orthonormal polynomials, the fits and their variances, by place and by degree."""
    t = (2 * np.clip(places, *curve.reach) - curve.low - curve.high) / (curve.high - curve.low or 1)
    rows = chebvander(t, curve.costs.size - 1) @ curve.basis.T
    return rows, np.cumsum(rows * curve.components, axis=1), np.cumsum(rows**2, axis=1)


def continuous_cost(left: Curve, right: Curve, place: float) -> tuple[float, tuple[int, int]]:
    """The least cost of two curves that meet at `place`, and their degrees."""
    (_, a, a_variance), (_, b, b_variance) = (
        fits_at(each, np.array([place])) for each in (left, right)
    )
    costs = left.costs[:, None] + right.costs + (a.T - b) ** 2 / (a_variance.T + b_variance)
    p, q = np.unravel_index(costs.argmin(), costs.shape)
    return float(costs[p, q]), (int(p), int(q))


def with_moved_knot(data: Weighted, start: int, cut: int, end: int, hint: int) -> float:
    """How much dearer than the break at `cut` is the best continuous fit with a knot elsewhere."""

    def pair(knot: int) -> list[Curve]:
        return [fit_curve(data, np.array([run]), hint + 2) for run in ((start, knot), (knot, end))]

    knots = {cut + int(share * (side - cut)) for share in KNOT_SHARES for side in (start, end)}
    least = math.inf
    for knot in knots:
        left, right = pair(knot)
        least = min(least, continuous_cost(left, right, (data.x[knot - 1] + data.x[knot]) / 2)[0])
    return least - sum(curve.cost for curve in pair(cut))


def closed(curves: Sequence[Curve], seams: Sequence[Seam]) -> list[Curve]:
    """The least change to the curves that closes each seam, by projecting on one after another."""
    degrees: dict[int, int] = {}
    for seam in seams:
        for label, degree in zip(seam.labels, seam.degrees, strict=True):
            degrees[label] = max(degrees.get(label, 0), degree)
    parts = {
        label: curves[label].components[: degree + 1].copy() for label, degree in degrees.items()
    }
    rows = [
        [fits_at(curves[label], np.array([place]))[0][0, : degrees[label] + 1] for label in labels]
        for labels, _, place in seams
    ]
    for _ in range(SWEEPS):
        for ((left, right), _, _), (a, b) in zip(seams, rows, strict=True):
            step = (a @ parts[left] - b @ parts[right]) / (a @ a + b @ b)
            parts[left] -= step * a
            parts[right] += step * b
    return [
        curve.with_components(parts[k]) if k in parts else curve for k, curve in enumerate(curves)
    ]
