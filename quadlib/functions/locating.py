"""Where to cut an interval that no polynomial resolves, found with few evaluations."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quadlib.core.checks import EPS, Floats
from quadlib.core.index import first_change
from quadlib.functions.probe import Probe

POINTS = 5  # in a window: their fourth difference vanishes on a cubic
SMOOTH_FALL = 80  # in two halvings that difference falls by 256 where f is smooth, and 4 at a kink
PLAIN_STEP = 30  # times the steps beside it: such a step is bisected
GRADING = 0.2  # of the interval: where it is cut if its trouble lies at one end


class Cut(NamedTuple):
    place: float
    is_edge: bool = False
    is_jump: bool = False


def locate(probe: Probe, low: float, high: float) -> Cut:
    """Halve the roughest window again and again, until it is a step, a kink or smooth."""
    x, y = probe.function.between(low, high)
    middle = Cut(low + 0.4871 * (high - low))
    if x.size < POINTS:
        probe(np.linspace(low, high, POINTS))
        return middle
    (x, y, rough), history = _roughest(x, y / probe.unit), []
    while True:
        history.append(rough)
        steps = np.abs(np.diff(y))
        # Beside a branch point the steps are uneven too, but shrink as they are bisected.
        if steps.max() > PLAIN_STEP * np.sort(steps)[-2] and steps.max() > probe.target:
            return _bisected(probe, *x[steps.argmax() :][:2])
        if len(history) > 2 and history[-3] > SMOOTH_FALL * rough:
            return middle
        if len(history) > 3 and (x[0] == low or x[-1] == high):
            return Cut(
                low + GRADING * (high - low) if x[0] == low else high - GRADING * (high - low)
            )
        if rough < max(1e-3 * probe.target, 4 * EPS * probe.largest) or np.ptp(x) < probe.inset(
            x[2]
        ):
            return Cut(float(x[2]), is_edge=True) if len(history) > 2 else middle
        finer = np.unique(np.r_[x, x[1:] / 2 + x[:-1] / 2])
        x, y, rough = _roughest(finer, probe(finer))


def _roughest(x: Floats, y: Floats) -> tuple[Floats, Floats, float]:
    """The window that is furthest from a cubic, and how far."""
    xs, ys = sliding_window_view(x, POINTS), sliding_window_view(y, POINTS)
    shares = (xs - xs[:, :1]) / np.ptp(xs, axis=1, keepdims=True)
    weights = 1 / np.prod(shares[:, :, None] - shares[:, None] + np.eye(POINTS), axis=2)
    misses = np.abs(np.sum(weights * (ys - ys[:, :1]), axis=1)) / np.abs(weights).sum(axis=1)
    best = int(misses.argmax())
    return xs[best], ys[best], float(misses[best])


def _bisected(probe: Probe, low: float, high: float) -> Cut:
    """The first float on the far side of a step; or the steepest place, if it is no jump."""
    sides = probe(np.array([low, high]))

    def is_left(x: Floats) -> np.ndarray:
        y = probe(x)
        left = abs(y.item() - sides[0]) <= abs(y.item() - sides[1])
        sides[int(not left)] = y.item()
        return np.full(x.shape, left)

    place = first_change(is_left, np.array([low]), np.array([high]), ways=2)
    return Cut(float(place[0]), is_edge=True, is_jump=bool(np.ptp(sides) > probe.target))
