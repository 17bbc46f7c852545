"""A long table holds several signals, with a column that says whose each row is."""

import re
from collections.abc import Iterable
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


def check_is_one_signal(table: Table, unused: Iterable[int], x: np.ndarray, y: np.ndarray) -> None:
    """Raise if the rows make more sense for each label of an unused column than all together:
    x then runs one way, or y is far smoother."""
    for j in unused:
        labels = table.columns[j]
        is_text = labels.dtype == object and column_kind(labels[:JUDGED]) == "text"
        if not (is_text or _IDENTIFIER.fullmatch(table.names[j])):
            continue
        codes, values = pd.factorize(labels)
        if not 1 < len(values) <= len(labels) / 2:
            continue
        order = np.argsort(codes, kind="stable")
        within = np.diff(codes[order]) == 0
        stumbles, grouped = _stumbles(np.diff(x)), _stumbles(np.diff(x[order])[within])
        steps, own_steps = np.abs(np.diff(y)), np.abs(np.diff(y[order]))[within]
        take_turns = np.mean(np.diff(codes) != 0) > 0.5
        if grouped < stumbles / 2 or (take_turns and np.nansum(own_steps) < np.nansum(steps) / 2):
            name = table.labels[j]
            raise UnreadableFile(
                f"it holds a signal for each {quoted(name)}: {listed(values)}; pick one, as with "
                f"--where {quoted(f'{name}={values[0]}')}, or write * for the value to mix them"
            )


def _stumbles(steps: np.ndarray) -> np.integer:
    """How many steps of x stand still, or go against the most."""
    return steps.size - max(np.sum(steps > 0), np.sum(steps < 0))
