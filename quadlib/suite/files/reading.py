"""Choose the columns of a file, and make a signal of them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quadlib.suite.files import cells
from quadlib.suite.files.formats import load_table
from quadlib.suite.files.layout import Table
from quadlib.suite.files.options import MOST_BYTES, ReadOptions, UnreadableFile, quoted
from quadlib.suite.text import printable

ROW = "row"  # as x: number the rows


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
) -> pd.Series:
    """Read a signal from CSV, TSV, space-separated text, xlsx or npy, of up to 500 MB.

    Parameters
    ----------
    x, y
        Columns, by name or by number from 1; ``x="row"`` numbers the rows. By default a single
        column is y, and of several the first is x and the second y. A list for y gives channels.
    delimiter, decimal, encoding, date_order, sheet, skip_rows
        Needed only where the file is ambiguous. The error then names the one that settles it,
        spelled as on the command line.

    Returns
    -------
    pandas.Series, or DataFrame for several channels
        y, indexed by x, with NaN at empty cells. `denoise` takes it as it is.

    Examples
    --------
    >>> from quadlib.examples import nile_path
    >>> flow = read_signal(nile_path())
    >>> flow.index.name, flow.name, flow.size
    ('year', 'volume', 100)
    """
    options = ReadOptions(x, y, delimiter, decimal, encoding, date_order, sheet, skip_rows)
    return read_content(read_bytes(path), str(path), options)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The file's content. One past the limit is refused before it is read."""
    file = Path(path)
    if not file.exists():
        raise FileNotFoundError(f"cannot read {printable(str(path))}: there is no such file")
    with naming(path):
        if file.is_dir():
            raise UnreadableFile("it is a folder; name a file in it")
        if file.stat().st_size <= MOST_BYTES:
            with file.open("rb") as stream:  # a pipe has no size until it is read
                content = stream.read() if file.is_file() else stream.read(MOST_BYTES + 1)
            if len(content) <= MOST_BYTES:
                return content
        raise UnreadableFile(f"it is over the limit of {MOST_BYTES >> 20} MB; split it")


def read_content(content: bytes, name: str, options: ReadOptions) -> pd.Series:
    with naming(name):
        return signal_from(open_table(content, options), options)


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put the file's name before the cause."""
    try:
        yield
    except UnreadableFile as error:
        raise UnreadableFile(f"cannot read {printable(str(name))}: {error}") from None


def open_table(content: bytes, options: ReadOptions) -> Table:
    """The table without its wholly empty columns, and with a date and its time in one."""
    table = load_table(content, options)
    if table.columns[0].dtype != object:
        return table
    kept = [j for j, column in enumerate(table.columns) if table.names[j] or any(column)]
    names, columns = [table.names[j] for j in kept], [table.columns[j] for j in kept]
    if len(columns) > 2 and [cells.column_kind(each[:200]) for each in columns[:2]] == [
        "date",
        "time",
    ]:
        names[:2], columns[:2] = [names[0]], [columns[0] + " " + columns[1]]
    return replace(table, names=names, columns=columns)


def labels(table: Table) -> list[str]:
    return [name or f"column {number}" for number, name in enumerate(table.names, 1)]


def choose_columns(table: Table, options: ReadOptions) -> tuple[int | None, list[int]]:
    """The positions of x, if there is one, and of the channels."""
    count, by_row = len(table.names), options.x == ROW and ROW not in table.names
    x = None if options.x is None or by_row else _position(table, options.x, "--x")
    wanted = options.y if isinstance(options.y, tuple) else (options.y,)
    ys = [_position(table, each, "--y") for each in wanted if each is not None]
    if options.x is None and not ys and count > 2 and not table.names[0] and all(table.names[1:]):
        raise UnreadableFile(
            f"its first column has no name and may only number the rows of {_listed(table)}; "
            "choose with --x and --y"
        )
    ys = ys or [0 if count == 1 or x == 1 else 1]
    if len(set(ys)) < len(ys):
        raise UnreadableFile("--y names one column twice; name each once")
    if options.x is None and 0 not in ys:
        x = 0
    if x in ys:
        raise UnreadableFile(f"x and y are the same column, of {_listed(table)}; change --x or --y")
    return x, ys


def signal_from(table: Table, options: ReadOptions) -> pd.Series:
    x, ys = choose_columns(table, options)
    names, used = labels(table), ys if x is None else [x, *ys]
    textual = table.columns[0].dtype == object
    kinds = {j: cells.column_kind(table.columns[j]) for j in used if textual}
    decimal = options.decimal or cells.decimal_mark(
        [table.columns[j] for j, kind in kinds.items() if kind == "number"], table.delimiter
    )

    def convert(j: int) -> Any:
        def where(row: int) -> str:
            return f"{table.where(row)} of {quoted(names[j])}"

        if not textual:
            return (
                table.columns[j]
                if table.columns[j].dtype.kind in "mM"
                else table.columns[j].astype(float)
            )
        if j == x and kinds[j] in ("date", "time"):
            return cells.times(table.columns[j], options.date_order, where).to_numpy()
        if kinds[j] != "number":
            raise UnreadableFile(
                f"{quoted(names[j])} holds no numbers; choose among {_listed(table)} with "
                f"{'--y' if j in ys else '--x, or number the rows with --x row'}"
            )
        return cells.numbers(table.columns[j], decimal, where)

    values = np.column_stack([convert(y) for y in ys])
    places = np.arange(len(values)) if x is None else convert(x)
    unplaced = pd.isna(places)
    if (lost := unplaced & ~pd.isna(values).all(axis=1)).any():
        raise UnreadableFile(
            f"{table.where(int(lost.argmax()))} has a y but no x; fill it in, or use --x row"
        )
    index = pd.Index(places[~unplaced], name=ROW if x is None else names[x])
    columns = [names[y] + f" (column {y + 1})" * (len(ys) > 1 < names.count(names[y])) for y in ys]
    signal = pd.DataFrame(values[~unplaced], index, columns).squeeze("columns")
    signal.attrs["notes"] = table.notes
    return signal


def _listed(table: Table) -> str:
    return ", ".join(map(quoted, labels(table)[:12])) + (", ..." if len(table.names) > 12 else "")


def _position(table: Table, column: str | int, flag: str) -> int:
    names, wanted = labels(table), str(column).strip()
    if isinstance(column, str):
        found = [j for j, name in enumerate(names) if name == wanted]
        found = found or [j for j, name in enumerate(names) if name.casefold() == wanted.casefold()]
        if len(found) > 1:
            raise UnreadableFile(
                f"several columns are named {quoted(wanted)}; give {flag} a number"
            )
        if found:
            return found[0]
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted[:9]) <= len(names):
        return int(wanted) - 1
    raise UnreadableFile(
        f"it has no column {quoted(wanted)}; give {flag} one of {_listed(table)}, or a number "
        f"from 1 to {len(names)}"
    )
