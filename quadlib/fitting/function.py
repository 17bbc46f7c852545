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
        self._takes_arrays = True
        self.evaluations = 0

    def __call__(self, x: Floats) -> Floats:
        self.evaluations += x.size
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
        if self._takes_arrays and x.size > 1:
            try:
                values = self._f(x.copy())
                if np.ndim(values):
                    return values
            except Exception:  # a real fault in f shows again on the first scalar
                pass
            self._takes_arrays = False
        if self._takes_arrays and x.size == 1:
            return self._evaluate(np.repeat(x, 2))[:1]  # one element would pass for a scalar
        return [self._at(point) for point in x.tolist()]

    def _at(self, point: float) -> Any:
        try:
            return self._f(point)
        except (ZeroDivisionError, OverflowError):
            return np.inf
        except ValueError as error:
            if "math domain" in str(error) or str(error).startswith("expected a"):
                return np.nan  # how the math module says "undefined here"
            raise
