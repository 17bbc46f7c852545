"""Locate jumps, kinks and branch points, and tell them from steep but smooth places and poles."""

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from quadlib.core.checks import Floats
from quadlib.core.index import first_change
from quadlib.functions.probe import NODES, Probe, roughness, spread
from quadlib.functions.survey import Survey, survey

ROUNDS = 4
SMOOTH_GROWTH = 150  # doubling a panel makes |x|^p rougher by 2^p, and a smooth f by far more
SIDE_DEGREE = 5

_SIDE_FIT = np.linalg.pinv(chebvander(2 * NODES - 1, SIDE_DEGREE))


def find_edges(probe: Probe, known: Floats, max_evaluations: int) -> tuple[Floats, Survey]:
    """The ends of the domain with the singular points between them, and a survey of the pieces."""
    low, high = probe.domain
    known = np.unique(
        known[(low + 8 * probe.inset(known) < known) & (known < high - 8 * probe.inset(known))]
    )
    edges = np.r_[low, known[np.diff(known, prepend=-np.inf) > 8 * probe.inset(known)], high]
    panels = survey(probe, edges, max_evaluations)
    # One edge may hide another, so look again at the pieces between them.
    for _ in range(ROUNDS):
        if not panels.resolved.all():
            break
        if not (found := _singular_points(probe, panels.suspects, edges)).size:
            break
        refined = np.union1d(edges, found)
        refined_panels = survey(probe, refined, max_evaluations)
        if not refined_panels.resolved.all():
            break
        edges, panels = refined, refined_panels
    if panels.resolved.all():
        _refuse_poles(probe, edges, panels)
    return edges, panels


def continuous_at(probe: Probe, edges: Floats) -> np.ndarray:
    """For each inner edge, whether the gap across it is within tolerance or still closing."""
    inner, room = edges[1:-1], np.minimum(np.diff(edges)[:-1], np.diff(edges)[1:])
    if not inner.size:
        return np.zeros(0, dtype=bool)
    distance = np.minimum(probe.inset(inner)[:, None] * [2, 2e2, 2e4], room[:, None] / 2)
    near, middle, far = (probe(inner[:, None] + distance) - probe(inner[:, None] - distance)).T
    # At a branch point the gap closes like a power of the distance: extrapolate it to zero.
    closing = np.abs(near * far - middle**2) < 0.1 * np.abs(near * (far - 2 * middle + near))
    closing &= np.abs(middle - near) > 0.05 * np.abs(near)
    return (np.abs(near) <= probe.target) | closing


def _singular_points(probe: Probe, suspects: Floats, edges: Floats) -> Floats:
    if not suspects.size:
        return np.empty(0)
    low, high = _zoom(probe, *suspects.T.copy())
    piece = np.searchsorted(edges, low, side="right") - 1
    start, end = edges[piece], edges[piece + 1]
    start, end, width = start + probe.inset(start), end - probe.inset(end), high - low
    # What touches the end of its piece is that end's own singularity.
    keep = np.minimum(low - start, end - high) > np.maximum(width / 4, 2 * probe.inset(low))
    low, high, start, end, width = (part[keep] for part in (low, high, start, end, width))
    if not low.size:
        return low
    doubled = spread(np.maximum(low - width / 2, start), np.minimum(high + width / 2, end))
    singular = roughness(probe(doubled)) < SMOOTH_GROWTH * roughness(probe(spread(low, high)))
    if not singular.any():
        return low[singular]
    far_left, far_right = np.maximum(low - 3 * width, start), np.minimum(high + 3 * width, end)
    points = _pin_down(probe, *(part[singular] for part in (far_left, low, high, far_right)))
    order = np.argsort(points)
    points, apart = points[order], np.maximum(width[singular][order], 4 * probe.inset(points))
    return points[np.diff(points, prepend=-np.inf) > apart]


def _zoom(probe: Probe, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Follow the roughest of three overlapping halves for as long as it is rough at all."""
    active = np.arange(low.size)
    while active.size:
        marks = spread(low[active], high[active], np.linspace(0, 1, 5))
        x = spread(marks[:, :3], marks[:, 2:])
        y = probe(x)
        rough = roughness(y) / np.maximum(probe.floor(x, y), 1e-3 * probe.target)
        half, rows = rough.argmax(axis=1), np.arange(active.size)
        goes_on = rough[rows, half] > 1
        active, half, rows = active[goes_on], half[goes_on], rows[goes_on]
        low[active], high[active] = marks[rows, half], marks[rows, half + 2]
    return low, high


def _pin_down(
    probe: Probe, far_left: Floats, low: Floats, high: Floats, far_right: Floats
) -> Floats:
    """Where, between `low` and `high`, f leaves the curve on its left for that on its right."""

    def distance(x: Floats, y: Floats, series: Floats, start: Floats, end: Floats) -> Floats:
        t = 2 * (x.T - start) / (end - start) - 1
        return np.abs(y - chebval(t, series, tensor=False).T)

    left, right = probe(spread(far_left, low)), probe(spread(high, far_right))
    level = left[:, -1:]  # taken off first, so that the fits keep every digit of a small step
    left_series, right_series = _SIDE_FIT @ (left - level).T, _SIDE_FIT @ (right - level).T

    def is_left(x: Floats) -> np.ndarray:
        y = probe(x) - level
        from_left = distance(x, y, left_series, far_left, low)
        return from_left <= distance(x, y, right_series, high, far_right)

    points = first_change(is_left, low, high)
    # Zero is as good as any point that rounding cannot tell from it, unless f jumps between.
    zero = np.zeros_like(points)
    near_zero = np.abs(points) < probe.inset(points)
    if near_zero.any():
        beside = np.column_stack([np.nextafter(points, -np.inf), points])[near_zero]
        step = np.ptp(probe(beside), axis=1)
        near_zero[near_zero] = step <= probe.target
    return np.where(near_zero, zero, points)


def _refuse_poles(probe: Probe, edges: Floats, panels: Survey) -> None:
    """Raise if |f| grows at an undiminished pace towards an edge, as 1/x and log(x) do; or at a
    pace that barely slackens, and is infinite there."""
    at, room = np.r_[edges[:-1], edges[1:]], np.tile(np.diff(edges), 2)
    inward = np.repeat([1, -1], edges.size - 1)
    unit = np.minimum(probe.inset(at), room / 1e7)
    sizes = np.abs(probe(at[:, None] + (inward * unit)[:, None] * [1e2, 1e4, 1e6]))
    near, far = -np.diff(sizes).T
    beside = np.searchsorted(panels.x[:, 0], at) - (inward < 0)
    growing = (far > 4 * probe.target) & (near > 0.5 * far) & (panels.noise[beside] == 0)
    unbounded = growing & (near > 0.98 * far)
    unbounded[growing] |= np.isinf(probe.function(at[growing]))
    if unbounded.any():
        raise ValueError(
            f"f is unbounded near x = {probe.place(at[unbounded][0])}, as at a pole or a "
            "logarithm; choose a domain that leaves this point out"
        )
