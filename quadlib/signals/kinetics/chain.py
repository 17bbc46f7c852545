"""A Markov chain among levels, as the channels of many traces show it; and its score.

    z = y - baseline,    mixing · (z - memory · z₋₁) = mixing · (what the detector sees) + noise

Here z₋₁ is the sample before, and `mixing` takes from each channel's noise what the channels
before it explain. Arrays go by level, channel and trace, or by those of them that they have.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.forward_backward import (
    EMISSION,
    Posterior,
    Sequences,
    forward_backward,
)
from quadlib.signals.kinetics.detector import FRAME, Switching
from quadlib.signals.kinetics.population import Population
from quadlib.signals.kinetics.traces import Traces

RARE = 1e-8  # a course with less chance is left out
EAGER = 0.03  # a first rate of switching
SWITCH_PRICE = 0.5  # no model of real noise is exact, and levels can gain a little at each switch


class Shared(NamedTuple):
    """What a new trace takes over from the others."""

    rates: Floats
    first: Floats  # the chance of each level at the start
    memory: Floats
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
        white = np.zeros(channels), np.eye(channels), np.ones((count, channels))
        return cls(rates, np.full(count, 1 / count), *white)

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
        return cls(traces, Shared.guess(count, channels), levels, traces.outlines[2] ** 2, baseline)

    @property
    def count(self) -> int:
        return len(self.levels)

    @property
    def form(self) -> tuple[object, ...]:
        return "Levels", self.count, self.shared.detector

    @cached_property
    def switching(self) -> Switching:
        shared, traces = self.shared, self.traces
        return Switching(shared.rates, shared.detector, traces.frames.lengths, traces.gaps.lengths)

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
        shared = self.shared
        seen = shared.mixing @ (self.levels * (1 - shared.memory[:, None]))
        variances = shared.by_level[..., None] * self.variances
        squares = (seen[:, None] - seen) ** 2 / (variances[:, None] / 2 + variances / 2)
        return np.median(squares.sum(axis=2), axis=2) + np.diag(np.full(self.count, 1e100))

    @property
    def residual(self) -> Floats:
        levels = np.broadcast_to(
            self.traces.spread(self.levels), (self.count, *self.traces.y.shape)
        )
        taken = np.take_along_axis(levels, self.posterior.branch[None, None], axis=0)[0]
        return self.traces.y - self.baseline - taken

    @property
    def as_one_record(self) -> tuple[Floats, Floats]:
        """t and y of the traces end to end, each without its own offset and gain."""
        offsets, gains = self.traces.spread(self._scales)
        return np.cumsum(
            np.where(self.traces.spacings > 0, self.traces.spacings, 1).clip(max=30)
        ), (self.traces.y - offsets) / gains

    def on_own_scales(self, levels: Floats) -> Floats:
        return self._scales[0] + self._scales[1] * levels

    @property
    def _scales(self) -> Floats:
        usual = self.shared.usual[..., None]
        gains = np.sqrt(self.variances / np.median(self.variances, axis=1, keepdims=True))
        if self.count > 1:
            gains = ((np.ptp(self.levels, axis=0) + 1e-9) / (np.ptp(usual, axis=0) + 1e-9)).clip(
                gains / 2, 2 * gains
            )
        return np.array([self.levels.mean(axis=0) - gains * usual.mean(axis=0), gains])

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
            by_level=old.by_level[order],
            levels=old.levels.reordered(entries),
        )
        return replace(ordered, levels=self.levels[order])

    def scored(self) -> "Chain":
        switches = self.posterior.taken[:, self.count :].sum() * (self.count > 1)
        twin = replace(self, score=self.scores.sum() + self.shared.price + SWITCH_PRICE * switches)
        vars(twin).update({**vars(self), "score": twin.score})
        return twin

    def changed(self, **shared: object) -> "Chain":
        return replace(self, shared=self.shared._replace(**shared), score=math.inf)  # type: ignore[arg-type]

    def innovations(self, z: Floats, memory: Floats) -> Floats:
        if not memory.any():
            return z
        return z - memory[:, None] * np.where(self.traces.follows, np.roll(z, 1, axis=-1), z)

    def sequences(self) -> Sequences:
        traces, shared, likely = self.traces, self.shared, self._likely
        courses, y = (
            self.switching.courses,
            self.innovations(traces.y - self.baseline, shared.memory),
        )
        y = shared.mixing @ y if np.tril(shared.mixing, -1).any() else y
        seen, smear, before = (
            np.tensordot(each[likely], self.levels, 1)
            for each in (courses.seen, courses.smear, courses.before)
        )
        means = seen - shared.memory[:, None] * before
        if courses.before is courses.seen:
            smear *= 1 - shared.memory[:, None]
        variances = (courses.seen[likely] @ shared.by_level)[..., None] * self.variances
        if len(y) == 1:  # the same, and quicker
            variances, smear = variances + smear**2, 0 * smear
        precisions = 1 / variances
        emissions = np.empty((traces.sizes.size, *means.shape[:2]), EMISSION)
        fields = shared.mixing @ means, shared.mixing @ smear, precisions
        for name, field in zip(
            EMISSION.names or (), (*fields, np.log(precisions / (2 * np.pi)) / 2), strict=True
        ):
            emissions[name] = field.transpose(2, 0, 1)
        places = traces.bounds, traces.gaps.kinds, traces.frames.kinds
        chances = np.ascontiguousarray(self.switching.chances[:, likely])
        chain = shared.first, self.switching.across, courses.table[likely], chances
        return Sequences(
            np.ascontiguousarray(y), traces.log_wild, *places, *chain, emissions, shared.outliers
        )

    @property
    def _likely(self) -> np.ndarray:
        chances = self.switching.chances.max(axis=0)
        return (chances > RARE) | (np.arange(chances.size) < self.count)
