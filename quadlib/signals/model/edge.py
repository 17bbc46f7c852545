"""The sensor's edge: how a jump comes through."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quadlib.core.checks import Integers
from quadlib.signals.kernels.state_space import Table
from quadlib.signals.model.parameters import Link, Parameter, correlation

SETTLINGS = 3  # time constants in which an edge is over
SLOWEST = 0.99  # a pole that takes a hundred samples to settle; anything slower is a drift


@dataclass(frozen=True)
class Edge:
    """The first sample after a jump lacks the share `lag` of it, give or take `blur`, as the jump
    may fall anywhere between two samples. What is lacking then shrinks by `pole` each sample."""

    pole: float = 0.0
    lag: float = 0.0
    blur: float = 0.0
    stay: float = math.inf  # samples, in which it must be over

    @classmethod
    def settling(cls, samples: float) -> "Edge":
        pole = math.exp(-1 / samples)
        return cls(pole, pole, (1 - pole) / 4)

    def within(self, lengths: Integers) -> "Edge":
        """An edge is over before the next jump, or it would mimic the flank of a peak."""
        stays = np.sort(lengths[1:])
        return replace(self, stay=float(stays[stays.size // 4]) if stays.size else math.inf)

    @property
    def is_sharp(self) -> bool:
        return self.blur == 0

    @property
    def duration(self) -> int:
        """Samples, in which it is over."""
        return 0 if self.is_sharp else 1 + math.ceil(-SETTLINGS / math.log(max(self.pole, 1e-9)))

    def price(self, jumps: int) -> float:
        """Each parameter is known to about a tenth from one jump, and better from more."""
        return len(self.parameters()) * math.log(100 * max(jumps, 1))

    def parameters(self) -> list[Parameter]:
        if self.is_sharp:
            return []
        slowest = min(math.exp(-SETTLINGS / self.stay), SLOWEST)
        shares = [correlation("pole", 0, slowest), correlation("lag", 0, (1 + slowest) / 2)]
        return [*shares, Parameter("blur", 1e-3, 0.5)]

    def write(self, table: Table) -> tuple[list[Link], list[int]]:
        """Append a state for what is lacking."""
        if self.is_sharp:
            return [], []
        table["edge"] = state = int(table["states"])
        table["states"], table["lag"], table["blur"] = state + 1, self.lag, self.blur
        return [(state, 0, self.pole, 0.0, 0)], [state]
