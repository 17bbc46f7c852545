"""Timestamps and durations as the seconds that a model computes in."""

import datetime
from typing import Any

import numpy as np

from quadlib.core.checks import Floats

SECOND = np.timedelta64(1, "s")


def as_times(x: Any) -> np.ndarray | None:
    """`x` as datetime64 (in UTC, if it has a zone) or timedelta64; None if it holds neither."""
    try:
        array = np.asarray(x)
    except ValueError:
        return None
    if array.dtype.kind in "mM":
        return array
    if array.dtype.kind != "O" or array.size == 0:
        return None
    import pandas as pd

    first = array.flat[0]
    if isinstance(first, pd.Period):
        times = pd.PeriodIndex(array.ravel()).to_timestamp()
    elif isinstance(first, datetime.date):
        times = pd.to_datetime(array.ravel(), utc=True).tz_localize(None)
    elif isinstance(first, datetime.timedelta):
        times = pd.to_timedelta(array.ravel())
    else:
        return None
    return times.to_numpy().reshape(array.shape)


def to_seconds(times: np.ndarray, origin: np.datetime64 | None) -> Floats:
    """Durations in seconds, or timestamps in seconds after `origin`."""
    if times.dtype.kind == "m":
        return times / SECOND
    if origin is None:
        raise ValueError("x holds timestamps, but the model was built on numbers; pass numbers")
    # Months and years have no fixed length, so go through a unit that has one.
    return (times.astype(np.promote_types(times.dtype, "M8[s]")) - origin) / SECOND


def to_durations(seconds: Floats) -> np.ndarray:
    """Seconds as timedelta64, in nanoseconds unless those would overflow."""
    seconds = np.where(np.isinf(seconds), np.nan, seconds)  # no duration is infinite
    fine = np.abs(np.nan_to_num(seconds)).max(initial=0) < 1e9
    return np.round(seconds * (1e9 if fine else 1e6)).astype("m8[ns]" if fine else "m8[us]")


def to_timestamps(seconds: Floats, origin: np.datetime64) -> np.ndarray:
    durations = to_durations(seconds)
    if not np.datetime64("1710") < origin.astype("M8[Y]") < np.datetime64("2230"):
        durations = durations.astype("m8[us]")  # nanoseconds reach only from 1678 to 2262
    return origin + durations
