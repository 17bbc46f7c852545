"""Files as traces of one system. One that cannot be read costs the others nothing."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

import quadlib as ql
from quadlib.core.checks import warn
from quadlib.core.progress import Report
from quadlib.files import columns, reading
from quadlib.files.formats import load_table
from quadlib.files.options import ReadOptions, listed, quoted
from quadlib.suite.results import signals as signal_results
from quadlib.suite.text import printable

TABLES = "rates", "levels", "segments"


class Pool(NamedTuple):
    group: ql.DenoisedTraces
    signals: Mapping[str, Any]
    failures: Mapping[Any, str]  # why each file that is not in the group was left out
    options: ReadOptions  # with the y by which the files were matched

    @property
    def first(self) -> Any:
        return self.signals[str(next(iter(self.group)))]

    @property
    def labels(self) -> tuple[str, str]:
        """Of x and of y."""
        names = [self.first.name] if self.first.ndim == 1 else self.first.columns
        return signal_results.x_label(self.first), "; ".join(map(str, names))

    @property
    def facts(self) -> dict[str, Any]:
        x = self.first.index
        return {
            "traces": len(self.group),
            "left out": len(self.failures),
            "samples": sum(len(self.signals[str(name)]) for name in self.group),
            "y": printable(self.labels[1]),
            "levels": len(self.group.levels),
            "rates per": "second" if x.dtype.kind in "mM" else printable(f"unit of {x.name}"),
        }

    def table(self, name: str) -> pd.DataFrame:
        return getattr(self.group, name).reset_index(drop=name != "levels")

    def csv(self, name: str) -> bytes:
        return signal_results.timed_csv(self.table(name), signal_results.in_utc(self.first))


def pooled(
    names: Sequence[str],
    content: Callable[[str], bytes],
    options: ReadOptions,
    levels: int | None,
    progress: bool | Report | None,
) -> Pool:
    """Unless y is given, it is the column that most files would choose, wherever each has it."""
    signals: dict[str, Any] = {}
    failures: dict[str, str] = {}
    headers: dict[str, list[str]] = {}
    y_is_open = options.y is None

    def read(name: str, options: ReadOptions) -> None:
        signals.pop(name, None)
        failures.pop(name, None)
        try:
            raw = content(name)
            with reading.naming(name):
                table = load_table(raw, options)
                headers[name] = table.names
                signals[name] = reading.signal_from(table, options)
            if y_is_open:
                signals[name].attrs["notes"] += _unused(table, signals[name])
        except (ValueError, OSError) as error:
            failures[name] = str(error)

    for name in names:
        read(name, options)
    if not signals:
        first_causes = list(failures.values())[:3]  # the first alone may be that of a stray file
        raise ValueError(f"no file can be read: {'. '.join(first_causes)}")
    if not isinstance(options.y, tuple):  # `denoise_traces` itself matches several by name
        chosen = {name: signal.name for name, signal in signals.items()}
        y = Counter(chosen.values()).most_common(1)[0][0]
        for name in (name for name in headers if chosen.get(name) != y):
            if y_is_open and y in headers[name]:
                options = replace(options, y=y)
                read(name, options)
            elif name in signals:
                note = f"{quoted(chosen[name])} was pooled with the {quoted(y)} of other files"
                signals[name].attrs["notes"] += (note,)
    signals = {name: signals[name] for name in names if name in signals}
    for reason in failures.values():
        warn(f"left out a file: {reason}")
    group = ql.denoise_traces(signals, levels=levels, progress=progress)
    _pass_on_notes({name: signals[name] for name in signals if name in group})
    return Pool(group, signals, {**failures, **group.skipped}, options)


def _unused(table: Any, signal: pd.Series) -> tuple[str, ...]:
    others = [
        name for name in columns.signals(table) if name not in (signal.name, signal.index.name)
    ]
    note = f"only {quoted(signal.name)} was used, and not {listed(others)}; name each with --y"
    return (note,) if others else ()


def _pass_on_notes(signals: Mapping[str, Any]) -> None:
    """The reader's notes become warnings, each once."""
    files: dict[str, list[str]] = {}
    for name, signal in signals.items():
        for note in signal.attrs["notes"]:
            files.setdefault(note, []).append(name)
    for note, names in files.items():
        warn(f"in {'every file' if len(names) == len(signals) else listed(names)}, {note}")
