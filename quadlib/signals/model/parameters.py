"""What the parts share: bounded parameters, learned probabilities, and autoregressions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from quadlib.core.checks import Floats

Link = tuple[int, int, float, float, int]  # as `kernels.state_space.LINK` has it


class Parameter(NamedTuple):
    """A field of a part, with its bounds and a scale on which the likelihood is near a parabola."""

    name: str
    low: float
    high: float
    warp: Callable[[float], float] = math.log
    unwarp: Callable[[float], float] = math.exp


def correlation(name: str, low: float, high: float) -> Parameter:
    return Parameter(name, low, high, math.atanh, math.tanh)


def linear(name: str, low: float, high: float, unit: float) -> Parameter:
    return Parameter(name, low, high, lambda value: value / unit, lambda value: value * unit)


def learn_chances(
    counts: np.ndarray, base: np.ndarray, strengths: Sequence[float]
) -> tuple[Floats, float]:
    """Chances for each row of `counts`, and their price.

    Their prior is Dirichlet's, `base` times whichever strength suits the counts. The price is by
    how much the learned chances flatter the counts, beside the likelihood averaged over the prior.
    """
    priors = np.multiply.outer(strengths, np.broadcast_to(base, counts.shape)) + 1e-300
    evidence = (gammaln(priors + counts) - gammaln(priors)).sum(axis=(1, 2))
    totals = priors.sum(axis=2)
    evidence -= (gammaln(totals + counts.sum(axis=1)) - gammaln(totals)).sum(axis=1)
    best = int(np.argmax(evidence.round(6)))
    chances = (counts + priors[best]) / (counts + priors[best]).sum(axis=1, keepdims=True)
    chances[chances < 1e-200] = 0
    flattery = xlogy(counts, chances).sum() - np.logaddexp.reduce(evidence)
    return chances, 2 * float(flattery + math.log(len(strengths)))


class Correlations(NamedTuple):
    """A stationary autoregression of unit variance, by its first two partial correlations."""

    first: float
    second: float | None

    @property
    def order(self) -> int:
        return 1 if self.second is None else 2

    @property
    def coefficients(self) -> tuple[float, float]:
        second = self.second or 0.0
        return self.first * (1 - second), second

    @property
    def innovation(self) -> float:
        return (1 - self.first**2) * (1 - (self.second or 0.0) ** 2)

    def links(self, at: int) -> list[Link]:
        """The states, from `at`, are the value and for order 2 its last change."""
        one, two = self.coefficients
        if self.second is None:
            return [(at, 0, one, 0.0, 0)]
        return [(at + 1, at, -two, one + two - 1, 0), (at, at + 1, 1.0, 1.0, 0)]

    def covariance(self) -> Floats:
        change = 1 - self.first
        return np.array([[1, change], [change, 2 * change]])[: self.order, : self.order]
