"""The search for the branches, on an image that is small enough to try things on."""

from collections.abc import Iterable

import numpy as np

from quadlib.images import shading
from quadlib.images.labelling import blurred, given_away, halos
from quadlib.images.prior import Prior
from quadlib.images.regions import EDGE, regions
from quadlib.images.scene import Scene, span
from quadlib.images.states import State, parts, refitted, regrouped
from quadlib.images.surfaces import Form
from quadlib.images.tiles import enlarged, interior, slopes, tiles

ROUNDS = 4
SETTLED = 0.005  # of the score for each pixel: a round that gains less is the last
FEW = 6  # levels that a histogram is cut into; up to twice as many branches, one fewer is tried
APART = 2.5  # deviations of the noise, by which more than two such levels must differ
BENDING = 4  # coefficients that one join may add
WIDE = 8  # pixels: a band of a soft edge that is wider is no material
STEEP = 0.8  # of the slope on its border: a branch that is as steep all over may be a soft edge


def search(scene: Scene, levels: int | None) -> State:
    """From the regions that edges surround; and from the histogram, which finds what is too faint
    or too fine to have edges."""
    plain = refitted(scene, np.zeros(scene.shape, np.int16), None, Form.BENT)
    if levels == 1:
        return plain
    flat = _flattened(scene)
    bent = _from_edges(scene, scene.pilot)
    rivals = [bent, _from_histogram(scene, flat, levels or 2, Form.LEVEL)]
    if (bent.branches > 2 and not bent.is_rough) or 2 * rivals[1].blur > WIDE:
        # Under a factor, or across a wide soft edge, a material is not level until it may bend.
        rivals[1] = _reformed(scene, rivals[1])
        # And on a slope, one region may leak into the next.
        rivals.append(_from_edges(scene, scene.pilot - plain.found.mean))
    if _best(rivals).is_rough:
        local = scene.pilot[0] - blurred(scene.pilot[:1], max(scene.shape) / 32)[0]
        rivals.append(_from_histogram(scene, local, levels or 2, Form.STAINED))
        counts = [n for n in range(3, FEW + 1) if not levels and _apart(scene, _levels(flat, n))]
        if counts:
            many = _from_histogram(scene, flat, counts[-1], Form.LEVEL)
            rivals += [many] * _apart(scene, many.surfaces.levels[:, 0])
    if levels is not None:
        rivals = [_fewer(scene, own, levels) if own.branches > levels else own for own in rivals]
        most = max(own.branches for own in rivals)
        best = _reformed(scene, _best(own for own in rivals if own.branches == most))
        while best.branches < levels and (more := _more(scene, best)).branches > best.branches:
            best = more
        return best
    best = _reformed(scene, _best([plain, *(own for own in rivals if _is_real(scene, own))]))
    fewer = best
    while 2 < fewer.branches <= 2 * FEW:
        fewer = _fewer(scene, fewer, fewer.branches - 1)
        if fewer.score > best.score:
            break
        # A polynomial may not bend to join what lies far apart.
        if fewer.surfaces.size <= best.surfaces.size + BENDING * len(scene.y):
            best = fewer
    return best


def from_close_up(scene: Scene, small: Scene, state: State, levels: int | None) -> State:
    """With as many levels as the tile has in which the binning to `small` hides most."""
    rest = np.abs(scene.pilot[0] - enlarged(small.pilot[0], scene.shape))
    box = max(tiles(scene.shape), key=lambda box: rest[box].mean())
    near = search(scene.cropped(box), levels)
    if not state.branches < near.branches <= FEW:
        return state
    labels = _cut(_flattened(scene), near.branches)
    return _best([state, refitted(scene, labels, near, Form.LEVEL, anew=True)])


def _from_edges(scene: Scene, image: np.ndarray) -> State:
    """From the regions of `image`, regrouped without their halos until their number settles."""
    state = regrouped(scene, regions(image, np.sqrt(scene.variance)), None, Form.BENT)
    for _ in range(ROUNDS):
        before = state.branches
        state = regrouped(scene, parts(_without_halos(scene, state)), state, Form.BENT)
        if state.branches == before or state.is_rough:
            break
    return state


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
    labels = state.found.labels
    by_chance = 1 - np.sum((np.bincount(labels.ravel()) / labels.size) ** 2)
    if Prior.of(labels).changes.min(initial=1) > by_chance / 2 > 0 or _band(scene, state) > WIDE:
        return False
    if state.branches == 1 or not (state.is_rough or state.surfaces.form is Form.STAINED):
        return True
    steepness, borders = slopes(scene.pilot), ~interior(state.found.labels, 1)
    return bool(np.median(steepness[borders]) > EDGE * np.median(steepness))


def _apart(scene: Scene, levels: np.ndarray) -> bool:
    """Nearer levels could be cut from the noise alone."""
    return bool(np.diff(np.sort(levels)).min(initial=np.inf) > APART * scene.variance.mean() ** 0.5)


def _fewer(scene: Scene, state: State, count: int) -> State:
    """With the branches joined that it costs least to join."""
    labels = regrouped(scene, state.found.labels, state, state.surfaces.form, count).found.labels
    return refitted(scene, labels, state, state.surfaces.form, anew=True)


def _more(scene: Scene, state: State) -> State:
    """With two branches for the one that leaves most, parted by what it leaves."""
    labels, rest = state.found.labels, (scene.pilot - state.found.mean)[0]
    worst = labels == np.bincount(labels.ravel(), rest.ravel() ** 2).argmax()
    labels = np.where(worst & (rest > rest[worst].mean()), labels.max() + 1, labels)
    return refitted(scene, labels, state, state.surfaces.form)


def _from_histogram(scene: Scene, flat: np.ndarray, count: int, form: Form) -> State:
    """From so many levels of `flat`, refitted until the score settles."""
    state = refitted(scene, _cut(flat, count), None, form, anew=True)
    state = state._replace(pull=None)  # the first was learned with no blur and no texture
    for _ in range(ROUNDS):
        state, before = refitted(scene, state.found.labels, state, form, anew=True), state
        if state.score > before.score - SETTLED * flat.size:
            break
    return state


def _flattened(scene: Scene) -> np.ndarray:
    """The first estimate of the first channel, without a shading of low degree."""
    least = (scene.variance.mean() * scene.spectrum.area) ** 0.5 / 4
    return shading.found(scene.pilot[0], least, stiff=True).removed(scene.pilot[0])


def _cut(flat: np.ndarray, count: int) -> np.ndarray:
    levels = _levels(flat, count)
    return np.digitize(flat, (levels[1:] + levels[:-1]) / 2)


def _levels(flat: np.ndarray, count: int) -> np.ndarray:
    """By Lloyd's algorithm, from the spacing that is best for many levels."""
    weights, edges = np.histogram(flat.astype(float), 256, span(flat) + np.array([-1, 1]))
    values, spread = (edges[1:] + edges[:-1]) / 2, np.cumsum(weights ** (1 / 3))
    levels = np.interp((np.arange(count) + 0.5) / count * spread[-1], spread, values)
    for _ in range(20):
        own = np.digitize(values, (levels[1:] + levels[:-1]) / 2)
        sums, masses = (np.bincount(own, each, count) for each in (weights * values, weights))
        levels = np.where(masses > 0, sums / masses.clip(1), levels)
    return levels


def _reformed(scene: Scene, state: State) -> State:
    """In the form that suits its labels best."""
    forms = list(Form) if state.is_rough and state.branches > 1 else [Form.BENT]
    others = (form for form in forms if form is not state.surfaces.form)
    return _best(
        [state, *(refitted(scene, state.found.labels, state, f, anew=True) for f in others)]
    )


def _best(states: Iterable[State]) -> State:
    return min(states, key=lambda state: state.score)
