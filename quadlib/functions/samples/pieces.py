"""The polynomial, rational function or quadratic that a run of samples supports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial.legendre import legfit, legvander

from quadlib.core.basis import to_unit
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.relation import Relation
from quadlib.paper.dictionary import Dictionary, column_norms, terms_up_to
from quadlib.paper.held_out import Expansion, left_out, standard_errors
from quadlib.paper.reweighting import reweighted

MOST_TERMS = 56  # beyond this a relation loses more to rounding than it gains
PRICE = 1.5  # of a coefficient, in log likelihood
ROWS = 300  # samples on which the degrees of a relation are chosen
ROUNDS = 4  # of reweighting
LEAST_SLOPE = 1e-4  # of the largest ∂P/∂f; a sample on a branch point would swamp all others
BRANCH_POINT = 0.1  # at one, ∂P/∂f is below this share of its value at the next samples
DEGREES = (1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 22, 27)


class Piece(NamedTuple):
    """One root of a relation, fitted to the samples from `first` up to `end`."""

    first: int
    end: int
    relation: Relation
    root: int
    errors: Floats  # at each sample when it is left out, or in the cell after it if that is more
    beyond: Floats  # the errors of extrapolating to its first sample, and to its last
    cost: float

    def __call__(self, x: Floats) -> Floats:
        return self.relation.roots(x)[self.root]


@dataclass(frozen=True)
class Table:
    """Samples at increasing `x`, with `y` of size 1. No fit gains by an error below `floor`.

    The samples that follow an obvious jump are listed in `steps`.
    """

    x: Floats
    y: Floats
    floor: float
    steps: frozenset[int] = frozenset()

    def polynomial(self, first: int, end: int) -> Piece:
        """One QR factorisation gives the fit of every degree, and its leverages."""
        if end - first == 1:
            return self._lone(first)
        x, y, domain = self.x[first:end], self.y[first:end], self._domain(first, end)
        most = min(x.size - 1, MOST_TERMS, round(5 * math.sqrt(x.size)))
        level = y[y.size // 2]  # taken off first, so that a constant is exact
        q, r = scipy.linalg.qr(legvander(to_unit(x, domain), most - 1), mode="economic")
        along = (y - level) @ q
        residuals = (y - level)[:, None] - np.cumsum(q * along, axis=1)
        errors = left_out(residuals, np.cumsum(q**2, axis=1))
        beyond = _set_ends_aside(errors, residuals)
        size = 1 + int(self._cost(errors, np.arange(1, most + 1)).argmin())
        series = scipy.linalg.solve_triangular(r[:size, :size], along[:size])
        series[0] += level
        between = legvander(to_unit(x[:-1] / 2 + x[1:] / 2, domain), size - 1)
        doubts = standard_errors(between, r[:size, :size], residuals[:, size - 1])
        own = np.maximum(errors[:, size - 1], np.r_[doubts, 0])
        relation, cost = Relation.polynomial(series, domain), float(self._cost(own, size))
        return Piece(first, end, relation, 0, own, beyond[:, size - 1], cost)

    def relation(self, first: int, end: int) -> Piece:
        """The least costly of the polynomial, the rational functions and the quadratics."""
        best = self.polynomial(first, end)
        stride = math.ceil((end - first) / ROWS)
        rows = np.r_[first : end - 1 : stride, end - 1]
        thinned = Table(self.x[rows], self.y[rows], self.floor)
        trials: dict[tuple[int, ...], float] = {}
        for degrees in _shapes(min(MOST_TERMS, 2 * rows.size // 3)):
            least = min(trials.values(), default=best.cost / stride)
            size = sum(degrees) + len(degrees) - 1
            if self._cost(np.zeros(rows.size), size) >= least or size > 2 * best.relation.size + 8:
                break
            if trial := thinned._fitted(0, rows.size, degrees):
                trials[degrees] = trial.cost
        for degrees in sorted(trials, key=trials.__getitem__)[:3]:
            if piece := self._fitted(first, end, degrees):
                return min(best, piece, key=lambda each: each.cost)
        return best

    def _lone(self, k: int) -> Piece:
        """A sample that nothing predicts is interpolated, and costs the whole range of y."""
        first = k if k in self.steps else max(k - 1, 0)
        end = k + 1 if k + 1 in self.steps else k + 2
        x, y, domain = self.x[first:end], self.y[first:end], self._domain(k, k + 1)
        relation = Relation.polynomial(legfit(to_unit(x, domain), y, x.size - 1), domain)
        errors = np.array([np.ptp(y)])
        return Piece(k, k + 1, relation, 0, errors, errors, math.log(self.span))

    @cached_property
    def span(self) -> float:
        return max(float(np.ptp(self.y)), self.floor)

    def _fitted(self, first: int, end: int, degrees: tuple[int, ...]) -> Piece | None:
        """None if the relation has a pole. Its errors in f are those of its linearisation."""
        x, y, domain = self.x[first:end], self.y[first:end], self._domain(first, end)
        dictionary, terms = Dictionary(x, y, domain), terms_up_to(degrees)
        rounds = reweighted(dictionary, terms, np.ones(x.size), LEAST_SLOPE)
        weights, _ = list(islice(rounds, ROUNDS))[-1]
        if not weights[-degrees[-1] - 1 :].any():
            return None
        relation = dictionary.relation(terms, weights)
        weak = relation.weak_points()
        with np.errstate(all="ignore"):
            misses = relation.roots(x) - y
            root = int(np.nan_to_num(np.abs(misses).sum(axis=1), nan=np.inf).argmin())
            if relation.singular_points().size or not np.isfinite(misses[root]).all():
                return None
        # A spurious pole or crossing can be far narrower than a cell.
        between = np.r_[x[:-1] / 2 + x[1:] / 2, weak[(x[1] < weak) & (weak < x[-2])]]
        at = Expansion(relation, np.r_[x, between], np.r_[y, relation.roots(between)[root]])
        slopes = at.slope(np.maximum(np.abs(at.value), np.std(at.value[: x.size]) + EPS))
        as_fitted = np.maximum(slopes[: x.size], LEAST_SLOPE * slopes.max())
        moves = at.columns() / np.r_[as_fitted, slopes[x.size :]][:, None]  # ∂f/∂coefficient
        moves /= column_norms(moves[: x.size])
        q, r = scipy.linalg.qr(moves[: x.size], mode="economic")
        residuals, at_branch_point = misses[root], np.zeros(x.size, dtype=bool)
        for last, near in (0, slice(2)), (x.size - 1, slice(-3, None)):
            if slopes[last] < BRANCH_POINT * slopes[: x.size][near].max():
                residuals[last], at_branch_point[near] = 0, True
        errors = left_out(residuals, np.sum(q**2, axis=1))
        beyond = _set_ends_aside(errors, residuals)
        doubts = standard_errors(moves[x.size :], r, residuals)
        np.maximum.at(errors, np.searchsorted(x, between) - 1, doubts)
        # As for a function, the error right beside a branch point is left out.
        errors[at_branch_point] = np.abs(residuals[at_branch_point])
        cost = float(self._cost(errors, relation.size))
        return Piece(first, end, relation, root, errors, beyond, cost)

    def _domain(self, first: int, end: int) -> Interval:
        """It reaches to the samples on either side, as a breakpoint may lie anywhere between."""
        return self.x[max(first - 1, 0)], self.x[min(end, self.x.size - 1)]

    def _cost(self, errors: Floats, size: np.ndarray | int) -> Floats:
        """The negative log likelihood n log(RMS error), and prices for the terms and a cut."""
        variance = np.maximum(np.mean(errors**2, axis=0), self.floor**2)
        return len(errors) / 2 * np.log(variance) + PRICE * size + math.log(self.x.size)


def _set_ends_aside(errors: Floats, residuals: Floats) -> Floats:
    """An end that is left out is extrapolated, which says little of the cells between samples.
    So return the errors of the two ends, and put their residuals in their place."""
    beyond = errors[[0, -1]]
    if len(errors) > 4:
        errors[[0, -1]] = np.abs(residuals[[0, -1]])
    return beyond


def _shapes(most: int) -> Iterator[tuple[int, ...]]:
    """Degrees of rational functions and quadratics, in order of size up to `most`."""
    shapes = [shape for n in DEGREES for shape in [(n, n), (n, n, 0), (n, n, n)]]
    shapes += [(n, n, n, 0) for n in DEGREES[:3]]
    sizes = {shape: sum(shape) + len(shape) - 1 for shape in shapes}
    return (shape for shape in sorted(shapes, key=sizes.__getitem__) if sizes[shape] <= most)
