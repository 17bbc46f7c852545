"""The samples as the stages see them: in order, free of units, and without repeats."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from quadlib.core.checks import EPS, Floats, Integers
from quadlib.core.denoising.signal import Signal
from quadlib.signals.cycles import Cycles

RESOLUTION = 1e-7  # of the range: below this, a covariance runs out of digits
LARGEST = 1e12  # in ranges; wilder outliers are held here, where their squares stay finite
EXCERPT = 12_000  # samples: enough to estimate the few parameters of any stage
LONG = 100_000  # samples, from which time and memory matter more than the last refinement
FLICKER = 0.25  # of the runs of equal readings: if so many are one sample long, they are noise
STRETCHES = 24  # in an excerpt
TRENDS = "level", "slope", "first_slope", "pole"  # parts of a background


class Units(NamedTuple):
    """x is `start + spacing * t`, and the signal is `centre + unit * y`."""

    start: float
    spacing: float
    centre: float
    unit: float

    def t(self, x: Floats) -> Floats:
        return (x - self.start) / self.spacing

    def y(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip((values - self.centre) / self.unit, -LARGEST, LARGEST)


@dataclass(frozen=True, eq=False)
class Samples:
    """Channels at their distinct places `x`. The arrays have a row for each channel."""

    x: Floats
    means: Floats  # NaN where a channel has no sample
    counts: Floats

    @classmethod
    def of(cls, signals: Sequence[Signal]) -> "Samples":
        x = np.concatenate([signal.x for signal in signals])
        if len(signals) == 1 and (x[1:] > x[:-1]).all():
            return cls(x, signals[0].y[None], np.broadcast_to(1.0, (1, x.size)))
        x = np.unique(x)
        means, counts = np.full((len(signals), x.size), np.nan), np.zeros((len(signals), x.size))
        for c, signal in enumerate(signals):
            runs = run_bounds(signal.x)
            at, firsts = np.searchsorted(x, signal.x[runs[:-1]]), signal.y[runs[:-1]]
            counts[c, at] = np.diff(runs)
            # About the first of them, equal readings keep all their digits.
            means[c, at] = firsts + block_means(signal.y - np.repeat(firsts, np.diff(runs)), runs)
        return cls(x, means, counts)


@dataclass(frozen=True, eq=False)
class Record:
    """Samples at increasing `t` in [0, span], typically 1 apart, with `y` mostly in [-1, 1]."""

    t: Floats
    y: Floats  # by channel and sample; NaN where missing
    counts: Floats  # of the readings in each mean
    span: float
    sigmas: Sequence[float | None]  # these three are the user's
    degree: int | None
    period: float | None

    @property
    def is_flat(self) -> bool:
        return self.degree == 0

    @property
    def ruled_out(self) -> tuple[str, ...]:
        """The parts of the background."""
        return TRENDS if self.is_flat or self.t.size < 4 else ()

    @property
    def cycles(self) -> Cycles:
        """That of the user's period, if there is one."""
        cycles = Cycles(self.span, sampled=(self.t[0], self.t[-1]))
        cycles = cycles._replace(is_given=bool(self.period), is_sought=self.degree is None)
        return cycles.plus(2 * np.pi / self.period) if self.period else cycles


def typical_spacing(spacings: Floats) -> float:
    return float(np.median(spacings[excerpt(spacings.size)])) if spacings.size else 1.0


def centre_and_unit(y: Floats) -> tuple[float, float]:
    """The middle and the half range of `y`, which outliers do not move."""
    bulk = median_filter(y, 5, mode="mirror") if y.size > 20 else y
    bulk = bulk if np.ptp(bulk) else y
    centre, unit = bulk.max() / 2 + bulk.min() / 2, bulk.max() / 2 - bulk.min() / 2
    # A large offset leaves rounding in y that must not be mistaken for a signal.
    return float(centre), float(max(unit, 2 * EPS * abs(centre) / RESOLUTION) or 1.0)


def excerpt(count: int) -> Integers:
    """All the rows, or if they are many, those of some evenly spread stretches."""
    if count <= EXCERPT:
        return np.arange(count)
    length = EXCERPT // STRETCHES
    starts = np.linspace(0, count - length, STRETCHES).astype(np.intp)
    return (starts[:, None] + np.arange(length)).ravel()


def run_bounds(values: np.ndarray) -> Integers:
    """Where runs of equal values start, and the end of the last."""
    return np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1, values.size]


def flickers(y: np.ndarray) -> bool:
    lengths = np.diff(run_bounds(y))
    return lengths.size > 1 and bool(np.mean(lengths == 1) >= FLICKER)


def even_blocks(count: int, length: int) -> Integers:
    """Where blocks start, and the end of the last, which takes the remainder."""
    return np.r_[np.arange(0, max(count - length, 0) + 1, length), count]


def block_means(values: Floats, bounds: Integers) -> Floats:
    return np.add.reduceat(values, bounds[:-1], axis=-1) / np.diff(bounds)


def per_sample(values: np.ndarray, cuts: Integers, count: int) -> np.ndarray:
    """From a value for each stay to one for each sample. A cut is the first sample of a stay."""
    return np.repeat(values, np.diff(cuts, prepend=0, append=count), axis=-1)


def staircase(sizes: Floats, cuts: Integers, count: int) -> Floats:
    return per_sample(np.r_[0, np.cumsum(sizes)], cuts, count)
