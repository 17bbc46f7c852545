"""A Markov chain among levels, as the channels of many traces show it.

    z = y - baseline,    mixing · (z - memory · z₋₁ - what the detector sees) = independent noises

z₋₁ is the sample before. `mixing` takes from each channel's noise what the channels before it
explain. Arrays go by level, channel and trace, or by those of them that they have.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.forward_backward import Posterior, Sequences, forward_backward
from quadlib.signals.levels.detector import FILTERED, Switching
from quadlib.signals.levels.shared import Shared
from quadlib.signals.levels.traces import Traces

RARE = 1e-6  # two switches in a frame, with less chance than this, are left out


@dataclass(frozen=True, eq=False)
class Chain:
    traces: Traces
    shared: Shared
    levels: Floats
    variances: Floats  # by channel and trace
    baseline: Floats  # by channel and sample
    penalty: float = np.inf  # for all the parameters; a guess has no score

    @classmethod
    def guess(cls, traces: Traces, levels: Floats, baseline: Floats, detector: str) -> "Chain":
        """On these levels, in white noise."""
        levels = np.broadcast_to(levels, (*levels.shape[:2], traces.sizes.size))
        outlines = traces.outlines
        # Fast switching makes a trace rougher than its noise.
        noise = np.clip(
            outlines.half_range / (1.5 * len(levels)), outlines.least_noise, outlines.noise
        )
        return cls(traces, Shared.guess(levels.mean(axis=2), detector), levels, noise**2, baseline)

    @property
    def count(self) -> int:
        return len(self.levels)

    @cached_property
    def switching(self) -> Switching:
        shared, traces = self.shared, self.traces
        return Switching(shared.rates, shared.detector, traces.frames.lengths, traces.gaps.lengths)

    @cached_property
    def posterior(self) -> Posterior:
        return forward_backward(self.sequences())

    @cached_property
    def branch(self) -> Integers:
        return self.posterior.main.argmax(axis=1)

    @cached_property
    def cuts(self) -> Integers:
        return np.flatnonzero((np.diff(self.branch) != 0) & (self.traces.spacings[1:] > 0)) + 1

    @property
    def stays(self) -> Floats:
        """The mean number of frames for which each level is held."""
        return 1 / (1 - self.switching.within.mean(axis=0).diagonal()).clip(1e-12)

    @cached_property
    def expected(self) -> tuple[Floats, Floats, Floats]:
        taken = np.zeros(self.switching.chances.shape)
        taken[:, self._likely] = self.posterior.taken
        return self.switching.expected(taken, self.posterior.crossed)

    @cached_property
    def score(self) -> float:
        """-2 log likelihood, summed over all paths, and the penalty."""
        traces = self.traces
        log = np.log(self.posterior.likelihoods).sum() + traces.log_outlier.sum()
        # A sample that stands in for the one before it is shrunk by the memory.
        alone = np.mean(traces.present & ~traces.follows, axis=0).sum()
        return self.penalty - 2 * (log + alone * np.linalg.slogdet(self.lasting)[1])

    @property
    def lasting(self) -> Floats:
        """What the memory leaves of a constant."""
        return np.eye(len(self.shared.memory)) - self.shared.memory

    @property
    def noise_variances(self) -> Floats:
        """Of the noise that is new in each sample, in the channels as they were measured."""
        mixed = self.shared.by_level[..., None] * self.variances
        return np.linalg.inv(self.shared.mixing) ** 2 @ mixed

    @property
    def long_run_variances(self) -> Floats:
        """n times the variance of a mean of n samples."""
        mixed = self.shared.by_level[..., None] * self.variances
        return np.linalg.inv(self.shared.mixing @ self.lasting) ** 2 @ mixed

    def squared_distances(self, matrix: Floats) -> Floats:
        """Between each two levels in a usual trace, times `matrix`, in deviations of new noise."""
        seen = self.shared.mixing @ matrix @ self.levels
        variances = self.shared.by_level[..., None] * self.variances
        squares = (seen[:, None] - seen) ** 2 / (variances[:, None] / 2 + variances / 2)
        return np.median(squares.sum(axis=2), axis=2) + np.diag(np.full(self.count, np.inf))

    @property
    def contrasts(self) -> Floats:
        """Between each two levels, in deviations of one sample."""
        memory = self.shared.memory.diagonal()
        return np.sqrt(self.squared_distances(np.diag(np.sqrt(1 - memory.clip(-0.99, 0.99) ** 2))))

    @cached_property
    def residual(self) -> Floats:
        owners = self.traces.spread(np.arange(self.traces.sizes.size))
        return self.traces.y - self.baseline - self.levels[self.branch, :, owners].T

    def changed(self, **shared: Any) -> "Chain":
        return replace(self, shared=self.shared._replace(**shared), penalty=np.inf)

    def picked(self, rows: Integers) -> "Chain":
        traces, owners = self.traces.picked(rows)
        own = self.levels[..., owners], self.variances[:, owners], self.baseline[:, rows]
        return Chain(traces, self.shared, *own)

    def in_order(self) -> "Chain":
        """With its levels from the lowest, in the first channel that plainly tells them apart."""
        usual = self.shared.population.mean
        squares = usual.var(axis=0) / np.median(self.noise_variances, axis=(0, 2))
        order = np.argsort(usual[:, np.argmax(squares >= 0.1 * squares.max())], kind="stable")
        return replace(self, shared=self.shared.of_levels(order), levels=self.levels[order])

    def innovations(self, z: Floats, memory: Floats) -> Floats:
        return z - applied(memory, self.traces.earlier(z)) if memory.any() else z

    def sequences(self) -> Sequences:
        traces, shared, likely = self.traces, self.shared, self._likely
        courses = self.switching.courses
        y = applied(shared.mixing, self.innovations(traces.y - self.baseline, shared.memory))
        seen, smears, before = (
            np.tensordot(weights[likely], self.levels, 1)
            for weights in (courses.seen, courses.smear, courses.before)
        )
        means = shared.mixing @ (seen - shared.memory @ before)
        smears = shared.mixing @ (self.lasting @ smears if shared.detector == FILTERED else smears)
        variances = (courses.seen[likely] @ shared.by_level)[..., None] * self.variances
        if len(y) == 1:  # the same, and quicker
            variances, smears = variances + smears**2, 0 * smears
        normals = np.array([means, smears, 1 / variances, -np.log(2 * np.pi * variances) / 2])
        return Sequences(
            np.ascontiguousarray(y),
            traces.log_outlier,
            shared.outliers,
            traces.bounds,
            traces.gaps.kinds,
            traces.frames.kinds,
            shared.first,
            self.switching.across,
            courses.table[likely],
            np.ascontiguousarray(self.switching.chances[:, likely]),
            np.ascontiguousarray(normals.transpose(3, 1, 2, 0)),
        )

    @cached_property
    def _likely(self) -> np.ndarray:
        is_single = self.switching.courses.moves[:, 1] == self.count**2
        return is_single | (self.switching.chances.max(axis=0) > RARE)


def applied(matrix: np.ndarray, z: Floats) -> Floats:
    """`matrix @ z`. If it is diagonal, a gap in one channel does not spread to the others."""
    is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
    return matrix.diagonal()[:, None] * z if is_diagonal else matrix @ z
