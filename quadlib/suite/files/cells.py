"""Columns of text as numbers or times. Where two readings fit, neither is chosen."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from quadlib.suite.files.options import UnreadableFile, quoted

MISSING = frozenset(
    {"", "na", "n/a", "nan", "-nan", "null", "none", "nat", "#n/a", "#nv", "-", "--", "?", "."}
)
_SPACES = " \u00a0\u2009\u202f'’"
_NUMBER = re.compile(
    rf"[-+−]?(inf(inity)?|(\d+|\d{{1,3}}([.,{_SPACES}]\d{{3}})+)?([.,]\d*)?(?<=[\d.,])([ed][-+−]?\d+)?)",
    re.IGNORECASE,
)
_CLOCK = r"\d{1,3}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_NAMED_DATE = rf"(\d\d?[- ]{_MONTH}[- ]\d\d(\d\d)?|{_MONTH}[- ](\d\d?,? )?\d{{4}})"
_DAY = rf"(\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}|\d{{4}}-\d\d|{_NAMED_DATE})"
_DATE = re.compile(rf"{_DAY}([ T]+{_CLOCK} ?(z|utc|[-+]\d\d(:?\d\d)?)?)?", re.IGNORECASE)
_TIME = re.compile(_CLOCK, re.IGNORECASE)

Where = Callable[[int], str]  # from a row of the table to its place in the file


def kind(cell: str) -> str:
    """One of "missing", "number", "date", "time" and "text"."""
    cell = cell.strip()
    if cell.lower() in MISSING:
        return "missing"
    if len(cell) > 64:
        return "text"
    if _NUMBER.fullmatch(cell) and cell != ",":
        return "number"
    return "date" if _DATE.fullmatch(cell) else "time" if _TIME.fullmatch(cell) else "text"


def column_kind(cells: Iterable[str]) -> str:
    """The commonest kind among the first cells that are not missing."""
    kinds = list(islice((found for found in map(kind, cells) if found != "missing"), 200))
    return max(sorted(set(kinds)), key=kinds.count, default="missing")


def decimal_mark(columns: Sequence[np.ndarray], delimiter: str) -> str:
    """The decimal mark of some columns of numbers. In 1,234 and 1.234 the mark may group digits."""
    doubtful, bare = "", False
    for cells in columns:
        marks = "".join(cells)
        if "." not in marks and "," not in marks:
            continue
        for cell in cells:
            cell = cell.strip()
            last = max(cell.rfind("."), cell.rfind(","))
            if kind(cell) != "number":
                continue
            if last < 0:
                bare = True
            elif cell.count(cell[last]) > 1:
                return "." if cell[last] == "," else ","
            elif re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", cell):
                doubtful = doubtful or cell
            else:
                return cell[last]
    if "," not in doubtful and (delimiter == "," or not bare):
        return "."
    if "," in doubtful and delimiter == ";" and not bare:
        return ","
    raise UnreadableFile(
        f"in {quoted(doubtful)} the mark may be decimal or may group thousands; "
        "name the decimal mark with --decimal . or --decimal ,"
    )


def numbers(cells: np.ndarray, decimal: str, where: Where) -> np.ndarray:
    """Floats, with NaN for missing cells."""
    whole = "".join(cells)
    try:
        if "_" in whole or (decimal == "," and "." in whole):
            raise ValueError
        plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
        values = np.array([float(cell or "nan") for cell in plain])
    except ValueError:
        grouping = _SPACES + ("," if decimal == "." else ".")
        form = re.compile(
            rf"[-+]?(\d*|\d{{1,3}}([{grouping}]\d{{3}})+)([{decimal}]\d*)?(e[-+]?\d+)?"
        )
        values = np.empty(cells.size)
        for row, cell in enumerate(cells):
            values[row] = _number(cell, form, decimal, lambda row=row: where(row))  # type: ignore[misc]
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise UnreadableFile(
            f"{where(row)} holds {quoted(cells[row])}, which is infinite; empty that cell"
        )
    return values


def _number(cell: str, form: re.Pattern[str], decimal: str, where: Callable[[], str]) -> float:
    text = cell.strip().lower()
    if text in MISSING:
        return np.nan
    text = text.replace("−", "-").replace("d", "e")
    if not form.fullmatch(text) or kind(cell) != "number":
        raise UnreadableFile(
            f"{where()} holds {quoted(cell)}, which is not a finite number with the decimal mark "
            f"'{decimal}'; correct that cell, or set --x, --y, --decimal or --skip-rows"
        )
    return float(re.sub(rf"[^-+\de{decimal}]", "", text).replace(",", "."))


def times(cells: np.ndarray, order: str | None, where: Where) -> pd.Series:
    """Timestamps, in UTC if they name a zone; or durations, for times without a date."""
    text = (
        pd.Series(cells, dtype=object)
        .str.strip()
        .str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    )
    present = ~text.str.lower().isin(MISSING)
    first = text[present].iloc[0]
    if kind(first) == "time":
        readings = [_clock_times(text.where(present), where)]
    else:
        readings = [_dates(text.where(present), form) for form in _formats(first, order)]
    failures = [(reading.isna() & present).to_numpy() for reading in readings]
    complete = [
        reading for reading, failed in zip(readings, failures, strict=True) if not failed.any()
    ]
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
    return complete[0]


def _formats(first: str, order: str | None) -> list[str]:
    """The formats that a column starting with `first` may be in."""
    parts = re.match(r"(\d{1,4})([-/.])\d\d?\2(\d{1,4})", first)
    if not parts:
        return ["ISO8601" if re.match(r"\d{4}-", first) else "mixed"]
    if len(parts[1]) == 4:
        return ["ISO8601"]
    fields = {"d": "%d", "m": "%m", "y": "%Y" if len(parts[3]) == 4 else "%y"}
    orders = [order] if order else ["dmy"] if parts[2] == "." else ["dmy", "mdy"]
    return [parts[2].join(fields[letter] for letter in each) for each in orders]


def _dates(text: pd.Series, form: str) -> pd.Series:
    with warnings.catch_warnings(action="ignore"):  # pandas remarks on each format that it tries
        if "%" not in form:
            if form == "mixed":  # this parser makes a date of nearly anything
                text = text.where(
                    text.map(lambda cell: isinstance(cell, str) and kind(cell) == "date")
                )
            return pd.to_datetime(text, format=form, errors="coerce", utc=True).dt.tz_localize(None)
        parts = text.str.extract(r"^(\S+?)(?:[ T]+(.*))?$")
        return pd.to_datetime(parts[0], format=form, errors="coerce") + _since_midnight(
            parts[1].fillna("0:00")
        )


def _since_midnight(text: pd.Series) -> pd.Series:
    parts = text.str.lower().str.extract(r"^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?$")
    hours = parts[0].astype(float)
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * (parts[3] == "pm"))
    seconds = 3600 * hours + 60 * parts[1].astype(float) + parts[2].astype(float).fillna(0)
    return pd.to_timedelta((seconds * 1e9).round(), unit="ns")


def _clock_times(text: pd.Series, where: Where) -> pd.Series:
    durations = _since_midnight(text)
    if (wraps := (durations.diff() < pd.Timedelta(hours=-12)).to_numpy()).any():
        raise UnreadableFile(
            f"the clock passes midnight at {where(int(wraps.argmax()))}; add the dates, or number "
            "the rows with --x row"
        )
    return durations
