"""The search for the branches, on an image that is small enough to try things on."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from quadlib.images import shading
from quadlib.images.labelling import blurred, given_away, halos, nearest
from quadlib.images.regions import EDGE, regions
from quadlib.images.scene import Scene
from quadlib.images.states import State, parts, refitted, regrouped, relabelled
from quadlib.images.surfaces import Form
from quadlib.images.tiles import enlarged, interior, slopes, tiles

ROUNDS = 4
SETTLED = 0.005  # of the score for each pixel: a round that gains less is the last
FEW = 6  # levels that a histogram is cut into; up to twice as many branches, one fewer is tried
APART = 2.5  # deviations of the noise, by which more than two such levels must differ
BENDING, BENT = 4, 20  # coefficients: that one join may add, and beyond a level for each branch
SMALL = 0.03  # of the pixels
WIDE = 8  # pixels: a band of a soft edge that is wider is no material
STEEP = 0.8  # of the slope on its border: a branch that is as steep all over may be a soft edge


def search(scene: Scene, levels: int | None) -> State:
    """From the regions that edges surround; and from the histogram, which finds what is too faint
    or too fine to have edges."""
    plain = refitted(scene, np.zeros(scene.shape, np.int16), None, Form.BENT)
    if levels == 1:
        return plain
    least = float(scene.variance.mean() * scene.spectrum.area) ** 0.5 / 4
    flat = shading.found(scene.pilot[0], least, stiff=True).removed(scene.pilot[0])
    found = regions(_level(scene, plain), np.sqrt(scene.variance))
    bent = _settled(scene, regrouped(scene, found, None, Form.BENT))
    rivals = [bent, _from_histogram(scene, flat, levels or 2, Form.LEVEL)]
    if bent.branches > 2 and not bent.is_rough:
        # Under a shading that is a factor, one material looks like several until it may bend.
        rivals[1] = _reformed(scene, rivals[1])
    if bent.branches > 2 and bent.surfaces.size > bent.branches + BENT and not bent.is_rough:
        # A region that leaks into another is hidden by a branch that bends, but not by a level.
        level = regrouped(scene, parts(bent.found.labels), bent, Form.LEVEL)
        level = refitted(scene, level.found.labels, level, Form.LEVEL, anew=True)
        rivals.append(_settled(scene, level))
    if _best(rivals).is_rough:
        local = scene.pilot[0] - blurred(scene.pilot[:1], max(scene.shape) / 32)[0]
        rivals.append(_from_histogram(scene, local, levels or 2, Form.STAINED))
        gaps = {n: np.diff(_levels(flat, n)).min() for n in range(3, FEW + 1) if levels is None}
        counts = [n for n, gap in gaps.items() if gap > APART * scene.variance.mean() ** 0.5]
        rivals += [_from_histogram(scene, flat, count, Form.LEVEL) for count in counts[-1:]]
    if levels is not None:
        rivals = [_fewer(scene, own, levels) if own.branches > levels else own for own in rivals]
        most = max(own.branches for own in rivals)
        best = _reformed(scene, _best(own for own in rivals if own.branches == most))
        while best.branches < levels and (more := _more(scene, best)).branches > best.branches:
            best = more
        return best
    best = _reformed(scene, _best([plain, *(own for own in rivals if _is_real(scene, own))]))
    while 2 < best.branches <= 2 * FEW:
        fewer = _fewer(scene, best, best.branches - 1)
        # Nor may a polynomial bend to join what lies far apart.
        bends = fewer.surfaces.size > best.surfaces.size + BENDING * len(scene.y)
        # A blurred edge gains a little by any further branch, and a texture gains without end.
        worse = fewer.score > best.score + SETTLED * best.blur * scene.valid.size
        if (worse or bends) and not (best.is_rough and best.branches > FEW):
            break
        best = fewer
    return best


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
    """The best of a few regroupings, each without the halos of the last."""
    states = [state]
    for _ in range(ROUNDS):
        pieces = parts(_without_halos(scene, states[-1]))
        states.append(regrouped(scene, pieces, states[-1], state.surfaces.form))
        if states[-1].branches == states[-2].branches:
            break
    return min(states[1:], key=lambda own: (_band(scene, own) > WIDE, own.score))


def _without_halos(scene: Scene, state: State) -> np.ndarray:
    """The labels, without the branches that are mostly edges."""
    labels = state.found.labels
    if state.branches < 3 or not state.blur:
        return labels
    depth = max(1 + state.blur, 0.75 * _band(scene, state))
    on_edges = halos(labels, scene.pilot[0], round(depth))
    mostly = 2 * np.bincount(labels.ravel(), on_edges.ravel()) > np.bincount(labels.ravel())
    return given_away(labels, mostly[labels])


def _band(scene: Scene, state: State) -> float:
    """The width of the widest middle branch that is as steep all over as on its border."""
    labels, rims = state.found.labels.ravel(), ~interior(state.found.labels, 1).ravel()
    steepness, used = slopes(scene.pilot).ravel(), np.flatnonzero(np.bincount(labels))
    middle = used[np.argsort(state.surfaces.levels[used, 0])[1:-1]]
    area, rim, inside, across = (
        np.bincount(labels, each)[middle] for each in (None, rims, steepness, steepness * rims)
    )
    return np.max(2 * area / rim, where=inside * rim > STEEP * across * area, initial=0)


def _is_real(scene: Scene, state: State) -> bool:
    """Any texture gains by being cut along its contours, but is hardly steeper there."""
    if _band(scene, state) > WIDE:
        return False
    if state.branches == 1 or not (state.is_rough or state.surfaces.form is Form.STAINED):
        return True
    steepness, borders = slopes(scene.pilot), ~interior(state.found.labels, 1)
    return bool(np.median(steepness[borders]) > EDGE * np.median(steepness))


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


def _more(scene: Scene, state: State) -> State:
    """With two branches for the one that leaves most, parted by what it leaves."""
    labels, rest = state.found.labels, (scene.pilot - state.found.mean)[0]
    worst = labels == np.bincount(labels.ravel(), rest.ravel() ** 2).argmax()
    labels = np.where(worst & (rest > rest[worst].mean()), labels.max() + 1, labels)
    return refitted(scene, labels, state, state.surfaces.form)


def _from_histogram(scene: Scene, flat: np.ndarray, count: int, form: Form) -> State:
    """From so many levels of `flat`, refitted until the score settles."""
    levels = _levels(flat, count)
    state = refitted(
        scene, np.digitize(flat, (levels[1:] + levels[:-1]) / 2), None, form, anew=True
    )
    state = state._replace(scale=None)  # the first was learned with no blur and no texture
    for _ in range(ROUNDS):
        state, before = refitted(scene, state.found.labels, state, form, anew=True), state
        if state.score > before.score - SETTLED * flat.size:
            break
    return state


def _levels(flat: np.ndarray, count: int) -> np.ndarray:
    """By Lloyd's algorithm, from the spacing that is best for many levels."""
    weights, edges = np.histogram(
        flat.astype(float), 256, np.quantile(flat, [1e-3, 1 - 1e-3]) + np.array([-1, 1])
    )
    values, spread = (edges[1:] + edges[:-1]) / 2, np.cumsum(weights ** (1 / 3))
    levels = np.interp((np.arange(count) + 0.5) / count * spread[-1], spread, values)
    for _ in range(20):
        own = np.digitize(values, (levels[1:] + levels[:-1]) / 2)
        sums, masses = (np.bincount(own, each, count) for each in (weights * values, weights))
        levels = np.where(masses > 0, sums / masses.clip(1), levels)
    return levels


def _reformed(scene: Scene, state: State) -> State:
    """In the form that suits its labels best."""
    forms = [Form.BENT, Form.LEVEL, Form.STAINED][
        : 3 if state.is_rough and state.branches > 1 else 1
    ]
    others = (form for form in forms if form is not state.surfaces.form)
    return _best(
        [state, *(refitted(scene, state.found.labels, state, f, anew=True) for f in others)]
    )


def _best(states: Iterable[State]) -> State:
    return min(states, key=lambda state: state.score)
