"""Priors of the index: it never changes, or moves among levels that recur, or takes steps."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax, xlogy

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.state_space import PATH_ENTRY
from quadlib.signals.model.parameters import learn_chances
from quadlib.signals.record import Record

LIKE_PRICE = 4.0  # of steps of one size, which a few steps can have by chance
LEVEL_PRICE = 3.0  # of each further level, so that many levels must each be visited many times
SCALES = 5  # at most so many widths of step, which keeps the filter fast
LONGEST_STAY = 4096  # samples that a table of dwell times covers
ROUNDS = 12  # of expectation and maximisation in a mixture; each fit of the record adds as many


@dataclass(frozen=True, eq=False)
class Path:
    """One index: for each sample its branch and regime, and the kind of jump before it or -1."""

    entries: np.ndarray

    @classmethod
    def steady(cls, count: int) -> "Path":
        return cls(np.full(count, np.array((0, 0, -1), PATH_ENTRY)))

    @property
    def branch(self) -> np.ndarray:
        return self.entries["branch"]

    @property
    def regime(self) -> np.ndarray:
        return self.entries["regime"]

    @property
    def step_kind(self) -> np.ndarray:
        return self.entries["step_kind"]

    @cached_property
    def cuts(self) -> Integers:
        """The first sample after each jump."""
        return np.flatnonzero(self.step_kind >= 0)

    @cached_property
    def bounds(self) -> Integers:
        return np.r_[0, self.cuts, self.step_kind.size]

    @cached_property
    def lengths(self) -> Integers:
        return np.diff(self.bounds)

    @cached_property
    def labels(self) -> Integers:
        """The branch of each stay."""
        return self.branch[self.bounds[:-1]].astype(np.intp)

    @property
    def stays(self) -> float:
        """Their effective number: of equal ones, each as long as a random sample's stay."""
        return self.step_kind.size**2 / float(np.square(self.lengths, dtype=float).sum())

    def relabelled(self, labels: Integers) -> "Path":
        """The stays on other branches. Neighbours that now agree become one."""
        moves = labels[1:] != labels[:-1]
        return self.with_jumps(self.cuts[moves], 0, labels[np.r_[True, moves]])

    def with_jumps(self, cuts: Integers, kinds: ArrayLike, labels: ArrayLike) -> "Path":
        entries = self.entries.copy()
        entries["step_kind"] = -1
        entries["step_kind"][cuts] = kinds
        entries["branch"] = np.repeat(labels, np.diff(cuts, prepend=0, append=entries.size))
        return Path(entries)

    def in_one_regime(self) -> "Path":
        """For a trend without stochastic volatility."""
        entries = self.entries.copy()
        entries["regime"] = 0
        return Path(entries)


@dataclass(frozen=True, eq=False)
class Index:
    """By itself, the index that never changes. The tables are those of `kernels.gaussian_sum`."""

    hazard: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    moves: Floats = field(default_factory=lambda: np.ones((1, 1)))
    step_priors: Floats = field(default_factory=lambda: np.zeros((1, 2)))
    shares: Floats = field(default_factory=lambda: np.ones(1))
    rate: float = 0.0  # of jumps, a sample
    bursts: bool = False  # whether the hazard may depend on the length of the stay
    price: float = 0.0

    @property
    def branches(self) -> int:
        return len(self.moves)

    def paced(self, path: Path) -> Self:
        """With the hazards that suit `path`, and their price in place of the old."""
        jumps, count = path.cuts.size, path.step_kind.size
        rate = min(max(jumps, 1) / count, 0.5)
        exits = np.bincount(path.labels[:-1], minlength=self.branches)
        stays = np.bincount(path.labels, path.lengths, self.branches) - exits
        # The branches leave at one rate, or each at its own.
        chances, price = learn_chances(np.c_[exits, stays], np.array([1, 1 / rate - 1]), (1, 1e4))
        price += math.log(max(jumps, 1))  # of their rate
        return replace(self, hazard=chances[:, :1].copy(), rate=rate, price=price)


@dataclass(frozen=True, eq=False)
class Levels(Index):
    """A hidden Markov model over the branches (Rabiner 1989).

        P(stay on i) = 1 - hazard[i],    P(go from i to j) = hazard[i] · moves[i, j]

    With `bursts`, the dwell time on a branch may be a mixture of two geometric laws, as for an ion
    channel that flickers. The hazard then falls with the length of the stay.
    """

    @classmethod
    def guess(cls, count: int, rate: float, bursts: bool = False) -> "Levels":
        moves = (1 - np.eye(count)) / (count - 1)
        return cls(np.full((count, 1), rate), moves, rate=rate, bursts=bursts)

    def learned(self, path: Path) -> Index:
        count = self.branches
        pairs = np.bincount(path.labels[:-1] * count + path.labels[1:], minlength=count**2)
        # A move goes to any other branch, or nearly always to the next one up or down.
        apart = np.abs(np.subtract.outer(*[np.arange(count)] * 2))
        bases = [(apart > 0) * 1.0, (apart > 0) * 0.05 ** (apart - 1.0)]
        moves, price = min(
            (learn_chances(pairs.reshape(count, count), base, (0.2, 5, 1e3)) for base in bases),
            key=lambda found: round(found[1] - 2 * xlogy(pairs, found[0].ravel()).sum(), 6),
        )
        price += LEVEL_PRICE * (count - 2)
        paced = self.paced(path)
        hazard = paced.hazard
        if self.bursts:
            longest = min(int(path.lengths.max()), LONGEST_STAY)
            hazard = np.repeat(hazard, longest + 1, axis=1)
            for branch, row in enumerate(hazard):
                table, gain, cost = dwell_times(path, branch, longest)
                if gain > cost:
                    row[:], price = table, price + cost
        # Every order of the branches is the same explanation.
        return replace(
            paced,
            hazard=hazard,
            moves=moves,
            price=paced.price + price - 2 * math.lgamma(count + 1),
        )


@dataclass(frozen=True, eq=False)
class Steps(Index):
    """A changepoint model (Fearnhead and Liu 2007). With the chance `hazard` the level steps by

        size ~ Σₖ shares[k] · N(step_priors[k, 0], step_priors[k, 1]).

    Most kinds have the mean zero and a width of their own. Two may be steps of one usual size.
    """

    @classmethod
    def guess(cls, record: Record, noise: float, rate: float) -> "Steps":
        """The widths run from the noise to the largest step."""
        least, largest = 1.5 * min(noise, record.roughness), max(2, min(record.largest_step, 1e3))
        return cls.of_widths(least, largest, rate)

    @classmethod
    def of_widths(cls, least: float, largest: float, rate: float) -> "Steps":
        """About four times apart."""
        count = min(1 + math.ceil(math.log(max(largest / least, 1), 4) - 1e-6), SCALES)
        step_priors = np.c_[np.zeros(count), np.geomspace(least, max(largest, least), count) ** 2]
        shares = np.full(count, 1 / count)
        return cls(np.full((1, 1), rate), step_priors=step_priors, shares=shares, rate=rate)

    def with_bends(self, bends: bool) -> "Steps":
        """A bend is a step of size zero, which changes only the baseline's slope."""
        real = self.step_priors[:, 1] > 0
        if bends != real.all():
            return self
        step_priors, shares = self.step_priors[real], self.shares[real] / self.shares[real].sum()
        if bends:
            step_priors, shares = np.r_[step_priors, [[0.0, 0.0]]], np.r_[shares, 1] / 2
        return replace(self, step_priors=step_priors, shares=shares)

    def learned(self, path: Path, sizes: Floats, variances: Floats) -> tuple["Steps", Path]:
        """From what the samples alone say of each size. The path gets the likeliest kinds."""
        paced, like = self.paced(path), self.step_priors[:, 0] != 0
        if not sizes.size:
            return paced, path
        broad = self.step_priors[~like]
        trials = [_mixture(broad, sizes, variances)]
        if sizes.size > 5:
            usual = float(np.median(np.abs(sizes)))
            size, scatter = self.step_priors[0] if like.any() else (usual, (usual / 4) ** 2)
            both_ways = np.r_[[[size, scatter], [-size, scatter]], broad]
            trials.append(_mixture(both_ways, sizes, variances))
        _, price, step_priors, shares, kinds = min(trials, key=lambda trial: trial[0] + trial[1])
        learned = replace(paced, step_priors=step_priors, shares=shares, price=paced.price + price)
        return learned, path.with_jumps(path.cuts, kinds, path.labels)


def _mixture(
    step_priors: Floats, sizes: Floats, variances: Floats
) -> tuple[float, float, Floats, Floats, Integers]:
    """The misfit, the price, the kinds of step, their shares and the kind of each step."""
    step_priors, shares, like = (
        step_priors.copy(),
        np.full(len(step_priors), 1 / len(step_priors)),
        step_priors[0, 0] != 0,
    )
    base = np.full(len(step_priors), 1 / len(step_priors))
    if step_priors[-1, 1] == 0:  # a bend is as likely as all the steps together
        base = shares = np.r_[base[1:] / base[1:].sum(), 1] / 2
    for turn in range(ROUNDS):
        total = variances[:, None] + step_priors[:, 1]
        misses = sizes[:, None] - step_priors[:, 0]
        joint = shares * np.exp(-np.minimum(misses**2 / total, 1000) / 2) / np.sqrt(total)
        members = joint / joint.sum(axis=1, keepdims=True)
        before, shares = shares, (members.sum(axis=0) + base) / (sizes.size + 1)
        if np.abs(shares - before).max() < 0.02 and not (like and turn < 3):
            break
        if like and members[:, :2].sum() > 0.1:
            weights = members[:, :2] / total[:, :2]
            size = abs(
                step_priors[0, 0] + np.sum(weights * misses[:, :2] * [1, -1]) / weights.sum()
            )
            weights /= total[:, :2]
            scatter = np.sum(weights * (misses[:, :2] ** 2 - variances[:, None])) / weights.sum()
            # No scatter can be shown to be below the error of its own estimate.
            scatter = max(scatter, (2 / weights.sum()) ** 0.5)
            step_priors[:2] = [[size, scatter], [-size, scatter]]
    price = learn_chances(members.sum(axis=0)[None], base, (1,))[1]
    if like:
        price += (
            LIKE_PRICE
            + 2 * math.log(sizes.size)
            + math.log1p(step_priors[0, 0] ** 2 / np.median(total[:, 0]))
        )
    misfit = -2 * float(np.log(joint.sum(axis=1)).sum())
    return misfit, price, step_priors, shares, members.argmax(axis=1)


def dwell_times(path: Path, branch: int, longest: int) -> tuple[Floats, float, float]:
    """The hazard by length of stay, for a mixture of brief and long stays; its gain over one
    geometric law; and its price."""
    lengths = path.lengths[path.labels == branch]
    if lengths.size < 5:
        return np.empty(0), 0.0, 1.0
    plain = min(1 / lengths.mean(), 0.9)
    rates, shares = (
        np.array([[min(1 / np.median(lengths), 0.9)], [plain / 3]]),
        np.full((2, 1), 0.5),
    )
    for _ in range(ROUNDS):
        logs = np.log(shares * rates) + (lengths - 1) * np.log1p(-rates)
        members = softmax(logs, axis=0)
        visits = members.sum(axis=1, keepdims=True) + 0.5
        shares = visits / visits.sum()
        rates = np.minimum(visits / ((members @ lengths)[:, None] + 0.5 / plain), 0.9)
    gain = np.logaddexp(*logs) - math.log(plain) - (lengths - 1) * math.log1p(-plain)
    lasting = softmax(np.log(shares) + np.arange(-1, longest) * np.log1p(-rates), axis=0)
    return np.sum(rates * lasting, axis=0), 2 * float(gain.sum()), 3 * math.log(lengths.size)
