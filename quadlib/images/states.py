"""Branches with their labels, and the two ways to improve them: refitting, and regrouping."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import xlogy

from quadlib.core.checks import Integers
from quadlib.core.denoising.scale import robust_scale
from quadlib.images import labelling, surfaces
from quadlib.images.grouping import BRANCH_PRICE, grouped
from quadlib.images.scene import Scene
from quadlib.images.surfaces import Sample, Surfaces
from quadlib.images.tiles import interior, tiles

MOST_REGIONS = 250  # the largest, which are given branches; the rest take the nearest
FEWEST_PIXELS = 12
THIN = 0.2  # of its pixels: a region with a smaller interior is fitted with its border
ENTROPY_PRICE = 0.025  # of the labels', so that no material is told as two for a trifle
BORDER_PRICE = 0.5  # of each pair of neighbours on different branches


class State(NamedTuple):
    surfaces: Surfaces
    found: labelling.Labelled
    texture: float  # the variance that the branches leave, beside the noise's
    blur: float
    score: float  # -2 log likelihood, with the prices of the borders and the coefficients

    @property
    def branches(self) -> int:
        return int(np.count_nonzero(np.bincount(self.found.labels.ravel())))


def regrouped(
    scene: Scene,
    labels: np.ndarray,
    old: State | None,
    most: int | None = None,
    stiff: bool = False,
) -> State:
    """Give the largest of these regions their branches, and each pixel one of those."""
    areas = np.bincount(labels[scene.valid > 0.5], minlength=labels.max() + 1)
    largest = np.argsort(-areas, kind="stable")[:MOST_REGIONS]
    count = max(int(np.sum(areas[largest] >= FEWEST_PIXELS)), 1)
    ranks = np.full(areas.size, -1, np.int16)
    ranks[largest[:count]] = np.arange(count)
    labels, blur = ranks[labels], old.blur if old else 0.0
    sample = _sample(scene, labels, blur, stiff)
    shared, own = surfaces.shared_shading(sample, 2 * (old.surfaces.inflation if old else 2), 2)
    textures, inflation = surfaces.textures(sample, shared, own)
    groups = grouped(sample, shared, textures, inflation, most)
    guess = np.r_[groups, -1].astype(np.int16)[labels]
    fit = _fitted(scene, guess, inflation, blur, stiff)
    return relabelled(scene, fit, labelling.nearest(scene, fit, guess), old)


def refitted(
    scene: Scene, labels: np.ndarray, old: State | None, anew: bool = False, stiff: bool = False
) -> State:
    """Branches for these labels, and the labels that they give; with `anew`, also far from those.

    `stiff` branches, as in `Sample`, have no baseline either, and so cannot take in a wrong region.
    """
    labels = (np.cumsum(np.bincount(labels.ravel()) > 0) - 1).astype(np.int16)[labels]
    fit = _fitted(
        scene, labels, *((old.surfaces.inflation, old.blur) if old else (1.0, 0.0)), stiff
    )
    return relabelled(scene, fit, labelling.nearest(scene, fit, labels) if anew else labels, old)


def relabelled(scene: Scene, fit: Surfaces, guess: np.ndarray, old: State | None) -> State:
    """With the blur and the texture that the residual then shows."""
    found = labelling.labelled(scene, fit, guess, *((old.texture, old.blur) if old else (0.0, 0.0)))
    boxes = tiles(scene.shape)
    borders = [
        sum(np.count_nonzero(np.diff(found.labels[box], axis=axis)) for axis in range(guess.ndim))
        for box in boxes
    ]
    blur = (
        labelling.best_blur(scene, found, boxes[borders.index(max(borders))])
        if any(borders)
        else 0.0
    )
    residual = (scene.y - labelling.blurred(found.mean, blur)) / np.sqrt(scene.variance)
    some = residual[:, scene.valid > 0.5][:, :: 1 + residual.size // 10**5]
    texture = max(robust_scale(some.ravel()) ** 2 - 1.1, 0) * float(scene.variance.mean())
    risk = np.sum(residual**2 * scene.valid, dtype=float) + labelling.pull(scene, found, blur)
    price = surfaces.TERM_PRICE * fit.size + BORDER_PRICE * sum(borders) * 2 / guess.ndim
    price += BRANCH_PRICE * len(fit.branches)
    # A texture gains by any cut, so there the labels pay for all their entropy.
    areas, rough = np.bincount(found.labels.ravel()), max(1 - residual.size / max(risk, 1), 0)
    price -= 2 * (ENTROPY_PRICE + rough**2) * xlogy(areas, areas / guess.size).sum()
    return State(
        fit, found, texture, blur, residual.size * math.log1p(risk / residual.size) * 2 + price
    )


def _fitted(
    scene: Scene, labels: np.ndarray, inflation: float, blur: float, stiff: bool = False
) -> Surfaces:
    """The polynomials, and beneath them the baseline that their residual shows. -1 is no label."""
    fit = surfaces.fitted(_sample(scene, labels, blur, stiff), inflation)
    if stiff:
        return fit
    mean = labelling.labelled(scene, fit, labels.clip(0), 0.0, 0.0, sweeps=0).mean
    return surfaces.with_baseline(fit, scene, scene.y - labelling.blurred(mean, blur), labels >= 0)


def _sample(scene: Scene, labels: np.ndarray, blur: float, stiff: bool = False) -> Sample:
    """Without the borders, which are mixed or were chosen by their noise; unless little is left."""
    count, inside = int(labels.max()) + 1, interior(labels, max(round(1.5 * blur), 1))
    labels = np.where(labels < 0, count, labels)
    areas, cores = (
        np.bincount(own, minlength=count + 1) for own in (labels.ravel(), labels[inside])
    )
    thin = cores < np.maximum(THIN * areas, FEWEST_PIXELS)
    return Sample.of(scene, np.where(inside | thin[labels], labels, count), count, stiff)


def parts(labels: np.ndarray) -> Integers:
    """The connected regions of each branch, each with a number of its own."""
    numbers, used = np.zeros(labels.shape, np.intp), 0
    for label, box in enumerate(ndimage.find_objects(labels + 1)):
        if box:
            own, count = ndimage.label(labels[box] == label)
            np.copyto(numbers[box], own + used - 1, where=own > 0)
            used += count
    return numbers
