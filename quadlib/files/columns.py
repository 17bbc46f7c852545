"""Which column is x, and which are signals. A doubtful choice is refused, not guessed."""

import re
from functools import cache
from typing import NoReturn

import numpy as np
import pandas as pd

from quadlib.files.options import Column, ReadOptions, UnreadableFile, listed, quoted
from quadlib.files.table import Axis, Table
from quadlib.files.text import cells

ROW = "row"  # as x: number the rows
JUDGED = 2000  # rows, by which a column is judged
FEWEST = 8  # rows; fewer say nothing of what a column is
WIDE = 12  # columns, from which a table with fewer rows than that may lie on its side
# The roles of columns that can be x, and that can be a signal.
_CLOCKS, _SIGNALS = ("a clock", "like an axis", "a counter", "ordered"), ("noisy", "ordered")
_EITHER = "--x and --y, or --x row and --y"
_UNIT = r"([ _,]*[(\[/].*|[ _](s|ms|us|ns|sec|min|h|utc))?"
_TIME = re.compile(  # but T is a temperature
    rf"(?i)((?-i:t)|(elapsed[ _]?)?time([ _]?stamp)?s?|elapsed|date(time)?|epoch|unix.*){_UNIT}"
)
_AXIS = re.compile(rf"(?i)(x|t|x-axis|depth|position){_UNIT}|{_TIME.pattern[4:]}")
_CALENDAR = re.compile("(?i)year|yr|yyyy|month|mon?|mm|da?y|dd|doy|hour|hr|hh|minute|week|quarter")
_COUNTER = re.compile(r"(?i)#|no\.?|index|idx|id|record|recno|sample|scan|frame|row|seq(uence)?")
_STATUS = re.compile(rf"(?i)(status|flags?|qc|quality){_UNIT}")


def choose(table: Table, options: ReadOptions) -> tuple[int | None, list[int]]:
    """The positions of x, if it is a column, and of the channels."""
    by_row = options.x == ROW and ROW not in table.names
    x = None if options.x is None or by_row else position(table, options.x, "--x")
    wanted = options.y if isinstance(options.y, tuple) else (options.y,)
    ys = [position(table, each, "--y") for each in wanted if each is not None]
    if len(set(ys)) < len(ys):
        raise UnreadableFile("--y names one column twice; name each once")
    chooser = _Chooser(table)
    if x in ys:
        chooser.refuse("x and y are the same column")
    if not ys and options.x is None:
        return chooser.both()
    if options.x is None:
        x = chooser.clock([j for j in chooser.filled if j not in ys], ys[0])
    return x, ys or [chooser.signal(x, by_row)]


def signals(table: Table) -> list[str]:
    """The columns that could be a signal."""
    chooser = _Chooser(table)
    return [table.labels[j] for j in chooser.filled if chooser.role(j) in _SIGNALS]


class _Chooser:
    def __init__(self, table: Table) -> None:
        self.table, self.rows = table, len(table.columns[0])
        self.kind, self.role = cache(self._kind), cache(self._role)
        self.numbers = cache(self._numbers)
        kinds = list(map(self.kind, range(len(table.columns))))
        # A time of day after a date is a part of it.
        joined = [j for j in range(1, len(kinds)) if kinds[j - 1 : j + 1] == ["date", "time"]]
        self.filled = [j for j, kind in enumerate(kinds) if kind != "missing" and j not in joined]
        if not self.filled:
            raise UnreadableFile("it holds no data")
        self.in_order = table.in_order and self.role(self.filled[0]) != "text"
        self.empty_first = any(table.names[: self.filled[0]])  # named, perhaps to hold x

    def both(self) -> tuple[int | None, list[int]]:
        table, first, count = self.table, self.filled[0], len(self.filled)
        role, label = self.role(first), quoted(table.labels[first])
        if count == 1:
            if any(table.names[first + 1 :]) and role in _CLOCKS:
                self.refuse(f"it has no values beside {label}", "--y")
            return None, [first]
        if count >= max(WIDE, self.rows + 1) and not (any(table.names) and role in _CLOCKS):
            raise UnreadableFile(
                f"it has {count} columns and {self.rows} rows, so its traces seem to lie in rows; "
                "set --transpose, or choose a column with --y"
            )
        if count > 2 and not table.names[0] and all(table.names[1:]) and self.rows < FEWEST:
            self.refuse("its first column has no name and may only number the rows")
        x = self.clock(self.filled, None)
        if x is None and table.axis:
            self.refuse("it has several channels", "--y")
        if x is None and not self.empty_first:
            self.refuse(f"{label} is no x, as it is {role}", _EITHER)
        return x, [self.signal(x, by_row=False)]

    def clock(self, among: list[int], y: int | None) -> int | None:
        """The first column if it can be x, unless it only counts the rows; else the true clock."""
        if self.table.axis or not self.in_order:
            return self._by_role(among, y)
        timed = next((j for j in among if self.role(j) == "a clock"), None)
        if self.filled[0] in among and not self.empty_first:
            first, second = self.filled[0], among[min(1, len(among) - 1)]
            role, after = self.role(first), self.role(second)
            if role == "a counter" and after in _CLOCKS[:2] and len(among) > 1 + (y is None):
                return second
            if len(self.filled) > 2 and self._spread(first, second):
                label = quoted(self.table.labels[first])
                self.refuse(f"x seems spread over several columns, from {label} on", _EITHER)
            if role == "a calendar field":  # beside the signal alone, as years with several samples
                return first if self._moves(first).min(initial=1) > 0 else None
            signal = second if y is None else y
            if role in _CLOCKS or (signal != timed and self._orders(first, signal)):
                return first
        self.in_order = timed is None
        return timed

    def _by_role(self, among: list[int], y: int | None) -> int | None:
        """Where the order says nothing: what the file declares, or else the one that can be x."""
        table, axis = self.table, self.table.axis
        groups = [name.rpartition("/")[0] * (not table.in_order) for name in table.names]
        near = [j for j in among if y is None or groups[j] == groups[y]]
        clocks, doubt = [j for j in among if self.role(j) in _CLOCKS[:2]], False
        if isinstance(axis, Axis):  # a ramp is no x; but a step of 1 may be only a default
            doubt = axis.step == 1 and "like an axis" in map(self.role, near)
            alike = [j for j in clocks if np.allclose(self._moves(j) / axis.step, 1, 0.01)]
            clocks = [j for j in near if self.role(j) == "a clock"] or alike * (axis.start is None)
        elif declared := [j for j in among if table.names[j] == axis]:
            clocks = (self.role(declared[0]) == "a counter" and clocks) or declared
        else:
            able = _CLOCKS + _SIGNALS * (self.rows < FEWEST)
            clocks = clocks or [j for j in among if self.role(j) in able]
            clocks = [j for j in clocks if j in near] or clocks
            # In another group, a clock beside a signal is that signal's.
            taken = {groups[j] for j in among if j not in near and self.role(j) == "noisy"} - {""}
            doubt = groups[clocks[0]] in taken if clocks else table.in_order and y != self.filled[0]
        if doubt or len(clocks) > 1:
            self.refuse("it has no one column that is plainly x", "--x, or --x row")
        return clocks[0] if clocks else None

    def signal(self, x: int | None, by_row: bool) -> int:
        """The column after x's, or past any counter or clock there."""
        among, short = [j for j in self.filled if j != x], self.rows < FEWEST
        if not among:
            self.refuse("it has no column beside x", "--x row")
        passed, emptied = ("a counter", "a clock"), any(self.table.names[self.filled[-1] + 1 :])
        if len(among) == 1 and not (emptied and self.role(among[0]) in passed):
            return among[0]
        if not self.in_order:
            signals = [j for j in among if self.role(j) in _SIGNALS]
            if len(signals) != 1:
                self.refuse("it has no one column that is plainly the signal", "--y")
            return signals[0]
        # With x given as the rows or as a later column, y is still the second.
        skipped = by_row or (x is not None and x > self.filled[1] and not short)
        j = next((j for j in among[skipped:] if self.role(j) not in passed), among[-1])
        role, label = self.role(j), quoted(self.table.labels[j])
        rises = role == "ordered" and (moves := self._moves(j)).size > len(self.numbers(j)) / 2
        if rises and moves.min() > 0 and j != among[-1] and not short:
            self.refuse(f"{label} only rises, as a clock does", "--y")
        if x is not None and self.role(x) == "a clock" and _TIME.fullmatch(self.table.names[j]):
            self.refuse(f"x seems spread over several columns, up to {label}", _EITHER)
        has_units = role == "text" and re.match(cells.QUANTITY, self.table.columns[j][0])
        if role not in (*_SIGNALS, "sparse") and not has_units:
            self.refuse(f"{label} is no signal, as it is {role}", "--y")
        return j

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
            plain = pd.Series(column, dtype=object).str.replace("−", "-")
            plain = plain.str.replace(r"[.,\s'’](?=.*[.,])|\s", "", regex=True)
            column = pd.to_numeric(plain.str.replace(",", "."), errors="coerce").to_numpy(float)
        values = column.astype(float)
        return np.where(np.abs(values) < 1e150, values, np.nan)  # so that squares stay finite

    def _moves(self, j: int) -> np.ndarray:
        steps = np.diff(self.numbers(j))
        return steps[np.abs(steps) > 0]

    def _spread(self, x: int, after: int) -> bool:
        """Whether the next column counts within x, as months do within a year."""
        if self.role(x) != "a clock" and "a calendar field" in (self.role(x), self.role(after)):
            return True
        column = self.table.columns[x][:JUDGED]
        still = column[1:] == column[:-1]
        if (self.kind(x), self.kind(x + 1)) == ("date", "time") or still.sum() < len(column) / 2.5:
            return False
        if self.role(after) in ("a calendar field", "a clock"):
            return self.rows >= FEWEST
        steps = np.diff(self.numbers(after)[:JUDGED])
        return bool((steps[still] > 0).sum() > 3 and (steps[still] >= 0).all() and steps.min() < 0)

    def _role(self, j: int) -> str:
        name = self.table.names[j].strip()
        name = name if self.table.in_order else name.split("/")[-1]
        if self.kind(j) != "number":
            return "text" if self.kind(j) == "text" else "a clock"
        values, short = self.numbers(j), self.rows < FEWEST
        if np.isnan(values).mean() > 0.5:
            return "sparse"
        steps = np.diff(values[~np.isnan(values)])
        whole, moves = np.all(steps % 1 == 0), steps[steps != 0]
        one_way = abs(np.sign(moves).sum()) >= 0.8 * moves.size > 1
        ones = np.sum(steps == 1) / max(steps.size, 1)
        if _TIME.fullmatch(name) and one_way:
            return "a clock"
        if _COUNTER.fullmatch(name) and (one_way or ones >= 0.5):
            return "a counter"
        if short:
            return "ordered" if one_way or moves.size < 2 else "noisy"
        if whole and _CALENDAR.fullmatch(name) and abs(np.sign(steps).sum()) < steps.size:
            return "a calendar field"
        if not moves.size and values.size == self.rows:
            return "constant"
        if whole and _STATUS.fullmatch(name):
            return "a status"
        if ones > (0.9 if one_way else 0.7) and not _AXIS.fullmatch(name):
            return "a counter" if ones > 0.9 else "a calendar field"
        even = moves.size > steps.size / 2 and one_way
        even = even and np.quantile(np.abs(moves / np.median(moves) - 1), 0.8) < 0.05
        if even or (one_way and _AXIS.fullmatch(name)):
            return "like an axis"
        return "ordered" if one_way else "noisy"

    def _orders(self, x: int, y: int) -> bool:
        """Whether rows in no order are samples at x: it is named so, or y is smoother along it."""
        named = _AXIS.fullmatch(self.table.names[x].strip()) and len(self.filled) == 2
        if named or self.rows < FEWEST:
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
        smoother = np.mean(np.diff(along) ** 2) < 0.7 * np.mean(np.diff(values) ** 2)
        return bool(on_a_grid or (shuffled and smoother))


def position(table: Table, column: Column, flag: str) -> int:
    names, wanted = table.labels, str(column).strip()
    forms = str, str.casefold, lambda name: name if table.delimiter else name.split("/")[-1]
    for form in forms if isinstance(column, str) else ():
        found = [j for j, name in enumerate(names) if form(name) == form(wanted)]
        if len(found) > 1:
            raise UnreadableFile(f"{quoted(wanted)} names several columns; give {flag} a number")
        if found:
            return found[0]
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted[:9]) <= len(names):
        return int(wanted) - 1
    choices = f"one of {listed(names)}, or a number from 1 to {len(names)}"
    raise UnreadableFile(f"it has no column {quoted(wanted)}; give {flag} {choices}")
