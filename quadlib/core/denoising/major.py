"""The changes that stand out at the scale of the whole record, as a person would mark them."""

import numpy as np

from quadlib.core.checks import Floats

LEAST_SHARE = 0.01  # of the record's variance
NOISE_SHARE = 0.001  # the same for the noise, which shows as the thickness of a line
# More breaks than this only repeat, unless one alone explains this share of what they all do.
CROWD, LEADING = 12, 0.2


def major_breaks(x: Floats, y: Floats, places: Floats, variance: float) -> np.ndarray:
    """Whether a broken line through `y` needs each of the sorted `places`.

    It starts with all of them. The break that explains least is taken out, again and again, until
    each one left explains `LEAST_SHARE` of `variance`. `x` ascends.
    """
    u, y = (x - x[0]) / (np.ptp(x) or 1) - 0.5, y - y.mean()
    cuts, owners = np.unique(np.searchsorted(x, places).clip(1, x.size - 1), return_inverse=True)
    starts = np.r_[0, cuts]
    sums = np.array([np.add.reduceat(each, starts) for each in (u**0, u, u * u, y, u * y)])
    while starts.size > 1:
        own = _explained(sums)
        gains = own[1:] + own[:-1] - _explained(sums[:, 1:] + sums[:, :-1])
        beside = np.r_[np.inf, gains, np.inf]
        weak = (gains < beside[:-2]) & (gains <= beside[2:])
        weak &= gains <= min(LEAST_SHARE * variance * x.size, np.median(gains))
        if not weak.any():
            break
        kept = np.flatnonzero(np.r_[True, ~weak])
        starts, sums = starts[kept], np.add.reduceat(sums, kept, axis=1)
    if starts.size > CROWD + 1:
        before, whole = np.hsplit(np.cumsum(sums, axis=1), [-1])
        alone = _explained(before) + _explained(whole - before) - _explained(whole)
        if alone.max() < LEADING * (_explained(sums).sum() - _explained(whole)):
            starts = starts[:1]
    return np.isin(cuts, starts)[owners]


def _explained(sums: Floats) -> Floats:
    """The sum of squares of each stretch's own line."""
    count, u, uu, y, uy = sums
    return y**2 / count + (uy - u * y / count) ** 2 / (np.abs(uu - u**2 / count) + 1e-13 * count)
