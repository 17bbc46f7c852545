"""The stays of a chain's likeliest path, as a check on its rates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from quadlib.core.checks import Floats, Integers
from quadlib.signals.levels.chain import Chain

LONG_GAP = 5.0  # spacings, across which a stay is lost from sight
AGES = np.array([0, 0.08, 0.3, 0.8, 1.6, 3, 1e9])  # in mean dwell times
PLAINLY = 30.0  # a deviance that chance gives once in 50,000 levels
CHANCE = 0.01  # at most, that one of traces that are all alike is called odd
MISLEADING = 0.08  # and this much a stay; dwells that are the sum of two like ones give 0.15


@dataclass(frozen=True, eq=False)
class Dwells:
    """An entry for each stay; but `dead` has one for each level."""

    branch: Integers
    trace: Integers
    length: Floats
    began: np.ndarray  # whether its beginning was seen
    ended: np.ndarray
    dead: Floats  # the length under which noise hides many stays

    @classmethod
    def of(cls, chain: Chain) -> "Dwells":
        traces, branch = chain.traces, chain.branch
        frames = traces.frame_lengths.clip(1)
        lost = np.r_[(traces.spacings == 0) | (traces.spacings > LONG_GAP * frames), True]
        edges = np.flatnonzero(lost | np.r_[True, np.diff(branch) != 0, True])
        starts, lengths = edges[:-1], np.where(lost[:-1], frames, traces.spacings)
        owners = np.searchsorted(traces.bounds, starts, "right") - 1
        dead = (
            np.ceil(
                np.maximum(25 / chain.squared_distances(chain.lasting).min(axis=1).clip(1e-9), 2)
            )
            + 0.5
        )
        stays = branch[starts].astype(np.intp), owners, np.add.reduceat(lengths, starts)
        return cls(*stays, ~lost[starts], ~lost[edges[1:]], dead)

    @property
    def dispersions(self) -> Floats:
        """For each level, how much more the traces differ in leaving it than chance allows."""
        factors = np.ones(self.dead.size)
        for k in range(self.dead.size):
            own = self.branch == k
            exits, times = (np.bincount(self.trace[own], a[own]) for a in (self.ended, self.length))
            expected = times * exits.sum() / max(times.sum(), 1e-9)
            if (freedom := np.sum(told := expected > 2) - 1) > 0:
                ratio = np.sum((exits - expected)[told] ** 2 / expected[told]) / freedom
                factors[k] = ratio if ratio > 1 + 3 * math.sqrt(2 / freedom) else 1
        return factors

    @property
    def odd_traces(self) -> Integers:
        """Those whose count of switches is plainly, and by a factor of two, not the pooled one."""
        exits, times = (np.bincount(self.branch, a) for a in (self.ended, self.length))
        expected = np.bincount(self.trace, self.length * (exits / times.clip(1e-9))[self.branch])
        seen = np.bincount(self.trace, self.ended)
        deviance = 2 * (xlogy(seen, seen / (expected + 1e-9)) - seen + expected)
        is_far = (seen > 2 * expected) | (2 * seen < expected)
        return np.flatnonzero(is_far & (deviance > 2 * math.log(seen.size / CHANCE)))

    @property
    def doubt(self) -> str:
        """Exponential dwells end at the same rate at every age. This says if these do not."""
        for k, dead in enumerate(self.dead):
            own = (self.branch == k) & self.began & (self.length > dead)
            ages, ended = self.length[own] - dead, self.ended[own]
            if not ended.any():
                continue
            edges = np.unique(np.ceil(AGES * ages.sum() / ended.sum()))
            exits = np.histogram(ages[ended], edges)[0]
            times = (ages[:, None].clip(edges[:-1], edges[1:]) - edges[:-1]).sum(axis=0)
            expected = times * exits.sum() / times.sum() + 1e-100
            deviance = 2 * xlogy(exits, exits / expected).sum()
            if deviance > max(PLAINLY, MISLEADING * exits.sum()):
                cause = (
                    "they are more alike than chance would make them, as under a clock"
                    if (exits - expected)[: min(2, exits.size - 1)].sum() < 0
                    else "brief and long ones are mixed, as when a level hides several states or "
                    "the traces differ"
                )
                return (
                    f"the dwell times on branch {k} are not exponential: {cause}. Its rates are "
                    "then only averages, and may mislead; look at plot() and use segments"
                )
        return ""
