"""The noise of one channel: its size, how that grows with brightness, and where it is clipped."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_erosion, maximum_filter
from scipy.optimize import nnls

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats
from quadlib.core.denoising.scale import robust_scale
from quadlib.images.smoothing import smoothed

SAMPLED = 300_000  # pixels: enough to know the noise to a fraction of a percent
BANDS = 10  # of brightness
UNEVEN = 1.35  # ratio of variances between bands, below which the noise is taken to be even
COARSE = 0.1  # with this share of zeros among the differences, rounding shapes the noise
NOISY_SHARE = 0.2  # of the pixels: if fewer differ from their neighbours, they are edges


class Law(NamedTuple):
    """The variance is `sigma` squared, times `factors` interpolated at a brightness."""

    sigma: float
    brightness: Floats
    factors: Floats


def clipping(y: Floats) -> tuple[float, float]:
    """The limits at which readings pile up, or infinities.

    A pile breaks the smooth fall of the counts; the zeros of a photon counter do not. Where the
    pile is solid, as in a mask or on white paper, it is a true value.
    """
    y, limits = _patch(y), []
    values, counts = np.unique(y[~np.isnan(y)], return_counts=True)
    for order, none in (slice(None), -np.inf), (slice(None, None, -1), np.inf):
        limits.append(none)
        if values.size > 8:
            pile, first, second = counts[order][:3]
            if pile > max(1.5 * first * max((first + 3) / (second + 3), 1), 1e-3 * y.size, 10):
                solid = binary_erosion(y == values[order][0], iterations=4, border_value=1)
                limits[-1] = values[order][0] if solid.sum() < 0.3 * pile else none
    return limits[0], limits[1]


def noise_law(y: Floats, limits: tuple[float, float]) -> Law:
    """From second differences along every axis, where the image is flattest."""
    y = _patch(y)
    free = np.where((limits[0] < y) & (y < limits[1]), y, np.nan)
    for order in 2, 1:
        axes = [axis for axis in range(y.ndim) if y.shape[axis] > 3][-2 if order == 2 else -1 :]
        rough, inner = free, [slice(None)] * y.ndim
        for axis in axes:
            rough = np.diff(rough, order, axis) / (6**0.5 if order == 2 else 2**0.5)
            inner[axis] = slice(1, y.shape[axis] + 1 - order)
        if np.sum(~np.isnan(rough)) > max(0.02 * y.size, 30):
            break
    even = Law(0.0, np.zeros(1), np.ones(1))
    level = smoothed(smoothed(np.where(np.isnan(y), np.nanmedian(y), y), y.ndim), y.ndim)
    slope = sum(np.gradient(level, axis=axis) ** 2 for axis in axes) + 0 * level
    level, slope = level[*inner], slope[*inner]
    rough[np.abs(rough) < 1e-12] = 0  # rounding, as y is about 1 in size
    kept = ~np.isnan(rough) & ~maximum_filter(slope < 1e-24, 5)  # padding says nothing of the noise
    if not axes or np.sum(kept & (rough != 0)) <= NOISY_SHARE * np.sum(~np.isnan(rough)):
        return even
    rough, level, slope = rough[kept], level[kept], slope[kept]
    if np.mean(rough == 0) > COARSE:
        flicker = np.abs(rough) <= 9 * np.abs(rough[rough != 0]).min()  # about a quantum
        return even._replace(sigma=root_mean_square(rough[flicker & (slope <= np.median(slope))]))
    bands = np.array_split(np.argsort(level, kind="stable"), np.clip(level.size // 400, 1, BANDS))
    flattest = [band[slope[band] <= np.median(slope[band])] for band in bands]
    variances = np.array([robust_scale(rough[band]) ** 2 for band in flattest]) + 1e-300
    brightness = np.array([level[band].mean() for band in flattest])
    usual = float(np.median(variances))
    best = 0.0, np.ones(len(bands))
    for way in brightness - brightness[0], brightness[-1] - brightness:
        # Texture only adds, so bands far above a first fit are left out of a second.
        terms, trusted = np.vander(way / (way.max() or 1), 3), np.ones(len(bands), dtype=bool)
        for _ in range(2):
            weights = trusted * usual / variances
            factors = terms @ nnls(terms * weights[:, None], trusted * 1.0)[0]
            trusted = variances < UNEVEN * usual * factors
        best = max(
            best,
            (np.sum(np.abs(np.log(variances / usual / factors.clip(1e-9))) < 0.15), factors),
            key=lambda each: each[0],
        )
    factors = best[1]
    if len(bands) < 4 or factors.max() < UNEVEN * factors.min():
        quiet = [
            band for band, own in zip(flattest, variances, strict=True) if own < UNEVEN * usual
        ]
        return even._replace(sigma=robust_scale(rough[np.concatenate(quiet)]))
    # Beyond the outer bands the law goes on as a line, down to a tenth.
    ends = np.array([level.min(), level.max()])
    beyond = np.polyval(np.polyfit(brightness - ends[0], factors, 1), ends - ends[0])
    beyond = (
        np.r_[min(beyond[0], factors[0]), max(beyond[1], factors[-1])]
        if factors[0] < factors[-1]
        else factors[[0, -1]]
    )
    factors = np.r_[beyond[0], factors, beyond[1]].clip(max(factors.min() / 3, 0.01))
    return Law(usual**0.5, np.r_[ends[0], brightness, ends[1]], factors)


def _patch(y: Floats) -> Floats:
    """Strips from all over a large image."""
    axis, strip = int(np.argmax(y.shape)), 16
    if y.size <= SAMPLED or y.shape[axis] < 4 * strip:
        return y
    count = max(SAMPLED * y.shape[axis] // y.size // strip, 4)
    starts = np.linspace(0, y.shape[axis] - strip, count).astype(int)
    rows = y.take((starts[:, None] + np.arange(strip)).ravel(), axis).swapaxes(0, axis)
    rows[::strip] = np.nan  # so that no difference spans two strips
    return y if np.isnan(rows).all() else rows.swapaxes(0, axis)
