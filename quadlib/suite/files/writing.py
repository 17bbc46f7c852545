"""A denoised signal as CSV, as a summary, and as a page; and outputs that spare the input."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quadlib.core import atomic
from quadlib.denoising.result import Denoised
from quadlib.suite.files.options import quoted
from quadlib.suite.text import in_spreadsheet, printable

ROWS_AT_A_TIME = 200_000


def csv_chunks(result: Denoised) -> Iterator[bytes]:
    """x,observed,denoised,residual,branch, with every digit and empty cells at gaps."""
    x = result.x
    if x.dtype.kind == "f" and (np.abs(x) < 2**53).all() and (x == x.round()).all():
        x = x.astype(np.int64)
    elif x.dtype.kind == "m":
        x = x / np.timedelta64(1, "s")
    elif x.dtype.kind == "M":
        unit = next((u for u in ("D", "s", "ms", "us") if (x.astype(f"M8[{u}]") == x).all()), "ns")
        x = np.datetime_as_string(x.astype(f"M8[{unit}]"))
    columns = x, result.observed, result.values, result.residual, result.branch
    yield b"x,observed,denoised,residual,branch\n"
    for start in range(0, x.size, ROWS_AT_A_TIME):
        rows = zip(
            *(column[start : start + ROWS_AT_A_TIME].tolist() for column in columns), strict=True
        )
        yield "".join(map("%s,%r,%r,%r,%d\n".__mod__, rows)).replace(",nan", ",").encode()


def table_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """A table for a spreadsheet, in which no text runs as a formula."""
    frame = pd.DataFrame(list(rows), dtype=object).map(in_spreadsheet, na_action="ignore")
    return frame.rename(columns=in_spreadsheet).to_csv(index=False, lineterminator="\n")


def facts(signal: pd.Series, result: Denoised) -> dict[str, Any]:
    return {
        "x": str(signal.index.name),
        "y": str(signal.name),
        "samples": signal.size,
        "gaps": result.gaps,
        "sigma": result.sigma,
        "branches": result.representation.degree,
        "jumps": result.representation.jumps.size,
    }


def summary(signal: pd.Series, result: Denoised) -> str:
    found = facts(signal, result)
    counts = ", ".join(
        f"{name}: {found[name]}" for name in ("samples", "gaps", "branches", "jumps")
    )
    lines = [
        f"x = {quoted(found['x'])}, y = {quoted(found['y'])}",
        f"{counts}, noise: {result.sigma:.4g}",
    ]
    return "\n".join([*lines, *(f"note: {note}" for note in signal.attrs.get("notes", ()))])


def refuse_clashes(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    """Raise if an output is an input or another output, under any name."""
    seen = {_identity(path): f"the input {printable(str(path))}" for path in inputs}
    for path in outputs:
        if (identity := _identity(path)) in seen:
            raise ValueError(
                f"writing {printable(str(path))} would overwrite {seen[identity]}; "
                "choose another name"
            )
        seen[identity] = "another output"


def _identity(path: Path) -> object:
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else os.path.realpath(path)


def write_all(files: Mapping[Path, Iterable[bytes]]) -> None:
    """No file is put in place until all are written."""
    with ExitStack() as stack:
        for path, chunks in files.items():
            with stack.enter_context(atomic.replacing(path)).open("wb") as stream:
                stream.writelines(chunks)
