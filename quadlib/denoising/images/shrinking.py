"""What stands out of the noise, by shrinking the cosine transforms of sliding blocks."""

import math
from functools import cache, reduce

import numpy as np
from scipy.fft import dct

from quadlib.core.image_model import Box
from quadlib.denoising.images.tiles import binned, by_tiles, enlarged, smoothed

SIDES = {2: 8, 3: 4}  # of a block, which so has 64 pixels
SHIFTS = 16  # of the grid of blocks; all 64 would gain about 2%
KEPT = 2.7  # deviations, above which a coefficient is kept in a first estimate
PLAIN = 4.2  # and in a residual
COARSER = 4  # each axis of the next scale is this many times shorter


def thresholded(y: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A first estimate, from the coefficients that the noise seldom reaches."""
    return _filtered(y, variance, None, KEPT, means=True)


def outstanding(y: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Of a residual, only what plainly stands out, at any scale."""
    shape = y.shape[1:]
    if max(shape) < 4 * COARSER:
        return _filtered(y, variance, None, PLAIN, means=False)
    coarse = [-(-side // COARSER) for side in shape]
    share = math.prod(coarse) / math.prod(shape)
    wide = enlarged(outstanding(binned(y, coarse), binned(variance, coarse) * share), shape)
    for _ in range(3):
        wide = smoothed(wide, len(shape))
    return wide + _filtered(y - wide, variance, None, PLAIN, means=False)


def denoised(y: np.ndarray, variance: np.ndarray, pilot: np.ndarray) -> np.ndarray:
    """Wiener's filter, which takes the size of each coefficient from `pilot`."""
    return _filtered(y, variance, pilot, 0, means=True)


def _filtered(y: np.ndarray, variance: np.ndarray, pilot: np.ndarray | None, least: float, *, means: bool) -> np.ndarray:
    """With `means`, the mean of each block is kept as it is."""
    dimensions, result = variance.ndim, np.empty_like(y)
    side, basis = SIDES[dimensions], _basis(dimensions)

    def work(box: Box) -> list[np.ndarray]:
        shape = variance[box].shape
        counts = [-(-length // side) + 1 for length in shape]
        pads = [(side, side * (count + 1) - length) for count, length in zip(counts, shape, strict=True)]

        def padded(image: np.ndarray) -> np.ndarray:
            return np.pad(image[:, *box], [(0, 0), *pads], "symmetric")

        def blocks(image: np.ndarray, start: tuple[int, ...]) -> np.ndarray:
            part = image[:, *(slice(at, at + side * n) for at, n in zip(start, counts, strict=True))]
            split = part.reshape(len(image), *(k for count in counts for k in (count, side)))
            return split.transpose(0, *range(1, split.ndim, 2), *range(2, split.ndim, 2))

        def transformed(image: np.ndarray, start: tuple[int, ...]) -> np.ndarray:
            return blocks(image, start).reshape(len(image), -1, len(basis)) @ basis

        noisy, noise = padded(y), padded(variance[None])
        guide = noisy if pilot is None else padded(pilot)
        even, total, weights = noise.min() == noise.max(), np.zeros_like(noisy), np.zeros_like(noise)
        for start in _shifts(dimensions):
            coefficients = transformed(noisy, start)
            level = noise.max() if even else transformed(noise, start)[..., :1] / 8
            if pilot is None:
                gains = (coefficients * coefficients > least**2 * level).astype(np.float32)
            else:
                gains = np.square(transformed(guide, start))
                gains /= gains + level
            if means:
                gains[..., 0] = 1
            # A block that keeps less of the noise is trusted more.
            weight = 1 / (1 + np.einsum("cbk,cbk->b", gains, gains))[None, :, None]
            coefficients *= gains
            coefficients *= weight
            blocks(total, start)[...] += (coefficients @ basis.T).reshape(len(y), *counts, *[side] * dimensions)
            blocks(weights, start)[...] += weight.reshape(1, *counts, *[1] * dimensions)
        inner = (slice(None), *(slice(side, side + length) for length in shape))
        return [total[inner] / weights[inner]]

    by_tiles(work, [result], variance.shape, side)
    return result


@cache
def _basis(dimensions: int) -> np.ndarray:
    one = dct(np.eye(SIDES[dimensions]), norm="ortho")
    return reduce(np.kron, [one] * dimensions).astype(np.float32)


@cache
def _shifts(dimensions: int) -> list[tuple[int, ...]]:
    """A lattice, on which each axis has every offset."""
    if dimensions == 2:
        return [(1 + k % 8, 1 + (3 * k + 4 * (k // 8)) % 8) for k in range(SHIFTS)]
    return [(1 + k % 4, 1 + k // 4, 1 + (k + k // 4 * 3 + 2 * (k % 2)) % 4) for k in range(SHIFTS)]
