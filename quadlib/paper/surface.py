"""Section 6, several variables: Σ cₖ(x, y, ...) fᵏ = 0, with the index as the tree of Section 3.1.

Points are in rows here, and mapped to the unit box.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks, index_tree
from quadlib.core.basis import binary_scale, normalised_legendre
from quadlib.core.checks import EPS, Floats, Integers, Interval
from quadlib.core.image_model import graded
from quadlib.core.surface import Surface, SurfaceError, Variety, checked_box, term_counts
from quadlib.paper.dictionary import can_shift, checked_degrees, solve
from quadlib.paper.surface_inputs import OnBox, checked_points

LEAST_NODES, NODES_PER_TERM = 2500, 10
UNSEEN = 50_000  # random points at which a callable's error is measured
FOLDS = 5  # of the cross-validation on samples
POOR = 0.05  # an error, over the range of f
WIDE_STRIP = {"callable": 0.002, "samples": 0.1}  # a share of the box


def fit_surface(
    f: Callable[..., Any] | ArrayLike,
    degrees: Sequence[int],
    box: Sequence[Interval] | None = None,
    *,
    points: ArrayLike | None = None,
) -> Surface:
    """Fit Σ cₖ(x, y, ...) fᵏ = 0 by least squares, and store which root is f (Section 6).

    Parameters
    ----------
    f
        A callable f(x, y) or f(x, y, z), or its samples at `points`. A callable is asked for about
        150,000 values, and in three variables with a jump for up to a few million.
    degrees
        The total degree of each cₖ, as in `fit`: ``(14, 14, 0)`` is a quadratic in f. There may be
        2,000 coefficients and 16 branches.
    box
        A (low, high) for each variable. For samples it is by default the range of `points`.
    points
        The places of the samples, with a column for each variable.

    Warns
    -----
    QuadlibWarning
        If the error passes 5% of the range of f, or the index is wrong in much of the box.

    Examples
    --------
    >>> cone = fit_surface(lambda x, y: -np.hypot(x, y), (2, 0, 0), [(-1, 1), (-1, 1)])
    >>> cone.branches(0.3, 0.4).round(12).tolist()
    [-0.5, 0.5]
    """
    degrees = checked_degrees(degrees)
    if callable(f) == (points is not None):
        raise ValueError("f must be a callable without points=, or samples with points=")
    if callable(f):
        return _of_callable(f, degrees, checked_box(box))
    values = checks.real_vector("f", f)
    return _of_samples(values, degrees, *checked_points(points, values.size, box))


def _of_callable(f: Callable[..., Any], degrees: list[int], box: tuple[Interval, ...]) -> Surface:
    function, rng = OnBox(f, box), np.random.default_rng(0)
    variety, nodes, values = _at_nodes(function, degrees, len(box), rng)
    slack = _slack(variety, nodes, values)
    tree, undecided, side = index_tree.grow(
        lambda at: _allowed(variety, at, function(at), slack), nodes
    )
    # Random points all over the box may miss a thin strip, so a few more go into the strip's cells.
    cells = rng.permutation(undecided)[:LEAST_NODES]
    anywhere, in_strip = rng.random((UNSEEN, len(box))), (cells + rng.random(cells.shape)) / side
    values = function.finite(unseen := np.vstack([anywhere, in_strip]))
    distances = _distances(variety, unseen, values)
    largest, misses = distances.min(axis=0).max(), distances[tree(unseen), np.arange(values.size)]
    wrong, cell_share = misses > largest, len(undecided) / max(len(cells), 1) / side ** len(box)
    share = max(wrong[:UNSEEN].mean(), wrong[UNSEEN:].sum() * cell_share)
    return Surface(variety, tree, box, _judged(largest, misses, share, values, "callable"))


def _at_nodes(
    function: OnBox, degrees: list[int], dimensions: int, rng: np.random.Generator
) -> tuple[Variety, Floats, Floats]:
    """The equation of a callable, with the nodes and the values that it was fitted to."""
    count = max(LEAST_NODES, NODES_PER_TERM * sum(term_counts(dimensions, degrees)))
    # The nodes crowd to the sides as Gauss's do, and are weighted back. But they are scattered, as
    # a narrow piece would meet too few lines of a grid to fix its branch.
    angles = rng.uniform(0, np.pi, (count, dimensions))
    nodes, rows = (1 - np.cos(angles)) / 2, np.sqrt(np.sin(angles).prod(axis=1))
    variety = _least_squares(nodes, values := function.finite(nodes), rows, degrees)
    # A small piece may still have too few, so the worst of many more points become nodes too.
    at_trials = function.finite(trials := rng.random((UNSEEN, dimensions)))
    worst = np.argsort(_distances(variety, trials, at_trials).min(axis=0))[-count // 5 :]
    nodes, values = np.vstack([nodes, trials[worst]]), np.r_[values, at_trials[worst]]
    variety = _least_squares(nodes, values, np.r_[rows, np.full(worst.size, rows.mean())], degrees)
    return variety, nodes, values


def _of_samples(
    values: Floats, degrees: list[int], points: Floats, box: tuple[Interval, ...]
) -> Surface:
    size = sum(term_counts(len(box), degrees)) - 1
    if values.size < (least := max(math.ceil(size * FOLDS / (FOLDS - 1)), FOLDS)):
        raise ValueError(
            f"degrees ask for {size} coefficients, and to fit and check them takes {least} "
            f"samples, not {values.size}; lower degrees or pass more samples"
        )
    legendre = _legendre_products(points, max(degrees))
    if np.linalg.matrix_rank(legendre) < legendre.shape[1]:
        raise ValueError(
            f"points do not fix a polynomial of degree {max(degrees)} on box, as they lie on a few "
            "lines or in a small part of it; lower degrees, or shrink box"
        )
    variety, allowed = _with_nearest_sample(points, values, degrees)
    tree = index_tree.grow(allowed, points)[0]
    # Each fold is predicted by a fit to the others. That sees nothing where there are no samples,
    # as in a corner, so those fits must also agree with the whole one all over the box.
    rng = np.random.default_rng(0)
    probes = np.vstack([rng.random((LEAST_NODES, len(box))), *product((0, 1), repeat=len(box))])
    at_probes = variety.roots(probes)[tree(probes), np.arange(len(probes))]
    fold, misses, largest = rng.permutation(values.size) % FOLDS, np.empty(values.size), 0.0
    for held in (fold == k for k in range(FOLDS)):
        other, allowed = _with_nearest_sample(points[~held], values[~held], degrees)
        distances = _distances(other, points[held], values[held])
        misses[held] = distances[index_tree.lowest(allowed(points[held])), np.arange(held.sum())]
        nearest = np.r_[distances.min(axis=0), _distances(other, probes, at_probes).min(axis=0)]
        largest = max(largest, nearest.max())
    share = np.mean(misses > largest)
    return Surface(variety, tree, box, _judged(largest, misses, share, values, "samples"))


def _least_squares(points: Floats, values: Floats, rows: Floats, degrees: list[int]) -> Variety:
    """Eq. (6.1) in several variables: the combination of the other terms nearest to fᵈ."""
    offset = values.max() / 2 + values.min() / 2 if can_shift(degrees) else 0.0
    scale = binary_scale(values - offset)
    w, legendre = (values - offset) / scale, _legendre_products(points, max(degrees))
    counts = term_counts(points.shape[1], degrees)
    matrix = np.hstack([legendre[:, :n] * (rows * w**k)[:, None] for k, n in enumerate(counts)])
    target = sum(counts[:-1])
    solution = -solve(np.delete(matrix, target, axis=1), matrix[:, target])
    series = np.split(np.insert(solution, target, 1), np.cumsum(counts)[:-1])
    return Variety(points.shape[1], degrees, series, float(offset), scale)


def _legendre_products(points: Floats, degree: int) -> Floats:
    """A column for each Lₘ(x) Lₙ(y) ... of at most that total degree."""
    tables, terms = normalised_legendre(2 * points.T - 1, degree), graded(points.shape[1], degree)
    return np.prod([table[:, own] for table, own in zip(tables, terms.T, strict=True)], axis=0)


def _distances(variety: Variety, points: Floats, values: Floats) -> Floats:
    """From each value to each root at its point, a row for each root."""
    with np.errstate(invalid="ignore"):  # both may be infinite
        return np.nan_to_num(np.abs(variety.roots(points) - values), nan=np.inf, posinf=np.inf)


def _slack(variety: Variety, points: Floats, values: Floats) -> float:
    """Two roots are equally near if they differ by less than the fit's usual error."""
    return float(np.median(_distances(variety, points, values).min(axis=0))) + EPS * variety.scale


def _allowed(variety: Variety, points: Floats, values: Floats, slack: float) -> Integers:
    """ζ of Section 3.1: bit k is set where root k is the nearest to f."""
    distances = _distances(variety, points, values)
    return 2 ** np.arange(len(distances)) @ (distances <= distances.min(axis=0) + slack)


def _with_nearest_sample(
    points: Floats, values: Floats, degrees: list[int]
) -> tuple[Variety, index_tree.Allowed]:
    from scipy.spatial import KDTree

    variety = _least_squares(points, values, np.ones(values.size), degrees)
    at_samples = _allowed(variety, points, values, _slack(variety, points, values))
    neighbours = KDTree(points)
    return variety, lambda at: at_samples[neighbours.query(at)[1]]


def _judged(
    largest: float, misses: Floats, share: Any, values: Floats, source: str
) -> SurfaceError:
    """`largest` is the error of the nearest root. The misses beyond it take `share` of the box."""
    unit = np.abs(values).max() or 1
    error = SurfaceError(largest / unit, share, misses.max() / unit if share else 0)
    if largest > POOR * np.ptp(values) + 1e3 * EPS * unit:
        remedy = "raise degrees" if source == "callable" else "add samples, change degrees"
        checks.warn(
            f"the fit is unresolved: its error is {error:.2g} of the largest |f|; {remedy}, "
            "add a branch, or take a smaller box"
        )
    elif error.strip_share > WIDE_STRIP[source]:
        checks.warn(
            f"the index picks the wrong branch in {error.strip_share:.1%} of the box, as it "
            "changes too often; use branches, or take a smaller box or more samples"
        )
    return error
