"""A trace, checked; and what traces must have in common to be pooled."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from quadlib.core.denoising.signal import Signal, prepare_channels

Channels = dict[Hashable, Signal]


def prepare_trace(trace: Any) -> Channels:
    if trace is None or isinstance(trace, str):
        raise ValueError(f"it is {trace!r}, and no array; to read a file, use read_signal")
    return prepare_channels(trace)


def is_constant(channels: Channels) -> bool:
    return all(np.ptp(signal.y) == 0 or np.ptp(signal.x) == 0 for signal in channels.values())


def rests(channels: Channels) -> set[tuple[float, ...]]:
    """The readings at which all the channels hold still for ten samples."""
    rows = np.array([signal.observed for signal in channels.values()]).T
    bounds = np.flatnonzero(np.r_[True, np.any(rows[1:] != rows[:-1], axis=1), True])
    return set(map(tuple, rows[bounds[:-1][np.diff(bounds) >= 10]].tolist()))


class Layout(NamedTuple):
    names: tuple[Hashable, ...]  # of the channels; a lone one's name does not matter
    timed: bool

    @classmethod
    def of(cls, channels: Channels) -> "Layout":
        timed = next(iter(channels.values())).given_x.dtype.kind in "mM"
        return cls(tuple(channels) if len(channels) > 1 else (0,), timed)

    def arranged(self, channels: Channels) -> Channels:
        """In this order. An array's columns have no names, and are taken as they come."""
        own = Layout.of(channels)
        if own.timed != self.timed:
            kinds = ("numbers", "times")[:: -1 if own.timed else 1]
            raise ValueError("its x holds {}, and that of the others {}".format(*kinds))
        if len(own.names) > 1 and set(own.names) == set(self.names):
            return {name: channels[name] for name in self.names}
        unnamed = tuple(range(len(self.names))) in (own.names, self.names)
        if not unnamed or len(own.names) != len(self.names):
            raise ValueError(f"it has {own}, and the others have {self}")
        return dict(zip(self.names, channels.values(), strict=True))

    def __str__(self) -> str:
        return "one channel" if len(self.names) == 1 else f"the channels {list(self.names)}"
