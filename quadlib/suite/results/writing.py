"""Tables as CSV, and outputs that spare the input."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from quadlib.core import atomic
from quadlib.files.options import STANDARD
from quadlib.suite.text import in_spreadsheet, printable


def table_csv(rows: Sequence[Mapping[str, Any]] | pd.DataFrame) -> str:
    """A table for a spreadsheet, in which no text runs as a formula."""
    table = pd.DataFrame(rows, dtype=object).rename(columns=in_spreadsheet)
    cells = table.map(lambda cell: "" if pd.isna(cell) else in_spreadsheet(cell))
    return cells.to_csv(index=False, lineterminator="\n")


def refuse_clashes(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    """Raise if an output is an input or another output, under any name, or is protected."""
    files = [path for path in inputs if path is not STANDARD]
    seen = {_identity(path): f"the input {printable(str(path))}" for path in files}
    for path in outputs:
        if (identity := _identity(path)) in seen:
            name = printable(str(path))
            raise ValueError(f"writing {name} would overwrite {seen[identity]}; use another name")
        seen[identity] = "another output"
        if path is not STANDARD:
            atomic.check_permission(path)


def _identity(path: Path) -> object:
    if path is STANDARD:
        return "stdout"
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else os.path.realpath(path)


def write_all(files: Mapping[Path, Iterable[bytes]]) -> None:
    """No file is put in place until all are written."""
    with ExitStack() as stack:
        for path, chunks in files.items():
            if path is not STANDARD:
                with stack.enter_context(atomic.replacing(path)).open("wb") as stream:
                    stream.writelines(chunks)
    for chunks in (chunks for path, chunks in files.items() if path is STANDARD):
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.flush()
