"""A Markov chain among levels, as the channels of many traces show it; and its score.

    z = mixing · (y - baseline),    z - memory · z₋₁ = what the detector sees + wander · r + noise

`mixing` takes from each channel's noise what the channels before it explain. z₋₁ is the sample
before, and r are running means of the residual, as in a heterogeneous autoregression (Corsi 2009).
Arrays go by level, channel and trace, or by those of them that they have.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.forward_backward import (
    EMISSION,
    SPANS,
    Posterior,
    Sequences,
    forward_backward,
)
from quadlib.signals.kinetics.detector import FILTERED, FRAME, Switching
from quadlib.signals.kinetics.population import Population
from quadlib.signals.kinetics.traces import Traces

RARE = 1e-6  # two switches in a frame, with less chance than this, are left out
EAGER = 0.03  # a first rate of switching
SWITCH_PRICE, NEAR_PRICE = 0.5, 4.0
NEAR = 4.0  # deviations between levels


class Shared(NamedTuple):
    """What a new trace takes over from the others."""

    rates: Floats
    first: Floats  # the chance of each level at the start
    skews: Floats
    memory: Floats
    wander: Floats
    mixing: Floats
    by_level: Floats  # factors on the variance of the noise
    outliers: float = 1e-3
    detector: str = FRAME
    levels: Population | None = None
    log_variances: Population | None = None
    price: float = 0.0

    @classmethod
    def guess(cls, count: int, channels: int, rate: float = EAGER) -> "Shared":
        rates = rate * (1 - np.eye(count)) / max(count - 1, 1)
        white = (
            np.zeros(channels),
            np.zeros((len(SPANS), channels)),
            np.eye(channels),
            np.ones((count, channels)),
        )
        return cls(rates, np.full(count, 1 / count), np.ones(count), *white)

    @property
    def carry(self) -> float:
        """Roughly, the share of a residual that lasts, in the channel where that is largest."""
        return float(np.max(self.memory + (1 - self.memory) * self.wander.sum(axis=0)).clip(0))

    @property
    def usual(self) -> Floats:
        """The levels of a usual trace."""
        assert self.levels is not None
        return self.levels.mean.reshape(self.first.size, -1)


@dataclass(frozen=True, eq=False)
class Chain:
    traces: Traces
    shared: Shared
    levels: Floats
    variances: Floats  # by channel and trace
    baseline: Floats  # by channel, and by sample or one for all
    prices: Floats | float = 0.0  # of what each trace has of its own
    score: float = math.inf

    @classmethod
    def guess(cls, traces: Traces, levels: Floats, baseline: Floats | None = None) -> "Chain":
        """On these levels, in white noise."""
        count, channels = levels.shape[:2]
        levels = np.broadcast_to(levels, (count, channels, traces.sizes.size))
        baseline = np.zeros((channels, 1)) if baseline is None else baseline
        # Fast switching makes a trace rougher than its noise.
        _, half, rough, least = traces.outlines
        variances = np.clip(half / count, least, rough) ** 2
        return cls(
            traces,
            Shared.guess(count, channels),
            levels,
            variances if count > 3 else rough**2,
            baseline,
        )

    @property
    def count(self) -> int:
        return len(self.levels)

    @property
    def form(self) -> tuple[object, ...]:
        return "Levels", self.count, self.shared.detector

    @cached_property
    def switching(self) -> Switching:
        shared, traces = self.shared, self.traces
        return Switching(
            shared.rates, shared.skews, shared.detector, traces.frames.lengths, traces.gaps.lengths
        )

    @cached_property
    def posterior(self) -> Posterior:
        found = forward_backward(self.sequences())
        taken = np.zeros(self.switching.chances.shape)
        taken[:, self._likely] = found.taken
        return found._replace(taken=taken)

    @cached_property
    def expected(self) -> tuple[Floats, Floats, Floats]:
        return self.switching.expected(self.posterior.taken, self.posterior.crossed)

    @cached_property
    def scores(self) -> Floats:
        """Of each trace, without the price of what they share."""
        traces, memory = self.traces, self.shared.memory
        logs = traces.sums(np.log(self.posterior.likelihoods))
        # A sample with none before it stands in for that one too, which shrinks it.
        logs += np.log1p(-memory) @ traces.sums(traces.present & ~traces.follows)
        return self.prices - 2 * logs

    @property
    def marginal_variances(self) -> Floats:
        """Of the noise that is new in each sample, in the channels as they were measured."""
        mixed = self.shared.by_level[..., None] * self.variances
        return np.linalg.inv(self.shared.mixing) ** 2 @ mixed

    @property
    def separations(self) -> Floats:
        """Between each two levels in a usual trace: squared, in deviations of a long mean."""
        return self._squared_distances((1 - self.shared.memory) ** 2)

    @property
    def contrasts(self) -> Floats:
        """The same, in deviations of one sample."""
        return self._squared_distances(1 - self.shared.memory**2)

    def _squared_distances(self, weights: Floats) -> Floats:
        seen, variances = self.mixed(self.levels), self.shared.by_level[..., None] * self.variances
        squares = (seen[:, None] - seen) ** 2 / (variances[:, None] / 2 + variances / 2)
        return np.median(weights @ squares, axis=2) + np.diag(np.full(self.count, 1e100))

    @property
    def residual(self) -> Floats:
        levels = np.broadcast_to(
            self.traces.spread(self.levels), (self.count, *self.traces.y.shape)
        )
        taken = np.take_along_axis(levels, self.posterior.branch[None, None], axis=0)[0]
        return self.traces.y - self.baseline - taken

    def picked(self, rows: Integers) -> tuple["Chain", Integers]:
        """On some of the samples; and which traces those are of."""
        traces, owners = self.traces.picked(rows)
        baseline = self.baseline.take(rows, axis=1, mode="clip")
        own = self.levels[..., owners], self.variances[:, owners], baseline
        return Chain(traces, self.shared, *own), owners

    def in_order(self) -> "Chain":
        """With its levels from the lowest, in the first channel that plainly tells them apart."""
        old = self.shared
        squares = old.usual.var(axis=0) / np.median(self.marginal_variances, axis=(0, 2))
        order = np.argsort(old.usual[:, np.argmax(squares >= 0.1 * squares.max())], kind="stable")
        assert old.levels is not None
        entries = np.arange(old.usual.size).reshape(old.usual.shape)[order].ravel()
        ordered = self.changed(
            rates=old.rates[np.ix_(order, order)],
            first=old.first[order],
            skews=old.skews[order],
            by_level=old.by_level[order],
            levels=old.levels.reordered(entries),
        )
        return replace(ordered, levels=self.levels[order])

    @property
    def mimicry_price(self) -> float:
        """No model of real noise is exact, and levels can gain a little at each switch from what
        is left; above all near ones, in noise that has a memory."""
        branch, each = self.posterior.branch, np.full((self.count,) * 2, SWITCH_PRICE)
        if self.shared.carry or self.count > 2:
            each += (
                NEAR_PRICE
                / (1 if self.shared.carry else 2)
                * (1 - self.contrasts / NEAR**2).clip(0)
            )
        cuts = np.flatnonzero((branch[1:] != branch[:-1]) & (self.traces.spacings[1:] > 0))
        return float(each[branch[cuts], branch[cuts + 1]].sum())

    def scored(self) -> "Chain":
        twin = replace(self, score=self.scores.sum() + self.shared.price + self.mimicry_price)
        vars(twin).update({**vars(self), "score": twin.score})
        return twin

    def on_levels(self, levels: Floats) -> "Chain":
        """A fresh guess. The baseline of a single level may have taken up the switching."""
        guess = Chain.guess(self.traces, levels, self.baseline if self.count > 1 else None)
        return guess.changed(detector=self.shared.detector)

    def changed(self, **shared: object) -> "Chain":
        return replace(self, shared=self.shared._replace(**shared), score=math.inf)  # type: ignore[arg-type]

    def innovations(self, z: Floats, memory: Floats) -> Floats:
        if not memory.any():
            return z
        return z - memory[:, None] * np.where(self.traces.follows, np.roll(z, 1, axis=-1), z)

    def mixed(self, y: Floats) -> Floats:
        return self.shared.mixing @ y if np.tril(self.shared.mixing, -1).any() else y

    @property
    def wandered(self) -> Floats | float:
        """What the longer running mean adds to y. The shorter would follow the levels too."""
        weights = self.shared.wander[-1] / (1 - self.shared.memory)
        if not weights.any():
            return 0.0
        return np.linalg.solve(self.shared.mixing, weights[:, None] * self.posterior.recent[-1])

    def sequences(self) -> Sequences:
        traces, shared, likely, courses = (
            self.traces,
            self.shared,
            self._likely,
            self.switching.courses,
        )
        y = self.innovations(self.mixed(traces.y - self.baseline), shared.memory)
        seen, smear, before = (
            np.tensordot(each[likely], self.mixed(self.levels), 1)
            for each in (courses.seen, courses.smear, courses.before)
        )
        if shared.detector == FILTERED:
            smear *= 1 - shared.memory[:, None]
        variances = (courses.seen[likely] @ shared.by_level)[..., None] * self.variances
        if len(y) == 1:  # the same, and quicker
            variances, smear = variances + smear**2, 0 * smear
        emissions = np.empty((traces.sizes.size, *seen.shape[:2]), EMISSION)
        fields = emissions.transpose(1, 2, 0)
        fields["mean"], fields["smear"] = seen - shared.memory[:, None] * before, smear
        fields["precision"], fields["log_peak"] = 1 / variances, -np.log(2 * np.pi * variances) / 2
        places = traces.bounds, traces.gaps.kinds, traces.frames.kinds
        chances = np.ascontiguousarray(self.switching.chances[:, likely])
        chain = shared.first, self.switching.across, courses.table[likely], chances
        noise = emissions, shared.outliers, shared.wander
        return Sequences(np.ascontiguousarray(y), traces.log_wild, *places, *chain, *noise)

    @property
    def _likely(self) -> np.ndarray:
        chances = self.switching.chances.max(axis=0)
        return (chances > RARE) | (self.switching.courses.moves[:, 1] == self.count**2)
