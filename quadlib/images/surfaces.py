"""The branches: a shading that all share, and a polynomial of low degree for each."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, reduce
from operator import imul

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.scale import NORMAL_MAD
from quadlib.core.image_model import (
    Box,
    along_axes,
    bumps,
    centres,
    graded,
    legendre,
    on_pixels,
)
from quadlib.core.index import positions_by_label
from quadlib.images.scene import Scene
from quadlib.images.shading import MOST_TERMS
from quadlib.paper.image_moments import as_tensor

SHADING_DEGREE, STIFF_DEGREE, OWN_DEGREE = 9, 3, 4
TERM_PRICE = 5.0  # in squared standard errors
SAMPLES = 70_000  # pixels in a regression; its error is then a fiftieth of the noise
BUMPS = 4096  # in the baseline of a square or a cube
LEAST_BUMP = 6  # pixels between them
TEXTURE_AREA = 50  # pixels that say no more of a texture than one does
PILOT_ERROR = 0.025  # in variances of the noise: what the first estimate keeps of it
BUMPS_A_TERM = 6  # so many bumps of a local mean cost what one coefficient does
LEAST_TEXTURE = 0.003  # of the range: without noise, no polynomial is exact
STIFFNESS = 1e-7  # which tames a polynomial where it has no pixels


class Form(Enum):
    """What the branches may do. The less they may, the less can they take in a wrong region."""

    LEVEL = "levels on a shading of low degree"
    STAINED = "those, on a baseline of stains"
    BENT = "a polynomial each, on a shading of high degree"


@dataclass(frozen=True, eq=False)
class Surfaces:
    """Tensors of Legendre coefficients, for each channel."""

    branches: Floats  # with the shading
    levels: Floats  # of each branch and channel, once the shading is taken out
    baseline: Floats
    size: int  # free coefficients
    inflation: float  # of the variance of a wide mean of the residual, over that of noise
    form: Form

    def on_box(self, number: int, box: Box, shape: tuple[int, ...]) -> np.ndarray:
        """Without the baseline."""
        return on_pixels(self.branches[number], legendre, shape, box).astype(np.float32)

    def beneath(self, box: Box, shape: tuple[int, ...]) -> np.ndarray:
        return on_pixels(self.baseline.astype(np.float32), bumps, shape, box)


@dataclass(frozen=True, eq=False)
class Sample:
    """Some pixels of each label, with the terms of the polynomials there."""

    terms: Integers
    rows: list[Integers]  # positions in the flattened image
    scene: Scene
    form: Form

    @property
    def y(self) -> np.ndarray:
        return self.scene.y

    @classmethod
    def of(cls, scene: Scene, labels: np.ndarray, count: int, form: Form) -> "Sample":
        """Pixels with the label -1 are left out."""
        labels = (
            np.where((scene.valid > 0.5) & (labels >= 0), labels, count).astype(np.int16).ravel()
        )
        rows = positions_by_label(labels, count + 1)[:count]
        total, least = sum(own.size for own in rows) + 1, SAMPLES // (2 * count)
        quotas = [max(SAMPLES * own.size // total, least) for own in rows]
        # The golden ratio spreads them evenly, and in step with no row of the image.
        spread = np.arange(max(quotas)) * (5**0.5 - 1) / 2 % 1
        rows = [
            own if own.size <= quota else own[(spread[:quota] * own.size).astype(int)]
            for own, quota in zip(rows, quotas, strict=True)
        ]
        degree = SHADING_DEGREE if form is Form.BENT else STIFF_DEGREE
        terms = graded(len(scene.shape), degree)[:MOST_TERMS]
        resolved = (terms < np.maximum(np.array(scene.shape) // 2, 1)).all(axis=1)
        return cls(terms[resolved], rows, scene, form)

    @cached_property
    def places(self) -> list[Box]:
        return [np.unravel_index(rows, self.scene.shape) for rows in self.rows]

    @cached_property
    def columns(self) -> list[Floats]:
        """For each label, a row for each term."""
        tables = [
            legendre(centres(side), self.terms.max() + 1).T[own]
            for side, own in zip(self.scene.shape, self.terms.T, strict=True)
        ]
        return [
            reduce(
                imul, (table.take(where, axis=1) for table, where in zip(tables, at, strict=True))
            )
            for at in self.places
        ]

    @cached_property
    def grams(self) -> Floats:
        """For each label, the products of the terms and then the channels with each other."""
        grams = np.empty((len(self.rows), *[len(self.terms) + len(self.y)] * 2))
        for gram, at, columns in zip(grams, self.places, self.columns, strict=True):
            columns = np.concatenate([columns, self.y[:, *at]])
            columns *= 1 / np.sqrt(self.scene.variance[at])
            gram[...] = columns @ columns.T
        return grams

    @cached_property
    def trust(self) -> Floats:
        """A rough label, such as a thin stroke, says less of the shading. The usual one has 1."""
        pixels = np.array([rows.size for rows in self.rows])
        squares = misfits(self.grams, len(self.terms), self.sizes(1))[:, -1]
        roughness = np.maximum(squares / len(self.y) / (pixels - 3).clip(1), 1)
        return np.minimum(np.median(np.repeat(roughness, pixels + 1)) / roughness, 1)

    def own_sizes(self, degree: int) -> Integers:
        return self.sizes(degree if self.form is Form.BENT else 0)

    def sizes(self, degree: int) -> Integers:
        """How many terms each degree up to this has."""
        return np.searchsorted(self.terms.sum(axis=1), np.arange(degree + 1), "right")


def misfits(grams: Floats, terms: int, sizes: Integers) -> Floats:
    """For each Gram matrix and each of `sizes`, the squares that so many first terms leave."""
    most = sizes[-1]
    gram = grams[..., :most, :most]
    ridge = (STIFFNESS * gram[..., :1, :1] * (np.arange(most) > 0) + 1e-12) * np.eye(most)
    scores = np.linalg.solve(np.linalg.cholesky(gram + ridge), grams[..., :most, terms:])
    total = np.trace(grams[..., terms:, terms:], axis1=-2, axis2=-1)
    return total[..., None] - np.cumsum(np.sum(scores**2, axis=-1), axis=-1)[..., sizes - 1]


def _shading(sample: Sample, own_sizes: Integers, price: float) -> Floats:
    """The shared coefficients, of the degree that pays, if each label has so many of its own."""
    count, reduced = len(sample.terms), 0 * sample.grams[0]
    for gram, size, trust in zip(sample.grams, own_sizes, sample.trust, strict=True):
        reduced += trust * (gram - gram[:, :size] @ _solved(gram, size, slice(None)))
    reduced[0, 0] += sample.grams[:, 0, 0].sum() + 1  # it sets the stiffness
    sizes = sample.sizes(int(sample.terms.sum(axis=1).max()))
    size = sizes[np.argmin(misfits(reduced, count, sizes) + price * sizes)]
    return np.pad(_solved(reduced, size, slice(count, None)), ((0, count - size), (0, 0)))


def _solved(gram: Floats, size: int, targets: slice) -> Floats:
    ridge = STIFFNESS * gram[0, 0] * (np.arange(size) > 0) + 1e-12
    return np.linalg.solve(gram[:size, :size] + np.diag(ridge), gram[:size, targets])


def without(grams: Floats, shared: Floats) -> Floats:
    """The Gram matrices of what the shading leaves."""
    change = np.eye(grams.shape[-1])
    change[: len(shared), len(shared) :] = -shared
    return change.T @ grams @ change


def shared_shading(sample: Sample, inflation: float, degree: int) -> tuple[Floats, Integers]:
    """The shading and how many terms each label has of its own, chosen in turn.

    It starts once from level branches and once from sloping ones, as neither leads to the other.
    """
    count, sizes = len(sample.terms), sample.own_sizes(degree)
    price, trials = TERM_PRICE * inflation * len(sample.y), []
    for start in sizes[:2]:
        own = np.full(len(sample.rows), start)
        for _ in range(2):
            shared = _shading(sample, own, price)
            scores = misfits(without(sample.grams, shared), count, sizes) + price * sizes
            own = sizes[scores.argmin(axis=1)]
        trials.append((scores.min(axis=1).sum() + price * np.sum(shared.any(axis=1)), shared, own))
    return min(trials, key=lambda trial: round(trial[0]))[1:]


def _polynomials(sample: Sample, shared: Floats, own: Integers) -> list[Floats]:
    branches = [shared.copy() for _ in own]
    for branch, gram, size in zip(branches, without(sample.grams, shared), own, strict=True):
        branch[:size] += _solved(gram, size, slice(len(shared), None))
    return branches


def fitted(sample: Sample, inflation: float) -> Surfaces:
    shared, own = shared_shading(sample, inflation, OWN_DEGREE)
    tensors = [as_tensor(sample.terms, branch) for branch in _polynomials(sample, shared, own)]
    # A level is a label's mean under the shading that would suit level branches.
    sums = without(sample.grams, _shading(sample, np.ones_like(own), TERM_PRICE * inflation))[:, 0]
    levels = sums[:, len(shared) :] / (sums[:, :1] + 1e-12)
    baseline = np.zeros((len(sample.y), *[1] * len(sample.scene.shape)))
    size = len(sample.y) * int(own.sum() + shared.any(axis=1).sum())
    return Surfaces(np.array(tensors), levels, baseline, size, inflation, sample.form)


def textures(sample: Sample, shared: Floats, own: Integers) -> tuple[Floats, float]:
    """How far the first estimate usually strays from each label's polynomial; and the inflation."""
    branches, sizes, noises = _polynomials(sample, shared, own), [], []
    pilot, area = sample.scene.pilot, sample.scene.spectrum.area
    kept = min(PILOT_ERROR * area, 1)
    for branch, columns, at in zip(branches, sample.columns, sample.places, strict=True):
        misses = np.linalg.norm(pilot[:, *at] - branch.T @ columns, axis=0)
        variance = sample.scene.variance[at]
        excess = (misses / NORMAL_MAD) ** 2 - kept * len(pilot) * variance
        excess = np.maximum(excess, (LEAST_TEXTURE * sample.scene.extent) ** 2)
        sizes.append(max(np.median(excess), 0) ** 0.5 if misses.size else 0.0)
        noises.append(excess / variance)
    usual = np.median(np.concatenate([[0], *noises])) / len(pilot)
    return np.array(sizes), max(TEXTURE_AREA * usual, area)


def with_baseline(
    surfaces: Surfaces, scene: Scene, residual: np.ndarray, labels: np.ndarray
) -> Surfaces:
    """With the local mean of the residual, to which the label -1 adds nothing."""
    squares = np.mean(residual**2, axis=0) / scene.variance
    weights = (labels >= 0) * scene.valid / scene.variance
    weights /= 1 + squares / (9 * np.median(squares) + 1)  # a crack or a blot is no stain
    spacing = max(max(scene.shape) / BUMPS ** (1 / labels.ndim), LEAST_BUMP)
    spreading = [bumps(centres(side), max(round(side / spacing), 1)).T for side in scene.shape]
    sums, masses = along_axes(residual * weights, spreading), along_axes(weights, spreading)
    baseline = sums / (masses + 0.01 * masses.mean() + 1e-20)
    return replace(
        surfaces, baseline=baseline.astype(float), size=surfaces.size + sums.size // BUMPS_A_TERM
    )
