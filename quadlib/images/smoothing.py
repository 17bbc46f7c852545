"""The binomial filter, for first looks at an image."""

import numpy as np


def smoothed(image: np.ndarray, dimensions: int, times: int = 1) -> np.ndarray:
    """By 1, 2, 1 along each of the last axes: several times quicker than `ndimage` is for it."""
    for axis in list(range(-dimensions, 0)) * times:
        old, image = image.swapaxes(axis, 0), image + image
        new = image.swapaxes(axis, 0)
        new[1:] += old[:-1]
        new[:-1] += old[1:]
        new[0] += old[0]
        new[-1] += old[-1]
        image *= 0.25
    return image
