"""A denoised signal as CSV, as a summary, and as a page; and outputs that spare the input."""

import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quadlib.core import atomic, saving
from quadlib.core.text import in_spreadsheet, printable
from quadlib.files.options import STANDARD, UTC, quoted
from quadlib.signals.denoised_channels import Result, by_channel

ROWS_AT_A_TIME = 200_000


def in_utc(signal: Any) -> bool:
    """Whether x was read from times with a zone."""
    return signal.attrs.get("units", {}).get(signal.index.name) == UTC


def x_label(signal: Any) -> str:
    return f"{signal.index.name} ({UTC})" if in_utc(signal) else str(signal.index.name)


def csv_chunks(result: Result, utc: bool = False) -> Iterator[bytes]:
    """x,observed,denoised,residual,branch, with every digit and empty cells at gaps.

    With channels, the three in the middle come for each, as NAME_observed and so on.
    """
    x, channels = _plain(result.x, utc), by_channel(result, "")
    parts = "observed", "denoised", "residual"
    names = [f"{name}_" * (len(channels) > 1) + part for name in channels for part in parts]
    yield table_csv(pd.DataFrame(columns=["x", *names, "branch"])).encode()
    numbers = [a for each in channels.values() for a in (each.observed, each.values, each.residual)]
    columns, form = (x, *numbers, result.branch), "%s," + "%r," * len(numbers) + "%d\n"
    for start in range(0, x.size, ROWS_AT_A_TIME):
        rows = zip(*(own[start : start + ROWS_AT_A_TIME].tolist() for own in columns), strict=True)
        yield "".join(map(form.__mod__, rows)).replace(",nan", ",").encode()


def _plain(x: np.ndarray, utc: bool) -> np.ndarray:
    """Whole numbers without a point, durations as seconds, and times as briefly as they allow."""
    if x.dtype.kind == "f" and (np.abs(x) < 2**53).all() and (x == x.round()).all():
        return x.astype(np.int64)
    if x.dtype.kind == "M":
        units = ("s", "ms", "us") if utc else ("D", "s", "ms", "us")  # a day can name no zone
        unit = next((u for u in units if (x.astype(f"M8[{u}]") == x).all()), "ns")
        return np.datetime_as_string(x.astype(f"M8[{unit}]"), timezone="UTC" if utc else "naive")
    return x / np.timedelta64(1, "s") if x.dtype.kind == "m" else x


def timed_csv(table: pd.DataFrame, utc: bool) -> bytes:
    times = {name: _plain(own.values, utc) for name, own in table.items() if own.dtype.kind in "mM"}
    return table_csv(table.assign(**times)).encode()


def models(result: Result) -> list[bytes]:
    """The model file of each channel."""
    channels = by_channel(result, "").values()
    return [saving.model_json(each.representation).encode() for each in channels]


def table_csv(rows: Sequence[Mapping[str, Any]] | pd.DataFrame) -> str:
    """A table for a spreadsheet, in which no text runs as a formula."""
    names = list(rows if isinstance(rows, pd.DataFrame) else rows[0])
    records = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    lines = (["" if pd.isna(row[name]) else row[name] for name in names] for row in records)
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows(map(in_spreadsheet, line) for line in [names, *lines])
    return text.getvalue()


def facts(signal: Any, result: Result) -> dict[str, Any]:
    """With channels, what differs among them is listed."""
    channels = by_channel(result, getattr(signal, "name", None))
    parts, several = list(channels.values()), len(channels) > 1
    model = parts[0].representation
    found = {
        "x": str(signal.index.name),
        "y": "; ".join(map(str, channels)),
        "samples": len(signal),
        "gaps": "; ".join(str(c.gaps) for c in parts) if several else result.gaps,
        "sigma": "; ".join(f"{c.sigma:.4g}" for c in parts) if several else result.sigma,
        "branches": model.degree,
        "jumps": (model.breakpoints if several else model.jumps).size,
    }
    units = "; ".join(f"{name} in {unit}" for name, unit in signal.attrs.get("units", {}).items())
    return found | ({"units": printable(units)} if units else {})


def rounded(value: object) -> object:
    return f"{value:.4g}" if isinstance(value, float) else value


def summary(signal: Any, result: Result) -> str:
    found = facts(signal, result)
    counts = [f"{name}: {found[name]}" for name in ("samples", "gaps", "branches", "jumps")]
    names = by_channel(result, getattr(signal, "name", None))
    lines = [f"x = {quoted(found['x'])}, y = {', '.join(map(quoted, names))}"]
    lines += [", ".join([*counts, f"noise: {rounded(found['sigma'])}"])]
    major = result.changes.query("major").drop_duplicates(["kind", "place"])
    places = _plain(major["place"].to_numpy(), in_utc(signal))
    shown = [f"{at:.8g}" if isinstance(at, float) else at for at in places.tolist()]
    lines += [
        "major changes: " + (", ".join(map("{} at {}".format, major["kind"], shown)) or "none")
    ]
    lines += [f"units: {found['units']}"] if "units" in found else []
    return "\n".join([*lines, *(f"note: {note}" for note in signal.attrs.get("notes", ()))])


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
