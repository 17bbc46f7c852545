"""Section 3.1: the index function of a fitted relation, and how good the two are together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadlib.core.basis import from_unit, root_mean_square
from quadlib.core.black_box import Function
from quadlib.core.checks import EPS, Floats, Integers, warn
from quadlib.core.index import IndexFunction, first_change
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation, Step
from quadlib.paper.sampling import Samples

UNRESOLVED = 0.2  # root-mean-square error, over the standard deviation of f
POLE = 100  # a value this many times the largest |f|
LARGEST_JOIN = 0.01  # however poor the fit, a larger step, over the largest |f|, is a jump
ROUNDS = 4
THIRDS = 60  # which narrow the cell between two samples to 1e-11 of its width
CROSSING = 0.1  # two branches cross if their gap falls to this share within a cell


def represent(relation: Relation, samples: Samples, history: Sequence[Step] = ()) -> Representation:
    """Definition 3.1, with ζ picking the root nearest to f. It warns of a poor fit or a pole."""
    function, scale = samples.function, float(np.abs(samples.y).max()) or 1.0
    singular = relation.singular_points()
    if function is None:
        index = _between_samples(relation, samples.x, samples.y)
        x, y, weights = samples.x, samples.y, samples.row_weights**2
    else:
        index = _locate(relation, function, np.union1d(samples.x, singular))
        x, y = _finite_values(function, _unseen_points(samples))
        weights = np.ones(x.size)
    model = Representation([relation], index, samples.domain, history=history)
    # Samples may lie on several branches at one x, so those are judged by their nearest root.
    misses = (np.abs(model(x) - y) if function else _distances(relation, x, y).min(axis=0)) / scale
    error = float(np.nan_to_num(misses, nan=np.inf, posinf=np.inf).max())
    left, right = model.limits()
    with np.errstate(invalid="ignore"):  # both sides may be infinite
        joins = np.abs(right - left) <= scale * min(4 * error + 16 * EPS**0.5, LARGEST_JOIN)
    poles = singular[~(np.abs(model(singular)) / POLE <= scale)]
    if poles.size:
        warn(f"the fit has a pole at x = {poles[0]:.6g}; change its degrees, or use approximate")
        error = np.inf
    else:
        _warn_if_unresolved(x, y / scale, misses, weights)
    return replace(model, error=error if function else None, joins=model.breakpoints[joins])


def _distances(relation: Relation, x: Floats, y: Floats) -> Floats:
    """From each y to each root at its x, a row for each root."""
    return np.nan_to_num(np.abs(relation.roots(x) - y), nan=np.inf, posinf=np.inf)


def error_in_f(relation: Relation, samples: Samples) -> float:
    """The RMS distance from the samples to the nearest roots of Eq. (6.2), over the largest |f|."""
    misses = _distances(relation, samples.x, samples.y).min(axis=0)
    return root_mean_square(misses, samples.row_weights**2) / (float(np.abs(samples.y).max()) or 1)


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


def _unseen_points(samples: Samples) -> Floats:
    count = max(2 * samples.x.size, 1000)
    return from_unit(2 * (np.arange(count) + 0.382) / count - 1, samples.domain)


def _finite_values(function: Function, x: Floats) -> tuple[Floats, Floats]:
    y = function(x)
    return x[np.isfinite(y)], y[np.isfinite(y)]


def _warn_if_unresolved(x: Floats, y: Floats, misses: Floats, weights: Floats) -> None:
    spread = root_mean_square(y - np.average(y, weights=weights), weights)
    typical = root_mean_square(misses, weights)
    if typical > UNRESOLVED * spread + 1e3 * EPS:
        warn(
            f"the fit is unresolved: its typical error is {typical:.2g} of the largest |f|, and "
            f"worst near x = {x[misses.argmax()]:.6g}; allow more terms, or use approximate"
        )
