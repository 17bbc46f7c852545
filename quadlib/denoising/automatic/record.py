"""The samples as the search sees them: free of units, repeats and oversampling."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from quadlib.core.checks import EPS, Floats, Integers
from quadlib.denoising.scale import robust_scale

FLAT_RUN = 8  # this many equal values in a row are a stuck sensor or a noiseless stretch
RESOLUTION = 1e-6  # of the range: below this, sums of squares run out of digits
SUMMARY_SAMPLES = 60_000  # enough to estimate any property of the noise as a whole
FIRM_PRICE = 5.0
LONG = 20_000  # samples, beyond which attempts that rarely pay are skipped
LARGEST = 1e12  # in ranges; wilder outliers are held here, where their squares stay finite


@dataclass(frozen=True)
class Record:
    """Samples at strictly increasing `x` in [0, 1], with `y` of range near 1."""

    x: Floats
    y: Floats
    spread: Floats | float  # each sample's relative noise, less than 1 for a mean of several
    lively: np.ndarray | None  # False on flat stretches, which say nothing of the noise
    floor: float  # the least noise that quantisation and rounding allow one to assume
    sigma: float | None  # the user's
    sensitivity: float
    smeared: bool = False  # a filter has rounded the edges of the signal too

    @property
    def size(self) -> int:
        return self.y.size

    def discounted(self, price: Any) -> Any:
        """The price of a switch at this sensitivity. A part is never waived: with switches nearly
        free, any noise would pass for flicker between levels."""
        firm = np.minimum(price, FIRM_PRICE) * (self.sensitivity > 1)
        return firm + (price - firm) / self.sensitivity


def make_record(
    x: Floats, y: Floats, counts: Integers | None, sigma: float | None, sensitivity: float
) -> Record:
    steps = np.abs(np.diff(y))
    quantum, lively = 0.0, None
    if (still := steps == 0).any() and not still.all():
        quantum = float(steps[~still].min())
        lengths = np.diff(run_cuts(y))
        if lengths.max() >= FLAT_RUN:
            lively = np.repeat(lengths < FLAT_RUN, lengths)
            lively = lively if lively.sum() >= 2 * FLAT_RUN else None
    spread = 1.0 if counts is None else 1 / np.sqrt(counts)
    # Flicker between two quantised values has tails no heavier than a normal of half their gap.
    return Record(x, y, spread, lively, max(quantum / 2, RESOLUTION), sigma, sensitivity)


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


def block_means(values: Floats, cuts: Integers) -> Floats:
    return np.add.reduceat(values, cuts[:-1]) / np.diff(cuts)


def excerpt(values: np.ndarray) -> np.ndarray:
    """All of `values`, or evenly spread stretches of them if they are very many."""
    if values.size <= SUMMARY_SAMPLES:
        return values
    stretches = 60
    rows = values[: values.size // stretches * stretches].reshape(stretches, -1)
    return rows[:, : SUMMARY_SAMPLES // stretches].ravel()


def oversampling(y: Floats) -> int:
    """How many samples a low-pass filter has smeared each one over; 1 if none has.

    The size of second differences grows with their lag by up to √2 an octave for rough noise,
    and by up to 4 for smooth. Filtered noise starts smooth and turns rough; a curve stays smooth.
    """
    y = excerpt(y)
    lags = [lag for lag in (1, 2, 3, 4, 6, 8, 12, 16, 24) if 40 * lag <= y.size]
    sizes = {lag: robust_scale(y[2 * lag :] - 2 * y[lag:-lag] + y[: -2 * lag]) for lag in lags}
    for lag in lags:
        if 2 * lag in sizes and sizes[2 * lag] <= 1.75 * sizes[lag]:
            return 1 if lag == 1 or sizes[lag] <= 10 * RESOLUTION else lag
    return 1
