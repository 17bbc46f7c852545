"""Columns of text as timestamps or durations. Where two readings fit, neither is chosen."""

import datetime
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from quadlib.files.options import UnreadableFile, quoted
from quadlib.files.table import Where
from quadlib.files.text.cells import MISSING, ZONE, kind

AHEAD = 15  # years into the future that a two-digit year may lie
_SHORT_YEAR = re.compile(r"\d\d?([-/. ])(\d\d?|[a-z]+\.?)\1\d\d(?!\d)", re.IGNORECASE)
_RESPELLED = {  # as pandas reads them
    r"(:\d\d),(\d)": r"\1.\2",
    r"^(\d{8})[:_]": r"\1T",
    r"(?i)^Q(\d)[-/ ]?(\d{4})$": r"\2Q\1",
    r"(?i)[- ]?Q1$": "-01-01",  # a quarter stands at its first day
    r"(?i)[- ]?Q2$": "-04-01",
    r"(?i)[- ]?Q3$": "-07-01",
    r"(?i)[- ]?Q4$": "-10-01",
}
_ZONED = re.compile(r"(?i)\d[:T][\d:.,]+( ?[ap]m)? ?(z|utc|gmt|[-+]\d\d)")
_CLOCK = r"^(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?)|(\.\d+))? ?([ap]m)?"


def times(cells: np.ndarray, order: str | None, where: Where, notes: list[str]) -> np.ndarray:
    """Timestamps, in UTC if they name a zone; or durations, for times without a date."""
    text = pd.Series(cells, dtype=object)
    if re.match(r"\d{4}-\d\d-", cells[0]) and (plain := _dates(text, "ISO8601")).notna().all():
        return plain.to_numpy()
    text = text.str.strip()
    for pattern, spelling in _RESPELLED.items():
        text = text.str.replace(pattern, spelling, regex=True)
    present = ~text.str.lower().isin(MISSING)
    first = text[present].iloc[0]
    if kind(first) == "time":
        readings = [_clock_times(text.where(present), where)]
    else:
        readings = [_dates(text.where(present), form) for form in _formats(first, order)]
    failures = [(reading.isna() & present).to_numpy() for reading in readings]
    complete = [each for each, failed in zip(readings, failures, strict=True) if not failed.any()]
    if not complete:
        row = int(min(failures, key=np.sum).argmax())
        raise UnreadableFile(
            f"{where(row)} holds {quoted(cells[row])}, which is no date or time like the others; "
            "correct that cell, or set --date-order"
        )
    if len(complete) > 1 and (differ := ((complete[0] != complete[1]) & present).to_numpy()).any():
        row = int(differ.argmax())
        raise UnreadableFile(
            f"{where(row)} holds {quoted(cells[row])}, and no date in the column shows whether the "
            "day or the month comes first; set --date-order dmy or --date-order mdy"
        )
    if kind(first) == "time" or not _SHORT_YEAR.match(first):
        return complete[0].to_numpy()
    dates = _in_their_centuries(complete[0])
    years = dict.fromkeys(str(each.year) for each in (dates.min(), dates.max()))
    notes.append(f"two-digit years were read as {' to '.join(years)}")
    return dates.to_numpy()


def has_zone(texts: Iterable[object]) -> bool:
    """Whether a time in one of the texts names its zone."""
    return any(_ZONED.search(str(text)) for text in texts)


def _in_their_centuries(dates: pd.Series) -> pd.Series:
    """Each row is within fifty years of the last, and the latest is not far in the future."""
    parsed = dates.dt.year.ffill().bfill().to_numpy(dtype=int)
    years = np.unwrap(parsed, period=100)
    years += (datetime.date.today().year + AHEAD - years.max()) // 100 * 100
    dates = dates.copy()
    for shift in set((years - parsed).tolist()) - {0}:
        dates[years - parsed == shift] += pd.DateOffset(years=shift)
    return dates


def _formats(first: str, order: str | None) -> list[str]:
    """The formats that a column starting with `first` may be in."""
    parts = re.match(r"(\d{1,4})([-/.])\d\d?\2(\d{1,4})", first)
    if not parts:
        return ["ISO8601" if re.match(r"\d{4}-", first) else "mixed"]
    if len(parts[1]) == 4:
        unusual = re.search("(?i)[ap]m|utc|gmt", first)
        return [parts[2].join(["%Y", "%m", "%d"]) if unusual else "ISO8601"]
    fields = {"d": "%d", "m": "%m", "y": "%Y" if len(parts[3]) == 4 else "%y"}
    orders = [order] if order else ["dmy"] if parts[2] == "." else ["dmy", "mdy"]
    return [parts[2].join(fields[letter] for letter in each) for each in orders]


def _dates(text: pd.Series, form: str) -> pd.Series:
    if "%" not in form:
        if form == "mixed":  # this parser makes a date of nearly anything
            text = text.where(text.map(kind, na_action="ignore") == "date")
        return pd.to_datetime(text, format=form, errors="coerce", utc=True).dt.tz_localize(None)
    parts = text.str.extract(r"^(\S+?)(?:[ T]+(.*))?$")
    days = pd.to_datetime(parts[0], format=form, errors="coerce")
    return days + _since_midnight(parts[1].fillna("0:00"))


def _since_midnight(text: pd.Series) -> pd.Series:
    """In UTC, if there is a zone. With a fraction but no seconds, it is minutes and seconds."""
    parts = text.str.lower().str.extract(_CLOCK + ZONE + "$")
    days, hours, minutes, seconds, fraction = (parts[k].astype(float) for k in range(5))
    hours = hours.where(parts[5].isna(), hours % 12 + 12 * (parts[5] == "pm"))
    total = 3600 * hours + 60 * minutes + seconds.fillna(0)
    total = total.where(fraction.isna(), 60 * hours + minutes + fraction)
    offset = 3600 * parts[7].astype(float).fillna(0) + 60 * parts[8].astype(float).fillna(0)
    total -= offset.where(parts[6] != "-", -offset)
    return pd.to_timedelta((total * 1e9).round(), "ns") + pd.to_timedelta(days.fillna(0), "D")


def _clock_times(text: pd.Series, where: Where) -> pd.Series:
    durations = _since_midnight(text)
    no_hours = re.fullmatch(r"\d+:\d\d\.\d+", text.dropna().iloc[0])
    wraps = (durations.diff() < -pd.Timedelta(hours=0.5 if no_hours else 12)).to_numpy()
    if wraps.any():
        raise UnreadableFile(
            f"the clock passes {'the hour' if no_hours else 'midnight'} at "
            f"{where(int(wraps.argmax()))}; add the dates, or number the rows with --x row"
        )
    return durations
