"""A long table holds several signals, with a column that says whose each row is."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from quadlib.files.columns import JUDGED, position
from quadlib.files.options import UnreadableFile, listed, quoted
from quadlib.files.table import Table
from quadlib.files.text.cells import column_kind

_IDENTIFIER = re.compile(r"(?i)(.*[ _])?(id|site|station|sensor|channel|subject)")


def picked(table: Table, condition: str) -> Table:
    """The rows that meet a condition such as "site=north". The value * keeps them all."""
    name, _, value = map(str.strip, condition.partition("="))
    j = position(table, name, "--where")
    cells = pd.Series(table.columns[j]).astype(str).str.strip().str.removesuffix(".0")
    rows = np.flatnonzero((cells == value.removesuffix(".0")) | (value == "*"))
    if not rows.size:
        choices = listed(cells.unique().tolist())
        raise UnreadableFile(f"no row has {quoted(condition)}; give --where one of {choices}")
    columns = [column[rows] for column in table.columns]
    # Its column is emptied, and not removed, so that the others keep their numbers.
    names = [*table.names]
    names[j], columns[j] = "", np.full(rows.size, "", object)
    return replace(table, names=names, columns=columns, where=lambda row: table.where(rows[row]))


def doubts(
    table: Table, unused: Iterable[int], places: np.ndarray, signal: np.ndarray
) -> Iterator[str]:
    """Raise if x runs one way only among the rows of each label in an unused column.

    Labels that take turns, with y far smoother for each, get only a note: weekdays do that too.
    """
    for j in unused:
        labels = table.columns[j]
        is_text = labels.dtype == object and column_kind(labels[:JUDGED]) == "text"
        if not (is_text or _IDENTIFIER.fullmatch(table.names[j])):
            continue
        rows = (labels != "") & ~pd.isna(places)  # a column of remarks is mostly empty
        codes, values = pd.factorize(labels[rows])
        if not 1 < len(values) <= len(codes) / 4:
            continue
        x, y, order = places[rows].astype(float), signal[rows], np.argsort(codes, kind="stable")
        within = np.diff(codes[order]) == 0
        name = table.labels[j]
        signals = f"a signal for each {quoted(name)}: {listed(values)}"
        advice = f"pick one, as with --where {quoted(f'{name}={values[0]}')}"
        if _stumbles(np.diff(x[order])[within]) < _stumbles(np.diff(x)) / 2:
            raise UnreadableFile(f"it holds {signals}; {advice}, or put * to mix them")
        is_smoother = np.nansum(np.abs(np.diff(y[order]))) < np.nansum(np.abs(np.diff(y))) / 2
        if is_smoother and np.mean(np.diff(codes) != 0) > 0.5:
            yield f"it may hold {signals}; if so, {advice}"


def _stumbles(steps: np.ndarray) -> np.integer:
    """How many steps of x stand still, or go against the most."""
    return steps.size - max(np.sum(steps > 0), np.sum(steps < 0))
