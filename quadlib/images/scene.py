"""The image as the search sees it: free of units, gaps and outliers, in noise of about 1."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import EPS, Floats
from quadlib.core.image_model import Box
from quadlib.images import lines, noise, shrinking
from quadlib.images.smoothing import smoothed
from quadlib.images.spectrum import Spectrum
from quadlib.images.tiles import binned, enlarged

RESOLUTION = 4e-6  # of the range: the least noise that single precision can tell
AROUND = 5  # pixels along a side of an outlier's neighbourhood
OUTLYING = 6.0  # times the image's roughness, and times the pixel's neighbours
ENOUGH = 200_000  # values
WILD = 0.001  # of the values, at either end
LARGEST = 1e4  # in ranges; wilder outliers are held here, where their squares stay finite


@dataclass(frozen=True, eq=False)
class Scene:
    y: np.ndarray
    variance: np.ndarray  # of the noise, at each pixel
    valid: np.ndarray  # the share of each pixel that was measured
    pilot: np.ndarray  # a first estimate, which assumes no branches
    spectrum: Spectrum

    @property
    def shape(self) -> tuple[int, ...]:
        return self.variance.shape

    @cached_property
    def extent(self) -> float:
        """The range of the first channel, which has the most."""
        return float(np.ptp(span(self.pilot[0])))

    def cropped(self, box: Box) -> "Scene":
        return Scene(
            self.y[:, *box], self.variance[box], self.valid[box], self.pilot[:, *box], self.spectrum
        )

    def reduced(self, most: int) -> "Scene":
        """Binned to at most so many pixels."""
        shape, factor = list(self.shape), 1
        while math.prod(shape) > most:
            factor += 1
            shape = [max(-(-side // factor), min(side, 8)) for side in self.shape]
        if factor == 1:
            return self
        spectrum, share = self.spectrum.binned(self.shape, shape)
        y, variance, valid = (binned(each, shape) for each in (self.y, self.variance, self.valid))
        variance *= share
        return Scene(y, variance, valid, shrinking.thresholded(y, variance, spectrum), spectrum)


@dataclass(frozen=True, eq=False)
class Units:
    """The image is `centre + mixing @ y`, and the offsets of its lines."""

    centre: Floats
    mixing: Floats
    sigma: Floats  # of each channel, typically
    is_doubtful: bool  # whether that may be far off
    lines: list[Floats]  # for each axis, the offsets of each channel's lines across it

    def mixed(self, y: np.ndarray) -> Floats:
        return np.tensordot(self.mixing, y, 1)

    def restored(self, y: np.ndarray) -> Floats:
        image = self.mixed(y)
        image += self.centre.reshape(-1, *[1] * (y.ndim - 1))
        return image


def thinned(values: np.ndarray) -> np.ndarray:
    """Enough of them for a quantile."""
    return values.ravel()[:: 1 + values.size // ENOUGH]


def span(values: np.ndarray) -> Floats:
    """The lowest and the highest, but for a few wild ones."""
    return np.quantile(thinned(values), [WILD, 1 - WILD], method="nearest")


def make_scene(image: Floats, sigma: Floats | None) -> tuple[Scene, Units, np.ndarray]:
    """With its units, and the mask of its outliers."""
    valid, count = np.asarray(~np.isnan(image).any(axis=0)), len(image)
    y, outliers = np.empty(image.shape, np.float32), np.zeros_like(valid)
    centres, halves = np.empty((2, count))
    offsets = [np.zeros((count, side)) for side in valid.shape]
    for c, channel in enumerate(image):
        low, high = span(channel[valid])
        low, high = (low, high) if low < high else (np.nanmin(channel), np.nanmax(channel))
        centres[c] = centre = low / 2 + high / 2
        halves[c] = half = max(high / 2 - low / 2, 2 * EPS * abs(centre) / RESOLUTION) or 1.0
        with np.errstate(over="ignore"):
            y[c] = np.clip((channel - centre) / half, -LARGEST, LARGEST)
        quantum = np.diff(np.unique(thinned(y[c][valid]))).min(initial=2)
        for axis, own in enumerate(offsets):
            own[c] = lines.offsets(y[c], axis)
            y[c] -= own[c].reshape(-1, *[1] * (valid.ndim - axis - 1))
            own[c] *= half
        outliers |= _outliers(y[c], quantum)
    valid &= ~outliers
    y = np.array([_filled(channel, valid) for channel in y])

    told = None if sigma is None else (sigma / halves).clip(RESOLUTION, 1 / RESOLUTION)
    mixing, laws, spectrum, is_doubtful = noise.measured(y, valid, RESOLUTION, told)
    sizes = np.linalg.norm(mixing, axis=1)
    if told is None:
        sigma = halves * sizes * (sizes > 2 * RESOLUTION)
    else:
        mixing *= (told / sizes)[:, None]
    variance = noise.factors(laws, smoothed(y, valid.ndim, 2)).astype(np.float32)
    y = np.tensordot(np.linalg.inv(mixing).astype(np.float32), y, 1)
    pilot = shrinking.thresholded(y, variance, spectrum)
    # A variance that followed the pixel's own noise would bias every weighted mean.
    variance[...] = noise.factors(laws, np.tensordot(mixing.astype(np.float32), pilot, 1))
    units = Units(centres, halves[:, None] * mixing, np.asarray(sigma), is_doubtful, offsets)
    return Scene(y, variance, valid, pilot, spectrum), units, outliers


def _outliers(y: np.ndarray, quantum: float) -> np.ndarray:
    """Hot or dead pixels: alone or in pairs, and far from all around. Single counts are not."""
    filled = _filled(y, ~np.isnan(y))
    rough = np.abs(filled - smoothed(filled, y.ndim))
    found = (rough > OUTLYING * max(root_mean_square(rough), quantum)) & ~np.isnan(y)
    windows = sliding_window_view(np.pad(y, 2, constant_values=np.nan), (AROUND,) * y.ndim)
    windows = windows[found].reshape(-1, AROUND**y.ndim)
    usual = np.nanmedian(windows, axis=1, keepdims=True)
    rivals = np.abs(windows - usual) > np.abs(y[found, None] - usual) / OUTLYING
    found[found] = rivals.sum(axis=1) <= 2
    return found


def _filled(y: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Each gap gets the mean of the nearest measured pixels."""
    if valid.all():
        return y
    sums, weights = (
        smoothed(each, y.ndim) for each in (np.where(valid, y, 0), valid.astype(np.float32))
    )
    means, near = sums / np.maximum(weights, 1e-20), weights > 0
    if not near.all():
        half = [-(-side // 2) for side in y.shape]
        shares = binned(near, half)
        coarse = _filled(binned(means, half) / np.maximum(shares, 1e-20), shares > 0)
        means = np.where(near, means, smoothed(enlarged(coarse, y.shape), y.ndim))
    return np.where(valid, y, means)
