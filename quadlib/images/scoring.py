"""The one score, which chooses the branches, their form, the prior's strength and the blur."""

from typing import NamedTuple

import numpy as np

from quadlib.images.grouping import BRANCH_PRICE
from quadlib.images.prior import Prior
from quadlib.images.scene import Scene
from quadlib.images.surfaces import TERM_PRICE
from quadlib.images.tiles import binned

PATCH = 256  # pixels
BORDER_PRICE = 0.9  # of a pixel whose neighbours are all on other branches
ENTROPY_PRICE = 0.025  # of the labels', so that no material is told as two for a trifle


class Score(NamedTuple):
    fit: float  # -2 log likelihood, with the price of the borders
    total: float  # with the prices of the branches too
    rough: float  # the share of the residual that is texture, at the average pixel


def score(
    scene: Scene,
    residual: np.ndarray,
    labels: np.ndarray,
    doubt: np.ndarray,
    blur: float,
    size: int = 0,
) -> Score:
    """Of a `residual` in units of the noise, left by `size` coefficients."""
    area, prior = scene.spectrum.area, Prior.of(labels)
    # Stein's estimate of the risk adds to the squares, as each pixel pulls its own mean.
    own = min(area / max(2.5 * blur, 1) ** labels.ndim, 1) * area**0.5
    squares = (np.sum(residual**2, axis=0) + 2 * own * doubt / scene.variance) * scene.valid
    # What stays beyond the noise is a texture, whose variance is fitted patch by patch.
    patches = [max(int(side / PATCH ** (1 / labels.ndim)), 1) for side in labels.shape]
    areas = np.bincount(labels.ravel())
    surprise = np.log(labels.size / areas.clip(1)).astype(np.float32)[labels]
    squares, known, surprise = (binned(each, patches) for each in (squares, scene.valid, surprise))
    ratios = squares / (len(residual) * known + 1e-9)
    excess = ratios.clip(1)
    fit = residual.size * np.mean(known * (np.log(excess) + ratios / excess), dtype=float)
    fit += labels.size * area**0.5 * BORDER_PRICE * (prior.weights @ prior.changes)
    # A texture gains by any cut, so there the labels pay for all their entropy.
    rough = 1 - 1 / excess
    price = 2 * (ENTROPY_PRICE + rough**2) * surprise
    price = labels.size * price.mean(dtype=float)
    price += area * (TERM_PRICE * size + BRANCH_PRICE * np.count_nonzero(areas))
    return Score(fit, fit + price, float(rough.mean()))
