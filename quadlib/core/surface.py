"""A function of two or three variables, as one root of Σ cₖ(x, y, ...) fᵏ = 0 on a box."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import atomic, checks, plotting, saving
from quadlib.core.basis import normalised_legendre
from quadlib.core.checks import Floats, Integers, Interval
from quadlib.core.image_model import graded
from quadlib.core.index_tree import IndexTree
from quadlib.core.roots import real_roots

MOST_COEFFICIENTS, MOST_BRANCHES = 2000, 16
BLOCK = 4096  # points at a time, so that the work stays in cache


class SurfaceError(float):
    """The largest error over the largest |f|, at points that the fit did not use.

    It leaves out the strip along a jump where the index picks the wrong branch. That takes the
    share `strip_share` of the box, and the largest error there is `strip_error`.
    """

    strip_share: float
    strip_error: float

    def __new__(cls, error: float, strip_share: float = 0.0, strip_error: float = 0.0) -> Self:
        made = super().__new__(cls, error)
        made.strip_share, made.strip_error = float(strip_share), float(strip_error)
        return made

    def __repr__(self) -> str:
        strip = f", but up to {self.strip_error:.1e} in {self.strip_share:.3%} of the box"
        return f"{self:.1e}{strip if self.strip_share else ''}"


@dataclass(frozen=True, eq=False)
class Variety:
    """Σ cₖ wᵏ = 0 on the unit box, where w = (f - offset) / scale.

    `series[k]` holds the coefficients of cₖ, for the products of normalised Legendre polynomials up
    to the total degree `degrees[k]`, in the order of `graded`.
    """

    dimensions: int
    degrees: Sequence[int]
    series: Sequence[Floats]
    offset: float
    scale: float

    def __post_init__(self) -> None:
        series = [checks.frozen(checks.real_vector("series", each)) for each in self.series]
        if [each.size for each in series] != term_counts(self.dimensions, self.degrees):
            raise ValueError("series must have one number for each term of degrees")
        if not math.isfinite(self.offset + checks.positive("scale", self.scale)):
            raise ValueError("offset must be finite")
        object.__setattr__(self, "series", tuple(series))

    def roots(self, points: Floats) -> Floats:
        """At points in rows, a row for each root, ordered as in `real_roots`."""
        side, roots = max(self.degrees) + 1, np.empty((len(self.series) - 1, len(points)))
        for start in range(0, len(points), BLOCK):
            first, *others = normalised_legendre(2 * points[start : start + BLOCK].T - 1, side - 1)
            c = first @ self._tensor
            for table in others:  # each sums one more axis away
                c = np.einsum("pn,pnr->pr", table, c.reshape(len(c), side, -1))
            with np.errstate(over="ignore"):  # beside a pole
                roots[:, start : start + BLOCK] = self.offset + self.scale * real_roots(list(c.T))
        return roots

    @cached_property
    def _tensor(self) -> Floats:
        """With an axis for each variable and one for k, flattened past the first."""
        terms, side = graded(self.dimensions, max(self.degrees)), max(self.degrees) + 1
        tensor = np.zeros((*[side] * self.dimensions, len(self.series)))
        for k, own in enumerate(self.series):
            tensor[*terms[: own.size].T, k] = own
        return tensor.reshape(side, -1)


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """What `fit_surface` returns. Outside the box the value is NaN, and the index -1.

    Its methods take an argument for each variable: numbers, or arrays that broadcast.
    """

    variety: Variety
    tree: IndexTree
    box: tuple[Interval, ...]
    error: SurfaceError

    def __post_init__(self) -> None:
        if self.tree.nodes.max() >= self.degree:
            raise ValueError(f"the index picks branch {self.tree.nodes.max()} of {self.degree}")

    @property
    def degree(self) -> int:
        """The degree in f, which is the number of branches."""
        return len(self.variety.series) - 1

    @property
    def size(self) -> int:
        """The paper's K: the coefficients but for the leading 1. The index is not counted."""
        return sum(each.size for each in self.variety.series) - 1

    def __call__(self, *coordinates: ArrayLike) -> Any:
        chosen = np.maximum(self.index(*coordinates), 0)
        return np.take_along_axis(self.branches(*coordinates), np.array([chosen]), axis=0)[0]

    def branches(self, *coordinates: ArrayLike) -> Floats:
        """Every root, along a first axis. A complex pair gives its real part twice."""
        points, inside = self._in_unit_box(coordinates)
        roots = np.full((self.degree, *inside.shape), np.nan)
        roots[:, inside] = self.variety.roots(points)
        return roots

    def index(self, *coordinates: ArrayLike) -> Integers:
        """The number of the branch in use."""
        points, inside = self._in_unit_box(coordinates)
        index = np.full(inside.shape, -1)
        index[inside] = self.tree(points)
        return index[()]

    def plot(self, z: float | None = None) -> Any:
        """A HoloViews layout of the value, the index and the branches; of three variables, at z."""
        return plotting.plot(self, z)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As versioned JSON with every digit, which `load` reads."""
        atomic.write_text(path, saving.surface_json(self))

    def __repr__(self) -> str:
        return (
            f"Surface(box={list(self.box)}, degrees={tuple(self.variety.degrees)}, "
            f"size={self.size}, cells={self.tree.nodes.size}, error={self.error!r})"
        )

    def _in_unit_box(self, coordinates: Sequence[ArrayLike]) -> tuple[Floats, np.ndarray]:
        """Those points that are in the box, in rows; and which they are."""
        if len(coordinates) != len(self.box):
            raise ValueError(
                f"this surface takes {len(self.box)} coordinates, one argument each; "
                f"got {len(coordinates)}"
            )
        arrays = np.broadcast_arrays(*(checks.real_array("x", each) for each in coordinates))
        points, (low, high) = np.stack(arrays, axis=-1), np.transpose(self.box)
        inside = np.asarray(((low <= points) & (points <= high)).all(axis=-1))
        return (points[inside] - low) / (high - low), inside


def checked_box(box: Any) -> tuple[Interval, ...]:
    if not (hasattr(box, "__len__") and len(box) in (2, 3) and all(map(np.ndim, box))):
        raise ValueError(
            "box must have a (low, high) for each of two or three variables, as in "
            f"[(0, 2), (-1, 1)]; got {box!r}. For one variable, use fit"
        )
    return tuple(checks.interval("each side of box", side) for side in box)


def term_counts(dimensions: int, degrees: Sequence[int]) -> list[int]:
    """Of each cₖ. It refuses an equation past the limits."""
    counts = [math.comb(checks.integer("each of degrees", n) + dimensions, n) for n in degrees]
    if sum(counts) - 1 > MOST_COEFFICIENTS or not 1 < len(counts) <= MOST_BRANCHES + 1:
        raise ValueError(
            f"degrees ask for {sum(counts) - 1} coefficients and {len(counts) - 1} branches, and "
            f"the limits are {MOST_COEFFICIENTS} and {MOST_BRANCHES}; lower them, or split the box"
        )
    return counts
