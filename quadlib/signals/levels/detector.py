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

# A sample is the level at an instant, or the mean over its frame, or that behind a low-pass filter.
DETECTORS = INSTANT, FRAME, FILTERED = "instant", "frame", "filtered"
PLACES, EXCURSIONS = 4, 3  # of one switch in a frame; and lengths of the stay between two
EVEN = 12**-0.5  # the deviation of a uniform number


class Courses(NamedTuple):
    table: Integers  # the source and the target of each, and the level that holds most of its frame
    seen: Floats  # the weight of each level in the sample
    smear: Floats  # one deviation of that
    before: Floats  # and its weight in what a memory takes from the sample before
    moves: Integers  # its two switches, each as source · levels + target; or levels² for none
    volume: Floats  # of the times of switching that it stands for

    @property
    def ends(self) -> Integers:
        return self.table[:, 0] * self.seen.shape[1] + self.table[:, 1]


@cache
def courses(count: int, detector: str) -> Courses:
    on, none, every = np.eye(count), count**2, range(count)
    rows = [(i, i, on[i], 0 * on[i], (none, none), 1.0) for i in every]
    for i, j in product(every, every):
        if detector == INSTANT:
            if i != j:
                rows.append((i, j, on[j], 0 * on[j], (none, none), 1.0))
            continue
        places = (np.arange(PLACES) + 0.5) / PLACES if i != j else np.empty(0)
        for u in places:
            seen, smear = u * on[i] + (1 - u) * on[j], EVEN / PLACES * (on[i] - on[j])
            rows.append((i, j, seen, smear, (i * count + j, none), 1 / PLACES))
        for k, u in product(set(every) - {i, j}, (np.arange(EXCURSIONS) + 0.5) / EXCURSIONS):
            ends = (on[i] + on[j]) / 2
            smear = EVEN * ((on[k] - ends) / EXCURSIONS + (1 - u) * (on[i] - on[j]))
            moves = i * count + k, k * count + j
            rows.append((i, j, u * on[k] + (1 - u) * ends, smear, moves, (1 - u) / EXCURSIONS))
    source, target, seen, smear, switches, volume = map(np.array, zip(*rows, strict=True))
    table = np.column_stack([source, target, seen.argmax(axis=1)])
    return Courses(
        table, seen, smear, seen if detector == FILTERED else on[source], switches, volume
    )


class Switching:
    """The chances of the courses in frames of some lengths, and of crossing some gaps."""

    def __init__(self, rates: Floats, detector: str, frames: Floats, gaps: Floats) -> None:
        self.rates, self.leaving, self._lengths = rates, rates.sum(axis=1), np.r_[frames, gaps]
        self.courses = ways = courses(len(rates), detector)
        self._generator, self._ends = rates - np.diag(self.leaving), ways.ends
        moved = expm(np.multiply.outer(self._lengths, self._generator)).clip(1e-100)
        self.within, self.across = np.split(moved, [frames.size])
        densities = ways.volume * np.exp(-np.outer(frames, ways.seen @ self.leaving).clip(max=200))
        for move in ways.moves.T:
            densities *= np.c_[np.outer(frames, rates.ravel()), np.ones(frames.size)][:, move]
        densities += 1e-200
        shares = densities / self._by_ends(densities)[:, self._ends]
        self.chances = shares * self.within.reshape(frames.size, -1)[:, self._ends]

    def expected(self, taken: Floats, crossed: Floats) -> tuple[Floats, Floats, Floats]:
        """The switches between each pair and the time on each level (Hobolth and Jensen 2011);
        and that time without the depths of long gaps, of which the samples say nothing."""
        count, lengths = len(self.rates), self._lengths
        slopes = np.r_[self._by_ends(taken).reshape(self.within.shape) / self.within, crossed]
        # The integral of exp(Qᵀs) W exp(Qᵀ(τ - s)) is a corner of a larger exponential.
        blocks, sizes = np.zeros((lengths.size, 2 * count, 2 * count)), slopes.max((1, 2)) + 1e-100
        blocks[:, :count, :count] = blocks[:, count:, count:] = self._generator.T
        blocks[:, :count, count:] = slopes / sizes[:, None, None]
        integrals = expm(blocks * lengths[:, None, None])[:, :count, count:] * sizes[:, None, None]
        times = integrals.diagonal(0, 1, 2).clip(1e-9)
        near = times / np.outer(lengths, self.leaving).clip(1)
        return self.rates * integrals.sum(axis=0).clip(0), times.sum(axis=0), near.sum(axis=0)

    def _by_ends(self, values: Floats) -> Floats:
        return np.array([np.bincount(self._ends, row, self.rates.size) for row in values], float)
