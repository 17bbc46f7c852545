"""Noisy samples as every denoiser wants them: checked, sorted, and without their gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats, Interval
from quadlib.core.times import as_times, to_seconds


@dataclass(frozen=True, eq=False)
class Signal:
    """`x` and `y` are the measured samples in order of x. The rest is in the caller's order."""

    x: Floats
    y: Floats
    domain: Interval
    given_x: np.ndarray  # numbers, timestamps or durations
    position: Floats  # given_x as numbers
    observed: Floats  # NaN at gaps
    origin: np.datetime64 | None


def prepare(y: Any, x: Any = None) -> Signal:
    """Without `x`, a pandas Series is placed by its index and anything else by position."""
    observed = checks.frozen(checks.real_vector("y", y, gaps=True))
    given_x, position, origin = _axis(_default_x(y, observed.size) if x is None else x)
    checks.same_length("x", position, "y", observed)
    low, high = float(position.min()), float(position.max())
    if low == high and observed.size > 1:
        raise ValueError("x has the same value for every sample; pass distinct x, or none")
    sorted_x, sorted_y = position, observed
    if (gaps := np.isnan(observed)).any():
        sorted_x, sorted_y = position[~gaps], observed[~gaps]
    if (sorted_x[1:] <= sorted_x[:-1]).any():
        order = np.lexsort((sorted_y, sorted_x))  # ties by y: the input's order must not matter
        sorted_x, sorted_y = sorted_x[order], sorted_y[order]
    domain = (low, high if high > low else low + max(1, abs(low)))
    return Signal(sorted_x, sorted_y, domain, given_x, position, observed, origin)


def _default_x(y: Any, count: int) -> Any:
    index: Any = getattr(y, "index", None)
    if hasattr(index, "dtype") and (index.dtype.kind in "iuf" or as_times(index) is not None):
        return index
    return np.arange(count, dtype=float)


def _axis(x: Any) -> tuple[np.ndarray, Floats, np.datetime64 | None]:
    times = as_times(x)
    if times is None:
        position = checks.frozen(checks.real_vector("x", x))
        return position, position, None
    origin = None
    if times.dtype.kind == "M" and times.size:
        origin = np.fmin.reduce(times, axis=None).astype(np.promote_types(times.dtype, "M8[s]"))
    position = checks.real_vector("x", to_seconds(times, origin) if times.size else [])
    return checks.frozen(times, times.dtype), position, origin
