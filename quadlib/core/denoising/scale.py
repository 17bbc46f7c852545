"""Sizes of noise that a few jumps or outliers do not disturb."""

import numpy as np

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats

NORMAL_MAD = 0.6745  # the median of |z| for a standard normal z
CLIP = 3.5  # in standard deviations
CLIPPED_SHARE = 0.997  # of a normal's standard deviation that is left within the clip


def robust_scale(values: Floats) -> float:
    """The standard deviation about zero of the bulk of `values`."""
    if not values.size:
        return 0.0
    sizes = np.abs(values)
    scale = float(np.median(sizes)) / NORMAL_MAD
    for _ in range(2):
        scale = root_mean_square(sizes[sizes <= CLIP * scale]) / CLIPPED_SHARE
    return scale


def difference_scale(x: Floats, y: Floats) -> float:
    """The size of white noise, from the differences of neighbours in sorted `x`."""
    distinct, group, counts = np.unique(x, return_inverse=True, return_counts=True)
    if distinct.size > x.size / 2:
        means = np.bincount(group, y) / counts
        return robust_scale(np.diff(means) / np.sqrt(1 / counts[1:] + 1 / counts[:-1]))
    # With this many repeats, their own scatter says more, and needs no smoothness.
    scatter = y - (np.bincount(group, y) / counts)[group]
    return root_mean_square(scatter) * float(np.sqrt(x.size / (x.size - distinct.size)))
