"""What stands out of the noise, by shrinking the cosine transforms of sliding blocks."""

from functools import cache
from itertools import chain

import numpy as np

from quadlib.core.image_model import Box
from quadlib.images.smoothing import smoothed
from quadlib.images.spectrum import Spectrum, cosines
from quadlib.images.tiles import binned, by_tiles, enlarged

SHIFTS = 16  # of the grid of blocks; all 64 would gain about 2%
GENERATOR = 5  # of a lattice that spreads them evenly
KEPT = 2.7  # deviations, above which a coefficient is kept in a first estimate
PLAIN = 4.2  # and in a residual
COARSER = 4  # each axis of the next scale is this many times shorter


def thresholded(y: np.ndarray, variance: np.ndarray, spectrum: Spectrum) -> np.ndarray:
    """A first estimate, from the coefficients that the noise seldom reaches."""
    return _filtered(y, variance, spectrum, None, KEPT, means=True)


def outstanding(y: np.ndarray, variance: np.ndarray, spectrum: Spectrum) -> np.ndarray:
    """Of a residual, only what plainly stands out, at any scale."""
    shape = y.shape[1:]
    if max(shape) < COARSER**2:
        return _filtered(y, variance, spectrum, None, PLAIN, means=False)
    coarse = [-(-side // COARSER) for side in shape]
    wider, share = spectrum.binned(shape, coarse)
    wide = enlarged(outstanding(binned(y, coarse), binned(variance, coarse) * share, wider), shape)
    wide = smoothed(wide, len(shape), 3)
    return wide + _filtered(y - wide, variance, spectrum, None, PLAIN, means=False)


def denoised(
    y: np.ndarray, variance: np.ndarray, spectrum: Spectrum, pilot: np.ndarray
) -> np.ndarray:
    """Wiener's filter, which takes the size of each coefficient from `pilot`."""
    return _filtered(y, variance, spectrum, pilot, 0, means=True)


def _filtered(
    y: np.ndarray,
    variance: np.ndarray,
    spectrum: Spectrum,
    pilot: np.ndarray | None,
    least: float,
    *,
    means: bool,
) -> np.ndarray:
    """With `means`, the mean of each block is kept as it is."""
    dimensions, result = variance.ndim, np.empty_like(y)
    sides = spectrum.powers.shape[1:]
    basis, powers = cosines(sides), spectrum.powers.reshape(len(y), 1, -1).astype(np.float32)

    def work(box: Box) -> list[np.ndarray]:
        shape = variance[box].shape
        counts = [
            -(-length // side) + (side > 1) for length, side in zip(shape, sides, strict=True)
        ]
        pads = [
            (side, side * (count + 1) - length)
            for count, length, side in zip(counts, shape, sides, strict=True)
        ]

        def padded(image: np.ndarray) -> np.ndarray:
            return np.pad(image[:, *box], [(0, 0), *pads], "symmetric")

        def blocks(image: np.ndarray, start: tuple[int, ...]) -> np.ndarray:
            part = image[
                :,
                *(
                    slice(at, at + side * n)
                    for at, n, side in zip(start, counts, sides, strict=True)
                ),
            ]
            split = part.reshape(len(image), *chain(*zip(counts, sides, strict=True)))
            return split.transpose(0, *range(1, split.ndim, 2), *range(2, split.ndim, 2))

        def transformed(image: np.ndarray, start: tuple[int, ...]) -> np.ndarray:
            return blocks(image, start).reshape(len(image), -1, len(basis)) @ basis

        noisy, noise = padded(y), padded(variance[None])
        guide = noisy if pilot is None else padded(pilot)
        even, total, weights = (
            noise.min() == noise.max(),
            np.zeros_like(noisy),
            np.zeros_like(noise),
        )
        for start in _shifts(sides):
            coefficients = transformed(noisy, start)
            level = noise.max() if even else transformed(noise, start)[..., :1] * basis[0, 0]
            level = level * powers
            if pilot is None:
                gains = (coefficients * coefficients > least**2 * level).astype(np.float32)
            else:
                gains = np.square(transformed(guide, start))
                gains /= gains + level
            if means:
                gains[..., 0] = 1
            # A block that keeps less of the noise is trusted more.
            weight = 1 / (1 + np.sum(gains * gains @ powers.swapaxes(1, 2), axis=0))[None]
            coefficients *= gains
            coefficients *= weight
            blocks(total, start)[...] += (coefficients @ basis.T).reshape(len(y), *counts, *sides)
            blocks(weights, start)[...] += weight.reshape(1, *counts, *[1] * dimensions)
        inner = (
            slice(None),
            *(slice(side, side + length) for length, side in zip(shape, sides, strict=True)),
        )
        return [total[inner] / weights[inner]]

    by_tiles(work, [result], variance.shape, max(sides))
    return result


@cache
def _shifts(sides: tuple[int, ...]) -> np.ndarray:
    """Korobov's lattice, on which each long axis has every offset."""
    points = np.outer(range(SHIFTS), GENERATOR ** np.arange(len(sides))) % SHIFTS
    return np.unique(1 + points * sides // SHIFTS, axis=0)
