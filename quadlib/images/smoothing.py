"""The binomial filter, for first looks at an image."""

import numpy as np


def smoothed(image: np.ndarray, dimensions: int) -> np.ndarray:
    """By 1, 2, 1 along each of the last axes: several times quicker than `ndimage` is for it."""
    for axis in range(-dimensions, 0):
        if image.shape[axis] > 1:
            old, image = image.swapaxes(axis, 0), image + image
            new = image.swapaxes(axis, 0)
            new[1:] += old[:-1]
            new[:-1] += old[1:]
            new[0] += old[0]
            new[-1] += old[-1]
            image *= 0.25
    return image
