"""What a Markov chain in continuous time can do within a frame, and how a detector shows that.

With the rates Q, a frame of length τ ends on level j with the chance exp(Qτ)[i, j]. The courses
share that out: no switch, or one or two at a few places. Further switches count with those.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.forward_backward import COURSE

# A sample is the level at an instant, or the mean over its frame, or that behind a low-pass filter.
DETECTORS = INSTANT, FRAME, FILTERED = "instant", "frame", "filtered"
PLACES, EXCURSIONS = 4, 3  # of one switch in a frame; and lengths of the stay between two
EVEN = 12**-0.5  # the deviation of a uniform number


class Courses(NamedTuple):
    table: np.ndarray  # of COURSE
    seen: Floats  # the weight of each level in the sample
    smear: Floats  # one deviation of that
    before: Floats  # and its weight in what a memory takes from the sample before
    moves: Integers  # its two switches, each as source · levels + target; or levels² for none
    volume: Floats  # of the times of switching that it stands for

    @property
    def ends(self) -> Integers:
        return (self.table["source"] * self.seen.shape[1] + self.table["target"]).astype(np.intp)


@cache
def courses(count: int, detector: str) -> Courses:
    on, none, every = np.eye(count), count**2, range(count)
    rows = [(i, i, on[i], 0 * on[i], (none, none), 1.0) for i in every]
    for i, j in product(every, every):
        if detector == INSTANT:
            rows.append((i, j, on[j], 0 * on[j], (none, none), 1.0))
            continue
        for u in (np.arange(PLACES * (i != j)) + 0.5) / PLACES:
            seen, smear = u * on[i] + (1 - u) * on[j], EVEN / PLACES * (on[i] - on[j])
            rows.append((i, j, seen, smear, (i * count + j, none), 1 / PLACES))
        for k, u in product(set(every) - {i, j}, (np.arange(EXCURSIONS) + 0.5) / EXCURSIONS):
            ends = (on[i] + on[j]) / 2
            smear = EVEN * ((on[k] - ends) / EXCURSIONS + (1 - u) * (on[i] - on[j]))
            moves = i * count + k, k * count + j
            rows.append((i, j, u * on[k] + (1 - u) * ends, smear, moves, (1 - u) / EXCURSIONS))
    source, target, seen, smear, moves, volume = map(np.array, zip(*rows, strict=True))
    table = np.empty(len(rows), COURSE)
    table["source"], table["target"], table["main"] = source, target, seen.argmax(axis=1)
    return Courses(table, seen, smear, seen if detector == FILTERED else on[source], moves, volume)


class Switching:
    """The chances of the courses in frames of some lengths, and of crossing some gaps."""

    def __init__(self, rates: Floats, detector: str, frames: Floats, gaps: Floats) -> None:
        self.rates, self.frames, self.gaps = rates, frames, gaps
        self.courses = ways = courses(count := len(rates), detector)
        self.leaving = leaving = rates.sum(axis=1)
        self._generator = rates - np.diag(leaving)
        moved = expm(np.multiply.outer(np.r_[frames, gaps], self._generator)).clip(0)
        self.across, self._stayed = moved[frames.size :], np.exp(-np.outer(frames, leaving))
        switched = moved[: frames.size] - self._stayed[:, None] * np.eye(count)
        self._switched = switched.reshape(frames.size, -1).clip(1e-100)
        densities = ways.volume * np.exp(-np.outer(frames, ways.seen @ leaving).clip(max=200))
        for move in ways.moves.T:
            densities *= np.c_[np.outer(frames, rates.ravel()), np.ones(frames.size)][:, move]
        densities = densities[:, count:] + 1e-200
        self._ends = ways.ends[count:]
        self._shares = densities / self._by_ends(densities)[:, self._ends]
        self.chances = np.c_[self._stayed, self._shares * self._switched[:, self._ends]]

    def expected(self, taken: Floats, crossed: Floats) -> tuple[Floats, Floats, Floats]:
        """The switches between each pair and the time on each level (Hobolth and Jensen 2011);
        and that time without the depths of long gaps, of which the samples say nothing."""
        count, ways, frames = len(self.rates), self.courses, self.frames
        switching = self._by_ends(taken[:, count:])
        slopes = (switching / self._switched).reshape(-1, count, count)
        lengths, weights = np.r_[frames, self.gaps], np.r_[slopes, crossed]
        # The integral of exp(Qᵀs) W exp(Qᵀ(τ - s)) is a corner of a larger exponential.
        blocks, sizes = np.zeros((lengths.size, 2 * count, 2 * count)), weights.max((1, 2)) + 1e-100
        blocks[:, :count, :count] = blocks[:, count:, count:] = self._generator.T
        blocks[:, :count, count:] = weights / sizes[:, None, None]
        integrals = expm(blocks * lengths[:, None, None])[:, :count, count:] * sizes[:, None, None]
        times = integrals.diagonal(0, 1, 2).copy()
        times[: frames.size] += frames[:, None] * (
            taken[:, :count] - slopes.diagonal(0, 1, 2) * self._stayed
        )
        # The sample also tells which course was taken between the same ends.
        excess = taken[:, count:] - switching[:, self._ends] * self._shares
        times[: frames.size] += frames[:, None] * (excess @ ways.seen[count:])
        told = np.bincount(ways.moves[count:].ravel(), excess.sum(axis=0).repeat(2), count**2 + 1)
        switches = self.rates * integrals.sum(axis=0) + told[:-1].reshape(count, count)
        near = times / np.outer(lengths, self.leaving).clip(1)
        return switches.clip(0), times.sum(axis=0).clip(1e-9), near.sum(axis=0).clip(1e-9)

    def _by_ends(self, values: Floats) -> Floats:
        return np.array([np.bincount(self._ends, row, self.rates.size) for row in values], float)
