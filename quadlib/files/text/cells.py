"""Cells of text: their kinds, and their numbers. Where two readings fit, neither is chosen."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from quadlib.files.options import UnreadableFile, listed, quoted
from quadlib.files.table import Where

MISSING = frozenset(
    {"", "na", "n/a", "nan", "-nan", "null", "none", "nat", "#n/a", "#nv", "-", "--", "?", "."}
)
UNSAVED = "#UNSAVED!"  # stands for a formula in a workbook that no spreadsheet has computed
_SPACES = " \u00a0\u2009\u202f'’"
_NUMBER = re.compile(
    rf"[-+−]?(inf(inity)?|(\d+|\d{{1,3}}([.,{_SPACES}]\d{{3}})+)?([.,]\d*)?(?<=[\d.,])([ed][-+−]?\d+)?)",
    re.IGNORECASE,
)
_CLOCK = r"\d{1,6}:\d\d(:\d\d([.,]\d+)?|\.\d+)?( ?[ap]m)?"
ZONE = r" ?(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_NAMED_DATE = rf"(\d\d?[- ]{_MONTH}[- ]\d\d(\d\d)?|{_MONTH}[- ](\d\d?,? )?\d{{4}})"
_DAY = rf"(\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}|\d{{4}}-\d\d|{_NAMED_DATE})"
_QUARTER = r"\d{4}[- ]?Q[1-4]|Q[1-4][-/ ]?\d{4}"
_COMPACT = r"\d{8}[:T_]\d{4}(\d\d)?Z?"  # as 20200601:0010
_DATE = re.compile(rf"{_DAY}([ T]+{_CLOCK}{ZONE})?|{_QUARTER}|{_COMPACT}", re.IGNORECASE)
QUANTITY = r"^\s*([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s?((?:[%°]|[^\W\d])\S*|)\s*$"
_TIME = re.compile(rf"(\d+ days?,? )?{_CLOCK}", re.IGNORECASE)


def kind(cell: str) -> str:
    """One of "missing", "number", "date", "time" and "text"."""
    cell = cell.strip()
    if cell.lower() in MISSING:
        return "missing"
    if cell == UNSAVED:  # so that it is refused where it stands
        return "number"
    if len(cell) > 64:
        return "text"
    if _NUMBER.fullmatch(cell) and cell != ",":
        return "number"
    return "date" if _DATE.fullmatch(cell) else "time" if _TIME.fullmatch(cell) else "text"


def column_kind(cells: Iterable[str]) -> str:
    """The commonest kind among the first cells that are not missing."""
    kinds = list(islice((found for found in map(kind, cells) if found != "missing"), 200))
    return max(sorted(set(kinds)), key=kinds.count, default="missing")


def without_unit(cells: np.ndarray) -> tuple[np.ndarray, str]:
    """Cells such as "406 MiB" as numbers, and their unit. Any other cell stays as it is."""
    parts = pd.Series(cells, dtype=object).str.extract(QUANTITY)
    units = parts[1].dropna().unique()
    if len(units) > 1:
        raise UnreadableFile(f"a column mixes the units {listed(units)}; export it in one unit")
    return np.where(parts[0].isna(), cells, parts[0]), "".join(units)


def decimal_mark(columns: Sequence[np.ndarray], delimiter: str, notes: list[str]) -> str:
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
        if doubtful and delimiter == ";":
            notes.append(f"if the point in {quoted(doubtful)} groups thousands, set --decimal ,")
        return "."
    if "," in doubtful and delimiter == ";" and not bare:
        return ","
    advice = "name the decimal mark with --decimal . or --decimal ,"
    raise UnreadableFile(f"in {quoted(doubtful)} the mark may group thousands, or not; {advice}")


def numbers(cells: np.ndarray, decimal: str, where: Where) -> np.ndarray:
    """Floats, with NaN for missing cells."""
    whole = "".join(cells)
    try:
        if "_" in whole or (decimal == "," and "." in whole):
            raise ValueError
        plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
        values = np.array([float(cell or "nan") for cell in plain])
    except ValueError:
        groups = rf"\d{{1,3}}([{_SPACES}{',' if decimal == '.' else '.'}]\d{{3}})+"
        form = re.compile(rf"[-+]?(\d*|{groups})([{decimal}]\d*)?(e[-+]?\d+)?")
        values = np.array([_number(cell, form, decimal) for cell in cells])
    if np.isinf(values).any():
        cell = cells[row := int(np.isinf(values).argmax())]
        if cell == UNSAVED:
            advice = "open the workbook and save it again"
            raise UnreadableFile(f"{where(row)} holds a formula with no saved value; {advice}")
        raise UnreadableFile(
            f"{where(row)} holds {quoted(cell)}, which is infinite, or no number with the decimal "
            f"mark '{decimal}'; correct it, or set --missing, --x, --y, --decimal or --skip-rows"
        )
    return values


def _number(cell: str, form: re.Pattern[str], decimal: str) -> float:
    """Infinite if it is none."""
    if (text := cell.strip().lower()) in MISSING:
        return np.nan
    text = text.replace("−", "-").replace("d", "e")
    if not form.fullmatch(text) or kind(cell) != "number":
        return np.inf
    return float(re.sub(rf"[^-+\de{decimal}]", "", text).replace(",", "."))
