"""Files as traces of one system. One that cannot be read costs the others nothing."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from quadlib.core import checks
from quadlib.core.progress import Report
from quadlib.core.text import printable
from quadlib.files.options import ReadOptions
from quadlib.files.reading import read_content
from quadlib.signals.denoise_traces import denoise_traces
from quadlib.signals.denoised_traces import DenoisedTraces


class Pool(NamedTuple):
    group: DenoisedTraces
    signals: Mapping[str, Any]
    failures: Mapping[Any, str]  # why each file that is not in the group was left out

    @property
    def labels(self) -> tuple[Any, Any]:
        """Of x and of y."""
        first = self.signals[str(next(iter(self.group)))]
        return first.index.name, first.name if first.ndim == 1 else "; ".join(
            map(str, first.columns)
        )

    @property
    def facts(self) -> dict[str, Any]:
        used, (x, y) = [self.signals[str(name)] for name in self.group], self.labels
        return {
            "traces": len(used),
            "left out": len(self.failures),
            "samples": sum(map(len, used)),
            "y": printable(str(y)),
            "levels": len(self.group.levels),
            "rates per": "second"
            if used[0].index.dtype.kind in "mM"
            else printable(f"unit of {x}"),
        }

    def table(self, name: str) -> pd.DataFrame:
        return getattr(self.group, name).reset_index(drop=name != "levels")


def pooled(
    sources: Mapping[str, Callable[[], bytes]],
    options: ReadOptions,
    levels: int | None,
    progress: bool | Report | None,
) -> Pool:
    signals, failures = {}, {}
    for name, content in sources.items():
        try:
            signals[name] = read_content(content(), name, options)
        except (ValueError, OSError) as error:
            failures[name] = str(error)
    if not signals:
        raise ValueError(f"no file can be read: {next(iter(failures.values()))}")
    for reason in failures.values():
        checks.warn(f"left out a file: {reason}")
    group = denoise_traces(signals, levels=levels, progress=progress)
    return Pool(group, signals, {**failures, **group.skipped})
