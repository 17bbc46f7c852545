"""Branches with their labels, and the two ways to improve them: refitting, and regrouping."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from quadlib.core.checks import Integers
from quadlib.core.denoising.scale import robust_scale
from quadlib.images import labelling, scoring, surfaces
from quadlib.images.grouping import grouped
from quadlib.images.prior import Prior
from quadlib.images.scene import Scene, thinned
from quadlib.images.surfaces import Form, Sample, Surfaces
from quadlib.images.tiles import interior

MOST_REGIONS = 250  # the largest, which are given branches; the rest take the nearest
FEWEST_PIXELS = 12
ROUGH = 0.12  # share of the residual that is texture; pure noise seems to have 0.04
FINE = 0.8  # pixels: through a wider blur no hairline shows, and a weak prior only lets halos in
THIN = 0.6  # of its pixels: a region with a smaller interior is fitted with its border


class State(NamedTuple):
    surfaces: Surfaces
    found: labelling.Labelled
    texture: float  # the variance that the branches leave, beside the noise's
    blur: float
    pull: float | None  # of the prior; None if it is to be learned anew
    score: float
    is_rough: bool  # whether the branches leave more than noise

    @property
    def branches(self) -> int:
        return int(np.count_nonzero(np.bincount(self.found.labels.ravel())))


def regrouped(
    scene: Scene, labels: np.ndarray, old: State | None, form: Form, most: int | None = None
) -> State:
    """Give the largest of these regions their branches, and each pixel one of those."""
    areas = np.bincount(labels[scene.valid > 0.5], minlength=labels.max() + 1)
    largest = np.argsort(-areas, kind="stable")[:MOST_REGIONS]
    count = max(int(np.sum(areas[largest] >= FEWEST_PIXELS)), 1)
    ranks = np.full(areas.size, -1, np.int16)
    ranks[largest[:count]] = np.arange(count)
    labels, blur = ranks[labels], old.blur if old else 0.0
    sample = _sample(scene, labels, blur, form)
    shared, own = surfaces.shared_shading(sample, 2 * (old.surfaces.inflation if old else 2), 2)
    textures, inflation = surfaces.textures(sample, shared, own)
    groups = grouped(sample, shared, textures, inflation, most)
    guess = np.r_[groups, -1].astype(np.int16)[labels]
    fit = _fitted(scene, guess, inflation, blur, form)
    return relabelled(scene, fit, labelling.nearest(scene, fit, guess), old, wide=True)


def refitted(
    scene: Scene, labels: np.ndarray, old: State | None, form: Form, anew: bool = False
) -> State:
    """Branches for these labels, and the labels they give; with `anew`, also far from those."""
    labels = (np.cumsum(np.bincount(labels.ravel()) > 0) - 1).astype(np.int16)[labels]
    inflation = old.surfaces.inflation if old and old.is_rough else 1.0
    fit = _fitted(scene, labels, inflation, old.blur if old else 0.0, form)
    return relabelled(scene, fit, labelling.nearest(scene, fit, labels) if anew else labels, old)


def relabelled(
    scene: Scene, fit: Surfaces, guess: np.ndarray, old: State | None, wide: bool = False
) -> State:
    """With the blur and the texture that the residual then shows. `wide` regions learn no prior."""
    texture, blur = (old.texture, old.blur) if old else (0.0, 0.0)
    if wide or blur > FINE:
        prior = Prior.of(guess)
    elif old and old.pull is not None:
        prior = Prior.of(guess, old.pull)
    else:
        prior = labelling.best_prior(scene, fit, guess, texture, blur)
    found = labelling.labelled(scene, fit, guess, texture, blur, prior)
    blur = labelling.best_blur(scene, found)
    residual = (scene.y - labelling.blurred(found.mean, blur)) / np.sqrt(scene.variance)
    some = thinned(residual[:, scene.valid > 0.5])
    texture = max(robust_scale(some) ** 2 - 1.1, 0) * scene.variance.mean()
    _, score, rough = scoring.score(scene, residual, found.labels, found.doubt, blur, fit.size)
    return State(fit, found, texture, blur, prior.pull, score, rough > ROUGH)


def _fitted(
    scene: Scene, labels: np.ndarray, inflation: float, blur: float, form: Form
) -> Surfaces:
    """The polynomials, and beneath them the baseline that their residual shows. -1 is no label."""
    fit = surfaces.fitted(_sample(scene, labels, blur, form), max(inflation, scene.spectrum.area))
    if form is not Form.STAINED:
        return fit
    mean = labelling.labelled(scene, fit, labels.clip(0), 0.0, 0.0, None).mean
    return surfaces.with_baseline(fit, scene, scene.y - mean, _cores(labels, blur))


def _sample(scene: Scene, labels: np.ndarray, blur: float, form: Form) -> Sample:
    return Sample.of(scene, _cores(labels, blur), int(labels.max()) + 1, form)


def _cores(labels: np.ndarray, blur: float) -> np.ndarray:
    """With -1 on borders, which are mixed or were chosen by their noise; unless little is left."""
    own, inner = labels + 1, interior(labels, 1)
    inside = interior(labels, round(1.5 * blur)) if blur >= 1 else inner
    areas, bodies, cores = (
        np.bincount(own.ravel(), each) for each in (None, inner.ravel(), inside.ravel())
    )
    thin = (bodies < THIN * areas) | (cores < FEWEST_PIXELS)
    return np.where(inside | thin[own], labels, -1)


def parts(labels: np.ndarray) -> Integers:
    """The connected regions of each branch, each with a number of its own."""
    numbers, used = np.zeros(labels.shape, np.intp), 0
    for label, box in enumerate(ndimage.find_objects(labels + 1)):
        if box:
            own, count = ndimage.label(labels[box] == label)
            np.copyto(numbers[box], own + used - 1, where=own > 0)
            used += count
    return numbers
