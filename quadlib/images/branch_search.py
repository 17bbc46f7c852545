"""The search for the branches, on an image that is small enough to try things on."""

import logging
from dataclasses import replace

import numpy as np

from quadlib.images import labelling, shading
from quadlib.images.labelling import given_away, halos, nearest
from quadlib.images.regions import EDGE, regions
from quadlib.images.scene import Scene
from quadlib.images.surfaces import Form
from quadlib.images.states import State, parts, refitted, regrouped, relabelled
from quadlib.images.tiles import enlarged, interior, slopes, tiles

ROUNDS = 2
FEW = 6  # branches, up to which two levels are tried; up to twice as many, one fewer is
UNEXPLAINED = 0.1  # variances of the noise: a texture from which the branches are not all
BENDING, BENT = 4, 20  # coefficients: that one join may add, and beyond a level for each branch
STEEP = 0.8
SETTLED = 0.003  # of the score, for each pixel
SMALL = 0.03  # of the pixels

log = logging.getLogger(__name__)


def search(scene: Scene, levels: int | None) -> State:
    """From the regions that edges surround; and from two levels, which find what is too faint or
    too fine to have edges."""
    one = np.zeros(scene.shape, np.int16)
    plain = refitted(scene, one, None, Form.BENT)
    if levels == 1:
        return plain
    found = regions(_level(scene, plain), np.sqrt(scene.variance))
    bent = _settled(scene, regrouped(scene, found, None, Form.BENT))
    rivals = [bent]
    if bent.branches > 2 and bent.surfaces.size > bent.branches + BENT:
        # A region that leaks into another is hidden by a branch that bends, but not by a level.
        level = regrouped(scene, parts(bent.found.labels), bent, Form.LEVEL)
        rivals.append(_settled(scene, refitted(scene, level.found.labels, level, Form.LEVEL, anew=True)))
    rough = min(rivals, key=_score).is_rough
    if rough or bent.branches != 2:
        rivals += _ladder(scene, levels or (FEW if rough else 2))
    if rough:
        local = scene.pilot - labelling.blurred(scene.pilot, max(scene.shape) / 32)
        rivals += filter(None, [_parted(scene, one, local[0], Form.STAINED)])
    if levels is not None:
        return _reformed(scene, min((_counted(scene, each, levels) for each in rivals), key=lambda state: (abs(state.branches - levels), state.score)))
    best = _reformed(scene, min((each for each in [plain, *rivals] if _is_noise(scene, each) or _has_edges(scene, each)), key=_score))
    while 2 < best.branches <= 2 * FEW:
        fewer = _fewer(scene, best, best.branches - 1)
        # Nor may a polynomial bend to join what lies far apart.
        if fewer.score > best.score or fewer.surfaces.size > best.surfaces.size + BENDING * len(scene.y):
            break
        best = fewer
    return best


def _ladder(scene: Scene, most: int) -> list[State]:
    """Two levels, and one more for as long as that pays and the borders are edges."""
    state = _parted(scene, np.zeros(scene.shape, np.int16), _unshaded(scene), Form.LEVEL)
    steps = [state] if state else []
    while steps and steps[-1].branches < most and (more := _split(scene, steps[-1])):
        if more.score > steps[-1].score or not _has_edges(scene, more):
            break
        steps.append(more)
    return steps


def _score(state: State) -> float:
    return state.score


def _counted(scene: Scene, state: State, levels: int) -> State:
    while state.branches < levels and (more := _split(scene, state)):
        state = more
    return _fewer(scene, state, levels) if state.branches > levels else state


def _reformed(scene: Scene, state: State) -> State:
    """In the form that suits its labels best."""
    others = (refitted(scene, state.found.labels, state, form, anew=True) for form in Form if form is not state.surfaces.form and (form is Form.BENT or state.is_rough))
    return min([state, *others], key=_score)


def from_close_up(scene: Scene, small: Scene, state: State, levels: int | None) -> State:
    """The branches of the busiest tile, not binned, as levels on the shading of `small`."""
    rest = np.abs(scene.pilot[0] - enlarged(small.pilot[0], scene.shape))
    box = max(tiles(scene.shape), key=lambda box: round(float(np.log(rest[box].mean() + 1e-9)), 3))
    near = search(scene.cropped(box), levels)
    if not state.branches < near.branches <= FEW:
        return state
    plain = refitted(small, np.zeros(small.shape, np.int16), None, Form.BENT).surfaces
    heights = near.surfaces.levels[np.unique(near.found.labels)] - plain.on_box(
        0, box, scene.shape
    ).reshape(len(scene.y), -1).mean(axis=1)
    branches = np.repeat(plain.branches, len(heights), axis=0)
    branches.reshape(*heights.shape, -1)[..., 0] += heights
    limits = plain.limits + heights[:, None].astype(np.float32)
    fit = replace(plain, branches=branches, levels=plain.levels + heights, limits=limits)
    state = relabelled(scene, fit, nearest(scene, fit, np.full(scene.shape, -1, np.int16)), near)
    return refitted(scene, state.found.labels, state, Form.LEVEL, anew=True)


def _settled(scene: Scene, state: State) -> State:
    for _ in range(2 * ROUNDS):
        state, before = regrouped(scene, parts(_without_halos(scene, state)), state, state.surfaces.form), state
        if state.branches == before.branches:
            break
    return state


def _without_halos(scene: Scene, state: State) -> np.ndarray:
    """The labels, without the branches that are mostly edges."""
    labels = state.found.labels
    if state.branches < 3 or not state.blur:
        return labels
    # A wide edge is cut into bands, which are as steep inside as on their borders.
    flat, rims = labels.ravel(), ~interior(labels, 1).ravel()
    steepness = slopes(scene.pilot).ravel()
    areas, lengths = np.bincount(flat), np.bincount(flat, rims) + 1e-9
    bands = np.bincount(flat, steepness) * lengths > STEEP * np.bincount(flat, steepness * rims) * areas
    depth = max(1 + state.blur, np.max(1.5 * areas / lengths, where=bands, initial=0))
    on_edges = halos(labels, scene.pilot[0], round(depth))
    mostly = 2 * np.bincount(labels.ravel(), on_edges.ravel()) > np.bincount(labels.ravel())
    return given_away(labels, mostly[labels])


def _is_noise(scene: Scene, state: State) -> bool:
    """Whether the branches leave only noise, with no help from a baseline."""
    return state.texture < UNEXPLAINED * scene.variance.mean() and state.surfaces.form is not Form.STAINED


def _has_edges(scene: Scene, state: State) -> bool:
    """Any texture gains by being cut along its contours, but is hardly steeper there."""
    if state.branches == 1:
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
        labels = regrouped(scene, labels, state, state.surfaces.form, count).found.labels
    return refitted(scene, labels, state, state.surfaces.form, anew=True)


def _split(scene: Scene, state: State) -> State | None:
    """With two branches for the one that leaves most, parted by what it leaves."""
    whole = tuple(slice(0, side) for side in scene.shape)
    rest = (scene.pilot - state.found.mean + state.surfaces.beneath(whole, scene.shape))[0]
    return _parted(scene, state.found.labels, rest, state.surfaces.form, state)


def _unshaded(scene: Scene) -> np.ndarray:
    flat = shading.found(scene.pilot[0], float(scene.variance.mean() * scene.spectrum.area) ** 0.5 / 4, (False,)).removed(scene.pilot[0])
    return flat.astype(np.float32)


def _parted(scene: Scene, labels: np.ndarray, rest: np.ndarray, form: Form, state: State | None = None) -> State | None:
    count = np.count_nonzero(np.bincount(labels.ravel()))
    worst = np.bincount(labels.ravel(), rest.ravel() ** 2).argmax()
    own = rest[labels == worst]
    cut = own.mean()
    for _ in range(10):
        if not own.min() <= cut < own.max():
            return None
        cut = (own[own > cut].mean() + own[own <= cut].mean()) / 2
    labels = np.where((labels == worst) & (rest > cut), labels.max() + 1, labels)
    state = refitted(scene, labels, state, form, anew=True)
    for _ in range(2 * ROUNDS):
        state, before = refitted(scene, state.found.labels, state, form, anew=True), state
        if state.score > before.score - SETTLED * labels.size:
            break
    return state if state.branches > count else None
