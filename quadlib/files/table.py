"""A file's columns, numbered as the file has them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

MOST_COLUMNS = 2000

Where = Callable[[int], str]  # from a row of the table to its place in the file


class Axis(NamedTuple):
    step: float
    start: float | None = None
    name: str = "time"
    unit: str = "s"


@dataclass(frozen=True)
class Table:
    """Columns of text, or of numbers where the file held them as such."""

    names: list[str]  # "" where there is none
    columns: list[np.ndarray]
    delimiter: str = ""  # "" if there is none
    where: Where = lambda row: f"row {row + 1}"
    notes: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()  # the values that the file declares to be gaps
    axis: Axis | str | None = None  # the x that the file declares, or the name of its column
    in_order: bool = True  # or the order of the columns says nothing of their roles
    units: Sequence[str] = ()  # of the first columns, or of all

    @property
    def labels(self) -> list[str]:
        return [name or f"column {number}" for number, name in enumerate(self.names, 1)]
