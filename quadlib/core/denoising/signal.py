"""Noisy samples as every denoiser wants them: checked, sorted, and without their gaps."""

from collections.abc import Hashable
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
    """Without `x`, a Series or DataArray is placed by its index and anything else by position."""
    y = _labelled(y)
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


def _labelled(y: Any) -> Any:
    """An xarray DataArray as the pandas object that has its coordinates."""
    return (
        y.to_pandas()
        if hasattr(y, "dims") and hasattr(y, "to_pandas") and len(y.dims) in (1, 2)
        else y
    )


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


def prepare_channels(y: Any, x: Any = None) -> dict[Hashable, Signal]:
    """A signal for each column of a table, by its name; or for a plain signal, the only one."""
    y = _labelled(y)
    if (
        isinstance(y, list | tuple)
        and len({len(each) for each in y if hasattr(each, "__len__")}) > 1
    ):
        raise ValueError(
            "y holds sequences of unequal length; if they are traces of one system, pass them to "
            "denoise_traces"
        )
    if hasattr(y, "columns") and hasattr(y, "iloc"):
        names, columns = list(y.columns), [y.iloc[:, k] for k in range(y.shape[1])]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"y has two columns named {twice!r}; give each its own name")
    elif (table := checks.real_array("y", y)).ndim < 2:
        return {0: prepare(y, x)}
    elif table.ndim > 2:
        raise ValueError(
            f"y must be one-dimensional or (samples, channels), but has shape {table.shape}; for "
            "a volume or a colour picture, use denoise_image"
        )
    else:
        names, columns = list(range(table.shape[1])), list(table.T)
    if not columns or not len(columns[0]):
        raise ValueError("y is empty; pass at least one sample")
    if len(columns) > len(columns[0]):
        raise ValueError(
            f"y has shape ({len(columns[0])}, {len(columns)}), more channels than samples, and "
            "looks transposed; pass y.T, with a row for each sample, or use denoise_traces or "
            "denoise_image"
        )
    if len(columns) == 1:
        return {names[0]: prepare(columns[0], x)}
    for name, column in zip(names, columns, strict=True):
        checks.real_vector(f"the channel {name!r} of y", column, gaps=True)
    return {name: prepare(column, x) for name, column in zip(names, columns, strict=True)}
