"""Section 3.1: the index function of a fitted relation, and how good the two are together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quadlib.core.basis import from_unit, root_mean_square
from quadlib.core.black_box import Function
from quadlib.core.checks import EPS, Floats, Integers, warn
from quadlib.core.denoising.scale import difference_scale
from quadlib.core.index import IndexFunction, first_change
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation, Step
from quadlib.paper.held_out import unseen_errors
from quadlib.paper.sampling import Samples

UNRESOLVED = 0.2  # root-mean-square error, over the standard deviation of f
POLE = 100  # a value this many times the largest |f|
LARGEST_JOIN = 0.01  # of the largest |f|: a larger step is a jump, unless it is within the noise
DISTANT = 8  # times the scatter of the samples
MOST_PLACES = 100  # changes of root, beside which the error is looked at
ROUNDS = 4
THIRDS = 60  # which narrow the cell between two samples to 1e-11 of its width
CROSSING = 0.1  # two branches cross if their gap falls to this share within a cell


class Assessed(NamedTuple):
    """A model, and its errors over the largest |f| at some points that it was not fitted to."""

    model: Representation
    x: Floats
    errors: Floats


def represent(relation: Relation, samples: Samples, history: Sequence[Step] = ()) -> Representation:
    """Definition 3.1, with ζ picking the root nearest to f. It warns of a poor fit or a pole."""
    model, x, errors = assess(relation, samples)
    singular = relation.singular_points()
    poles = singular[~(np.abs(model(singular)) / POLE <= samples.largest)]
    if poles.size:
        warn(f"the fit has a pole at x = {poles[0]:.6g}; change its degrees, or use approximate")
        return replace(model, error=np.inf, history=history)
    y, weights = samples.y / samples.largest, samples.row_weights**2
    spread = root_mean_square(y - np.average(y, weights=weights), weights)
    # The points crowd where the fit is weak, so each counts by the width that it stands for.
    order = np.argsort(x)
    typical = root_mean_square(errors[order], np.gradient(x[order]) + EPS * np.ptp(model.domain))
    if typical > UNRESOLVED * spread + 1e3 * EPS:
        warn(
            f"the fit is unresolved: its typical error is {typical:.2g} of the largest |f|, and "
            f"worst near x = {x[errors.argmax()]:.6g}; change its terms, or use approximate"
        )
    return replace(model, history=history)


def assess(relation: Relation, samples: Samples) -> Assessed:
    """The model with its `error`. A step of the size of that error is no jump."""
    if samples.function:
        model, x, errors = _against_function(relation, samples, samples.function)
    else:
        model, x, errors = _against_samples(relation, samples)
    errors = np.nan_to_num(errors / samples.largest, nan=np.inf, posinf=np.inf)
    with np.errstate(invalid="ignore"):  # both sides may be infinite
        steps = np.abs(np.subtract(*model.limits())) / samples.largest
    noise = 0.0 if samples.function else difference_scale(samples.x, samples.y / samples.largest)
    largest_join = max(LARGEST_JOIN, DISTANT * noise)
    joins = steps <= min(4 * errors.max() + 16 * EPS**0.5, largest_join)
    many_valued = not samples.function and _interleave(relation, samples)
    error = float(max(errors.max(), steps[joins].max(initial=0) / 2))
    joined = model.breakpoints[joins | many_valued]
    return Assessed(replace(model, error=error, joins=joined, many_valued=many_valued), x, errors)


def _against_function(relation: Relation, samples: Samples, function: Function) -> Assessed:
    index = _locate(relation, function, np.union1d(samples.x, relation.singular_points()))
    model = Representation([relation], index, samples.domain)
    count = max(2 * samples.x.size, 1000)
    spread = from_unit(2 * (np.arange(count) + 0.382) / count - 1, samples.domain)
    x = np.r_[spread, _weak_places(model, spread[0], spread[-1])]
    y = function(x)
    return Assessed(model, x[np.isfinite(y)], np.abs(model(x) - y)[np.isfinite(y)])


def _against_samples(relation: Relation, samples: Samples) -> Assessed:
    x, y = samples.x, samples.y
    model = Representation([relation], _between_samples(relation, x, y), samples.domain)
    between = np.r_[x[:-1] / 2 + x[1:] / 2, _weak_places(model, x[0], x[-1])]
    points, values = np.r_[x, between], np.r_[y, model(between)]
    errors = unseen_errors(relation, points, values, samples.row_weights)
    # Samples may lie on several branches at one x, so each is judged by its nearest root.
    errors[: x.size] = np.maximum(errors[: x.size], _distances(relation, x, y).min(axis=0))
    return Assessed(model, points, errors)


def _weak_places(model: Representation, low: float, high: float) -> Floats:
    """Where two roots nearly meet, the error has a peak that is far narrower than any grid."""
    offsets = (high - low) * np.array([1e-11, 1e-8, 1e-6, 1e-4])
    places = np.r_[model.relations[0].weak_points(), model.breakpoints[:MOST_PLACES]]
    x = np.add.outer(places, np.r_[-offsets, offsets]).ravel()
    return x[(low < x) & (x < high)]


def _interleave(relation: Relation, samples: Samples) -> bool:
    """Whether the samples keep changing between distant roots, as those of a loop do."""
    nearest = _distances(relation, samples.x, samples.y)
    labels, least = nearest.argmin(axis=0), DISTANT * root_mean_square(nearest.min(axis=0))
    changes = labels[1:] != labels[:-1]
    from_last_root = nearest[labels[:-1], np.arange(1, labels.size)]
    distant = from_last_root > max(least, LARGEST_JOIN * np.ptp(samples.y))
    brief = np.diff(np.flatnonzero(changes & distant)) <= 2
    return bool(brief.sum() >= max(4, brief.size / 3))


def _distances(relation: Relation, x: Floats, y: Floats) -> Floats:
    """From each y to each root at its x, a row for each root."""
    return np.nan_to_num(np.abs(relation.roots(x) - y), nan=np.inf, posinf=np.inf)


def error_in_f(relation: Relation, samples: Samples) -> float:
    """The RMS distance from the samples to the nearest roots of Eq. (6.2), over the largest |f|."""
    misses = _distances(relation, samples.x, samples.y).min(axis=0)
    return root_mean_square(misses, samples.row_weights**2) / samples.largest


def _is_nearest(relation: Relation, x: Floats, y: Floats) -> np.ndarray:
    away = _distances(relation, x, y)
    return ~(away > away.min(axis=0) + 4 * EPS * relation.scale) | ~np.isfinite(y)


def _cover(allowed: np.ndarray) -> Integers:
    """An allowed root for every point, changing as seldom as possible: ties keep the old root."""
    count = allowed.shape[1]
    ends = np.where(allowed, count, np.arange(count))
    reach = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    best, furthest = reach.argmax(axis=0), reach.max(axis=0)
    labels, start = np.empty(count, dtype=np.intp), 0
    while start < count:
        labels[start : furthest[start]] = best[start]
        start = furthest[start]
    return labels


def _between_samples(relation: Relation, x: Floats, y: Floats) -> IndexFunction:
    """Change root where the two branches cross between two samples, and else midway."""
    index = IndexFunction.from_labels(x, _cover(_is_nearest(relation, x, y)))
    if not index.breakpoints.size:
        return index
    after, changes = np.searchsorted(x, index.breakpoints), np.arange(index.breakpoints.size)

    def gap(at: Floats) -> Floats:
        roots = relation.roots(at)
        with np.errstate(invalid="ignore"):  # both may be infinite
            return np.abs(roots[index.branches[:-1], changes] - roots[index.branches[1:], changes])

    low, high = np.nextafter(x[after - 1], np.inf), x[after]
    widest = np.maximum(gap(low), gap(high))
    for _ in range(THIRDS):  # a ternary search for the least gap
        left, right = low + (high - low) / 3, high - (high - low) / 3
        low, high = np.where(gap(left) < gap(right), (low, right), (left, high))
    places = np.where(gap(low) < CROSSING * widest, low, index.breakpoints)
    return IndexFunction(places, index.branches)


def _locate(relation: Relation, function: Function, x: Floats) -> IndexFunction:
    """Narrow every change of root between grid points down to two neighbouring floats."""
    if relation.degree == 1:
        return IndexFunction(np.empty(0), np.zeros(1, dtype=np.intp))
    x = np.union1d(x, np.linspace(*relation.domain, 2 * x.size)[1:-1])
    allowed = _is_nearest(relation, x, function(x))
    # One gap may hide several changes, each of which takes a round.
    for _ in range(ROUNDS):
        labels = _cover(allowed)
        before = np.flatnonzero(
            (labels[1:] != labels[:-1]) & (np.nextafter(x[:-1], np.inf) < x[1:])
        )
        if not before.size:
            break

        def keeps_root(points: Floats, root: Integers = labels[before]) -> np.ndarray:
            nearest = _is_nearest(relation, points.ravel(), function(points.ravel()))
            return nearest.reshape(-1, *points.shape)[root, np.arange(root.size)]

        changes = first_change(keeps_root, x[before], x[before + 1])
        added = np.r_[np.nextafter(changes, -np.inf), changes]
        x, order = np.unique(np.r_[x, added], return_index=True)
        allowed = np.hstack([allowed, _is_nearest(relation, added, function(added))])[:, order]
    return IndexFunction.from_labels(x, _cover(allowed))
