"""What the user knows, checked. It loads no compiler, so that a mistake is told at once."""

import numbers
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.denoising.signal import Signal
from quadlib.core.times import SECOND

CALENDAR = {"y": 365.2425 * 86400, "m": 365.2425 * 86400 / 12}  # mean years and months, in seconds


@dataclass(frozen=True)
class Known:
    sigma: float | None = None
    levels: int | None = None
    sensitivity: float = 1.0
    degree: int | None = None
    min_dwell: Any = None  # a number or a duration; after `along`, a number
    period: Any = None

    def __post_init__(self) -> None:
        checks.positive("sensitivity", self.sensitivity)
        if self.sigma is not None:
            checks.positive("sigma", self.sigma)
        for name, least in ("levels", 1), ("degree", 0):
            if getattr(self, name) is not None:
                checks.integer(name, getattr(self, name), least)
        for name in "min_dwell", "period":
            if getattr(self, name) is not None:
                _length(name, getattr(self, name))

    def along(self, signal: Signal) -> "Known":
        """With both lengths in the numbers that the signal's x is computed in."""
        timed, span = signal.given_x.dtype.kind in "mM", signal.domain[1] - signal.domain[0]
        unit = " s" if timed else ""
        lengths: dict[str, Any] = {}
        for name in "min_dwell", "period":
            if (given := getattr(self, name)) is None:
                continue
            lengths[name], is_duration = _length(name, given)
            if is_duration != timed:
                raise ValueError(
                    f"x holds times, so {name} = {given} needs a unit; pass a duration, such as "
                    "'5ms', '7D' or '1 year'"
                    if timed
                    else f"x holds numbers, so {name} must be a number in its units; got {given}"
                )
        if lengths.get("min_dwell", 0) > span:
            raise ValueError(
                f"min_dwell = {self.min_dwell} is longer than the whole record, {span:g}{unit}; "
                "lower it"
            )
        if "period" in lengths:
            spacings = np.diff(np.unique(signal.position))
            shortest = 2 * float(np.median(spacings)) if spacings.size else span
            longest = (span + shortest) / 2
            if not shortest * (1 - 1e-9) <= lengths["period"] <= longest:
                raise ValueError(
                    f"period = {self.period} cannot be fitted: a cycle needs two samples, and the "
                    f"record two cycles, so pass from {shortest:g}{unit} to {longest:g}{unit}"
                )
        return replace(self, **lengths)


def _length(name: str, value: Any) -> tuple[float, bool]:
    """The number, or the seconds of a duration; and whether it is a duration."""
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return checks.positive(name, _seconds(name, value)), True
    if isinstance(value, numbers.Number) and not isinstance(value, np.timedelta64):
        return checks.positive(name, value), False
    return checks.positive(name, _seconds(name, value)), True


def _seconds(name: str, duration: Any) -> float:
    import pandas as pd

    if isinstance(duration, np.timedelta64) and np.datetime_data(duration)[0] in "YM":
        return float(duration.astype("m8[s]") / SECOND)
    calendar = r"\s*(\d+\.?\d*)\s*((?i:y|years?|months?)|M)\s*"
    if isinstance(duration, str) and (match := re.fullmatch(calendar, duration)):
        return float(match[1]) * CALENDAR[match[2][0].lower()]
    try:
        with warnings.catch_warnings(action="ignore"):  # pandas remarks on how units are spelled
            return float(pd.Timedelta(duration).to_timedelta64() / SECOND)
    except (ValueError, TypeError, OverflowError):
        raise ValueError(
            f"{name} must be a number in the units of x, or a duration such as '5ms' or '7D'; "
            f"got {duration!r}"
        ) from None
