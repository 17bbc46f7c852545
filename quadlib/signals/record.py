"""The samples as the search sees them: free of units and of repeats."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from quadlib.core.checks import EPS, Floats, Integers
from quadlib.core.denoising.scale import robust_scale

FEWEST_SAMPLES = 12  # with fewer, only steps in white noise can be told apart
FLAT_RUN = 8  # this many equal values in a row are a stuck sensor or a noiseless stretch
RESOLUTION = 1e-6  # of the range: below this, a covariance runs out of digits
SUMMARY_SAMPLES = 60_000  # enough to estimate any property of the noise as a whole
STRETCH = 250  # samples in each part of an excerpt
LARGEST = 1e12  # in ranges; wilder outliers are held here, where their squares stay finite
FLICKER = 0.25  # of the runs of equal readings: if so many are one sample long, they are noise
NEARBY = 51  # moves, against which the one in their middle is judged
SUDDEN = 4.5  # times those moves: a jump that shows at a glance
JITTER = 0.15  # of a quantum: how far a converter's readings may lie off their lattice


class Lattice(NamedTuple):
    """The readings of a converter or a counter: `origin` plus whole multiples of `quantum`."""

    origin: float
    quantum: float


class Units(NamedTuple):
    """x is `start + spacing * t`, and the signal is `centre + unit * y`."""

    start: float
    spacing: float
    centre: float
    unit: float

    def t(self, x: Floats) -> Floats:
        return (x - self.start) / self.spacing


@dataclass(frozen=True, eq=False)
class Record:
    """Samples at increasing `t` in [0, span], typically 1 apart, with `y` mostly in [-1, 1]."""

    t: Floats
    y: Floats
    span: float
    spread: Floats  # relative variance of the noise, for each sample or one for all
    floor: float = RESOLUTION  # the least noise that rounding or a stuck sensor lets one assume
    lattice: Lattice | None = None
    sigma: float | None = None  # these three are the user's
    degree: int | None = None
    period: float | None = None
    whole: "Record | None" = None  # of which this is an excerpt
    pinned: np.ndarray | None = None  # a path whose jumps and branches other channels share

    @property
    def size(self) -> int:
        return self.y.size

    @cached_property
    def roughness(self) -> float:
        """A first guess at the noise, which neither jumps nor slopes disturb."""
        return self.sigma or max(rough_size(self.y, self.spread), self.floor)

    @cached_property
    def largest_step(self) -> float:
        return float(np.abs(np.diff(self.y)).max())

    @cached_property
    def suddenness(self) -> Floats:
        """For each sample, the move to it over the moves nearby, if it is one move and it lasts."""
        steps = np.diff(self.y)
        squares, width = (steps / np.diff(self.t).clip(1)) ** 2, min(NEARBY, steps.size)
        nearby = (width * uniform_filter1d(squares, width, mode="mirror") - squares) / max(
            width - 1, 1
        )
        medians, beside = median_filter(np.pad(self.y, 2, "edge"), 3), np.pad(steps, 1)
        lasting = (medians[4:-1] - medians[1:-4]) * steps > steps**2 / 2
        lasting &= np.maximum(beside[2:] * steps, beside[:-2] * steps) < steps**2 / 2
        return np.r_[0, lasting * np.sqrt(squares / nearby.clip(RESOLUTION**2))]

    @cached_property
    def is_binary(self) -> bool:
        """Whether the readings are pass or fail."""
        return bool(
            self.lattice and self.y.max() - self.lattice.origin < 1.5 * self.lattice.quantum
        )

    def picked(self, rows: Integers) -> "Record":
        spread = self.spread[rows] if self.spread.size > 1 else self.spread
        return replace(self, t=self.t[rows], y=self.y[rows], spread=spread, whole=self)

    def averaged(self, blocks: Integers) -> "Record":
        """The means of the blocks that start at `blocks[:-1]`, with a block as the unit of t."""
        length = float(blocks[1])
        t, y = block_means(self.t, blocks) / length, block_means(self.y, blocks)
        period = self.period and self.period / length
        return Record(t, y, self.span / length, np.ones(1), degree=self.degree, period=period)


def make_record(
    t: Floats, y: Floats, span: float, counts: np.ndarray | None, sigma: float | None
) -> Record:
    spread = np.ones(1) if counts is None else 1 / counts
    if counts is None and (lattice := find_lattice(y)):
        y = lattice.origin + lattice.quantum * np.round((y - lattice.origin) / lattice.quantum)
        # With less noise than this, a density would promise one reading more than certainty.
        return Record(t, y, span, spread, max(lattice.quantum / 2, RESOLUTION), lattice, sigma)
    floor = RESOLUTION
    if (y[1:] == y[:-1]).any() and (moving := lively(y)).size < y.size:
        floor = max(floor, rough_size(moving, np.ones(1)) / 10)  # or the flat would outweigh it
    return Record(t, y, span, spread, max(floor, cell_width(y) / 2), None, sigma)


def cell_width(y: Floats) -> float:
    """The usual distance between readings that are rounded to any grid, even or not; else 0.

    A move of one cell is about twice as common as a tie.
    """
    moves = np.abs(np.diff(lively(summary(y))))
    if moves.all() or not moves.any():
        return 0.0
    return float(np.quantile(moves[moves > 0], min(np.mean(moves == 0), 0.25)))


def lively(y: Floats) -> Floats:
    """Without its flat stretches."""
    lengths = np.diff(run_cuts(y))
    return y[np.repeat(lengths < FLAT_RUN, lengths)]


def rough_size(y: Floats, spread: Floats) -> float:
    """The size of white noise that would give these differences."""
    y, typical = summary(y), float(np.sqrt(np.median(summary(spread))))
    sizes = [
        robust_scale(steps[steps != 0]) / gain
        for steps, gain in ((np.diff(y), 2**0.5), (np.diff(y, 2), 6**0.5))
        if steps.any()
    ]
    return min(sizes, default=0.0) / typical


def find_lattice(y: Floats) -> Lattice | None:
    """The lattice on which the readings flicker, exactly or but for a little white jitter."""
    steps = np.abs(np.diff(summary(y)))
    ordered = np.maximum(np.sort(steps), EPS)
    # Steps are either jitter or at least a quantum, with a wide gap between the two.
    for gap in np.flatnonzero(ordered[1:-2] > 2 * ordered[:-3])[::-1][:3]:
        least = ordered[gap + 1]
        if least < 10 * RESOLUTION:
            break
        quantum = float(np.median(ordered[(least <= ordered) & (ordered < 1.5 * least)]))
        cells = np.r_[0, np.cumsum(np.round(np.diff(y) / quantum))]
        cells -= cells.min()
        quantum = float(np.mean((cells - cells.mean()) * y) / cells.var())
        jitter = y - quantum * cells
        jitter -= (origin := jitter.mean())
        largest = np.abs(jitter).max()
        white = largest < 1e-3 * quantum or jitter[1:] @ jitter[:-1] < 0.3 * (jitter @ jitter)
        if largest < JITTER * quantum and white and flickers(cells):
            return Lattice(float(origin), quantum)
    return None


def flickers(y: Floats) -> bool:
    lengths = np.diff(run_cuts(y))
    return lengths.size > 1 and bool(np.mean(lengths == 1) >= FLICKER)


def standardise(y: Floats) -> tuple[Floats, float, float]:
    """(y - centre) / unit, with the centre and the unit, which outliers do not move."""
    bulk = median_filter(y, 5, mode="mirror") if y.size > 20 else y
    if bulk.min() == bulk.max():
        bulk = y
    centre, unit = bulk.max() / 2 + bulk.min() / 2, bulk.max() / 2 - bulk.min() / 2
    # A large offset leaves rounding in y that must not be mistaken for a signal.
    unit = max(unit, 2 * EPS * abs(centre) / RESOLUTION) or 1.0
    with np.errstate(over="ignore"):
        return np.clip((y - centre) / unit, -LARGEST, LARGEST), float(centre), float(unit)


def run_cuts(values: np.ndarray) -> Integers:
    """Where runs of equal values start, and the end of the last."""
    return np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1, values.size]


def even_blocks(count: int, length: int) -> Integers:
    """Where blocks start, and the end of the last, which takes the remainder."""
    return np.r_[np.arange(0, max(count - length, 0) + 1, length), count]


def block_means(values: Floats, cuts: Integers) -> Floats:
    return np.add.reduceat(values, cuts[:-1]) / np.diff(cuts)


def lag_one(values: Floats) -> float:
    """The correlation of neighbours, about zero."""
    return float(values[1:] @ values[:-1] / (values @ values + 1e-300))


def excerpt(y: Floats, size: int) -> Integers:
    """The rows of some stretches. Half are spread evenly, and the rest are the most eventful."""
    count, wanted = y.size // STRETCH, size // STRETCH
    rows = y[: count * STRETCH].reshape(count, STRETCH)
    pairs = np.linspace(0, count - 2, wanted // 4).round().astype(np.intp)
    chosen = np.zeros(count, dtype=bool)
    chosen[np.r_[pairs, pairs + 1]] = True
    means = rows.mean(axis=1)
    for liveliness in rows.var(axis=1), np.abs(means - np.median(means)):
        order = np.argsort(-liveliness, kind="stable")
        chosen[order[~chosen[order]][: wanted // 4]] = True
    return (STRETCH * np.flatnonzero(chosen)[:, None] + np.arange(STRETCH)).ravel()


def summary(values: np.ndarray) -> np.ndarray:
    """All of `values`, or evenly spread stretches of them if they are very many."""
    if values.size <= SUMMARY_SAMPLES:
        return values
    stretches = 60
    rows = values[: values.size // stretches * stretches].reshape(stretches, -1)
    return rows[:, : SUMMARY_SAMPLES // stretches].ravel()


def oversampling(y: Floats) -> int:
    """How many samples a low-pass filter has smeared each one over; 1 if none has.

    The size of second differences grows with their lag by up to √2 an octave for rough noise,
    and by up to 4 for smooth. Filtered noise starts smooth and turns rough; a curve stays smooth,
    and a cycle falls back at its period.
    """
    y = summary(y)

    def size(lag: int) -> float:
        return robust_scale(y[2 * lag :] - 2 * y[lag:-lag] + y[: -2 * lag])

    lags = [lag for lag in (1, 2, 3, 4, 6, 8, 12, 16, 24) if 40 * lag <= y.size]
    sizes = {lag: size(lag) for lag in lags}
    for lag in lags:
        if 2 * lag in sizes and sizes[2 * lag] <= 1.75 * sizes[lag]:
            if lag == 1 or sizes[lag] <= 10 * RESOLUTION:
                return 1
            return (
                lag if min(map(size, range(lag, 12 * lag, 1 + lag // 4))) > 0.6 * sizes[lag] else 1
            )
    return 1
