"""Work on an image a tile at a time, on all cores, so that memory stays small and in cache."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from quadlib.core.image_model import Box
from quadlib.core.machine import cores

PIXELS = {2: 2**16, 3: 2**18}  # in a tile; the halo of a cube is a larger share of it
MOST_THREADS = 8  # past this, Python's own lock is the limit


def tiles(shape: Sequence[int], most: int | None = None) -> list[Box]:
    counts = np.ones(len(shape), dtype=int)
    while np.prod(shape / counts) > (most or PIXELS[len(shape)]):
        counts[np.argmax(shape / counts)] += 1
    edges = (
        np.linspace(0, side, count + 1).astype(int)
        for side, count in zip(shape, counts, strict=True)
    )
    return list(product(*([slice(*pair) for pair in pairwise(each.tolist())] for each in edges)))


def borders(labels: np.ndarray) -> int:
    """The pairs of neighbours with different labels."""
    return sum(int(np.count_nonzero(np.diff(labels, axis=axis))) for axis in range(labels.ndim))


def busiest(labels: np.ndarray, most: int | None = None) -> Box:
    return max(tiles(labels.shape, most), key=lambda box: borders(labels[box]))


def widened(box: Box, halo: int, shape: Sequence[int]) -> Box:
    return tuple(
        slice(max(part.start - halo, 0), min(part.stop + halo, side))
        for part, side in zip(box, shape, strict=True)
    )


def within(box: Box, outer: Box) -> Box:
    """`box`, counted from the corner of `outer`."""
    return tuple(
        slice(part.start - whole.start, part.stop - whole.start)
        for part, whole in zip(box, outer, strict=True)
    )


def by_tiles(
    work: Callable[[Box], Sequence[np.ndarray]],
    outputs: Sequence[np.ndarray],
    shape: Sequence[int],
    halo: int,
) -> None:
    """Fill `outputs`, whose last axes have this shape, from `work` on each tile with its halo."""

    def one(box: Box) -> None:
        outer = widened(box, halo, shape)
        for output, part in zip(outputs, work(outer), strict=True):
            output[..., *box] = part[..., *within(box, outer)]

    pool = ThreadPoolExecutor(min(cores(), MOST_THREADS))
    try:
        list(pool.map(one, tiles(shape)))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C need not wait for every tile


def binned(image: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """The means of nearly even blocks, so that the last axes get `shape`."""
    for axis, count in enumerate(shape, -len(shape)):
        if count < (side := image.shape[axis]):
            edges = np.arange(count + 1) * side // count
            lengths = np.diff(edges).astype(np.float32).reshape(-1, *[1] * (-axis - 1))
            image = np.add.reduceat(image, edges[:-1], axis, np.float32) / lengths
    return image


def enlarged(image: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """The reverse of `binned`: each block takes the value of its bin."""
    for axis, side in enumerate(shape, -len(shape)):
        count = image.shape[axis]
        image = np.repeat(image, np.diff(np.arange(count + 1) * side // count), axis)
    return image


def interior(labels: np.ndarray, depth: int) -> np.ndarray:
    """The pixels with no other label within `depth` along any axis or diagonal."""
    size = 2 * depth + 1
    return ndimage.minimum_filter(labels, size) == ndimage.maximum_filter(labels, size)


def slopes(image: np.ndarray) -> np.ndarray:
    """The size of the gradient, over all the channels."""
    squares = np.zeros_like(image[0])
    for axis in (axis for axis in range(1, image.ndim) if image.shape[axis] > 1):
        squares += np.sum(np.gradient(image, axis=axis) ** 2, axis=0)
    return np.sqrt(squares)
