"""The rates of switching between levels that recur, and their tables."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quadlib.core.checks import Floats

if TYPE_CHECKING:
    import pandas as pd


class Rates(NamedTuple):
    """Matrices by source and target, per unit of x."""

    rate: Floats
    low: Floats
    high: Floats
    exits: Floats  # from each level: how many plainly seen ones would say as much
    doubt: str = ""  # why they may mislead

    @classmethod
    def none(cls) -> "Rates":
        return cls(np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0)), np.empty(0))

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        at = np.nonzero(~np.eye(len(self.rate), dtype=bool))
        columns = {"rate": self.rate[at], "low": self.low[at], "high": self.high[at]}
        return pd.DataFrame({"source": at[0], "target": at[1], **columns})

    def mean_dwells(self, counted: Floats) -> tuple[Floats, Floats]:
        """With their standard errors. A level with no rate of leaving keeps its `counted` one."""
        left = self.exits > 0 if self.exits.size else np.zeros(counted.size, bool)
        means, errors = counted.copy(), np.full(counted.size, np.nan)
        if left.any():
            means[left] = 1 / self.rate[left].sum(axis=1)
            errors[left] = means[left] / np.sqrt(self.exits[left])
        return means, errors
