"""An image as Π (f - branchₖ) = 0, with smooth branches and an index that picks one."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.ndimage import find_objects, gaussian_filter

from quadlib.core import atomic, checks, saving
from quadlib.core.checks import Floats, Integers
from quadlib.core.roots import real_roots

Box = tuple[Any, ...]  # a slice for each axis
WIDEST_BLUR = 1000  # pixels; time and memory grow with it


def graded(dimensions: int, degree: int) -> Integers:
    """The degrees in each coordinate of all the terms up to a total `degree`, the lowest first."""
    terms = sorted(product(range(degree + 1), repeat=dimensions), key=sum)
    return np.array([each for each in terms if sum(each) <= degree])


def centres(count: int) -> Floats:
    """Of the pixels along an axis that runs from -1 to 1."""
    return (2 * np.arange(count) + 1) / count - 1


def legendre(t: Floats, count: int) -> Floats:
    return np.asarray(legvander(t, count - 1))


def bumps(t: Floats, count: int) -> Floats:
    """Gaussians on an even grid, as wide as its spacing, and scaled to sum to 1."""
    heights = np.exp(-(((t[:, None] - centres(count)) * count / 2) ** 2))
    return heights / heights.sum(axis=1, keepdims=True)


def along_axes(tensor: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Each of the last axes of `tensor`, multiplied by its matrix."""
    for matrix in matrices:
        tensor = np.tensordot(tensor, matrix.astype(tensor.dtype), (-len(matrices), 1))
    return tensor


def on_pixels(
    tensor: np.ndarray, basis: Callable[[Floats, int], Floats], shape: Sequence[int], box: Box
) -> np.ndarray:
    """The series whose coefficients fill the last axes, on a box of a grid with this shape."""
    places = [centres(side)[part] for side, part in zip(shape, box, strict=True)]
    return along_axes(tensor, list(map(basis, places, tensor.shape[-len(shape) :])))


class Shading(NamedTuple):
    """Of one channel: a Legendre series that is added, or whose exponential is a factor."""

    coefficients: Floats
    is_factor: bool
    limits: tuple[float, float]  # of the series, which runs wild where the image is black

    def removed(self, image: Floats) -> Floats:
        whole = (slice(None),) * image.ndim
        field = on_pixels(self.coefficients, legendre, image.shape, whole).clip(*self.limits)
        return image / np.exp(field) if self.is_factor else image - field


@dataclass(frozen=True, eq=False, repr=False)
class ImageRepresentation:
    """Branches and an index on a grid of two or three dimensions.

    Attributes
    ----------
    index
        The branch of each pixel.
    coefficients
        Tensors of Legendre coefficients, with each axis mapped to [-1, 1], for each branch and
        channel. If `implicit`, they are instead c₀ ... c_d of Σ cₖ fᵏ = 0, whose roots are the
        branches, with f in units of `scale` about `offset`.
    baseline
        For each channel, the heights of a coarse grid of bumps that is added to every branch.
    blur
        The standard deviation of the optics' Gaussian blur, in pixels.
    channel_axis
        Where images have their channels; None for one channel and no such axis.
    limits
        None, or the lowest and the highest value of each branch's polynomial in each channel, at
        which it is held far from its own pixels.
    lines
        None, or for each axis the offset of each channel's lines across it: of the rows, and then
        of the columns. They are a part of the baseline that the blur does not touch.
    """

    index: np.ndarray
    coefficients: Floats
    baseline: Floats
    blur: float = 0.0
    channel_axis: int | None = None
    limits: Floats | None = None
    implicit: bool = False
    offset: float = 0.0
    scale: float = 1.0
    lines: Sequence[Floats] | None = None

    def __post_init__(self) -> None:
        for name in "coefficients", "baseline":
            object.__setattr__(self, name, checks.frozen(getattr(self, name)))
        if not self.coefficients.ndim - 2 == self.baseline.ndim - 1 == self.index.ndim:
            raise ValueError("the coefficients and the baseline must have the index's dimensions")
        if len(self.baseline) != self.coefficients.shape[1]:
            raise ValueError("the coefficients and the baseline must have the same channels")
        if not 0 <= self.index.min() <= self.index.max() < self.degree:
            raise ValueError(f"the index must pick from the {self.degree} branches")
        if self.limits is not None:
            limits = checks.frozen(self.limits).reshape(self.degree, 2, len(self.baseline))
            object.__setattr__(self, "limits", limits)
        if self.lines is not None:
            lines = tuple(checks.frozen(checks.real_array("lines", own)) for own in self.lines)
            if [own.shape for own in lines] != [(len(self.baseline), n) for n in self.shape]:
                raise ValueError("lines must have an offset for each channel and line of each axis")
            object.__setattr__(self, "lines", lines)
        if checks.positive("blur", self.blur, or_zero=True) > WIDEST_BLUR:
            raise ValueError(f"blur = {self.blur} pixels, which is over the limit of {WIDEST_BLUR}")
        object.__setattr__(self, "index", checks.frozen(self.index, np.int16))

    @property
    def degree(self) -> int:
        """The number of branches."""
        return len(self.coefficients) - self.implicit

    @property
    def shape(self) -> tuple[int, ...]:
        return self.index.shape

    @property
    def size(self) -> int:
        """Coefficients that are not zero."""
        parts = self.coefficients, self.baseline, *(self.lines or ())
        return int(sum(map(np.count_nonzero, parts)))

    def __call__(self) -> Floats:
        """The image: at each pixel its branch, seen through the blur."""
        image = gaussian_filter(self.sharp(), (0, *[self.blur] * self.index.ndim))
        return self.as_given(image + self.striping())

    def branch(self, number: int) -> Floats:
        """One branch, over the whole grid."""
        return self.as_given(
            self.on_box(number, (slice(None),) * self.index.ndim) + self.striping()
        )

    def striping(self) -> Floats | float:
        """What the offsets of the lines add to each pixel, with the channels first."""
        axes = range(1, self.index.ndim + 1)
        return sum(
            np.expand_dims(own, [other for other in axes if other != axis])
            for axis, own in enumerate(self.lines or (), 1)
        )

    def sharp(self) -> Floats:
        """Without the blur and the offsets of lines, and with the channels first."""
        image = np.empty((len(self.baseline), *self.shape))
        for number, box in enumerate(find_objects(self.index + 1)):
            if box:
                np.copyto(image[:, *box], self.on_box(number, box), where=self.index[box] == number)
        return image

    def on_box(self, number: int, box: Box) -> Floats:
        if self.implicit:
            series = on_pixels(self.coefficients, legendre, self.shape, box)
            roots = np.sort(real_roots(list(series.reshape(len(series), -1))), axis=0)
            return self.offset + self.scale * roots[number].reshape(series.shape[1:])
        beneath = on_pixels(self.baseline, bumps, self.shape, box)
        heights = on_pixels(self.coefficients[number], legendre, self.shape, box)
        if self.limits is not None:
            heights = heights.clip(*self.limits[number].reshape(2, -1, *[1] * len(box)))
        return heights + beneath

    def as_given(self, image: np.ndarray) -> np.ndarray:
        """From channels first to where the caller had them."""
        return image[0] if self.channel_axis is None else np.moveaxis(image, 0, self.channel_axis)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, atomically. `quadlib.load` reads it back exactly."""
        atomic.write_text(path, saving.image_json(self))

    def __repr__(self) -> str:
        return (
            f"ImageRepresentation(shape={self.shape}, branches={self.degree}, size={self.size}, "
            f"blur={self.blur:g})"
        )
