"""The callable or the samples of `fit_surface`, checked, and mapped to the unit box."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats, Interval
from quadlib.core.surface import checked_box


class OnBox:
    """Evaluate `f` at points in rows, one by one if it takes no arrays."""

    def __init__(self, f: Callable[..., Any], box: tuple[Interval, ...]) -> None:
        if not _takes(f, len(box)):
            raise ValueError(f"box has {len(box)} sides, so f must take {len(box)} arguments")
        self._f, (self._low, self._high) = f, np.transpose(box)

    def __call__(self, points: Floats) -> Floats:
        coordinates = self._places(points).T
        # f may overflow or divide by zero, even in the unused half of an np.where.
        with np.errstate(all="ignore"):
            values: Any = None
            with suppress(Exception):  # a real fault in f shows again on the first point
                values = self._f(*coordinates.copy())
            if np.shape(values) != (len(points),):
                values = [self._f(*point) for point in coordinates.T.tolist()]
        if np.shape(values) != (len(points),):
            raise ValueError("f must return one number for each point; pass one component")
        return checks.real_array("f", values)

    def finite(self, points: Floats) -> Floats:
        values = self(points)
        if (bad := ~np.isfinite(values)).any():
            place = ", ".join(f"{each:.6g}" for each in self._places(points[bad][0]))
            raise ValueError(f"f is {values[bad][0]} at ({place}); choose a box where f is finite")
        return values

    def _places(self, points: Floats) -> Floats:
        return np.clip(self._low + points * (self._high - self._low), self._low, self._high)


def _takes(f: Callable[..., Any], count: int) -> bool:
    if isinstance(f, np.ufunc):
        return f.nin == count
    try:
        inspect.signature(f).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in function may not say
        pass
    return True


def checked_points(points: Any, count: int, box: Any) -> tuple[Floats, tuple[Interval, ...]]:
    """The places of `count` samples, and their box."""
    points = checks.real_array("points", points)
    if points.shape not in ((count, 2), (count, 3)) or not np.isfinite(points).all():
        raise ValueError(
            f"points must be finite, with a row for each of the {count} values of f and two or "
            f"three columns; its shape is {points.shape}"
        )
    ranges = list(zip(points.min(axis=0).tolist(), points.max(axis=0).tolist(), strict=True))
    box = checked_box(ranges if box is None else box)
    if len(box) != len(ranges):
        raise ValueError(f"box has {len(box)} sides, but points has {len(ranges)} columns")
    low, high = np.transpose(box)
    if ((points < low) | (points > high)).any():
        raise ValueError(f"points range over {ranges}, outside box; widen box or leave it out")
    return (points - low) / (high - low), box
