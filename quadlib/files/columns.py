"""Which column is x, and which are signals. A doubtful choice is refused, not guessed."""

import re
from functools import cache
from typing import NoReturn

import numpy as np
import pandas as pd

from quadlib.files import cells
from quadlib.files.options import Column, ReadOptions, UnreadableFile, listed, quoted
from quadlib.files.table import Table

ROW = "row"  # as x: number the rows
JUDGED = 2000  # rows, by which a column is judged
FEWEST = 8  # rows; fewer say nothing of what a column is
WIDE = 12  # columns, from which a table with fewer rows than that may lie on its side
# The roles of columns that can be x, and that can be a signal.
_CLOCKS, _SIGNALS = ("a clock", "evenly spaced", "a counter", "ordered"), ("noisy", "ordered")
_EITHER = "--x and --y, or --x row and --y"
_UNIT = r"([ _,]*[(\[/].*|[ _](s|ms|us|ns|sec|min|h|utc))?"
_AXIS = re.compile(
    r"(?i)(x|t|x-axis|(elapsed[ _]?)?time(stamp)?|elapsed|date|datetime|epoch|unix.*|depth|"
    rf"position){_UNIT}"
)
_CALENDAR = re.compile(
    r"(?i)year|yr|yyyy|month|mo|mon|mm|day|dy|dd|doy|hour|hr|hh|minute|week|quarter"
)
_COUNTER = re.compile(r"(?i)#|no\.?|index|idx|id|record|recno|sample|scan|frame|row|seq(uence)?")


def choose(table: Table, options: ReadOptions) -> tuple[int | None, list[int]]:
    """The positions of x, if it is a column, and of the channels."""
    by_row = options.x == ROW and ROW not in table.names
    x = None if options.x is None or by_row else _position(table, options.x, "--x")
    wanted = options.y if isinstance(options.y, tuple) else (options.y,)
    ys = [_position(table, each, "--y") for each in wanted if each is not None]
    if len(set(ys)) < len(ys):
        raise UnreadableFile("--y names one column twice; name each once")
    if x in ys:
        raise UnreadableFile(
            f"x and y are the same column, of {listed(table.labels)}; change --x or --y"
        )
    chooser = _Chooser(table)
    if not ys and options.x is None:
        return chooser.both()
    if options.x is None:
        x = chooser.clock([j for j in chooser.filled if j not in ys], ys[0])
    return x, ys or [chooser.signal(x, by_row)]


class _Chooser:
    def __init__(self, table: Table) -> None:
        self.table, self.rows = table, len(table.columns[0])
        self.kind, self.role = cache(self._kind), cache(self._role)
        self.numbers = cache(self._numbers)
        self.filled = [j for j in range(len(table.columns)) if self.kind(j) != "missing"]
        # A time of day after a date is a part of it.
        self.filled = [
            j
            for j in self.filled
            if not (j and (self.kind(j - 1), self.kind(j)) == ("date", "time"))
        ]
        if not self.filled:
            raise UnreadableFile("it holds no data")

    def both(self) -> tuple[int | None, list[int]]:
        table, first, count = self.table, self.filled[0], len(self.filled)
        if count == 1:
            if any(table.names[first + 1 :]) and self.role(first) in _CLOCKS:
                self.refuse(f"it has no values beside {quoted(table.labels[first])}", "--y")
            return None, [first]
        if count >= max(WIDE, self.rows + 1) and not (
            any(table.names) and self.role(first) in _CLOCKS
        ):
            raise UnreadableFile(
                f"it has {count} columns and {self.rows} rows, so its traces seem to lie in rows; "
                "set --transpose, or choose a column with --y"
            )
        if count > 2 and not table.names[0] and all(table.names[1:]) and self.rows < FEWEST:
            self.refuse("its first column has no name and may only number the rows")
        if table.spacing and not any(self.role(j) == "a clock" for j in self.filled):
            self.refuse("it has several channels", "--y")
        if any(table.names[:first]):  # the column for x is there, and empty
            return None, [self.signal(None, by_row=False)]
        x = self.clock(self.filled, None)
        if x is None:
            self.refuse(
                f"{quoted(table.labels[first])} is no x, as it is {self.role(first)}",
                _EITHER,
            )
        return x, [self.signal(x, by_row=False)]

    def clock(self, among: list[int], y: int | None) -> int | None:
        """The first column if it can be x, unless it only counts the rows before a true clock."""
        if not among or (
            self.table.spacing and self.role(among[0]) != "a clock" and self.table.in_order
        ):
            return None
        first, clocks = among[0], [j for j in among if self.role(j) in ("a clock", "evenly spaced")]
        if not self.table.in_order or self.role(first) == "text":
            clocks = clocks or [j for j in among if self.role(j) in _CLOCKS]
            if len(clocks) > 1 or (not clocks and self.table.in_order and y != self.filled[0]):
                self.refuse("it has no one column that is plainly x", "--x, or --x row")
            return clocks[0] if clocks else None
        if first != self.filled[0] or any(self.table.names[:first]):
            return None
        role, label = self.role(first), self.table.labels[first]
        if role == "a counter" and among[1:2] == clocks[:1] and len(among) > 1 + (y is None):
            return clocks[0]
        after = self.role(among[1]) if len(among) > 1 else ""
        if len(self.filled) > 2 and (
            role == "a calendar field"
            or (after == "a calendar field" and role != "a clock")
            or (after in ("a calendar field", "a clock") and self._repeats(first))
            or (after == "a counter" and self._repeats(first) and self._moves(among[1]).min() < 0)
        ):
            self.refuse(f"x seems spread over several columns, from {quoted(label)} on", _EITHER)
        if role == "a calendar field":  # beside the signal alone, as years with several samples
            return (
                first if self._moves(first).min(initial=0) >= 0 < self._moves(first).size else None
            )
        if role in _CLOCKS or self._orders(
            first, among[-1 if len(among) < 2 else 1] if y is None else y
        ):
            return first
        return None

    def signal(self, x: int | None, by_row: bool) -> int:
        """The column after x's, or past any counter or clock there."""
        among = [j for j in self.filled if j != x]
        if not among:
            self.refuse("it has no column beside x", "--x row")
        if self.rows < FEWEST or len(among) == 1:
            return among[1] if by_row and len(among) > 1 else among[0]
        if not self.table.in_order or self.role(self.filled[0]) == "text":
            signals = [j for j in among if self.role(j) in _SIGNALS]
            if len(signals) != 1:
                self.refuse("it has no one column that is plainly the signal", "--y")
            return signals[0]
        # With x given as the rows or as a later column, y is still the second.
        skipped = by_row or (x is not None and x > self.filled[1])
        for j in among[skipped:]:
            if j != among[-1] and self.role(j) == "ordered" and self._rises(j):
                self.refuse(f"{quoted(self.table.labels[j])} only rises, as a clock does", "--y")
            if self.role(j) in _SIGNALS or (self.role(j) == "sparse" and self.kind(j) == "number"):
                return j
            if self.role(j) not in ("a counter", "a clock") or j == among[-1]:
                break
        self.refuse(f"{quoted(self.table.labels[j])} is no signal, as it is {self.role(j)}", "--y")

    def refuse(self, cause: str, flags: str = "--x and --y") -> NoReturn:
        raise UnreadableFile(f"{cause}; choose among {listed(self.table.labels)} with {flags}")

    def _kind(self, j: int) -> str:
        column = self.table.columns[j]
        if column.dtype == object:
            return cells.column_kind(column) if any(column) else "missing"
        return "stamp" if column.dtype.kind in "mM" else "number"

    def _numbers(self, j: int) -> np.ndarray:
        """Roughly, with NaN for what is no number."""
        column = self.table.columns[j]
        column = column[:JUDGED] if column.dtype == object else column[: 100 * JUDGED]
        if column.dtype == object:
            plain = (
                pd.Series(column, dtype=object)
                .str.replace("−", "-")
                .str.replace(r"[.,\s'’](?=.*[.,])|\s", "", regex=True)
            )
            column = pd.to_numeric(plain.str.replace(",", "."), errors="coerce").to_numpy(float)
        values = column.astype(float)
        return np.where(np.abs(values) < 1e150, values, np.nan)  # so that squares stay finite

    def _moves(self, j: int) -> np.ndarray:
        steps = np.diff(self.numbers(j))
        return steps[np.abs(steps) > 0]

    def _rises(self, j: int) -> bool:
        moves = self._moves(j)
        return moves.size > len(self.numbers(j)) / 2 and moves.min() > 0

    def _repeats(self, j: int) -> bool:
        column = self.table.columns[j][:JUDGED]
        if self.kind(j) == "date" and self.kind(j + 1) == "time":
            return False
        return self.rows >= FEWEST and len(pd.unique(column)) < len(column) / 2

    def _role(self, j: int) -> str:
        name = self.table.names[j].strip()
        if self.kind(j) != "number":
            return "text" if self.kind(j) == "text" else "a clock"
        if self.rows < FEWEST:
            return "ordered"
        values = self.numbers(j)
        if np.isnan(values).mean() > 0.5:
            return "sparse"
        steps = np.diff(values[~np.isnan(values)])
        whole, moves = np.all(steps % 1 == 0), steps[steps != 0]
        one_way = abs(np.sign(moves).sum()) >= 0.8 * moves.size > 1
        if whole and _CALENDAR.fullmatch(name) and abs(np.sign(steps).sum()) < steps.size:
            return "a calendar field"
        if not moves.size and values.size == self.rows:
            return "constant"
        if (
            np.mean(steps == 1) > 0.9 or (one_way and _COUNTER.fullmatch(name))
        ) and not _AXIS.fullmatch(name):
            return "a counter"
        if _AXIS.fullmatch(name) and one_way:
            return "a clock"
        if (
            one_way
            and moves.size > steps.size / 2
            and np.quantile(np.abs(moves / np.median(moves) - 1), 0.8) < 0.05
        ):
            return "evenly spaced"
        return "ordered" if one_way else "noisy"

    def _orders(self, x: int, y: int) -> bool:
        """Whether rows in no order are samples at x: it is named so, or y is smoother along it."""
        if _AXIS.fullmatch(self.table.names[x].strip()) and len(self.filled) == 2:
            return True
        if self.kind(y) != "number" or x == y:
            return False
        places, values = self.numbers(x), self.numbers(y)
        places, values = (each[~np.isnan(places + values)] for each in (places, values))
        if places.size < FEWEST or np.ptp(places) == 0:
            return False
        along, gaps = values[np.argsort(places, kind="stable")], np.diff(np.unique(places))
        shuffled = np.mean(np.diff(places) ** 2) > places.var()
        on_a_grid = gaps.size > places.size / 2 and gaps.max() < 1.05 * gaps.min()
        return bool(
            on_a_grid
            or (shuffled and np.mean(np.diff(along) ** 2) < 0.7 * np.mean(np.diff(values) ** 2))
        )


def _position(table: Table, column: Column, flag: str) -> int:
    names, wanted = table.labels, str(column).strip()
    if isinstance(column, str):
        for form in (
            str,
            str.casefold,
            lambda name: name.split("/")[-1] if not table.delimiter else name,
        ):
            found = [j for j, name in enumerate(names) if form(name) == form(wanted)]
            if len(found) > 1:
                raise UnreadableFile(
                    f"several columns are named {quoted(wanted)}; give {flag} a number"
                )
            if found:
                return found[0]
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted[:9]) <= len(names):
        return int(wanted) - 1
    raise UnreadableFile(
        f"it has no column {quoted(wanted)}; give {flag} one of {listed(names)}, or a number "
        f"from 1 to {len(names)}"
    )
