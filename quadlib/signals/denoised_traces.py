"""What `denoise_traces` returns."""

import os
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from quadlib.core import atomic, plotting
from quadlib.core.checks import Floats
from quadlib.core.times import to_durations
from quadlib.signals import group_file
from quadlib.signals.denoised_channels import Result, by_channel
from quadlib.signals.layout import Channels, prepare_trace
from quadlib.signals.pooled import Labelled, Pooled, trace_result

if TYPE_CHECKING:
    import pandas as pd


class DenoisedTraces(Mapping[Any, Result]):
    """Traces that share their levels and rates. `group[key]` is the result of one.

    The keys are those of the mapping, or the positions in the list. A branch has the same number in
    every trace.

    Attributes
    ----------
    skipped
        For each trace that was left out, the reason.
    """

    def __init__(
        self,
        pooled: Pooled,
        traces: Mapping[Hashable, Channels],
        labelled: Mapping[Hashable, Labelled],
        skipped: Mapping[Hashable, str],
    ) -> None:
        self.skipped, self.kinetics = dict(skipped), pooled.rates
        self._pooled, self._traces, self._labelled = pooled, traces, labelled
        self._results: dict[Hashable, Result] = {}

    def __getitem__(self, key: Hashable) -> Result:
        if key in self.skipped:
            raise KeyError(f"the trace {key!r} was left out: {self.skipped[key]}")
        if key not in self._traces:
            raise KeyError(f"there is no trace {key!r}; the first are {list(self)[:10]}")
        if key not in self._results:
            self._results[key] = trace_result(self._pooled, self._traces[key], self._labelled[key])
        return self._results[key]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._traces)

    def __len__(self) -> int:
        return len(self._traces)

    @property
    def rates(self) -> "pd.DataFrame":
        """A row for each ordered pair of branches, as in `Denoised.rates`."""
        return self.kinetics.table

    @property
    def levels(self) -> "pd.DataFrame":
        """A row for each branch, with the columns of `Denoised.levels`, over all the traces.

        With several channels, each has a column `level_<name>`, and `level` is that of the first.
        """
        import pandas as pd

        models = [self._first(key).representation for key in self]
        stays = np.concatenate([model.index_function.branches for model in models])
        dwells, count = (
            np.concatenate([np.diff(model.edges) for model in models]),
            len(self._levels),
        )
        visits, time = np.bincount(stays, None, count), np.bincount(stays, dwells, count)
        means = self.kinetics.mean_dwells(time / np.where(visits, visits, np.nan))
        means = (
            (to_durations(means[0]), to_durations(means[1])) if self._pooled.layout.timed else means
        )
        columns = {
            "level": self._levels[:, 0],
            "share": time / time.sum(),
            "visits": visits,
            "mean_dwell": means[0],
            "mean_dwell_error": means[1],
        }
        if len(names := self._pooled.layout.names) > 1:
            columns |= {f"level_{name}": self._levels[:, c] for c, name in enumerate(names)}
        return pd.DataFrame(columns).rename_axis("branch")

    @property
    def segments(self) -> "pd.DataFrame":
        """The stays of all the traces: `trace`, `branch`, `start` and `dwell`."""
        import pandas as pd

        tables = [self[key].segments for key in self]
        table = pd.concat(tables, ignore_index=True)
        keys = [key for key, own in zip(self, tables, strict=True) for _ in range(len(own))]
        table.insert(0, "trace", pd.Series(keys))
        return table

    def apply(self, trace: Any) -> Result:
        """The result of a new trace, with the levels and rates held.

        It may differ in offset, gain, noise and baseline, as the others may.
        """
        try:
            channels = self._pooled.layout.arranged(prepare_trace(trace))
        except ValueError as error:
            raise ValueError(f"the trace cannot be labelled: {error}") from None
        from quadlib.signals.many_traces import label

        return trace_result(self._pooled, channels, label(self._pooled, channels))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole group as versioned JSON, atomically. `load` reads it back."""
        contents = self._pooled, self._traces, self._labelled, self.skipped
        atomic.write_text(path, group_file.to_json(contents))

    def plot(self) -> Any:
        """A HoloViews layout of the first traces, the levels, the dwells and the transitions."""
        return plotting.plot(self)

    def __repr__(self) -> str:
        skipped = f", skipped={len(self.skipped)}" if self.skipped else ""
        return f"DenoisedTraces(traces={len(self)}, levels={len(self._levels)}{skipped})"

    @property
    def _levels(self) -> Floats:
        return self._pooled.shared.population.mean * self._pooled.scales.units

    def _first(self, key: Hashable) -> Any:
        return next(iter(by_channel(self[key], key).values()))
