"""The image as the search sees it: free of units, gaps and clipping, in noise of about 1."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import log_ndtr, ndtr

from quadlib.core.checks import EPS, Floats
from quadlib.core.denoising.scale import robust_scale
from quadlib.core.image_model import Box
from quadlib.images import lines, shrinking
from quadlib.images.noise import clipping, noise_law
from quadlib.images.smoothing import smoothed
from quadlib.images.spectrum import Spectrum, measured
from quadlib.images.tiles import binned, enlarged

RESOLUTION = 4e-6  # of the range: the least noise that single precision can tell
LEAST_AXIS = 0.3  # of the largest deviation among mixtures of channels: the least that is believed
TOLD = 1.5  # times a given sigma: a correlated noise that is larger is not the one meant
SPIKE = 6.0  # deviations
FURTHEST = 2.5  # deviations past a limit, beyond which clipped readings say nothing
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
        return float(
            np.ptp(
                np.quantile(self.pilot[0].ravel()[:: 1 + self.valid.size // 10**5], [0.002, 0.998])
            )
        )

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
    lines: list[Floats]  # for each axis, the offsets of each channel's lines across it

    def mixed(self, y: np.ndarray) -> Floats:
        return np.tensordot(self.mixing, y, 1)

    def restored(self, y: np.ndarray) -> Floats:
        image = self.mixed(y)
        image += self.centre.reshape(-1, *[1] * (y.ndim - 1))
        return image


def make_scene(image: Floats, sigma: Floats | None) -> tuple[Scene, Units, np.ndarray]:
    """With its units, and its spikes."""
    valid, count = np.asarray(~np.isnan(image).any(axis=0)), len(image)
    y, variance = np.empty(image.shape, np.float32), np.zeros(valid.shape, np.float32)
    centres, units, sigmas = np.empty((3, count))
    offsets, spectra = [np.zeros((count, side)) for side in valid.shape], []
    for c, channel in enumerate(image):
        some = channel[valid][:: 1 + valid.size // 10**6]
        low, high = np.quantile(some, [0.001, 0.999], method="nearest")
        low, high = (low, high) if low < high else (np.nanmin(channel), np.nanmax(channel))
        centres[c] = centre = low / 2 + high / 2
        half = max(high / 2 - low / 2, 2 * EPS * abs(centre) / RESOLUTION) or 1.0
        with np.errstate(over="ignore"):
            scaled = np.clip((channel - centre) / half, -LARGEST, LARGEST)
        limits = clipping(scaled)
        below, above = scaled <= limits[0], scaled >= limits[1]
        for axis, own in enumerate(offsets):
            own[c] = lines.offsets(scaled, axis)
            scaled -= own[c].reshape(-1, *[1] * (valid.ndim - axis - 1))
            own[c] *= half
        law = noise_law(scaled, limits)
        if sigma is not None:
            law = law._replace(sigma=sigma[c] / half, brightness=np.zeros(1), factors=np.ones(1))
        size = float(np.clip(law.sigma, RESOLUTION, 1 / RESOLUTION))
        sigmas[c], units[c] = law.sigma * half, size * half
        y[c] = _filled((scaled / size).astype(np.float32), valid)
        factors = np.ones(valid.shape, np.float32)
        if law.factors.size > 1:
            level = smoothed(smoothed(smoothed(y[c], valid.ndim), valid.ndim), valid.ndim)
            factors[...] = np.interp(level, law.brightness / size, law.factors)
        spectra.append(measured(np.where(valid & ~below & ~above, y[c], np.nan), factors))
        if np.isfinite(limits).any():
            y[c] = _unclipped(y[c], factors, below, above)
        variance += factors / count
    spectrum = Spectrum((0.0,) * valid.ndim)
    if len(correlated := [each for each in spectra if each]) == count:
        growth = np.sqrt([total for _, total in correlated])
        if sigma is None:
            y /= growth.reshape(-1, *[1] * valid.ndim)
            units, sigmas = units * growth, sigmas * growth
        if sigma is None or growth.max() < TOLD:
            spectrum = min((own for own, _ in correlated), key=lambda own: own.area)
    mixing = np.diag(units)
    if count > 1:
        whitening = _whitening(y)
        y, mixing = (
            np.tensordot(whitening.astype(np.float32), y, 1),
            mixing @ np.linalg.inv(whitening),
        )
    if (spikes := _spikes(y, variance)).any():
        valid &= ~spikes
        y = np.array([_filled(channel, valid) for channel in y])
    scene = Scene(y, variance, valid, shrinking.thresholded(y, variance, spectrum), spectrum)
    return scene, Units(centres, mixing, sigmas, offsets), spikes


def _spikes(y: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Hot pixels or stars. They would bend the branches, so they are set aside and put back."""
    squares = np.sum((y - smoothed(y, variance.ndim)) ** 2, axis=0)
    if not (large := squares > SPIKE**2 * len(y) * variance).any():
        return large
    # A thin line has a fifth of the window, and so its pixels are no spikes.
    return large & (
        squares > 8 * uniform_filter(squares, 5) * 5 ** (variance.ndim - 2) / (variance.ndim - 1)
    )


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


def _unclipped(
    y: np.ndarray, variance: np.ndarray, below: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """Each clipped reading gets what it would have been on average, given the mean around it."""
    local, y = shrinking.thresholded(y[None], variance, Spectrum((0.0,) * y.ndim))[0], y.copy()
    beyond = np.linspace(-4, FURTHEST, 200)  # the true mean, past the limit
    clipped_mean = beyond * ndtr(-beyond) - np.exp(-(beyond**2) / 2) / math.sqrt(2 * math.pi)
    excess = beyond + np.exp(-(beyond**2) / 2 - log_ndtr(beyond)) / math.sqrt(2 * math.pi)
    for sign, clipped in (-1, below), (1, above):
        size = np.sqrt(variance[clipped])
        y[clipped] += (
            sign * size * np.interp(sign * (local - y)[clipped] / size, clipped_mean, excess)
        )
    return y


def _whitening(y: np.ndarray) -> Floats:
    """To channels whose noises are independent, along the principal axes of the picture."""
    axis = 1 + int(np.argmax(y.shape[1:]))
    rough = np.diff(y, 2, axis).reshape(len(y), -1)[:, :: 1 + y[0].size // 10**5].astype(float)
    flat = y.reshape(len(y), -1)[:, :: 1 + y[0].size // 10**5].astype(float)
    if not rough.size:
        return np.eye(len(y))
    sizes = np.linalg.norm(rough, axis=0)
    rough = rough[:, sizes <= 3 * robust_scale(sizes)]
    products = rough @ rough.T + 1e-9 * np.eye(len(y))
    variances, axes = np.linalg.eigh(products / np.sqrt(np.outer(*[products.diagonal()] * 2)))
    white = axes.T / np.sqrt(np.maximum(variances, LEAST_AXIS**2 * variances.max()))[:, None]
    return np.linalg.eigh(np.cov(white @ flat))[1].T[::-1] @ white
