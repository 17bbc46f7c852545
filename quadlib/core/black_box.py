"""A user's callable, made to take and return float arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quadlib.core.checks import Floats, real_array


class Function:
    """Evaluate `f` on a vector, point by point if it takes no arrays, and count the evaluations.

    Where f is undefined the value is NaN or infinite; `finite` turns that into an error.
    """

    def __init__(self, f: Callable[..., Any]) -> None:
        if not callable(f):
            raise ValueError(f"f must be a callable of x, not {type(f).__name__}")
        self._f = f
        self._takes_arrays: bool | None = None  # not yet known
        self.evaluations = 0

    def __call__(self, x: Floats) -> Floats:
        # f may overflow or divide by zero, even in the unused half of an np.where.
        with np.errstate(all="ignore"):
            values = real_array("f(x)", self._evaluate(x))
        if values.shape != x.shape:
            raise ValueError(
                f"f must return one number for each x, but gave shape {values.shape} for "
                f"{x.size} points; pass one component at a time"
            )
        return values

    def finite(self, x: Floats) -> Floats:
        values = self(x)
        if (bad := ~np.isfinite(values)).any():
            raise ValueError(
                f"f is {values[bad][0]} at x = {x[bad][0]:.6g}; choose a domain where f is finite"
            )
        return values

    def _evaluate(self, x: Floats) -> Any:
        if self._takes_arrays is None and x.size:
            # Two points of its own, since one would pass for a scalar, and a failure wastes them.
            trial = x.min() + np.ptp(x) * np.array([0.3183098861, 0.7071067811])
            self._takes_arrays = self._on_array(trial) is not None
        if self._takes_arrays and (values := self._on_array(x)) is not None:
            return values
        self._takes_arrays = False
        self.evaluations += x.size
        return [self._at(point) for point in x.tolist()]

    def _on_array(self, x: Floats) -> Any:
        self.evaluations += x.size
        try:
            values = self._f(x.copy())
        except Exception:  # a real fault in f shows again on the first scalar
            return None
        return np.ravel(values) if x.size == 1 else values if np.ndim(values) else None

    def _at(self, point: float) -> Any:
        try:
            return self._f(point)
        except (ZeroDivisionError, OverflowError):
            return np.inf
        except ValueError as error:
            if "math domain" in str(error) or str(error).startswith("expected a"):
                return np.nan  # how the math module says "undefined here"
            raise
