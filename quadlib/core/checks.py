"""Argument checks whose errors name the argument and the remedy, and the package's warning."""

import inspect
import math
import numbers
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Interval = tuple[float, float]

EPS = float(np.finfo(float).eps)


class QuadlibWarning(UserWarning):
    """A result was returned, but it is not all that was asked for."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather our warnings instead of issuing them. Unlike a filter, this is safe among threads."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def printable(text: str) -> str:
    """For a terminal: control characters become their escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def warn(message: str) -> None:
    """Issue a `QuadlibWarning` that points at the caller's own line."""
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("quadlib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QuadlibWarning, stacklevel=level)


def real_array(name: str, value: Any) -> Floats:
    """`value` as float64 of any shape. Masked and missing entries become NaN."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and hasattr(value, "to_numpy"):
            array = value.to_numpy(dtype=float, na_value=np.nan)
        if array.dtype.kind in "biufO":
            array = array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers only: {error}") from None
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex; pass its real part, imaginary part or modulus")
    if array.dtype.kind != "f":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}; convert it first")
    return np.where(value.mask, np.nan, array) if np.ma.is_masked(value) else array


def real_vector(name: str, value: Any, *, gaps: bool = False) -> Floats:
    """A non-empty, finite, one-dimensional array. With `gaps`, some entries may be NaN."""
    array = real_array(name, value)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, but has shape {array.shape}; pass a single column"
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty; pass at least one sample")
    missing = np.isnan(array)
    if missing.all():
        raise ValueError(f"{name} is all NaN; pass at least one measured value")
    bad = np.isinf(array) if gaps else ~np.isfinite(array)
    if bad.any():
        first = int(bad.argmax())
        kind = "NaN" if missing[first] else "infinite"
        remedy = "set such samples to NaN or drop them" if gaps else "drop such samples"
        raise ValueError(f"{name} is {kind} at position {first}; {remedy}")
    return array


def same_length(name: str, array: NDArray[Any], other_name: str, other: NDArray[Any]) -> None:
    if len(array) != len(other):
        raise ValueError(
            f"{name} has length {len(array)} but {other_name} has length {len(other)}; "
            "pass one of each for every sample"
        )


def interval(name: str, value: Any) -> Interval:
    ends = real_array(name, value)
    if ends.shape != (2,) or not 0 < float(ends[1]) - float(ends[0]) < math.inf:
        raise ValueError(f"{name} must be two finite numbers (low, high), low first; got {value!r}")
    return float(ends[0]), float(ends[1])


def integer(name: str, value: Any, least: int = 0, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}")
    if int(value) > most:
        raise ValueError(f"{name} must be at most {most}; got {value!r}")
    return int(value)


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        bound = "zero or more" if or_zero else "above zero"
        raise ValueError(f"{name} must be a finite number, {bound}; got {value!r}")
    return float(value)


def frozen(value: Any, dtype: Any = float) -> NDArray[Any]:
    """A private, read-only copy."""
    array = np.array(value, dtype=dtype)
    array.flags.writeable = False
    return array


def warn_of_fewer_levels(levels: int | None, found: int) -> None:
    if levels is not None and found < levels:
        warn(f"levels = {levels} was asked for, but the data support only {found}; lower levels")
