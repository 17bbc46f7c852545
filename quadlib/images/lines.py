"""The offsets that a scanning probe or a line sensor gives each row, or each column."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from quadlib.core.checks import Floats
from quadlib.images import shading

FEWEST, ALONG = 24, 256  # lines, and pixels in each; and the most of those that are looked at
AGREED = 8.0  # the halves of the lines must agree in their offsets, by about four deviations
CLEAR = 3.0  # and by this ratio, lest a sensor's faint pattern take the picture's layout with it
ROUGH = 1.2  # growth from one order of differences to the next: 1.7 for offsets, less for shading
RUN = 5  # pixels along a line that are averaged, to sharpen the histogram


def offsets(y: Floats, axis: int) -> Floats:
    """Of each line across `axis`, with a mean of zero; all zero if they have none. NaN is a gap."""
    found = np.zeros(y.shape[axis])
    if y.ndim != 2 or min(y.shape) < FEWEST:
        return found
    y = y.swapaxes(0, axis)
    y = y[:, :: -(-y.shape[1] // ALONG)].astype(float)
    used = np.sum(~np.isnan(y), axis=1) >= FEWEST
    rises = np.diff(y[used], axis=0)
    if len(rises) < FEWEST - 1:
        return found
    odd = np.arange(y.shape[1]) * 8 // y.shape[1] % 4 % 3 > 0  # so that no tilt parts the halves
    left, right = _commonest(rises[:, odd]), _commonest(rises[:, ~odd])
    shared, apart, rougher = (
        np.median(np.abs(np.diff(each)))
        for each in (left + right, left - right, np.diff(left + right))
    )
    if (
        shared <= max(np.exp(AGREED / len(rises) ** 0.5), CLEAR) * apart + 1e-6
        or rougher <= ROUGH * shared
    ):
        return found
    found[used] = np.r_[0, _commonest(rises).cumsum()]
    # Those sums drift wherever an edge runs along a line, so each line is then set on its own.
    found[used] += _levelled(y[used] - found[used, None])
    found = np.interp(np.arange(len(y)), np.flatnonzero(used), found[used])
    return found - found.mean()


def _commonest(rises: Floats) -> Floats:
    """In each row, the middle of the densest values."""
    rises = np.where(np.isnan(rises).all(axis=1, keepdims=True), 0, rises)
    centre = np.nanmedian(rises, axis=1, keepdims=True)
    width = 4 * np.nanmedian(np.abs(rises - centre)) + 1e-12
    for _ in range(3):
        weights = 1 / (1 + ((rises - centre) / width) ** 2) ** 2
        centre = (np.nansum(weights * rises, axis=1) / np.nansum(weights, axis=1))[:, None]
    return centre[:, 0]


def _levelled(y: Floats) -> Floats:
    """The offsets that sharpen the histogram most, together with a shading."""
    known, found = ~np.isnan(y), np.zeros(len(y))
    rows = np.nonzero(known)[0]
    sums, counts = (uniform_filter1d(a, RUN, axis=1) for a in (np.nan_to_num(y), 1.0 * known))
    y = np.where(known, sums / counts.clip(1e-9), np.nan)
    width = np.median(np.abs(np.diff(y[known], 2))) * 1.5 + 1e-6
    for _ in range(2):
        u = y - found[:, None]
        u = shading.found(u, width, stiff=True).removed(u)[known]
        for scale in 4, 2, 1:
            for _ in range(4):
                scores = shading.histogram(u, scale * width)[1]
                step = np.bincount(rows, scores) / np.bincount(rows) / (np.mean(scores**2) + 1e-30)
                step = step.clip(-scale * width, scale * width)
                u, found = u - step[rows], found + step
    return found
