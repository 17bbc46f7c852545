"""The stochastic trend: the random part of the baseline.

These are the components of a structural time series model (Harvey 1989; Durbin and Koopman 2012).
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Self

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.kernels.state_space import MEAN, MOST_REGIMES, Table
from quadlib.signals.model.parameters import (
    Correlations,
    Link,
    Parameter,
    correlation,
    learn_chances,
)
from quadlib.signals.record import Record

PARAMETER_PRICE = 4.0  # a size that the data fix to within one part in seven of its plausible range
TREND_PRICE = 4.5  # so that memory is noise, and a shift a jump, unless the record says otherwise
VOLATILITY_PRICE = 7.0  # as one brief regime can mimic a jump, it must cost no less than an index
# For each change of regime, which is coarse in time and in size. Without it a scale wins on sharp
# peaks, and takes their tops for noise.
REGIME_REBATE = 2.0
REGIME_RATIO = 2.5  # ratio of the smoothing widths of neighbouring regimes
QUICKEST = 3.0  # samples: what relaxes faster is an outlier
SLOW = 0.85  # a lag-one correlation below this is no trend, whatever the floor
RINGING = -0.6  # and a second partial correlation above this is no oscillation
RIGID = 5e-61  # the rate of a local trend that is a polynomial
DIGITS = 1e9  # the most that a variance may grow by in one gap


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend:
    """By itself, no trend.

    A trend may have stochastic volatility (Kim, Shephard and Chib 1998), here in discrete regimes
    (Hamilton 1989). The variance of its disturbances is multiplied by `regimes[s]`, and s is a
    Markov chain with the matrix `regime_moves`. That is how it follows peaks, kinks and bursts.
    """

    regimes: tuple[float, ...] = (1.0,)
    regime_moves: Floats = field(default_factory=lambda: np.ones((1, 1)))
    volatility_price: float = 0.0

    @property
    def price(self) -> float:
        parameters = len(self.parameters())
        # A smooth trend is less easily confused with either.
        having = TREND_PRICE if self.is_rough else TREND_PRICE / 2
        return having * (parameters > 0) + PARAMETER_PRICE * parameters + self.volatility_price

    @property
    def wanders(self) -> bool:
        return isinstance(self, LocalTrend | Autoregression)

    @property
    def is_rough(self) -> bool:
        return False

    def parameters(self) -> list[Parameter]:
        return []

    def widths(self, noise: float) -> list[float]:
        """For each regime, over how many samples the trend is smoothed."""
        return [1.0] * len(self.regimes)

    def write(self, table: Table, record: Record) -> tuple[list[Link], list[int]]:
        """Fill in the baseline's states, of which 0 is the one that jumps. Returns its links, and
        the states that are seen."""
        return [], [0]

    def learned(self, regime: np.ndarray, noise: float) -> Self:
        """Before any counts, a regime holds for some of its widths, and leads to one nearby."""
        if (count := len(self.regimes)) == 1:
            return self
        near = 0.6 ** np.abs(np.subtract.outer(*[np.arange(count)] * 2)) - np.eye(count)
        base = near / near.sum(axis=1, keepdims=True)
        base += np.diag(np.clip(4 * np.array(self.widths(noise)), 4, max(regime.size, 500)))
        pairs = np.bincount(regime[:-1].astype(np.intp) * count + regime[1:], minlength=count**2)
        regime_moves, price = learn_chances(pairs.reshape(count, count), base, (3, 30))
        price += VOLATILITY_PRICE - REGIME_REBATE * np.count_nonzero(np.diff(regime))
        return replace(self, regime_moves=regime_moves, volatility_price=price)


@dataclass(frozen=True, eq=False)
class LocalTrend(Trend):
    """White noise of intensity `rate`, integrated `order` times. At unit spacing:

        order 1, the local level:           level' = level + η
        order 2, the local linear trend:    level' = level + slope + η,  slope' = slope + ζ
        order 3, the local quadratic trend, in which the curvature is a random walk too.

    The disturbances are those of the process in continuous time, so spacings may be uneven. The
    smoother of order 2 is a cubic spline.

    With `fresh`, each jump draws a new slope of about that size, and a curvature `fresh_span`
    times smaller. With the rate `RIGID` it is then a polynomial on each stay.
    """

    order: int
    rate: float
    fresh: float = 0.0
    fresh_span: float = 1.0

    @property
    def is_rough(self) -> bool:
        return self.order == 1

    def parameters(self) -> list[Parameter]:
        fresh = [Parameter("fresh", 1e-12, 10), Parameter("fresh_span", 1, 1e9)]
        rate = [Parameter("rate", 2 * RIGID, 100)] * bool(self.rate != RIGID)
        return [*rate, *fresh[: (self.order - 1) * (self.fresh > 0)]]

    def widths(self, noise: float) -> list[float]:
        return [(noise**2 / (self.rate * regime)) ** (0.5 / self.order) for regime in self.regimes]

    def write(self, table: Table, record: Record) -> tuple[list[Link], list[int]]:
        order, quarter = self.order, record.span / 4
        links, table["trend"], table["powers"] = _integrator(order)
        table["states"] = table["trend_states"] = order
        widths = self.widths(record.roughness)
        table["rates"][: len(widths)] = rates = [self.rate * regime for regime in self.regimes]
        table["longest"] = max(widths[len(widths) // 2], 1) * DIGITS ** (1 / (2 * order - 1))
        for degree in range(1, order):
            table["fresh"][degree] = (self.fresh * self.fresh_span ** (1 - degree)) ** 2
            # The first slope is one that could cross the range, or that the trend could reach.
            table["start"][: len(widths), degree, degree] = [
                (degree / quarter**degree) ** 2
                + rate * min(max(10 * width, 1), quarter) ** (2 * (order - degree) - 1)
                for rate, width in zip(rates, widths, strict=True)
            ]
        return links, [0]

    def with_volatility(self, record: Record, noise: float) -> "LocalTrend":
        """Regimes from the sharpest bend in the record down to a single polynomial."""
        sharpest = np.abs(np.diff(record.y, self.order)).max() ** 2 / 4**self.order
        top, bottom = max(sharpest, noise**2) / 4, noise**2 / (record.span / 3) ** (2 * self.order)
        count = round(math.log(top / bottom) / (2 * self.order * math.log(REGIME_RATIO))) + 1
        regimes = np.geomspace(min(bottom / top, 0.1), 1, min(max(count, 2), MOST_REGIMES))
        volatile = replace(self, rate=float(top), regimes=tuple(regimes.tolist()))
        return volatile.learned(np.zeros(1, np.int8), noise)


@dataclass(frozen=True, eq=False)
class Autoregression(Trend):
    """A stationary autoregression about the level, u = φ₁ u₋₁ + φ₂ u₋₂ + η, of deviation `size`.

    `first` and `second` are its partial correlations. With one lag it reverts slowly to its mean.
    With two it has complex roots, and is a stochastic cycle: it rings, with a drifting phase.
    """

    size: float
    first: float
    second: float | None = None

    @property
    def is_rough(self) -> bool:
        return True

    def parameters(self) -> list[Parameter]:
        size, almost = Parameter("size", 1e-9, 100), 1 - 1e-6
        if self.second is None:
            return [size, correlation("first", SLOW, almost)]
        return [size, correlation("first", -0.99, almost), correlation("second", -almost, RINGING)]

    def widths(self, noise: float) -> list[float]:
        renewed = self.size**2 * Correlations(self.first, self.second).innovation
        return [(noise**2 / renewed) ** (0.25 if self.second else 0.5)]

    def write(self, table: Table, record: Record) -> tuple[list[Link], list[int]]:
        correlations = Correlations(self.first, self.second)
        table["states"] = table["trend_states"] = end = 1 + correlations.order
        table["trend"][1:end, 1:end], table["rates"][0] = correlations.innovation, self.size**2
        table["start"][0, 1:end, 1:end] = self.size**2 * correlations.covariance()
        return correlations.links(1), [0, 1]


@dataclass(frozen=True, eq=False)
class Relaxation(Trend):
    """After each step the level decays to one at rest: u' = exp(-1 / time) · u + step."""

    time: float

    def parameters(self) -> list[Parameter]:
        return [Parameter("time", QUICKEST, 1e9)]

    def write(self, table: Table, record: Record) -> tuple[list[Link], list[int]]:
        table["states"], start = 2, table["start"][0]
        # What is known of the first level is known of the sum, and not of how far it is from rest.
        start[1, MEAN], start[0, MEAN] = start[0, MEAN], 0
        start[:2, :2] = [[1, -1], [-1, 1 + start[0, 0]]]
        return [(0, 0, math.exp(-1 / self.time), 0.0, 0)], [0, 1]


@cache
def _integrator(order: int) -> tuple[list[Link], Floats, Floats]:
    """Taylor's series for the level and its derivatives; and the covariance that a step adds, with
    the power of the spacing in each entry."""
    degrees, (shape, powers) = range(order), np.zeros((2, 3, 3))
    links = [
        (i, j, 1.0, 1 / math.factorial(j - i), j - i) for i in degrees for j in degrees[i + 1 :]
    ]
    for i, j in product(degrees, degrees):
        powers[i, j] = 2 * order - 1 - i - j
        shape[i, j] = (
            1 / powers[i, j] / math.factorial(order - 1 - i) / math.factorial(order - 1 - j)
        )
    return links, shape, powers
