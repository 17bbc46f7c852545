"""The spectrum of the noise: a white share, and a share that a Gaussian filter has smoothed."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct, dctn
from scipy.linalg import toeplitz
from scipy.ndimage import gaussian_filter, median_filter
from scipy.optimize import least_squares

SIDE, MOST_PIXELS, FEWEST_BLOCKS = 8, 250_000, 30
NARROWEST, WIDEST = 0.35, 2.0  # pixels: less is white, and what is smoother is the picture's own
MOST_WHITE = 0.12  # of the variance: over such a floor, the rest is taken for a texture
HUM = 2.0  # times the fit, from which a fine frequency has a power of its own
DOUBTFUL, EXCESS = 1.2, 1.35  # times the fit's power at low frequencies, where textures have more
PEAK, PERIODIC = 10.0, 0.2  # times the power around it; and the share in such peaks of a lattice
AT_STAKE = 0.1  # the noise's share of the image's variance, times the log of the worst misfit


class Spectrum(NamedTuple):
    widths: tuple[float, ...]  # of the filter, along each axis
    white: float = 1.0
    hum: np.ndarray | None = None  # what it adds to the powers of a block, near the grid's limit
    is_doubtful: bool = False  # whether a fine texture may be a notable part of it

    def powers(self, sides: tuple[int, ...]) -> np.ndarray:
        """The variance of each cosine coefficient of a block. Without hum, their mean is 1."""
        along = []
        for side, width in zip(sides, self.widths, strict=True):
            cosines = dct(np.eye(side), norm="ortho")
            covariance = toeplitz(_correlations(width, np.arange(side)))
            along.append(np.sum(covariance @ cosines * cosines, axis=0))
        powers = self.white + (1 - self.white) * reduce(np.kron, along)
        return (
            powers + self.hum.ravel()
            if self.hum is not None and self.hum.shape == sides
            else powers
        )

    @property
    def area(self) -> float:
        """So many pixels say as much of a wide mean as one would in white noise."""
        lengths = (max(2 * math.sqrt(math.pi) * width, 1) for width in self.widths)
        return self.white + (1 - self.white) * math.prod(lengths)

    def smoothed_share(self, shape: tuple[int, ...]) -> float:
        """Of the variance, that is left by a filter of 1, 4, 6, 4, 1 along each axis."""
        taps, lags = np.array([math.comb(8, k) for k in range(9)]) / 256, np.arange(-4, 5)
        widths = [width for width, side in zip(self.widths, shape, strict=True) if side > 1]
        smooth = math.prod(taps @ _correlations(width, lags) for width in widths)
        return self.white * taps[4] ** len(widths) + (1 - self.white) * smooth

    def binned(self, shape: tuple[int, ...], coarse: list[int]) -> tuple["Spectrum", float]:
        """After binning; and the share of the variance that is then left."""
        steps = np.divide(shape, coarse)
        kept = float(self.powers(tuple(map(round, steps)))[0])
        widths = tuple(self.widths / steps)
        return Spectrum(widths, min(self.white / kept, 1)), kept / float(steps.prod())


def _correlations(width: float, lags: np.ndarray) -> np.ndarray:
    """Of white noise after a Gaussian filter on the grid."""
    taps = np.arange(-20, 21)
    kernels = np.exp(-(((taps - np.r_[0, lags][:, None]) / (width + 1e-3)) ** 2) / 2)
    return kernels[1:] @ kernels[0] / (kernels[0] @ kernels[0])


def measured(y: np.ndarray, variance: np.ndarray) -> tuple[Spectrum, float] | None:
    """With the noise's variance over `variance`; None unless it is correlated. NaN is a gap."""
    sides = tuple(SIDE if side >= 2 * SIDE else 1 for side in y.shape)
    axes = tuple(range(1, y.ndim + 1))
    step = max(math.ceil((y.size * math.prod(sides) / MOST_PIXELS) ** (1 / y.ndim)), SIDE // 2)
    every = tuple(slice(None, None, step if side > 1 else 1) for side in sides)
    blocks, noise = (
        sliding_window_view(a, sides)[every].reshape(-1, *sides) for a in (y, variance)
    )
    blocks = (blocks - blocks.mean(axes, keepdims=True)) / np.sqrt(noise.mean(axes, keepdims=True))
    blocks = blocks[np.ptp(blocks, axes) > 0]  # padding says nothing of the noise
    # Slopes and the offsets of lines vary along one axis only.
    mixed = np.count_nonzero(np.indices(sides), axis=0).ravel() > 1
    if len(blocks) < FEWEST_BLOCKS or not mixed.any():
        return None
    coefficients = dctn(blocks, axes=axes, norm="ortho").reshape(len(blocks), -1)
    squares = coefficients[:, mixed] ** 2
    powers = np.median(squares, axis=0) + 1e-12
    flat = np.ones(len(blocks), bool)
    # The flattest blocks first; then all that are like them, as the flattest are also the quietest.
    for share in 0.1, 0.1, 0.1, 0.5:
        energy = np.mean(squares / (powers + powers.mean() / 10), axis=1)
        flat = energy <= 2.5 * np.quantile(energy if share < 0.5 else energy[flat], share)
        powers = squares[flat].mean(axis=0) + 1e-12

    def model(p: np.ndarray) -> tuple[Spectrum, float]:
        white, smooth = np.exp(p[:2])
        return Spectrum(tuple(p[2:]), white / (white + smooth)), white + smooth

    def misses(p: np.ndarray) -> np.ndarray:
        spectrum, total = model(p)
        return np.log(total * spectrum.powers(sides)[mixed] / powers)

    start = np.r_[np.log([powers.min(), powers.mean()]), [1.0] * y.ndim]
    bounds = [-40, -40, *[0] * y.ndim], [40, 40, *[2 * WIDEST] * y.ndim]
    fit = least_squares(misses, start, bounds=bounds)
    spectrum, total = model(fit.x)
    fitted, fine = (
        total * spectrum.powers(sides),
        np.indices(sides).max(axis=0).ravel() >= SIDE // 2,
    )
    excess = powers[~fine[mixed]].sum() / fitted[mixed & ~fine].sum()
    share = total * variance.mean() / np.nanvar(y)
    if (
        spectrum.white > MOST_WHITE
        or not NARROWEST < max(spectrum.widths) < WIDEST
        or excess > EXCESS
        or share * -fit.fun.min() > AT_STAKE
        or _is_lattice(y, float(total * variance.mean()) ** 0.5)
    ):
        return None
    doubtful = excess > DOUBTFUL and share > AT_STAKE / 2
    # No lens or probe draws an even pattern of a few pixels, so that is interference.
    hum = fine * (coefficients[flat].var(axis=0) - HUM * fitted).clip(0) / total
    return spectrum._replace(hum=hum.reshape(sides), is_doubtful=doubtful), total


def _is_lattice(y: np.ndarray, size: float) -> bool:
    """Atoms or a weave can pass for noise in a block, but have sharp peaks in a wide window."""
    plane = y[(len(y) // 2,) * (y.ndim - 2)]
    plane = np.nan_to_num(plane[*(slice(max(n // 2 - 64, 0), n // 2 + 64) for n in plane.shape)])
    power = np.abs(np.fft.fft2((plane - gaussian_filter(plane, 3)).clip(-2 * size, 2 * size))) ** 2
    frequency = np.hypot.outer(*(np.fft.fftfreq(side) for side in plane.shape))
    band = (frequency > 1 / (2 * SIDE)) & (frequency < 1 / 5)  # wider stays; finer is hum
    peaks = power > PEAK * median_filter(power, 9, mode="wrap")
    return bool(power[band & peaks].sum() > PERIODIC * power.sum())
