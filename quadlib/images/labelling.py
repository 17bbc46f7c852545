"""The index: its posterior by mean field (Celeux et al. 2003), and the blur it is seen through."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from quadlib.core.image_model import Box
from quadlib.images import scoring
from quadlib.images.prior import PULLS, Prior
from quadlib.images.scene import Scene
from quadlib.images.surfaces import Surfaces
from quadlib.images.tiles import borders, busiest, by_tiles, interior, slopes, widened

SWEEPS = 10
TRIED = 2**14  # pixels on which a prior is tried
REACH = 4  # pixels by which a border can move
LARGE = 8  # branches, to which any pixel may go
MARGIN = 0.5  # deviations, by which the first estimate must miss a branch for a pixel to leave it
BETWEEN = 0.07  # of an edge's height: a value further than this from both sides is on the edge
BLURS = (0.0, *np.geomspace(0.5, 13, 16).round(1).tolist())  # pixels


class Labelled(NamedTuple):
    labels: np.ndarray
    mean: np.ndarray  # of the branches, by their chances, with the baseline
    doubt: np.ndarray  # the variance of that


def best_prior(
    scene: Scene, surfaces: Surfaces, guess: np.ndarray, texture: float, blur: float
) -> Prior:
    """The one with the best score where the borders are densest."""
    box, wide = busiest(guess, TRIED), Prior.of(guess)
    if not borders(guess[box]):
        return wide

    def score(prior: Prior) -> float:
        found = labelled(scene, surfaces, guess, texture, blur, prior, box)
        return _score(scene.cropped(box), found, blur)

    priors = [replace(wide, pull=pull) for pull in PULLS]
    scores = [score(prior) for prior in priors[:2]]
    # The weakest can win by following the noise, so they are tried only if weakening has helped.
    if scores[1] < scores[0]:
        scores += map(score, priors[2:])
    return priors[np.argmin(scores)]


def labelled(
    scene: Scene,
    surfaces: Surfaces,
    guess: np.ndarray,
    texture: float,
    blur: float,
    prior: Prior | None,
    tile: Box = (),
) -> Labelled:
    """By sweeps from `guess`, if there is a prior. `texture` is a variance beside the noise's."""
    if not tile:
        whole = Labelled(
            np.empty(scene.shape, np.int16), *map(np.empty_like, (scene.y, scene.variance))
        )
        work = partial(labelled, scene, surfaces, guess, texture, blur, prior)
        by_tiles(work, whole, scene.shape, 2 * REACH)
        return whole
    beneath = surfaces.beneath(tile, scene.shape)
    y, variance = scene.y[:, *tile] - beneath, scene.variance[tile] + np.float32(texture)
    variance *= scene.spectrum.area**0.5  # neighbours that share their noise say less
    if blur:  # on a blurred edge, the value says little of the side
        variance += (0.7 * blur * slopes(scene.pilot[:, *tile])) ** 2 / len(y)
    precision, start = scene.valid[tile] / (2 * variance), guess[tile]
    if blur and len(surfaces.branches) > 2:
        start = given_away(start, halos(start, scene.pilot[0][tile], max(round(blur), 1)))
    boxes = {
        k: widened(box, REACH, start.shape)
        for k, box in enumerate(ndimage.find_objects(start + 1))
        if box
    }
    heights, odds, best = {}, {}, np.full(start.shape, np.inf, np.float32)
    for k, box in boxes.items():
        place = tuple(
            slice(a.start + b.start, a.start + b.stop) for a, b in zip(tile, box, strict=True)
        )
        heights[k] = surfaces.on_box(k, place, scene.shape)
        odds[k] = np.sum((y[:, *box] - heights[k]) ** 2, axis=0) * precision[box]
        np.minimum(best[box], odds[k], out=best[box])
    for k, box in boxes.items():
        odds[k] = np.exp(np.maximum(best[box] - odds[k], -30))
    chances = {k: (start[box] == k).astype(np.float32) for k, box in boxes.items()}
    for _ in range(SWEEPS):
        if prior is None or len(boxes) == 1:
            break
        total = np.zeros(start.shape, np.float32)
        for k, box in boxes.items():
            chances[k] = prior.odds(chances[k]) * odds[k]
            total[box] += chances[k]
        for k, box in boxes.items():
            chances[k] /= total[box]
            chances[k] += 1e-20  # smaller floats are very slow
    labels, top = start.copy(), np.zeros(start.shape, np.float32)
    mean, doubt = np.zeros_like(y), np.zeros_like(top)
    for k, box in boxes.items():
        mean[:, *box] += chances[k] * heights[k]
        np.copyto(labels[box], k, where=chances[k] > top[box])
        np.maximum(top[box], chances[k], out=top[box])
    for k, box in boxes.items():
        doubt[box] += chances[k] * np.sum((heights[k] - mean[:, *box]) ** 2, axis=0)
    return Labelled(labels, mean + beneath, doubt * 2 * precision * scene.variance[tile])


def halos(labels: np.ndarray, pilot: np.ndarray, depth: int) -> np.ndarray:
    """A blurred edge passes through the values between its sides, in slivers with no interior."""
    size = 2 * depth + 5
    low, high = ndimage.minimum_filter(pilot, size), ndimage.maximum_filter(pilot, size)
    thin = ~ndimage.maximum_filter(interior(labels, depth), 2 * depth + 1)
    return thin & (np.minimum(pilot - low, high - pilot) > BETWEEN * (high - low))


def given_away(labels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Each pixel of `mask` takes the label of the nearest that is not."""
    if mask.all():
        return labels
    return labels[
        *ndimage.distance_transform_edt(mask, return_distances=False, return_indices=True)
    ]


def nearest(scene: Scene, surfaces: Surfaces, guess: np.ndarray) -> np.ndarray:
    """`guess`, but for pixels that are far nearer to one of the large branches. -1 is no guess."""
    areas = np.bincount(guess[guess >= 0], minlength=len(surfaces.branches))
    # Among many branches, some far one would fit any pixel by chance.
    shared = np.argsort(-areas, kind="stable")[:LARGE]

    def work(tile: Box) -> list[np.ndarray]:
        u, labels = scene.pilot[:, *tile] - surfaces.beneath(tile, scene.shape), guess[tile].copy()
        best, limit = np.full(labels.shape, np.inf, np.float32), MARGIN**2 * scene.variance[tile]
        for k in np.union1d(shared, guess[tile][guess[tile] >= 0]):
            misses = np.sum((u - surfaces.on_box(k, tile, scene.shape)) ** 2, axis=0)
            stranger = 2 * misses + limit if k in shared else np.inf
            misses = np.where(guess[tile] == k, misses, stranger)
            np.copyto(labels, k, where=misses < best)
            np.minimum(best, misses, out=best)
        return [labels]

    result = np.empty(scene.shape, np.int16)
    by_tiles(work, [result], scene.shape, 0)
    return result


def blurred(image: np.ndarray, blur: float) -> np.ndarray:
    return ndimage.gaussian_filter(image, (0, *[blur] * (image.ndim - 1)), truncate=3)


def best_blur(scene: Scene, found: Labelled) -> float:
    """The one with the best score where the borders are densest."""
    box, best = busiest(found.labels), (np.inf, 0.0)
    scene, found = scene.cropped(box), Labelled(*(each[..., *box] for each in found))
    for blur in BLURS if borders(found.labels) else ():
        score = _score(scene, found, blur)
        if score > best[0] and blur >= BLURS[2]:
            break
        best = min(best, (score, blur))
    return best[1]


def _score(scene: Scene, found: Labelled, blur: float) -> float:
    residual = (scene.y - blurred(found.mean, blur)) / np.sqrt(scene.variance)
    return scoring.score(scene, residual, found.labels, found.doubt, blur).fit
