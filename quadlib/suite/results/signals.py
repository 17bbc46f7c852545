"""A denoised signal as CSV, as model files and as a summary."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from quadlib.core import saving
from quadlib.files.options import UTC, quoted
from quadlib.signals.denoised_channels import Result, by_channel
from quadlib.suite.results.writing import table_csv
from quadlib.suite.text import printable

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
    names = ["observed", "denoised", "residual"]
    if len(channels) > 1:
        names = [f"{channel}_{name}" for channel in channels for name in names]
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


def summary(signal: Any, result: Result) -> list[str]:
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
    return [*lines, *(f"note: {note}" for note in signal.attrs["notes"])]
