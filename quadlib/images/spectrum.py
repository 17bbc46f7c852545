"""The spectrum of the noise, as the variance of each cosine coefficient of a small block."""

from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

SMOOTHED = 70 / 256  # of white noise's variance, left by smoothing twice along one axis
SIDES = (1, 8, 8, 4)  # of a block, by the number of axes that are long enough for one


def block_sides(shape: Sequence[int]) -> tuple[int, ...]:
    side = SIDES[sum(length >= SIDES[-1] for length in shape)]
    return tuple(min(side, length) if length >= SIDES[-1] else 1 for length in shape)


@cache
def cosines(sides: tuple[int, ...]) -> np.ndarray:
    """A flattened block times this matrix is its orthonormal cosine transform."""
    return reduce(np.kron, [dct(np.eye(side), norm="ortho") for side in sides]).astype(np.float32)


class Spectrum(NamedTuple):
    powers: np.ndarray  # for each channel and frequency; in white noise all are 1

    @property
    def area(self) -> float:
        """So many pixels say as much of a wide mean as one would in white noise."""
        return max(float(self.powers.reshape(len(self.powers), -1)[:, 0].mean()), 1)

    def binned(self, shape: Sequence[int], coarse: Sequence[int]) -> tuple["Spectrum", float]:
        """After binning, which keeps the low frequencies; and the share of the variance left."""
        steps, powers = np.divide(shape, coarse), self.powers
        for axis, side in enumerate(block_sides(coarse), 1):
            kept = np.arange(side) * powers.shape[axis] / side / steps[axis - 1]
            powers = powers.take(kept.astype(int), axis)
        return Spectrum(powers / powers.mean()), float(powers.mean() / steps.prod())

    def smoothed_share(self) -> float:
        """Of the variance, that is left by smoothing twice. The areas of two filters add up."""
        return self.area / (self.area - 1 + SMOOTHED ** (1 - self.powers.ndim))
