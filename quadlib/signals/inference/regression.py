"""The linear coefficients, by generalised least squares through the Kalman filter."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.kalman import Track, whiten
from quadlib.signals.kernels.state_space import System
from quadlib.signals.model.explanation import Explanation
from quadlib.signals.model.index_prior import Path
from quadlib.signals.model.shapes import CYCLE, DRIFT, LEVEL, OWN, Shapes

BLOCK = 16384  # rows at a time, so that memory does not grow with the record
TERM_PRICE = 3.0  # of a coefficient, beside the digits that its size takes
GROUP_PRICE = 6.0  # of having a drift, bent branches or a cycle at all
GROWTH_PRICE = 6.0
STIFFNESS = 0.1  # the prior's precision, which tames a polynomial where it has no samples


class Normal(NamedTuple):
    """The normal equations for all the coefficients of `shapes`."""

    shapes: Shapes
    gram: Floats
    target: Floats
    groups: Integers
    ranks: Integers
    free: np.ndarray  # not a given frequency, nor the mean of the levels if the filter finds that

    def solved(self) -> Shapes:
        vector = self.shapes.coefficients()
        _, price, vector[self.free] = self._solve(self.free)
        return self.shapes.with_coefficients(vector, price)

    def best_extents(self) -> tuple[list[int], float]:
        """The degrees and harmonics that pay, and their score, up to a constant."""
        extents = self.shapes.extents
        for group in reversed(range(DRIFT, len(extents))):
            trials = [
                [*extents[:group], k, *extents[group + 1 :]] for k in range(extents[group] + 1)
            ]
            scores = [self.score(trial) for trial in trials]
            if group >= CYCLE and self.shapes.cycles[group - CYCLE].given:
                scores[0] = math.inf
            elif group >= CYCLE:  # past two harmonics that do not pay, the lines are hum
                idle = [
                    k for k in range(2, len(scores) - 1) if min(scores[k : k + 2]) > scores[k - 1]
                ]
                scores = scores[: min(idle, default=None)]
            extents = trials[int(np.argmin(scores))]
        return extents, self.score(extents)

    def score(self, extents: list[int]) -> float:
        limits = np.array(extents)[self.groups]
        used = (self.ranks <= limits) & ((limits > 0) | (self.groups == LEVEL))
        gain, price, _ = self._solve(self.free & used)
        return price - gain

    def _solve(self, used: np.ndarray) -> tuple[float, float, Floats]:
        if not used.any():
            return 0.0, 0.0, np.empty(0)
        lower = np.linalg.cholesky(self.gram[np.ix_(used, used)])
        evidence = np.linalg.solve(lower, self.target[used])
        groups, ranks, precision = self.groups[used], self.ranks[used], lower.diagonal() ** 2
        # A level may lie anywhere in the range, and a frequency anywhere up to Nyquist's.
        price = float(np.sum(1 + np.log1p(precision[groups == LEVEL])))
        price += np.log1p(precision[(groups >= CYCLE) & (ranks == 0)] * self.shapes.span**2).sum()
        # A cycle keeps its size, unless its growth pays. The unknown is the change of that growth.
        growths = np.array([cycle.growth for cycle in self.shapes.cycles])[
            groups[ranks < 0] - CYCLE
        ]
        held = growths * lower.diagonal()[ranks < 0]
        pays = (held + evidence[ranks < 0]) ** 2 > GROWTH_PRICE
        evidence[ranks < 0] = np.where(pays, evidence[ranks < 0], -held)
        price += GROWTH_PRICE * pays.sum()
        # Other terms are priced by their own size, together where they are interchangeable.
        terms = (groups * 1000 + ranks)[ranks > 0]
        _, which, counts = np.unique(terms, return_inverse=True, return_counts=True)
        squares = np.bincount(which, evidence[ranks > 0] ** 2)
        price += counts @ (TERM_PRICE + np.log1p(squares / counts))
        price += GROUP_PRICE * len(set(groups.tolist()) - {LEVEL})
        return float(evidence @ evidence), float(price), np.linalg.solve(lower.T, evidence)


def normal_equations(
    t: Floats, explanation: Explanation, path: Path, system: System, track: Track
) -> Normal:
    shapes = explanation.shapes
    groups, ranks = shapes.layout()
    gram, slope = np.zeros((groups.size, groups.size)), np.zeros(groups.size)
    for rows, misses in whitened_columns(t, explanation, path, system, track):
        gram += misses.T @ (misses * track.weight[rows, None])
        slope += track.pull[rows] @ misses
    free = (np.arange(groups.size) > 0) | (not explanation.free_level)
    for group, cycle in enumerate(shapes.cycles, CYCLE):
        free &= ~((groups == group) & (ranks <= 0) & cycle.given)
    current = shapes.coefficients() * free
    # The first term of the ridge keeps rounding from spoiling Cholesky's factor.
    ridge = 1e-12 * gram.diagonal().max() + 1e-9
    target = slope + gram @ current + ridge * current
    gram += np.diag(ridge + STIFFNESS * (groups != LEVEL))
    if not math.isfinite(gram.sum() + target.sum()):
        raise np.linalg.LinAlgError("the filter overflowed")
    return Normal(shapes, gram, target, groups, ranks, free)


def whitened_columns(
    t: Floats, explanation: Explanation, path: Path, system: System, track: Track
) -> Iterator[tuple[slice, Floats]]:
    shapes, edge = explanation.shapes, explanation.edge
    groups = shapes.layout()[0]
    switched = (groups == LEVEL) | (groups == OWN)
    means = np.zeros((track.cross.shape[1], groups.size))
    lacking, last = np.zeros((1, switched.sum())), np.zeros((1, switched.sum()))
    for start in range(0, t.size, BLOCK):
        rows = slice(start, start + BLOCK)
        columns = shapes.columns(t[rows], path.branch[rows])
        if not edge.is_sharp:
            jumps = np.diff(columns[:, switched], axis=0, prepend=last)
            jumps[path.step_kind[rows] < 0] = 0
            last = columns[-1:, switched]
            unseen, lacking = lfilter([edge.lag], [1, -edge.pole], jumps, axis=0, zi=lacking)
            columns[:, switched] -= unseen
        whiten(t, system, path.entries, track, start, columns, means)
        yield rows, columns
