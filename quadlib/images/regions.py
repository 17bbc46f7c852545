"""Regions that a jump surrounds: watersheds, joined wherever their border is no edge."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from quadlib.core.checks import Integers
from quadlib.images.tiles import slopes

# A border is an edge if the image changes across it by this many of its usual changes. A short one
# needs more, as watersheds follow the ridges of the noise.
EDGE, SHORT = 2.0, 10.0
# The shares of EDGE and of SHORT in each round. The weakest borders go first, short or long.
SCHEDULE = [(k / 10, 0.0) for k in range(2, 11)] + [(1.0, 1.0)] * 20
LOW, LOW_NORMAL = 0.3, 0.385  # a quantile that edges seldom reach, and that of |z| for a normal z
LEAST_CHANGE = 0.04  # deviations of the noise: the usual change is taken to be no less


def regions(pilot: np.ndarray, noise: np.ndarray) -> Integers:
    """The number of each pixel's region. `pilot` should have no slope to speak of."""
    labels = _watersheds(pilot)
    befores, afters, changes = [], [], []
    for axis in range(labels.ndim):
        own, u, size = (
            labels.swapaxes(0, axis),
            pilot.swapaxes(1, axis + 1),
            noise.swapaxes(0, axis),
        )
        u = np.concatenate([u[:, :1], u, u[:, -1:]], axis=1)
        change = (u[:, 2:-1] - u[:, 1:-2] + u[:, 3:] - u[:, :-3]) / (2 * size[1:])
        border = own[1:] != own[:-1]
        usual = (
            np.quantile(np.abs(change).reshape(len(u), -1), LOW, axis=1) / LOW_NORMAL
            if change.size
            else 1
        )
        befores.append(own[:-1][border])
        afters.append(own[1:][border])
        changes.append(change[:, border] / np.maximum(usual, LEAST_CHANGE).reshape(-1, 1))
    before, after, change = (np.concatenate(each, axis=-1) for each in (befores, afters, changes))
    owners = np.arange(labels.max() + 1)
    lengths: np.ndarray = np.ones(before.size)
    for share, short in SCHEDULE:
        low, high = np.minimum(before, after), np.maximum(before, after)
        count, apart = int(owners.max()) + 1, low != high
        pairs, which = np.unique((low.astype(np.int64) * count + high)[apart], return_inverse=True)
        change = np.array(
            [np.bincount(which, row[apart], pairs.size) for row in change * np.sign(after - before)]
        )
        lengths, (before, after) = (
            np.bincount(which, lengths[apart], pairs.size),
            divmod(pairs, count),
        )
        extents = lengths ** (1 / (labels.ndim - 1))
        strengths = (
            np.linalg.norm(change, axis=0)
            / lengths
            / (EDGE * np.sqrt(len(change) ** 0.5 + short * SHORT / extents))
        )
        # The smaller region of a weak border crosses its weakest, so no chain joins two large ones.
        sizes, weakest = np.bincount(owners[labels.ravel()], minlength=count), np.full(count, share)
        movers = np.where(sizes[before] <= sizes[after], before, after)
        np.minimum.at(weakest, movers, strengths)
        joins = strengths == weakest[movers]
        if share == short == 1 and not joins.any():
            break
        joined = _components(before[joins], after[joins], count)
        owners, before, after = joined[owners], joined[before], joined[after]
    return owners[labels]


def _watersheds(image: np.ndarray) -> Integers:
    """Each pixel joins the neighbour to which the way is least steep."""
    shape = image.shape[1:]
    slope = slopes(image)
    own = np.arange(slope.size).reshape(shape)
    least, goal = np.full(shape, np.inf, np.float32), own.copy()
    for axis in range(len(shape)):
        low, high = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
        steepness = (
            slope[low] + slope[high] + np.linalg.norm(np.diff(image, axis=1 + axis), axis=0) / 2
        )
        for here, there in (low, high), (high, low):
            better = steepness < least[here]
            np.copyto(least[here], steepness, where=better)
            np.copyto(goal[here], own[there], where=better)
    return _components(own.ravel(), goal.ravel(), own.size).reshape(shape)


def _components(first: Integers, second: Integers, count: int) -> Integers:
    graph = coo_array((np.ones(first.size, bool), (first, second)), (count, count))
    return connected_components(graph, directed=False)[1]
