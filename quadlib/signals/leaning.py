"""A test of fit that steps and levels share: stairs on a slope lean."""

import numpy as np

from quadlib.core.checks import Floats, Integers

LEANING = 0.1  # of a jump, made before it and still lacking after it


def leans(residual: Floats, sizes: Floats, cuts: Integers) -> bool:
    """Whether the samples on both sides of the jumps are drawn toward them.

    The arrays have a row for each channel, in deviations of its noise. The samples next to a jump
    may be on a sensor's edge, so the ones beyond them are asked.
    """
    before, after = (
        residual.take(cuts[:, None] + lags, axis=1, mode="clip").mean(axis=2)
        for lags in ([-3, -2], [1, 2])
    )
    squares = np.sum(sizes**2)
    return bool(
        min(np.sum(before * sizes), -np.sum(after * sizes))
        > LEANING * squares + np.sqrt(squares / 2)
    )
