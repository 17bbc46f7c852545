"""One sheet of a workbook as tab-separated text, so that its header is found as in any file."""

import datetime
import io
import zipfile
from contextlib import closing
from typing import Any

from quadlib.files.options import UnreadableFile, listed
from quadlib.files.text.cells import UNSAVED


def sheet_text(content: bytes, sheet: str | None) -> str:
    sheets = _sheets(content, values=True)
    held = {name: [v for row in sheets[name] for v in row if v is not None] for name in sheets}
    numeric = [name for name in held if sum(isinstance(v, int | float) for v in held[name]) > 1]
    choices = numeric or list(filter(held.get, held)) or list(held)
    choices = choices if sheet is None else [name for name in sheets if name == sheet]
    if len(choices) != 1:
        raise UnreadableFile(f"its sheets are {listed(choices or sheets)}; choose one with --sheet")
    rows = sheets[choices[0]]
    if _has_formulas(content):
        for row, written in zip(rows, _sheets(content, values=False)[choices[0]], strict=True):
            for j, formula in enumerate(written):
                row[j] = UNSAVED if row[j] is None and formula is not None else row[j]
    width = max([2, *(j + 1 for row in rows for j, value in enumerate(row) if value is not None)])
    padded = ((row + [None] * width)[:width] for row in rows)
    return "".join("\t".join(map(_cell_text, row)) + "\n" for row in padded)


def _sheets(content: bytes, values: bool) -> dict[str, list[list[Any]]]:
    """The saved values, or the formulas. A formula that gave empty text has the value ""."""
    import openpyxl

    def value(cell: Any) -> Any:
        return "" if cell.value is None and cell.data_type == "str" else cell.value

    with closing(openpyxl.load_workbook(io.BytesIO(content), True, data_only=values)) as book:
        for each in book.worksheets:
            each.reset_dimensions()  # many writers state them wrongly
        return {own.title: [list(map(value, row)) for row in own.rows] for own in book.worksheets}


def _has_formulas(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        return any(b"</f>" in part or b":f>" in part for part in parts)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
        return f"{value:.17e}"  # exact, and never mistaken for grouped thousands
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = str(int(value) if isinstance(value, bool | float) else "" if value is None else value)
    return " ".join(text.replace('"', "'").split())
