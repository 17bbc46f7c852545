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
        """With their standard errors. Without rates they are the `counted` ones."""
        if not self.exits.size:
            return counted, np.full(counted.size, np.nan)
        with np.errstate(divide="ignore"):  # a level that is never left lasts for ever
            means = 1 / self.rate.sum(axis=1)
            return means, np.where(self.exits > 0, means / np.sqrt(self.exits), np.nan)
