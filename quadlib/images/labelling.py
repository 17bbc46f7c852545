"""The index: a Potts prior (Besag 1986), with its posterior by mean field (Celeux et al. 2003).

Each pixel's chance of branch k is updated from its value and from v, the mean of its neighbours'
chances of that branch:

    q(k) ∝ p(y | k) · exp(PULL · v) · (v + STRANGER)

The last factor is not Potts's. It keeps a branch that no neighbour has from catching stray pixels.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from quadlib.core.denoising.smoothing import smoothed
from quadlib.core.image_model import Box
from quadlib.images.scene import Scene
from quadlib.images.surfaces import Surfaces
from quadlib.images.tiles import by_tiles, interior, slopes, widened

SWEEPS = 10
PULL = 5.0  # log odds that all its neighbours give a branch, over one that half of them have
STRANGER = 0.003  # the share of the vote that a branch has where no neighbour has it
REACH = 4  # pixels by which a border can move
MARGIN = 0.5  # deviations, by which the first estimate must miss a branch for a pixel to leave it
BETWEEN = 0.07  # of an edge's height: a value further than this from both sides is on the edge
BLURS = (0.0, 0.4, 0.55, 0.7, 0.85, 1.0, 1.2, 1.5, 1.9, 2.4, 3.0, 4.0)


class Labelled(NamedTuple):
    labels: np.ndarray
    mean: np.ndarray  # of the branches, by their chances, with the baseline
    doubt: np.ndarray  # the variance of that


def labelled(
    scene: Scene,
    surfaces: Surfaces,
    guess: np.ndarray,
    texture: float,
    blur: float,
    sweeps: int = SWEEPS,
) -> Labelled:
    """By mean-field sweeps from `guess`. `texture` is a variance beside the noise's."""
    shape, dimensions = scene.shape, len(scene.shape)
    temper = scene.spectrum.area**0.5

    def work(tile: Box) -> list[np.ndarray]:
        beneath = surfaces.beneath(tile, shape)
        y, variance = scene.y[:, *tile] - beneath, scene.variance[tile] + np.float32(texture)
        if blur:  # on a blurred edge, the value says little of the side
            variance = variance + (0.7 * blur * slopes(scene.pilot[:, *tile])) ** 2 / len(y)
        precision, start = scene.valid[tile] / (2 * variance * temper), guess[tile]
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
            heights[k] = surfaces.on_box(k, place, shape)
            odds[k] = np.sum((y[:, *box] - heights[k]) ** 2, axis=0) * precision[box]
            np.minimum(best[box], odds[k], out=best[box])
        for k, box in boxes.items():
            odds[k] = np.exp(np.maximum(best[box] - odds[k], -30))
        chances, own = (
            {k: (start[box] == k).astype(np.float32) for k, box in boxes.items()},
            0.5**dimensions,
        )
        for _ in range(sweeps if len(boxes) > 1 else 0):
            total = np.zeros(start.shape, np.float32)
            for k, box in boxes.items():
                vote = smoothed(chances[k], dimensions)
                vote -= own * chances[k]
                chances[k] = np.exp(vote * (PULL / (1 - own)))
                chances[k] *= odds[k]
                vote += STRANGER
                chances[k] *= vote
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
        return [labels, mean + beneath, doubt * 2 * precision * scene.variance[tile]]

    result = Labelled(
        np.empty(shape, np.int16), np.empty_like(scene.y), np.empty(shape, np.float32)
    )
    by_tiles(work, result, shape, 2 * REACH)
    return result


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


def nearest(
    scene: Scene, surfaces: Surfaces, guess: np.ndarray, among: np.ndarray | None = None
) -> np.ndarray:
    """`guess`, but for pixels that are far nearer to a branch `among` these, or to a large one.

    -1 is no guess.
    """
    areas = np.bincount(guess[guess >= 0], minlength=len(surfaces.branches))
    # Among many branches, some far one would fit any pixel by chance.
    shared = (
        np.argsort(-areas, kind="stable")[: 8 if areas.size <= 8 else 3] if among is None else among
    )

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
    return (
        ndimage.gaussian_filter(image, (0, *[blur] * (image.ndim - 1)), truncate=3)
        if blur
        else image
    )


def pull(scene: Scene, found: Labelled, blur: float, box: Box = ()) -> float:
    """What Stein's estimate of the risk adds to the squares, as each pixel pulls its own mean."""
    own = min(1 / (2.5 * blur + 1e-9), 1) ** len(scene.shape)
    return 2 * own * np.sum(found.doubt[box] / scene.variance[box], dtype=float)


def best_blur(scene: Scene, found: Labelled, box: Box) -> float:
    """The one with the least risk in `box`."""
    y, mean, weights = scene.y[:, *box], found.mean[:, *box], scene.valid[box] / scene.variance[box]
    best = np.inf, 0.0
    for blur in BLURS:
        risk = np.sum((y - blurred(mean, blur)) ** 2 * weights, dtype=float)
        risk += pull(scene, found, blur, box) + 10 * (blur > 0)
        if risk > best[0] and blur >= BLURS[2]:
            break
        best = min(best, (risk, blur))
    return best[1]
