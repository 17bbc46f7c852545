"""A file's columns, numbered as the file has them."""

from dataclasses import dataclass

import numpy as np

from quadlib.files.cells import Where

MOST_COLUMNS = 2000


def _row(row: int) -> str:
    return f"row {row + 1}"


@dataclass(frozen=True)
class Table:
    """Columns of text, or of numbers where the file held them as such."""

    names: list[str]  # "" where there is none
    columns: list[np.ndarray]
    delimiter: str = ""  # "" if there is none
    where: Where = _row
    notes: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()  # the values that the file declares to be gaps
    spacing: float | None = None  # seconds between samples, if the file gives a rate
    in_order: bool = True  # or the order of the columns says nothing of their roles

    @property
    def labels(self) -> list[str]:
        return [name or f"column {number}" for number, name in enumerate(self.names, 1)]
