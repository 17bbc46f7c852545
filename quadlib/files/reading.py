"""From a file to a signal."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from quadlib.core.checks import printable
from quadlib.files import columns, long_tables
from quadlib.files.formats import load_table
from quadlib.files.options import (
    MOST_BYTES,
    STANDARD,
    UTC,
    ReadOptions,
    UnreadableFile,
    listed,
    quoted,
)
from quadlib.files.table import Axis, Table
from quadlib.files.text import cells, dates

USUAL_CODES = -99.9, -99.99, -999, -999.25, -999.9, -999.99, -9999, -99999, -32768  # for gaps
_FRACTION = re.compile(r"(?i)(frac\w*|milli|micro|nano|sub)[ _-]?sec|^(ms|msec|millis)$")


def read_signal(
    path: str | os.PathLike[str],
    x: str | int | None = None,
    y: Any = None,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    skip_rows: int = 0,
    missing: Any = (),
    transpose: bool = False,
    where: Any = (),
) -> pd.Series:
    """Read a signal from a file of up to 500 MB, once unpacked.

    It may be text, JSON records, xlsx, npy, npz, mat or wav, also in gzip or zip; and with the
    formats extra, Axon abf, TDMS, HDF5 or Parquet.

    Parameters
    ----------
    x, y
        Columns, by name or by number from 1; ``x="row"`` numbers the rows. By default a single
        column is y, and of several the first is x and the second y, if that is plausible. A list
        for y gives channels.
    missing
        A value or a word, or a list of them, that marks a gap.
    where
        Picks the rows of one signal from a long table, as ``{"site": "north"}`` or
        ``"site=north"``. The value ``"*"`` mixes them all.
    transpose
        Whether the traces lie in rows.
    delimiter, decimal, encoding, date_order, sheet, skip_rows
        Needed only where the file is ambiguous. The error then names the one that settles it,
        spelled as on the command line.

    Returns
    -------
    pandas.Series, or DataFrame for several channels
        y, indexed by x, with NaN at empty cells. `denoise` takes it as it is. Its `attrs` hold
        the reader's "notes", and the "units" that the file states.

    Examples
    --------
    >>> from quadlib.examples import nile_path
    >>> flow = read_signal(nile_path())
    >>> flow.index.name, flow.name, flow.size
    ('year', 'volume', 100)
    """
    options = ReadOptions(
        x, y, delimiter, decimal, encoding, date_order, sheet, skip_rows, missing, transpose, where
    )
    return read_content(read_bytes(path), str(path), options)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The file's content. One past the limit is refused before it is read."""
    if path is STANDARD:
        with naming("stdin"):
            return _within_limit(sys.stdin.buffer, 0)
    if not os.path.exists(path):
        raise FileNotFoundError(f"cannot read {printable(str(path))}: there is no such file")
    with naming(path):
        if os.path.isdir(path):
            raise UnreadableFile("it is a folder; name a file in it")
        with open(path, "rb") as stream:
            return _within_limit(stream, os.path.getsize(path))


def _within_limit(stream: BinaryIO, size: int) -> bytes:
    """A pipe has no size until it is read."""
    if size <= MOST_BYTES:
        content = stream.read(-1 if size else MOST_BYTES + 1)
        if len(content) <= MOST_BYTES:
            return content
    raise UnreadableFile(f"it is over the limit of {MOST_BYTES >> 20} MB; split it")


def read_content(content: bytes, name: str, options: ReadOptions) -> pd.Series:
    with naming(name):
        return signal_from(load_table(content, options), options)


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put the file's name before the cause."""
    try:
        yield
    except UnreadableFile as error:
        raise UnreadableFile(f"cannot read {printable(str(name))}: {error}") from None


def signal_from(table: Table, options: ReadOptions) -> Any:
    table = reduce(long_tables.picked, options.where, table)
    x, ys = columns.choose(table, options)
    names, notes, gaps = table.labels, list(table.notes), (*table.missing, *options.missing)
    notes += [f"the file declares {code} to mark a gap" for code in table.missing]
    used = ys if x is None else [x, *ys]
    units = {names[j]: "".join(table.units[j : j + 1]) for j in used}
    in_x = tuple(gap for gap in gaps if not re.fullmatch(r"0[.,]?0*", gap))  # x often starts at 0
    text = {}
    for j in used:
        if table.columns[j].dtype != object:
            continue
        text[j] = _cells(table, j, in_x if j == x else gaps)
        if cells.column_kind(text[j]) == "text":
            text[j], units[names[j]] = cells.without_unit(text[j])
    kinds = {j: cells.column_kind(column) for j, column in text.items()}
    numeric = [text[j] for j, kind in kinds.items() if kind == "number"]
    decimal = options.decimal or cells.decimal_mark(numeric, table.delimiter, notes)

    def convert(j: int) -> np.ndarray:
        def where(row: int) -> str:
            return f"{table.where(row)} of {quoted(names[j])}"

        column = text.get(j, table.columns[j])
        if j == x and kinds.get(j) in ("date", "time"):
            return dates.times(column, options.date_order, where, notes)
        if j == x and column.dtype.kind in "mM":
            return column
        if kinds.get(j, "number") != "number" or column.dtype.kind in "mM":
            advice = f"choose among {listed(names)} with {'--y' if j in ys else '--x, or --x row'}"
            raise UnreadableFile(f"{quoted(names[j])} holds no numbers; {advice}")
        values = cells.numbers(column, decimal, where) if j in text else np.asarray(column, float)
        return _unrounded(column, values, notes) if j == x else _with_gaps(values, gaps, notes)

    values = np.column_stack([convert(y) for y in ys])
    if x is not None:
        places, axis = convert(x), names[x]
        if places.dtype.kind in "mM":
            zoned = units[axis] == UTC or dates.has_zone([units[axis], *text.get(x, ())[:100]])
            units[axis] = UTC if zoned else ""
    elif isinstance(table.axis, Axis) and options.x is None:
        step, start, axis, unit = table.axis
        places, units = (start or 0) + step * np.arange(len(values)), {axis: unit} | units
    else:
        places, axis = np.arange(len(values)), columns.ROW
    unused = [j for j in range(len(names)) if j not in used]
    notes += long_tables.doubts(table, unused, places, values[:, 0])
    for name in filter(_FRACTION.search, (names[j] for j in unused)):
        if not pd.Index(places).is_unique:
            notes.append(f"rows share a time, as {quoted(name)} is left out; --x row parts them")
    if (unplaced := pd.isna(places)).any():
        if (lost := unplaced & ~np.isnan(values).all(axis=1)).any():
            row = table.where(int(lost.argmax()))
            raise UnreadableFile(f"{row} has a y but no x; fill it in, or use --x row")
        places, values = places[~unplaced], values[~unplaced]
    chosen = [names[y] for y in ys]
    labels = [
        f"{names[y]} (column {y + 1})" if chosen.count(names[y]) > 1 else names[y] for y in ys
    ]
    frame = pd.DataFrame(values, pd.Index(places, name=axis), labels, copy=False)
    signal = frame.squeeze("columns")
    signal.attrs["notes"] = tuple(dict.fromkeys(notes))
    signal.attrs["units"] = {name: unit for name, unit in units.items() if unit}
    return signal


def _cells(table: Table, j: int, gaps: tuple[str, ...]) -> np.ndarray:
    """With the words for a gap emptied, and a date joined to the time of day beside it."""
    column, after = table.columns[j], table.columns[j + 1 : j + 2]
    if gaps:
        column = np.where(pd.Series(column, dtype=object).str.strip().isin(gaps), "", column)
    beside = after and after[0].dtype == object and cells.column_kind(after[0][:200]) == "time"
    if beside and cells.column_kind(column[:200]) == "date" and ":" not in column[0]:
        return column + " " + after[0]
    return column


def _with_gaps(values: np.ndarray, gaps: tuple[str, ...], notes: list[str]) -> np.ndarray:
    numeric = re.compile(r"[-+]?\d+[.,]?\d*([eE][-+]?\d+)?").fullmatch
    codes = [float(gap.replace(",", ".")) for gap in gaps if numeric(gap)]
    if codes:  # a file of single precision holds them rounded
        with np.errstate(over="ignore"):
            values = np.where(np.isin(values, [*codes, *np.array(codes, "f4")]), np.nan, values)
    if (least := np.fmin.reduce(values, initial=0)) in USUAL_CODES:
        notes.append(f"if {least:g} marks a gap, set --missing {least:g}")
    return values


def _unrounded(column: np.ndarray, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Nanoseconds since 1970 have more digits than a float."""
    if column.dtype.kind == "f" or not 2**53 < np.fmax.reduce(values, initial=0) < 2**63:
        return values
    try:
        whole = column.astype(np.int64)
    except ValueError:
        return values
    if (values.astype(np.int64) == whole).all():
        return values
    notes.append("x has more digits than a float, and was read as nanoseconds since 1970")
    return whole.astype("M8[ns]")
