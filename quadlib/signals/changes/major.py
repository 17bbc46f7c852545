"""The changes that stand out at the scale of the whole record, as a person would mark them."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from quadlib.core.basis import binary_scale
from quadlib.core.checks import Floats
from quadlib.core.denoising.signal import Signal
from quadlib.core.representation import Representation

LEAST_SHARE = 0.003  # of the record's variance
RARE = 0.02  # the share of the samples at each extreme that counts for no more than the next
SPIKE = 3  # samples: what is no longer than this is never major, and dilutes nothing
# More breaks than this only repeat, unless one alone explains this share of what they all do.
CROWD, LEADING = 12, 0.2


def is_major(changes: pd.DataFrame, signal: Signal, model: Representation) -> np.ndarray:
    """For each row of `changes`, which are in order of place."""
    x, unit = signal.x, binary_scale(signal.y)
    y, kinds, major = signal.y / unit, changes["kind"].to_numpy(), np.zeros(len(changes), bool)
    places, sizes = changes["place"].to_numpy(float), changes["size"].to_numpy(float) / unit
    noise = kinds == "noise"
    major[noise] = _of_noise(x, y, places[noise], sizes[noise])
    if not noise.all():
        jumps = np.nan_to_num(np.where(kinds == "jump", sizes, 0))
        major[~noise] = _of_values(x, y, model(x) / unit, places[~noise], jumps[~noise])
    return major


def _of_values(
    x: Floats, observed: Floats, values: Floats, places: Floats, sizes: Floats
) -> np.ndarray:
    """Whether the record needs each of the sorted `places`, as a broken line or as a staircase.

    `x` ascends. `sizes` are those of the jumps, and 0 for the other changes.
    """
    width = min(SPIKE, x.size // 10) * 2 + 1
    stairs = np.r_[0, np.cumsum(sizes)][np.searchsorted(places, x)]
    observed, values, stairs = (
        median_filter(each, width, mode="nearest") for each in (observed, values, stairs)
    )
    least = LEAST_SHARE * observed.clip(*np.quantile(observed, [RARE, 1 - RARE])).var() * x.size
    along = (x - x[0]) / (np.ptp(x) or 1) - 0.5
    as_stairs = _needed(x, 0 * along, stairs, places, least) & _needed(
        x, 0 * along, values, places, least
    )
    is_small = (sizes != 0) & (sizes**2 * x.size / 10 < least)
    return (as_stairs | _needed(x, along, values, places, least)) & ~is_small


def _of_noise(x: Floats, observed: Floats, places: Floats, sizes: Floats) -> np.ndarray:
    """Whether each is large, and lasts for a twentieth of the record on both sides."""
    stays = np.diff(np.searchsorted(x, places), prepend=0, append=x.size)
    shorter = np.minimum(stays[1:], stays[:-1])
    return (sizes**2 * shorter > 3 * LEAST_SHARE * observed.var() * x.size) & (
        shorter > x.size / 20
    )


def _needed(x: Floats, u: Floats, y: Floats, places: Floats, least: float) -> np.ndarray:
    """Lines in `u` start with a break at every place. The one that explains least is taken out,
    again and again, until each one left explains `least`."""
    y = y - y.mean()
    cuts, owners = np.unique(np.searchsorted(x, places).clip(1, x.size - 1), return_inverse=True)
    starts = np.r_[0, cuts]
    sums = np.array([np.add.reduceat(each, starts) for each in (u**0, u, u * u, y, u * y)])
    while starts.size > 1:
        own = _explained(sums)
        gains = own[1:] + own[:-1] - _explained(sums[:, 1:] + sums[:, :-1])
        beside = np.r_[np.inf, gains, np.inf]
        weak = (gains < beside[:-2]) & (gains <= beside[2:])
        weak &= gains <= min(least, np.median(gains))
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
