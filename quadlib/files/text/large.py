"""A long text that is as clean as its first lines, read at the speed of compiled code."""

import io
import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from quadlib.files.options import UTC
from quadlib.files.table import Table
from quadlib.files.text import cells, dates

# Lines that the careful reader skips. Most would fail as numbers, but not in a column of text.
_IDLE = re.compile(rb'(?i)\n"?([#%/]|(grand |sub)?total|sum|mean|average)')
_GAPS = ["", "NaN", "nan", "NA", "N/A", "#N/A", "null"]
# Before 3.1, pandas' own parser may miss the last digit, and it warns of mixed zones.
_IS_RECENT = np.lib.NumpyVersion(pd.__version__) >= "3.1.0"


def extended(head: Table, content: bytes, decimal: str | None) -> Table | None:
    """`head`, the table of the first lines, with all the rows; None if anything is unusual."""
    kinds = [cells.column_kind(column) for column in head.columns]
    numeric = [own for own, kind in zip(head.columns, kinds, strict=True) if kind == "number"]
    if not numeric or any(re.fullmatch(r"\d{16,}", own[-1]) for own in numeric):  # floats round
        return None
    if "time" not in kinds:  # or a date must be joined to it as text
        for j, column in enumerate(head.columns):
            if re.match(r"\d{4}-\d\d-", column[0]):
                kinds[j] = "stamp"
    first, start = int(head.where(0).split()[-1]), 0
    for _ in range(first - 1):
        start = content.index(b"\n", start) + 1
    if kinds[0] not in ("number", "stamp") and _IDLE.search(content, start):
        return None
    (stream := io.BytesIO(content)).seek(start)
    notes: list[str] = []
    try:
        mark = decimal or cells.decimal_mark(numeric, head.delimiter, notes)
        # Rows that are too long show in a spare column or, more cheaply, in the delimiters' count.
        spare = ["number"] * (head.delimiter in ("", " "))
        columns = _columns(stream, kinds + spare, head.delimiter, mark)
    except ValueError:
        return None
    if spare:
        even = np.isnan(columns.pop()).all()
    else:
        marks = np.frombuffer(content, np.uint8, offset=start) == ord(head.delimiter)
        even = np.count_nonzero(marks) == len(columns[0]) * (len(kinds) - 1)
    if not (even and _whole(columns, kinds, head.delimiter)):
        return None
    stated = zip_longest(head.columns, head.units[: len(columns)], fillvalue="")
    units = [UTC if dates.has_zone(column[:100]) else unit for column, unit in stated]
    return replace(
        head,
        columns=columns,
        units=units,
        notes=tuple(notes),
        where=lambda row: f"line {first + row}",
    )


def _columns(stream: io.BytesIO, kinds: list[str], delimiter: str, mark: str) -> list[np.ndarray]:
    stamps = [j for j, kind in enumerate(kinds) if kind == "stamp"]
    types = {j: float if kind == "number" else object for j, kind in enumerate(kinds)}
    frame = pd.read_csv(
        stream,
        sep={" ": r"\s+", "": ";"}.get(delimiter, delimiter),
        names=range(len(kinds)),
        dtype={j: types[j] for j in types if j not in stamps},
        decimal=mark,
        keep_default_na=False,
        na_values={j: _GAPS for j in types if types[j] is float},
        skipinitialspace=True,
        skip_blank_lines=False,
        **({"parse_dates": stamps} if _IS_RECENT else {"float_precision": "round_trip"}),
        date_format="ISO8601",
    )
    if not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("the first row is too long")
    for j in stamps:
        frame[j] = pd.to_datetime(frame[j], format="ISO8601", utc=True).dt.tz_localize(None)
    return [frame[j].to_numpy() for j in frame]


def _whole(columns: list[np.ndarray], kinds: list[str], delimiter: str) -> bool:
    """Whether no row is blank or short, and no cell needs a message."""
    numbers = [own for own, kind in zip(columns, kinds, strict=True) if kind == "number"]
    gaps = np.array([np.isnan(each) for each in numbers])
    if gaps.any() if delimiter == " " else len(numbers) == len(kinds) and gaps.all(axis=0).any():
        return False
    stamps = (own for own, kind in zip(columns, kinds, strict=True) if kind == "stamp")
    texts = (own for own, kind in zip(columns, kinds, strict=True) if kind in ("date", "time"))
    faults = (*map(np.isinf, numbers), *map(np.isnat, stamps))
    return not any(each.any() for each in faults) and all(map(all, texts))
