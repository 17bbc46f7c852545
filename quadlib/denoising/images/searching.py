"""The search for the branches, on an image that is small enough to try things on."""

import logging

import numpy as np

from quadlib.denoising.images.regions import regions
from quadlib.denoising.images.scene import Scene
from quadlib.denoising.images.states import State, parts, refitted, regrouped

ROUNDS = 2
FEW = 6  # branches, up to which one fewer is tried
EXPLAINED = 0.15  # of a texture: cutting any in two leaves a third, but two materials leave less

log = logging.getLogger(__name__)


def search(scene: Scene, levels: int | None) -> State:
    """From the regions that edges surround; and from two levels about one smooth branch, which
    finds what is too faint or too fine to have edges."""
    one = np.zeros(scene.shape, np.int16)
    plain = refitted(scene, one, None)
    if levels == 1:
        return plain
    best = regrouped(scene, regions(_level(scene, plain), np.sqrt(scene.variance)), None)
    for _ in range(ROUNDS):
        best = regrouped(scene, parts(best.found.labels), best)
    if best.count <= FEW and (two := _split(scene, refitted(scene, one, None, stiff=True))):
        log.debug("two levels: %+.0f", two.score - best.score)
        if two.score < best.score and (best.count > 1 or two.texture <= EXPLAINED * plain.texture):
            best = two if best.count == 2 else regrouped(scene, parts(two.found.labels), two)
    while 2 < best.count <= FEW and levels is None:
        fewer = _fewer(scene, best, best.count - 1)
        log.debug("%d branches: %+.0f", fewer.count, fewer.score - best.score)
        if fewer.score > best.score:
            break
        best = fewer
    if levels is None:
        return min(plain, best, key=lambda state: state.score)
    while best.count < levels and (more := _split(scene, best)):
        best = more
    return _fewer(scene, best, levels) if best.count > levels else best


def _level(scene: Scene, plain: State) -> np.ndarray:
    """The first estimate without the smooth branch, unless it is flatter with it."""
    whole, axis = tuple(slice(0, side) for side in scene.shape), 1 + int(np.argmax(scene.shape))
    choices = scene.pilot, scene.pilot - plain.surfaces.on_box(0, whole, scene.shape)
    return min(choices, key=lambda image: np.median(np.abs(np.diff(image, axis=axis, prepend=0))))


def _fewer(scene: Scene, state: State, count: int) -> State:
    state = regrouped(scene, state.found.labels, state, count)
    return refitted(scene, state.found.labels, state, anew=True)


def _split(scene: Scene, state: State) -> State | None:
    """With two branches for the one that leaves most, parted by what it leaves."""
    labels, count = state.found.labels, state.count
    whole = tuple(slice(0, side) for side in scene.shape)
    rest = (scene.pilot - state.found.mean + state.surfaces.beneath(whole, scene.shape))[0]
    worst = np.bincount(labels.ravel(), rest.ravel() ** 2).argmax()
    own = rest[labels == worst]
    cut = own.mean()
    for _ in range(10):
        if not own.min() <= cut < own.max():
            return None
        cut = (own[own > cut].mean() + own[own <= cut].mean()) / 2
    labels = np.where((labels == worst) & (rest > cut), labels.max() + 1, labels)
    for _ in range(ROUNDS):
        labels = refitted(scene, labels, None, anew=True, stiff=True).found.labels
    state = refitted(scene, labels, None, anew=True)
    return state if state.count > count else None
