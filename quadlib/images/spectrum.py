"""The spectrum of the noise: a white share, and a share that a Gaussian filter has smoothed."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct, dctn
from scipy.linalg import toeplitz
from scipy.optimize import least_squares

SIDE, MOST_PIXELS, FEWEST_BLOCKS = 8, 250_000, 30
NARROWEST, WIDEST = 0.35, 2.0  # pixels: less is white, and what is smoother is the picture's own
MOST_WHITE = 0.35  # of the variance: over such a floor, the rest is taken for a texture
EXCESS = 1.25  # of the power over the fit's: a natural texture has more, at its low frequencies
AT_STAKE = 0.1  # the noise's share of the image's variance, times the log of the worst misfit


class Spectrum(NamedTuple):
    widths: tuple[float, ...]  # of the filter, along each axis
    white: float = 1.0

    def powers(self, sides: tuple[int, ...]) -> np.ndarray:
        """The variance of each cosine coefficient of a block. Their mean is 1."""
        along = []
        for side, width in zip(sides, self.widths, strict=True):
            cosines = dct(np.eye(side), norm="ortho")
            covariance = toeplitz(np.exp(-((np.arange(side) / (2 * width + 1e-9)) ** 2)))
            along.append(np.sum(covariance @ cosines * cosines, axis=0))
        return self.white + (1 - self.white) * reduce(np.kron, along)

    @property
    def area(self) -> float:
        """So many pixels say as much of a wide mean as one would in white noise."""
        lengths = (max(2 * math.sqrt(math.pi) * width, 1) for width in self.widths)
        return self.white + (1 - self.white) * math.prod(lengths)

    def smoothed_share(self) -> float:
        """Of the variance, that is left by a filter of 1, 4, 6, 4, 1 along each axis."""
        taps, lags = np.array([math.comb(8, k) for k in range(9)]) / 256, np.arange(-4, 5)
        smooth = math.prod(taps @ np.exp(-((lags / (2 * w + 1e-9)) ** 2)) for w in self.widths)
        return self.white * taps[4] ** len(self.widths) + (1 - self.white) * smooth

    def binned(self, shape: tuple[int, ...], coarse: list[int]) -> tuple["Spectrum", float]:
        """After binning; and the share of the variance that is then left."""
        steps = np.divide(shape, coarse)
        kept = float(self.powers(tuple(map(round, steps)))[0])
        widths = tuple(self.widths / steps)
        return Spectrum(widths, min(self.white / kept, 1)), kept / float(steps.prod())


def measured(y: np.ndarray, variance: np.ndarray) -> tuple[Spectrum, float] | None:
    """With the noise's variance over `variance`; None unless it is correlated. NaN is a gap."""
    sides = tuple(SIDE if side >= 2 * SIDE else 1 for side in y.shape)
    axes = tuple(range(1, y.ndim + 1))
    step = max(math.ceil((y.size * math.prod(sides) / MOST_PIXELS) ** (1 / y.ndim)), SIDE // 2)
    every = tuple(slice(None, None, step if side > 1 else 1) for side in sides)
    blocks, noise = (sliding_window_view(a, sides)[every].reshape(-1, *sides) for a in (y, variance))
    blocks = (blocks - blocks.mean(axes, keepdims=True)) / np.sqrt(noise.mean(axes, keepdims=True))
    blocks = blocks[np.ptp(blocks, axes) > 0]  # padding says nothing of the noise
    # Slopes and the offsets of lines vary along one axis only.
    mixed = np.count_nonzero(np.indices(sides), axis=0).ravel() > 1
    if len(blocks) < FEWEST_BLOCKS or not mixed.any():
        return None
    squares = dctn(blocks, axes=axes, norm="ortho").reshape(len(blocks), -1)[:, mixed] ** 2
    powers = np.median(squares, axis=0) + 1e-12
    for _ in range(4):
        energy = np.mean(squares / (powers + powers.mean() / 10), axis=1)
        flat = energy <= 2.5 * np.quantile(energy, 0.1)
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
    is_noise = (
        spectrum.white < MOST_WHITE
        and NARROWEST < max(spectrum.widths) < WIDEST
        and powers.mean() < EXCESS * total * spectrum.powers(sides)[mixed].mean()
        and total * variance.mean() * -fit.fun.min() < AT_STAKE * np.nanvar(y)
    )
    return (spectrum, total) if is_noise else None
