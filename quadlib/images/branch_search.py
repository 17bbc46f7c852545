"""The search for the branches, on an image that is small enough to try things on."""

import logging
from dataclasses import replace

import numpy as np

from quadlib.images.labelling import given_away, halos, nearest
from quadlib.images.regions import EDGE, regions
from quadlib.images.scene import Scene
from quadlib.images.states import State, parts, refitted, regrouped, relabelled
from quadlib.images.tiles import enlarged, interior, slopes, tiles

ROUNDS = 2
FEW = 6  # branches, up to which two levels are tried; up to twice as many, one fewer is
UNEXPLAINED = 0.1  # variances of the noise: a texture from which the branches are not all
BENDING, BENT = 4, 20  # coefficients: that one join may add, and beyond a level for each branch
SMALL = 0.03  # of the pixels

log = logging.getLogger(__name__)


def search(scene: Scene, levels: int | None) -> State:
    """From the regions that edges surround; and from two levels about one smooth branch, which
    finds what is too faint or too fine to have edges."""
    one = np.zeros(scene.shape, np.int16)
    plain = refitted(scene, one, None)
    if levels == 1:
        return plain
    best = _settled(
        scene, regrouped(scene, regions(_level(scene, plain), np.sqrt(scene.variance)), None)
    )
    if best.branches > 2 and best.surfaces.size > best.branches + BENT:
        # A region that leaks into another is hidden by a branch that bends, but not by a level.
        stiff = regrouped(scene, parts(best.found.labels), best, stiff=True)
        stiff = _settled(scene, refitted(scene, stiff.found.labels, stiff, anew=True, stiff=True))
        best = min(best, stiff, key=lambda state: state.score)
    if best.branches <= FEW and (two := _split(scene, refitted(scene, one, None, stiff=True))):
        log.debug("two levels: %+.0f", two.score - best.score)
        if two.score < best.score and _has_edges(scene, two):
            best = two
    while 2 < best.branches <= 2 * FEW and levels is None:
        fewer = _fewer(scene, best, best.branches - 1)
        log.debug("%d branches: %+.0f", fewer.branches, fewer.score - best.score)
        # Nor may a polynomial bend to join what lies far apart.
        if fewer.score > best.score or fewer.surfaces.size > best.surfaces.size + BENDING * len(
            scene.y
        ):
            break
        best = fewer
    if levels is None:
        return best if best.score < plain.score and _has_edges(scene, best) else plain
    while best.branches < levels and (more := _split(scene, best)):
        best = more
    return _fewer(scene, best, levels) if best.branches > levels else best


def from_close_up(scene: Scene, small: Scene, state: State, levels: int | None) -> State:
    """The branches of the busiest tile, not binned, as levels on the shading of `small`."""
    rest = np.abs(scene.pilot[0] - enlarged(small.pilot[0], scene.shape))
    box = max(tiles(scene.shape), key=lambda box: round(float(np.log(rest[box].mean() + 1e-9)), 3))
    near = search(scene.cropped(box), levels)
    if not state.branches < near.branches <= FEW:
        return state
    plain = refitted(small, np.zeros(small.shape, np.int16), None).surfaces
    heights = near.surfaces.levels[np.unique(near.found.labels)] - plain.on_box(
        0, box, scene.shape
    ).reshape(len(scene.y), -1).mean(axis=1)
    branches = np.repeat(plain.branches, len(heights), axis=0)
    branches.reshape(*heights.shape, -1)[..., 0] += heights
    limits = plain.limits + heights[:, None].astype(np.float32)
    fit = replace(plain, branches=branches, levels=plain.levels + heights, limits=limits)
    state = relabelled(scene, fit, nearest(scene, fit, np.full(scene.shape, -1, np.int16)), near)
    return refitted(scene, state.found.labels, state, anew=True, stiff=True)


def _settled(scene: Scene, state: State) -> State:
    for _ in range(2 * ROUNDS):
        state, before = regrouped(scene, parts(_without_halos(scene, state)), state), state
        if state.branches == before.branches:
            break
    return state


def _without_halos(scene: Scene, state: State) -> np.ndarray:
    """The labels, without the branches that are mostly edges."""
    labels = state.found.labels
    if state.branches < 3 or not state.blur:
        return labels
    on_edges = halos(labels, scene.pilot[0], 1 + round(state.blur))
    mostly = 2 * np.bincount(labels.ravel(), on_edges.ravel()) > np.bincount(labels.ravel())
    return given_away(labels, mostly[labels])


def _has_edges(scene: Scene, state: State) -> bool:
    """Any texture gains by being cut along its contours, but is hardly steeper there."""
    if state.texture < UNEXPLAINED * scene.variance.mean() or state.branches == 1:
        return True
    steepness, borders = slopes(scene.pilot), ~interior(state.found.labels, 1)
    return bool(steepness[borders].mean() > EDGE * np.median(steepness))


def _level(scene: Scene, plain: State) -> np.ndarray:
    """The first estimate without the smooth branch, unless it is flatter with it."""
    whole, axis = tuple(slice(0, side) for side in scene.shape), 1 + int(np.argmax(scene.shape))
    choices = scene.pilot, scene.pilot - plain.surfaces.on_box(0, whole, scene.shape)
    return min(choices, key=lambda image: np.median(np.abs(np.diff(image, axis=axis, prepend=0))))


def _fewer(scene: Scene, state: State, count: int) -> State:
    """A small branch may be a mixture, so each pixel goes to the nearest. Large ones are joined."""
    labels = state.found.labels
    areas = np.bincount(labels.ravel())
    smallest = np.where(areas > 0, areas, labels.size).argmin()
    if state.branches == count + 1 and areas[smallest] < SMALL * labels.size:
        labels = np.where(labels == smallest, -1, labels)
        labels = nearest(scene, state.surfaces, labels, among=np.unique(labels)[1:])
    else:
        labels = regrouped(scene, labels, state, count).found.labels
    return refitted(scene, labels, state, anew=True)


def _split(scene: Scene, state: State) -> State | None:
    """With two branches for the one that leaves most, parted by what it leaves."""
    labels, count = state.found.labels, state.branches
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
    return state if state.branches > count else None
