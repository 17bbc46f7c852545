"""The index function: which root to take on each interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quadlib.core.checks import Floats, Integers, frozen

_MAGNITUDE = np.int64(2**63 - 1)


@dataclass(frozen=True, eq=False)
class IndexFunction:
    """`branches[i]` holds from `breakpoints[i - 1]`, included, up to `breakpoints[i]`.

    >>> IndexFunction([0.0], [1, 0])(np.array([-1.0, 0.0, 1.0])).tolist()
    [1, 0, 0]
    """

    breakpoints: Floats
    branches: Integers

    def __post_init__(self) -> None:
        # Adding zero turns -0.0 into 0.0.
        breakpoints, branches = (
            frozen(np.add(self.breakpoints, 0.0)),
            frozen(self.branches, np.intp),
        )
        if breakpoints.ndim != 1 or branches.shape != (breakpoints.size + 1,):
            raise ValueError("branches must have one entry more than breakpoints")
        if not np.array_equal(branches, self.branches) or branches.min() < 0:
            raise ValueError("branches must be whole numbers, 0 or more")
        if not np.isfinite(breakpoints).all() or (np.diff(breakpoints) <= 0).any():
            raise ValueError("breakpoints must be finite and strictly increasing")
        object.__setattr__(self, "breakpoints", breakpoints)
        object.__setattr__(self, "branches", branches)

    def __call__(self, x: Floats) -> Integers:
        return self.branches[np.searchsorted(self.breakpoints, x, side="right")]

    @classmethod
    def from_labels(cls, x: Floats, labels: Integers) -> "IndexFunction":
        """Change branch midway between samples at sorted `x`. Of repeated x, the first decides."""
        if (repeated := x[1:] == x[:-1]).any():
            first = np.r_[True, ~repeated]
            x, labels = x[first], labels[first]
        before = np.flatnonzero(labels[1:] != labels[:-1])
        return cls(midpoints(x, before), labels[np.r_[0, before + 1]])


def positions_by_label(labels: np.ndarray, count: int) -> list[Integers]:
    """For each label below `count`, the positions that hold it, in order."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def midpoints(x: Floats, before: Integers) -> Floats:
    """Midway from each x[before] to the next x, and past the first even if they are adjacent."""
    return np.maximum(x[before] / 2 + x[before + 1] / 2, np.nextafter(x[before], np.inf))


def first_change(
    is_left: Callable[[Floats], np.ndarray], left: Floats, right: Floats, ways: int = 16
) -> Floats:
    """In each bracket, the first float at which `is_left` no longer holds.

    `is_left` is given a row of points for each bracket, which cut it so many `ways`. Dividing the
    count of floats instead of the length bounds the work by 64 bits, also around zero.

    >>> first_change(lambda x: x < 0.1, np.array([-1.0]), np.array([1.0])).tolist()
    [0.1]
    """
    low, high = _rank(left)[:, None], _rank(right)[:, None]
    rows = np.arange(len(low))[:, None]
    while (high - 1 > low).any():
        stride = np.maximum(high // ways - low // ways, 1)
        # Sums that wrap around on the way still end inside the bracket.
        ranks = np.minimum(low + stride * np.arange(ways + 1), high)
        ranks[:, -1:] = high
        holds = np.zeros(ranks.shape, dtype=bool)
        holds[:, 1:-1] = is_left(_float(ranks[:, 1:-1]))
        holds = (holds | (ranks == low)) & (ranks < high)
        first = np.maximum(holds.argmin(axis=1), 1)[:, None]
        low, high = ranks[rows, first - 1], ranks[rows, first]
    return _float(high[:, 0])


def _rank(x: Floats) -> np.ndarray:
    bits = np.ascontiguousarray(x, dtype=float).view(np.int64)
    return np.where(bits < 0, -(bits & _MAGNITUDE), bits)


def _float(rank: np.ndarray) -> Floats:
    return np.copysign(np.abs(rank).view(np.float64), rank)
