"""The parameters of a chain that all its traces share."""

from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.levels.population import Population

FIRST_RATE = 0.03  # switches a frame


class Shared(NamedTuple):
    """What a new trace takes over from the others."""

    detector: str
    population: Population
    rates: Floats
    first: Floats  # the chance of each level at the start
    memory: Floats
    mixing: Floats
    by_level: Floats  # factors on the variance of the noise
    outliers: float = 1e-3

    @classmethod
    def guess(cls, levels: Floats, detector: str) -> "Shared":
        count, channels = levels.shape
        rates = FIRST_RATE * (1 - np.eye(count)) / max(count - 1, 1)
        alike = Population(levels, np.zeros((levels.size, levels.size)))
        white = np.zeros((channels, channels)), np.eye(channels), np.ones(levels.shape)
        return cls(detector, alike, rates, np.full(count, 1 / count), *white)

    def of_levels(self, order: Integers) -> "Shared":
        """With these levels, in this order. One may stand twice."""
        mean, covariance = self.population
        entries = np.arange(mean.size).reshape(mean.shape)[order].ravel()
        return self._replace(
            population=Population(mean[order], covariance[np.ix_(entries, entries)]),
            rates=self.rates[np.ix_(order, order)],
            first=self.first[order] / self.first[order].sum(),
            by_level=self.by_level[order],
        )
