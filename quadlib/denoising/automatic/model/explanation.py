"""One choice of each part, and the state-space system that they make together."""

import math
from dataclasses import dataclass

import numpy as np

from quadlib.denoising.automatic.kernels.emission import COUNTED
from quadlib.denoising.automatic.kernels.sweeping import Chances
from quadlib.denoising.automatic.kernels.system import MEAN, SYSTEM, Samples, System
from quadlib.denoising.automatic.model.edge import Edge
from quadlib.denoising.automatic.model.index import Index, Levels
from quadlib.denoising.automatic.model.noise import Noise
from quadlib.denoising.automatic.model.parameters import Knob
from quadlib.denoising.automatic.model.shapes import Shapes
from quadlib.denoising.automatic.model.wander import Walk, Wander
from quadlib.denoising.automatic.record import Record

AGE_RATIO = 3.0  # hypotheses whose last events are nearer than this in age compete
BEND_RATIO = 1.5
OLDEST = 3**10  # samples, past which all ages are one
NEGLIGIBLE = 0.003  # of the chance of the rarest event: a lighter hypothesis is dropped
INDEX_PRICE, SHORT = 1.5, 80  # with these, 2 in 100 records of 50 correlated samples get a jump
BOTH_PRICE = 3.5  # of an index on a baseline, where a jump may be only what the baseline misses
BLEND_PRICE = 8.0  # a rough wander in noise with memory can mimic anything, and shows no floor
OPENING = 5  # samples whose median is the first level, where the first alone may be an outlier


@dataclass(frozen=True, eq=False)
class Explanation:
    index: Index
    shapes: Shapes
    wander: Wander
    edge: Edge
    noise: Noise

    @property
    def wanders(self) -> bool:
        return type(self.wander) is not Wander

    @property
    def bends(self) -> bool:
        """Whether a step changes the slope too."""
        return isinstance(self.wander, Walk) and self.wander.order > 1 and self.wander.fresh > 0

    @property
    def free_level(self) -> bool:
        """Whether the filter finds the level, or the branches alone give it."""
        return self.wanders or not isinstance(self.index, Levels)

    def price(self, samples: Samples, jumps: int) -> float:
        price = self.index.price + self.shapes.price + self.wander.price
        price += self.edge.price(jumps) + self.noise.price(samples.y.size)
        if self.index.rate:
            # The shorter the record, the more easily the noise's memory passes for a jump.
            price += INDEX_PRICE * (1 + min(SHORT / samples.y.size, 2))
            price += BOTH_PRICE * bool(self.wanders or self.shapes.drift.size)
        price += BLEND_PRICE * bool(self.wander.is_rough and self.noise.memory)
        # A first level that was read off the samples has yet to be paid for.
        variance = self.opening(samples)[1]
        return price + (1 + max(-math.log(variance), 0) if variance else 0)

    def knobs(self, record: Record) -> list[tuple[str, Knob]]:
        parts = ("noise", self.noise.knobs(record)), ("wander", self.wander.knobs())
        return [
            (part, knob) for part, knobs in (*parts, ("edge", self.edge.knobs())) for knob in knobs
        ]

    def samples(self, record: Record) -> Samples:
        """The record without the baseline's drift and cycles."""
        y = record.y
        if self.shapes.drift.size or self.shapes.cycles:
            y = y - self.shapes.polynomial(record.t) - self.shapes.periodic(record.t)
        return Samples(record.t, y, self.noise.spread(record))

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
        table, kicks = whole[0], self.index.kicks
        table["states"], table["longest"], table["spacing"] = 1, math.inf, -1
        table["free_level"], table["centred"] = self.free_level, 2 / record.span
        table["kicks"][: len(kicks)] = kicks
        table["start"][:, 0, [MEAN, 0]] = self.opening(samples)
        parts = (
            self.wander.write(table, record),
            self.edge.write(table),
            self.noise.write(table, record, samples.spread[0]),
        )
        links, seen = ([each for part in parts for each in part[k]] for k in (0, 1))
        table["links"][: len(links)], table["link_count"] = links, len(links)
        table["seen"][: len(seen)], table["seen_count"] = seen, len(seen)
        return System(whole, self.shapes.power_series, self.noise.variances(self.index.branches))

    def chances(self, record: Record, odds: float = 1.0) -> Chances:
        """`odds` multiplies the chance of every jump."""
        index, climbs, oldest = self.index, self.wander.climbs, min(record.size, OLDEST)
        if isinstance(index, Levels) and not index.timed:
            # Once a level is known, the age of its stay matters only while a state settles.
            oldest = 16 if self.wanders or self.noise.memory or not self.edge.is_sharp else 0
        elif len(climbs) > 1:
            oldest = 64
        # The place of a bend shows only long after it.
        ratio = BEND_RATIO if self.bends else AGE_RATIO
        classes = (np.log(np.arange(oldest + 1.0).clip(1)) / math.log(ratio) + 1e-9).astype(np.intp)
        # A change of rung need be no sharper in time than the rougher of the two can show.
        widths = np.clip(self.wander.widths(self.noise.size), 2, 128)
        pauses = 2 ** np.log2(np.minimum.outer(widths, widths) / 2).astype(np.intp)
        rarest = min(index.rate * min(odds, 1) or 1, 1 - climbs.diagonal().max() or 1, 0.01)
        return Chances(
            index.hazard,
            index.moves,
            np.where(self.bends & (index.kicks[:, 1] == 0), 1, odds) * index.shares,
            np.minimum(climbs * pauses, 0.5),
            pauses - 1,
            classes,
            NEGLIGIBLE * float(rarest),
        )
