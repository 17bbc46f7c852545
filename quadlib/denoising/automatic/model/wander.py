"""The random part of the baseline: none, a walk of some smoothness, or a sway about a mean."""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Self

import numpy as np

from quadlib.core.checks import Floats
from quadlib.denoising.automatic.kernels.system import MEAN, MOST_RUNGS, Table
from quadlib.denoising.automatic.model.parameters import (
    Knob,
    Link,
    Recursion,
    correlation,
    learn_chances,
)
from quadlib.denoising.automatic.record import Record

KNOB_PRICE = 4.0  # a size that the data fix to within one part in seven of its plausible range
WANDER_PRICE = 6.0  # so that memory is noise, and a shift a jump, unless the record says otherwise
LADDER_PRICE = 7.0  # as one brief climb can mimic a jump, it must cost no less than an index
RUNG = 2.5  # ratio of the smoothing widths of neighbouring rungs
BURSTS = (1e-6, 0.01, 0.3, 10.0)  # the rungs of a sway, from at rest to well above its mean
QUICKEST = 3.0  # samples: what relaxes faster is an outlier
SLOW = 0.85  # a lag-one correlation below this is no wander, whatever the floor
RINGING = -0.6  # and a second partial correlation above this is no oscillation
RIGID = 5e-61  # the rate of a walk that does not wander
DIGITS = 1e9  # the most that a variance may grow by in one gap


@dataclass(frozen=True, eq=False, kw_only=True)
class Wander:
    """By itself, no wander.

    A wander may have a ladder: its intensity is then multiplied by one of `rungs`, among which a
    Markov chain climbs. That is how it follows peaks, kinks and bursts.
    """

    rungs: tuple[float, ...] = (1.0,)
    climbs: Floats = field(default_factory=lambda: np.ones((1, 1)))
    ladder_price: float = 0.0

    @property
    def price(self) -> float:
        knobs = len(self.knobs())
        # A smooth wander is less easily confused with either.
        having = WANDER_PRICE if self.is_rough else WANDER_PRICE / 2
        return having * (knobs > 0) + KNOB_PRICE * knobs + self.ladder_price

    @property
    def is_rough(self) -> bool:
        return False

    def knobs(self) -> list[Knob]:
        return []

    def widths(self, noise: float) -> list[float]:
        """For each rung, over how many samples the wander is smoothed."""
        return [1.0] * len(self.rungs)

    def write(self, table: Table, record: Record) -> tuple[list[Link], list[int]]:
        """Fill in the baseline's states, of which 0 is the one that jumps. Returns its links, and
        the states that are seen."""
        return [], [0]

    def learned(self, rung: np.ndarray, noise: float) -> Self:
        """Before any counts, a rung holds for some of its widths, and leads to one nearby."""
        if (count := len(self.rungs)) == 1:
            return self
        near = 0.6 ** np.abs(np.subtract.outer(*[np.arange(count)] * 2)) - np.eye(count)
        base = near / near.sum(axis=1, keepdims=True)
        base += np.diag(np.clip(4 * np.array(self.widths(noise)), 4, max(rung.size, 500)))
        pairs = np.bincount(rung[:-1].astype(np.intp) * count + rung[1:], minlength=count**2)
        climbs, price = learn_chances(pairs.reshape(count, count), base, (3, 30))
        return replace(self, climbs=climbs, ladder_price=LADDER_PRICE + price)


@dataclass(frozen=True, eq=False)
class Walk(Wander):
    """White noise of intensity `rate`, integrated `order` times. Order 2 gives a cubic spline.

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

    def knobs(self) -> list[Knob]:
        fresh = [Knob("fresh", 1e-12, 10), Knob("fresh_span", 1, 1e9)]
        rate = [Knob("rate", 2 * RIGID, 100)] * (self.rate != RIGID)
        return [*rate, *fresh[: (self.order - 1) * (self.fresh > 0)]]

    def widths(self, noise: float) -> list[float]:
        return [(noise**2 / (self.rate * rung)) ** (0.5 / self.order) for rung in self.rungs]

    def write(self, table: Table, record: Record) -> tuple[list[Link], list[int]]:
        order, quarter = self.order, record.span / 4
        links, table["wander"], table["powers"] = _integrator(order)
        table["states"] = table["wandering"] = order
        widths = self.widths(record.roughness)
        table["rates"][: len(widths)] = rates = [self.rate * rung for rung in self.rungs]
        table["longest"] = max(widths[len(widths) // 2], 1) * DIGITS ** (1 / (2 * order - 1))
        for degree in range(1, order):
            table["fresh"][degree] = (self.fresh * self.fresh_span ** (1 - degree)) ** 2
            # The first slope is one that could cross the range, or that the walk could reach.
            table["start"][: len(widths), degree, degree] = [
                (degree / quarter**degree) ** 2
                + rate * min(max(10 * width, 1), quarter) ** (2 * (order - degree) - 1)
                for rate, width in zip(rates, widths, strict=True)
            ]
        return links, [0]

    def with_ladder(self, record: Record, noise: float) -> "Walk":
        """Rungs from the sharpest bend in the record down to a single polynomial."""
        sharpest = np.abs(np.diff(record.y, self.order)).max() ** 2 / 4**self.order
        top, bottom = max(sharpest, noise**2) / 4, noise**2 / (record.span / 3) ** (2 * self.order)
        count = round(math.log(top / bottom) / (2 * self.order * math.log(RUNG))) + 1
        rungs = np.geomspace(min(bottom / top, 0.1), 1, min(max(count, 2), MOST_RUNGS))
        ladder = replace(self, rate=float(top), rungs=tuple(rungs.tolist()))
        return ladder.learned(np.zeros(1, np.int8), noise)


@dataclass(frozen=True, eq=False)
class Sway(Wander):
    """A stationary autoregression: it returns slowly to its mean, or it rings."""

    size: float
    first: float
    second: float | None = None

    @property
    def is_rough(self) -> bool:
        return True

    def knobs(self) -> list[Knob]:
        size, almost = Knob("size", 1e-9, 100), 1 - 1e-6
        if self.second is None:
            return [size, correlation("first", SLOW, almost)]
        return [size, correlation("first", -0.99, almost), correlation("second", -almost, RINGING)]

    def widths(self, noise: float) -> list[float]:
        renewed = self.size**2 * Recursion(self.first, self.second).innovation
        return [(noise**2 / (renewed * rung)) ** 0.25 for rung in self.rungs]

    def write(self, table: Table, record: Record) -> tuple[list[Link], list[int]]:
        recursion = Recursion(self.first, self.second)
        table["states"] = table["wandering"] = end = 1 + recursion.order
        table["wander"][1:end, 1:end] = recursion.innovation
        for k, rung in enumerate(self.rungs):
            table["rates"][k] = rate = self.size**2 * rung
            table["start"][k, 1:end, 1:end] = rate * recursion.covariance()
        return recursion.links(1), [0, 1]

    def with_ladder(self, noise: float) -> "Sway":
        """Bursts on a level that is otherwise at rest."""
        return replace(self, rungs=BURSTS).learned(np.zeros(1, np.int8), noise)


@dataclass(frozen=True, eq=False)
class Relaxation(Wander):
    """After each step the level returns to one at rest, by a factor e in `time` samples."""

    time: float

    def knobs(self) -> list[Knob]:
        return [Knob("time", QUICKEST, 1e9)]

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
