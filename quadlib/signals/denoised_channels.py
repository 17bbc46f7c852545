"""What `denoise` returns for a table."""

from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from quadlib.core import plotting
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.denoised import Denoised

if TYPE_CHECKING:
    import pandas as pd


class DenoisedChannels:
    """Channels that share one index. `result[name]` is the `Denoised` of one.

    The names are a DataFrame's columns, or 0, 1, 2, ... for an array. Arrays have a row for each
    input sample, in input order, and a column for each channel.
    """

    def __init__(self, results: Mapping[Hashable, Denoised]) -> None:
        self._results = dict(results)
        self._first = next(iter(results.values()))

    @property
    def channels(self) -> list[Hashable]:
        return list(self._results)

    def __getitem__(self, channel: Hashable) -> Denoised:
        if channel not in self._results:
            raise KeyError(f"there is no channel {channel!r}; choose from {self.channels}")
        return self._results[channel]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def items(self) -> list[tuple[Hashable, Denoised]]:
        return list(self._results.items())

    @property
    def x(self) -> np.ndarray:
        return self._first.x

    @property
    def observed(self) -> Floats:
        return self._columns("observed")

    @property
    def values(self) -> Floats:
        return self._columns("values")

    @property
    def residual(self) -> Floats:
        return self._columns("residual")

    @property
    def sigma(self) -> Floats:
        return self._columns("sigma")[0]

    @property
    def gaps(self) -> Integers:
        return self._columns("gaps")[0]

    @property
    def branch(self) -> Integers:
        return self._first.branch

    @property
    def segments(self) -> "pd.DataFrame":
        return self._first.segments

    @property
    def jumps(self) -> "pd.DataFrame":
        """A row for each jump and channel. Where a channel missed a jump, its size is NaN."""
        return self._rows("jumps", "place")

    @property
    def changes(self) -> "pd.DataFrame":
        """The rows of `jumps`, and each channel's own ramps, kinks and changes of the noise."""
        return self._rows("changes", "place")

    @property
    def levels(self) -> "pd.DataFrame":
        """A row for each branch and channel."""
        return self._rows("levels", "branch")

    @property
    def rates(self) -> "pd.DataFrame":
        """Those of the shared index, from all the channels."""
        return self._first.rates

    def plot(self) -> Any:
        """A HoloViews layout of each channel and its changes, the levels and the dwells."""
        return plotting.plot(self)

    def __repr__(self) -> str:
        model = self._first.representation
        return (
            f"DenoisedChannels(samples={self.x.size}, channels={len(self)}, "
            f"branches={model.degree}, jumps={model.breakpoints.size})"
        )

    def _columns(self, name: str) -> Any:
        return np.column_stack([getattr(each, name) for each in self._results.values()])

    def _rows(self, name: str, key: str) -> "pd.DataFrame":
        import pandas as pd

        tables = [
            getattr(each, name).reset_index(drop=key == "place") for each in self._results.values()
        ]
        for table, channel in zip(tables, self, strict=True):
            table.insert(0, "channel", pd.Series([channel] * len(table)))
        filled = [table for table in tables if len(table)] or tables[:1]
        return pd.concat(filled).sort_values(key, kind="stable", ignore_index=True)


Result = Denoised | DenoisedChannels


def by_channel(result: Result, name: Hashable) -> dict[Hashable, Denoised]:
    """The channels by their names; a plain signal is one, called `name`."""
    return {name: result} if isinstance(result, Denoised) else dict(result.items())
