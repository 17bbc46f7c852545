"""One channel, with what can be said of its noise before any model is fitted."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.partition import partition
from quadlib.signals.plain_jumps import (
    plain_jumps,
    unexpected_moves,
    usual_size,
)
from quadlib.signals.record import (
    LONG,
    RESOLUTION,
    Record,
    block_means,
    excerpt,
    per_sample,
    staircase,
)

OUTLYING = 3.0  # deviations from the running median, past which a sample loses its weight
WINDOW = 5  # samples in that median, so that a spike has at most two
BULK = 0.85  # of the moves: what happens more often than the rest is noise
SCALE_PENALTY = 3.0  # times log n, for a change of the noise


@dataclass(frozen=True, eq=False)
class Channel:
    """Samples at increasing `t`, typically 1 apart. Each array has an entry for each."""

    t: Floats
    y: Floats  # interpolated at gaps
    counts: Floats  # of the readings in each mean
    scale: Floats  # the local variance, which multiplies all the others
    lively: np.ndarray  # False at gaps, and on flat stretches, which say nothing of a model
    excess: Floats  # the variance that an outlier has beyond that; NaN at gaps
    cleaned: Floats  # y with its outliers drawn in
    plain: Integers  # the cuts of stage 1
    sigma: float | None  # if the user knows it

    @classmethod
    def of(cls, record: Record, number: int, y: Floats) -> "Channel":
        """`y` is that channel of the record, or what levels leave of it."""
        t, sigma, seen = record.t, record.sigmas[number], np.flatnonzero(~np.isnan(y))
        seen = seen if seen.size > 1 else np.repeat(seen, 2)  # a move needs two ends
        own_t, own_y = t[seen], y[seen]
        least = sigma or max(rounding(record.y[number, seen]) / 2, RESOLUTION)
        plain = plain_jumps(own_t, own_y, 2**0.5 * least)
        steps = staircase(own_y[plain] - own_y[plain - 1], plain, seen.size)
        outliers = _outliers(own_t, own_y - steps, least)
        cleaned = own_y - outliers
        scale, moves = _scale(own_t, cleaned - steps, least)
        lively = np.zeros(t.size, bool)
        lively[seen] = moves | bool(sigma)
        scale[:] = sigma**2 if sigma else scale
        excess = np.full(t.size, np.nan)
        excess[seen] = (OUTLYING * outliers) ** 2
        y, scale, cleaned = (np.interp(t, own_t, each) for each in (own_y, scale, cleaned))
        # A jump across a gap in this channel is for the others to place.
        plain = seen[plain][np.diff(seen)[plain - 1] == 1]
        counts = record.counts[number].clip(1)
        return cls(t, y, counts, scale, lively, excess, cleaned, plain, sigma)

    @property
    def penalty(self) -> float:
        """For the places of the outliers, and for the places and sizes of changes of the scale."""
        outliers, changes = int(np.sum(self.excess > 0)), int(np.sum(np.diff(self.scale) != 0))
        return _rarity(outliers, self.t.size) + 2 * _rarity(changes, self.t.size)

    def even(self) -> "Channel":
        return replace(self, scale=np.full(self.t.size, np.median(self.scale)))

    @cached_property
    def spacings(self) -> Floats:
        return np.diff(self.t, prepend=self.t[0])

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.excess)

    @property
    def has_spikes(self) -> bool:
        """Whether its outliers are plainly one-sided. Those of counts are, and do no harm."""
        signs = np.sign(self.y - self.cleaned)
        is_coarse = rounding(self.y) ** 2 > np.median(self.scale) / 10
        return bool(signs.sum() ** 2 > 8 * np.abs(signs).sum()) and not is_coarse

    def at(self, rows: Integers) -> "Channel":
        names = "t", "y", "counts", "scale", "lively", "excess", "cleaned"
        own = {name: getattr(self, name)[rows] for name in names}
        return replace(self, plain=np.flatnonzero(np.isin(rows, self.plain)), **own)


def _rarity(count: int, samples: int) -> float:
    """-2 log of the chance that just these of the samples have some trait."""
    return 2 * count * math.log(samples / max(count, 1))


def rounding(y: Floats) -> float:
    """The usual distance between readings that are rounded to any grid, even or not; else 0.

    A move of one cell is about twice as common as a tie.
    """
    moves = np.abs(np.diff(y[excerpt(y.size)]))
    moves = moves[~np.isnan(moves)]
    if moves.all() or not moves.any():
        return 0.0
    ties = np.mean((moves[1:] == 0) & (moves[:-1] > 0)) / np.mean(moves > 0)
    return float(np.quantile(moves[moves > 0], min(ties, 0.25)))


def _outliers(t: Floats, y: Floats, least: float) -> Floats:
    """How far each sample lies beyond a band about the running median.

    The band widens where the median itself moves, so that the top of a peak is no outlier.
    """
    medians = median_filter(y, WINDOW, mode="mirror")
    shifted = np.pad(medians, 2, "reflect", reflect_type="odd")
    bend = np.abs(shifted[4:] - medians) + np.abs(shifted[:-4] - medians)
    deviation = np.interp(t, t[1:], usual_size(unexpected_moves(t, y), BULK)) / 2**0.5
    band = np.hypot(OUTLYING * np.maximum(deviation, least), bend)
    misses = y - medians
    return misses - misses.clip(-band, band)


def _scale(t: Floats, y: Floats, least: float) -> tuple[Floats, np.ndarray]:
    """Half the mean square of the moves, in stretches within which that is even; and whether
    the record moves there at all."""
    moves = unexpected_moves(t, y)
    # Noise moves there and back. One large move alone is a step, and says nothing of the noise.
    beside = np.pad(np.abs(moves), 1)
    most = np.maximum(OUTLYING * usual_size(moves, BULK), 2 * np.maximum(beside[2:], beside[:-2]))
    squares = np.minimum(np.abs(moves), np.maximum(most, OUTLYING * least)) ** 2 / 2
    # The logarithm has the same scatter at any scale, so its changes are steps like any other.
    floor = max(least**2, 1e-5 * squares.mean())
    logs = np.log(uniform_filter1d(squares, WINDOW, mode="mirror").clip(0) + floor)
    scatter = np.abs(logs - np.roll(logs, WINDOW))
    variance = WINDOW * max(np.mean(scatter.clip(max=4) ** 2) / 2, 0.6)
    stride = WINDOW if t.size > LONG else 1  # neighbours share their window, so add little
    penalty = SCALE_PENALTY * variance * math.log(t.size) / stride
    cuts = stride * partition(logs[None, ::stride], np.ones_like(logs[None, ::stride]), penalty)
    means = per_sample(block_means(squares, np.r_[0, cuts, squares.size]), cuts, squares.size)
    means = np.maximum(np.r_[means[0], means], np.r_[means, means[-1]])  # from moves to samples
    return np.maximum(means, floor / 10), means > floor / 100
