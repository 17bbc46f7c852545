"""The index function of several variables: a quadtree or an octree on the unit box."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from quadlib.core.checks import Floats, Integers, frozen

SPLIT = -1
FIRST_CELLS = 2**14  # at least so many are looked at, before any is taken to have one branch
FEW_CELLS, MOST_CELLS = 2**13, 2**19  # undecided cells of one size: always split, and never
THIN = 0.006  # a share of the box. A cell's centre decides rightly for about four fifths of it

Allowed = Callable[[Floats], Integers]  # for points in rows: bit k is set where branch k will do


@dataclass(frozen=True, eq=False)
class IndexTree:
    """`nodes` lists the cells level by level, each as its branch or as SPLIT.

    A cell is split in half along every axis, and its children are in the order of `product`.

    >>> tree = IndexTree([SPLIT, 0, 0, 0, 1], dimensions=2)
    >>> tree(np.array([[0.2, 0.9], [0.6, 0.9]])).tolist()
    [0, 1]
    """

    nodes: Integers
    dimensions: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "nodes", nodes := frozen(self.nodes, np.int8))
        splits = np.flatnonzero(nodes == SPLIT)
        first_children = 1 + 2**self.dimensions * np.arange(splits.size + 1)
        is_tree = nodes.shape == (first_children[-1],) and (splits < first_children[:-1]).all()
        if not is_tree or nodes.min() < SPLIT:
            raise ValueError("nodes must list a tree, level by level")

    def __call__(self, points: Floats) -> Integers:
        node, points = np.zeros(len(points), np.intp), points.copy()
        while (deeper := np.flatnonzero(self.nodes[node] == SPLIT)).size:
            upper = points[deeper] >= 0.5
            node[deeper] = self._first_child[node[deeper]] + _keys(upper, 2)
            points[deeper] = 2 * points[deeper] - upper
        return self.nodes[node].astype(np.intp)

    @cached_property
    def _first_child(self) -> Integers:
        """Of each node that is split."""
        return 1 + 2**self.dimensions * (np.cumsum(self.nodes == SPLIT) - 1)


def grow(allowed: Allowed, known: Floats) -> tuple[IndexTree, Integers, int]:
    """Split each cell in which no one branch will do at all its corners and `known` points.

    Returns the tree, the smallest cells that are still undecided, and how many span an axis.
    """
    dimensions = known.shape[1]
    corners = np.array(list(product((0, 1), repeat=dimensions)))
    cells, side = np.zeros((1, dimensions), np.int64), 1  # whole coordinates, and cells to an axis
    at_known, levels = allowed(known), []
    while True:
        branches = np.zeros(len(cells), np.int64)
        if side**dimensions >= FIRST_CELLS:
            branches = _at_corners(allowed, cells[:, None] + corners, side)
            _restrict(branches, cells, np.minimum(known * side, side - 1), at_known, side)
        levels.append(branches)
        cells = cells[branches == 0]
        is_thin = len(cells) <= THIN * side**dimensions and len(cells) > FEW_CELLS
        if is_thin or not 0 < len(cells) <= MOST_CELLS or side**dimensions > 2**50:
            branches[branches == 0] = allowed((cells + 0.5) / side)
            return IndexTree(_pruned(levels, len(corners)), dimensions), cells, side
        cells, side = (2 * cells[:, None] + corners).reshape(-1, dimensions), 2 * side


def lowest(branches: Integers) -> Integers:
    """The number of the lowest bit that is set."""
    return np.bitwise_count((branches & -branches) - 1).astype(np.intp)


def _keys(cells: np.ndarray, side: int) -> Integers:
    return cells.astype(np.int64) @ side ** np.arange(cells.shape[-1])[::-1]


def _at_corners(allowed: Allowed, corners: Integers, side: int) -> Integers:
    """What all the corners of each cell allow. A corner that cells share is asked once."""
    flat = corners.reshape(-1, corners.shape[-1])
    _, first, inverse = np.unique(_keys(flat, side + 1), return_index=True, return_inverse=True)
    return np.bitwise_and.reduce(allowed(flat[first] / side)[inverse].reshape(len(corners), -1), 1)


def _restrict(
    branches: Integers, cells: Integers, points: Floats, at_points: Integers, side: int
) -> None:
    """Keep in each cell only what the points within it allow too."""
    keys, wanted = _keys(cells, side), _keys(points, side)
    order = np.argsort(keys)
    cell = order[np.searchsorted(keys, wanted, sorter=order) % keys.size]
    inside = keys[cell] == wanted
    np.bitwise_and.at(branches, cell[inside], at_points[inside])


def _pruned(levels: list[Integers], children: int) -> Integers:
    """The nodes, with each cell made a leaf whose children agree on a branch."""
    was_split = [level == 0 for level in levels]
    for k in reversed(range(len(levels) - 1)):
        levels[k][was_split[k]] = np.bitwise_and.reduce(levels[k + 1].reshape(-1, children), 1)
    nodes, kept = [], np.ones(1, bool)
    for level, split in zip(levels, was_split, strict=True):
        nodes.append(np.where(level == 0, SPLIT, lowest(level))[kept])
        kept = np.repeat((kept & (level == 0))[split], children)
    return np.concatenate(nodes)
