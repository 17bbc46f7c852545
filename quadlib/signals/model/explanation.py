"""One choice of each part, and the state-space system that they make together."""

import math
from dataclasses import dataclass, field

import numpy as np

from quadlib.signals.kernels.emission import COUNTED
from quadlib.signals.kernels.gaussian_sum import Chances
from quadlib.signals.kernels.state_space import MEAN, SYSTEM, Samples, System
from quadlib.signals.model.edge import Edge
from quadlib.signals.model.index_prior import Index, Levels, Path, Steps
from quadlib.signals.model.innovations import Innovations
from quadlib.signals.model.noise import Noise
from quadlib.signals.model.parameters import Parameter
from quadlib.signals.model.shapes import Shapes
from quadlib.signals.model.trend import LocalTrend, Trend
from quadlib.signals.record import Record

AGE_RATIO = 3.0  # hypotheses whose last events are nearer than this in age compete
BEND_RATIO = 1.5
OLDEST = 3**10  # samples, past which all ages are one
NEGLIGIBLE = 0.003  # of the chance of the rarest event: a lighter hypothesis is dropped
INDEX_PRICE, SHORT = 1.5, 80  # with these, 2 in 100 records of 50 correlated samples get a jump
CARRY_PRICE = 7.0  # of a jump, times the square of `carry`, as a move that lasts is then no news
BLEND_PRICE = 8.0  # a rough trend in noise with memory can mimic anything, and shows no floor
OPENING = 5  # samples whose median is the first level, where the first alone may be an outlier


@dataclass(frozen=True, eq=False)
class Explanation:
    index: Index
    shapes: Shapes
    trend: Trend
    edge: Edge
    noise: Noise
    innovations: Innovations = field(default_factory=Innovations)

    @property
    def has_trend(self) -> bool:
        return type(self.trend) is not Trend

    @property
    def bends(self) -> bool:
        """Whether a step changes the slope too."""
        return isinstance(self.trend, LocalTrend) and self.trend.order > 1 and self.trend.fresh > 0

    @property
    def free_level(self) -> bool:
        """Whether the filter finds the level, or the branches alone give it."""
        return self.has_trend or not isinstance(self.index, Levels)

    @property
    def carry(self) -> float:
        """Roughly, the share of a prediction error that lasts into the next sample."""
        widths = self.trend.widths(self.noise.size)
        gain = min(1 / widths[len(widths) // 2], 1) if self.trend.wanders else 0
        return gain + (1 - gain) * max(self.noise.first or 0, 0)

    def price(self, samples: Samples, path: Path) -> float:
        jumps = path.cuts.size
        price = self.index.price + self.shapes.price + self.trend.price
        price += self.edge.price(jumps) + self.noise.price(samples.y.size)
        price += self.innovations.price(samples.y.size)
        if self.index.rate:
            # The shorter the record, the more easily the noise's memory passes for a jump.
            price += INDEX_PRICE * (1 + min(SHORT / samples.y.size, 2))
        price += BLEND_PRICE * bool(self.trend.is_rough and self.noise.memory)
        # A first level that was read off the samples has yet to be paid for.
        variance = self.opening(samples)[1]
        return price + (1 + max(-math.log(variance), 0) if variance else 0)

    def parameters(self, record: Record) -> list[tuple[str, Parameter]]:
        parts = {
            "noise": self.noise.parameters(record),
            "trend": self.trend.parameters(),
            "edge": self.edge.parameters(),
            "innovations": self.innovations.parameters(),
        }
        return [(part, parameter) for part, own in parts.items() for parameter in own]

    def samples(self, record: Record) -> Samples:
        """The record without the baseline's drift and cycles."""
        y = record.y
        if self.shapes.drift.size or self.shapes.cycles:
            y = y - self.shapes.polynomial(record.t) - self.shapes.periodic(record.t)
        return Samples(record.t, y, record.spread)

    def opening(self, samples: Samples) -> tuple[float, float]:
        """The mean and variance of the first level."""
        if not self.free_level:
            return 0.0, 0.0
        if self.noise.law == COUNTED:  # one count, and above all a zero, is a poor guess at a rate
            return float(samples.y[: 20 * OPENING].mean()), 1.0
        if not self.noise.outliers:
            return float(samples.y[0]), 1.0
        first = sorted(samples.y[:OPENING].tolist())
        middle = first[len(first) // 2]
        scatter = sorted(abs(value - middle) for value in first)[len(first) // 2]
        return middle, 4 * scatter**2 + self.noise.size**2 * samples.spread[0] / 2

    def system(self, record: Record, samples: Samples) -> System:
        """The states are the baseline's, then the edge's, then the noise's."""
        whole = np.zeros(1, SYSTEM)
        table, step_priors = whole[0], self.index.step_priors
        table["states"], table["longest"], table["spacing"] = 1, math.inf, -1
        table["free_level"], table["centred"] = self.free_level, 2 / record.span
        table["step_priors"][: len(step_priors)] = step_priors
        table["start"][:, 0, [MEAN, 0]] = self.opening(samples)
        parts = (
            self.trend.write(table, record),
            self.edge.write(table),
            self.noise.write(table, record, samples.spread[0]),
        )
        self.innovations.write(table, self.noise.calmest(record))
        links, seen = ([each for part in parts for each in part[k]] for k in (0, 1))
        table["links"][: len(links)], table["link_count"] = links, len(links)
        table["seen"][: len(seen)], table["seen_count"] = seen, len(seen)
        return System(whole, self.shapes.power_series, self.noise.variances(self.index.branches))

    def chances(self, record: Record, odds: float = 1.0) -> Chances:
        """`odds` multiplies the chance of every jump."""
        # Steps of one usual size are not what a wander gives.
        broad = isinstance(self.index, Steps) & (self.index.step_priors[:, 0] == 0)
        each = odds * np.exp(-CARRY_PRICE * self.carry**2 / 2 * broad)
        index, regime_moves, oldest = self.index, self.trend.regime_moves, min(record.size, OLDEST)
        if isinstance(index, Levels) and not index.bursts:
            # Once a level is known, the age of its stay matters only while a state settles.
            oldest = 16 if self.has_trend or self.noise.memory or not self.edge.is_sharp else 0
        elif len(regime_moves) > 1:
            oldest = 64
        # The place of a bend shows only long after it.
        ratio = BEND_RATIO if self.bends else AGE_RATIO
        classes = (np.log(np.arange(oldest + 1.0).clip(1)) / math.log(ratio) + 1e-9).astype(np.intp)
        # A change of regime need be no sharper in time than the rougher of the two can show.
        widths = np.clip(self.trend.widths(self.noise.size), 2, 128)
        pauses = 2 ** np.log2(np.minimum.outer(widths, widths) / 2).astype(np.intp)
        rarest = min(
            index.rate * min(each.min(), 1) or 1, 1 - regime_moves.diagonal().max() or 1, 0.01
        )
        return Chances(
            index.hazard,
            index.moves,
            np.where(self.bends & (index.step_priors[:, 1] == 0), 1, each) * index.shares,
            np.minimum(regime_moves * pauses, 0.5),
            pauses - 1,
            classes,
            NEGLIGIBLE * float(rarest),
        )
