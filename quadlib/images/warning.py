"""Say where a result is not to be trusted."""

import numpy as np
from scipy import ndimage

from quadlib.core import checks
from quadlib.images.scene import Scene
from quadlib.images.smoothing import smoothed
from quadlib.images.states import State
from quadlib.images.tiles import binned

PATCH = {2: 24, 3: 8}  # pixels along a side
NOTABLE = 0.05  # of the patches
LOUD, SMOOTH = 2.0, 3.0  # times what noise has: of energy, and of its share at low frequencies
POOR = 0.15  # of the usual gap across a border: detail that rivals them
FAINT = 0.1  # of the noise's variance: less than this is not worth a word


def of_residual(scene: Scene, values: np.ndarray) -> None:
    residual, dimensions = (scene.y - values) * scene.valid, len(scene.shape)
    energy = _by_patches(residual**2 / scene.variance)
    low = _by_patches(smoothed(smoothed(residual, dimensions), dimensions) ** 2 / scene.variance)
    loud = energy > LOUD * scene.spectrum.powers((8,) * dimensions).mean()
    smooth = low > SMOOTH * scene.spectrum.smoothed_share(scene.shape) * energy.clip(FAINT / 4)
    if where := _where(loud | smooth, scene.shape):
        checks.warn(
            f"the residual is not noise {where}, so values may have lost detail or kept noise "
            "there; look at residual, and check sigma"
        )
    elif scene.spectrum.is_doubtful:
        checks.warn(
            "the residual is not noise alone, anywhere in the image: a fine texture passes for "
            "correlated noise, and is removed with it; to keep it, pass a smaller sigma"
        )


def of_branches(scene: Scene, state: State, detail: np.ndarray) -> None:
    levels, labels = state.surfaces.levels, state.found.labels.ravel()
    at = np.flatnonzero(np.diff(labels))
    gap = np.sum((levels[labels[at]] - levels[labels[at + 1]]) ** 2) / (at.size * len(detail) + 1)
    poor = _by_patches(detail**2 / (POOR**2 * float(gap) + FAINT * scene.variance)) > 1
    if where := _where(poor, scene.shape):
        checks.warn(
            f"the branches describe the image poorly {where}; values keeps the rest as detail, "
            "but do not rely on branch or regions there"
        )


def _by_patches(squares: np.ndarray) -> np.ndarray:
    shape = squares.shape[1:]
    return binned(squares.mean(axis=0), [max(side // PATCH[len(shape)], 1) for side in shape])


def _where(bad: np.ndarray, shape: tuple[int, ...]) -> str:
    """The share of bad patches and the bounds of their largest group; nothing if they are few."""
    if bad.mean() < NOTABLE or np.prod(shape) < PATCH[len(shape)] ** len(shape):
        return ""
    groups = ndimage.label(bad)[0]
    box = ndimage.find_objects(groups)[np.bincount(groups[bad]).argmax() - 1]
    bounds = ", ".join(
        f"{name} {part.start * side // count} to {part.stop * side // count - 1}"
        for name, part, side, count in zip(
            ("frames", "rows", "columns")[-len(shape) :], box, shape, bad.shape, strict=True
        )
    )
    return f"in {bad.mean():.0%} of the pixels, most of all in {bounds}"
