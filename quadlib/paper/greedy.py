"""Section 3.2, the greedy selection of terms; and Section 6, its form with two axes."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation, Step
from quadlib.paper.dictionary import MOST_POWER, Dictionary, Term, column_norms
from quadlib.paper.nearest_root import assess, error_in_f, represent
from quadlib.paper.sampling import NODES, Samples, sample
from quadlib.paper.stopping import stopping_rule, warn_if_short

MOST_TERMS = 200  # when only a tolerance is given
GROWTH = 1.2  # from one model that is kept in mind to the next
TIE = 1e-9  # residuals that agree to this share are equal
DEPENDENT = 8 * EPS  # what is left of a unit column that the basis already spans


def fit_greedy(
    f: Callable[..., Any] | ArrayLike,
    size: int | None = None,
    step: int = 1,
    *,
    tol: float | None = None,
    degree: int = 2,
    max_degree: int | None = None,
    seed: int = 0,
    domain: Interval | None = None,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    nodes: int = NODES,
) -> Representation:
    """Grow a relation by the next terms of whichever stream Lₙ fʲ lowers its residual most.

    This is the greedy algorithm of Section 3.2, and with `max_degree` that of Section 6.

    Parameters
    ----------
    f, domain, x, weights, nodes
        As in `fit`.
    size, tol
        Stop at this many coefficients or at this tolerance, whichever comes first. With neither,
        `tol` is 1e-10. The paper stops once the equation's relative residual is `tol`; as that
        can leave f far off, this goes on until f too is within `tol` or rounding ends progress.
        On samples and with no `size`, the result is the model met on the way that is best between
        them.
    step
        Terms taken from a stream at a time. The paper uses 1, 3 or 5.
    degree
        The degree in f: 0 for a polynomial, 1 for a rational function, 2 for the quadratic.
    max_degree
        Search along two axes: a step may also raise the degree in f, from `degree` up to this.
    seed
        Decides between streams that tie.

    Examples
    --------
    >>> model = fit_greedy(np.sign, tol=1e-12)
    >>> model.size, model.history[0].power
    (1, 0)
    """
    size, tol = stopping_rule(size, tol)
    step, degree = checks.integer("step", step, 1), checks.integer("degree", degree, 0, MOST_POWER)
    max_degree = degree if max_degree is None else max_degree
    max_degree = checks.integer("max_degree", max_degree, degree)
    if degree == 0 < max_degree:
        degree = 1  # a rational function starts out as a polynomial
    rng = np.random.default_rng(checks.integer("seed", seed))
    samples = sample(f, x, weights, domain, nodes)
    samples.require(size or 1, "size")
    search = _Search(samples, degree, size or min(MOST_TERMS, samples.x.size))
    history: list[Step] = []
    # Between samples a larger model may be worse, so those met on the way are kept in mind.
    compares = size is None and samples.function is None
    met: dict[int, Relation] = {}
    while True:
        options = list(search.options(step, max_degree))
        least = min(option.residual for option in options)
        tied = [option for option in options if option.residual <= least * (1 + TIE)]
        history.append(search.take(tied[rng.integers(len(tied))]))
        may_stop = not search.room or (tol is not None and least <= tol)
        is_kept = compares and len(history) > GROWTH * max(met, default=0)
        if not (may_stop or is_kept):
            continue
        relation = search.dictionary.least_squares(search.terms, search.power, samples.row_weights)
        if is_kept:
            met[len(history)] = relation
        if not search.room:
            break
        if may_stop and (least <= DEPENDENT or error_in_f(relation, samples) <= (tol or 0)):
            break
    met[len(history)] = relation
    steps = (
        min(met, key=lambda count: assess(met[count], samples).errors.max())
        if compares
        else len(history)
    )
    model = represent(met[steps], samples, history[:steps])
    warn_if_short(model, samples, tol)
    return model


class _Option(NamedTuple):
    terms: list[Term]
    power: int  # of the target, once these terms are in
    directions: list[Floats]  # what they add to the orthonormal basis
    remainder: Floats  # of the unit target
    residual: float


class _Search:
    """Φ of Section 3.2, as a QR factorisation that grows: no candidate is solved afresh."""

    def __init__(self, samples: Samples, degree: int, size: int) -> None:
        self.dictionary = Dictionary(samples.x, samples.y, samples.domain)
        self.terms: list[Term] = []
        self.power = max(degree, 1)
        self.room = size
        self._row_weights = samples.row_weights
        self._next = [0] * self.power  # the next degree in each stream
        if degree > 0:
            self._next.append(1)  # the constant of the highest power is the target
        self._basis = np.empty((size, samples.x.size))
        self._rank = 0
        self._pending: dict[Term, tuple[Floats, int]] = {}
        self._remainder = self._outside_basis((self.power, 0))

    def options(self, step: int, max_degree: int) -> Iterator[_Option]:
        for power, first in enumerate(self._next):
            terms = [(power, n) for n in range(first, first + min(step, self.room))]
            yield self._option(terms, self.power, self._remainder)
        if self.power < max_degree and self.terms:
            # The old target becomes an ordinary term, and the next power takes its place.
            target = self._outside_basis((self.power + 1, 0))
            yield self._option([(self.power, 0)], self.power + 1, target)

    def take(self, option: _Option) -> Step:
        power, degree = option.terms[-1]
        if option.power > self.power:
            self._next.append(1)
        else:
            self._next[power] = degree + 1
        for direction in option.directions:
            self._basis[self._rank] = direction
            self._rank += 1
        self.terms += option.terms
        self.room -= len(option.terms)
        self.power, self._remainder = option.power, option.remainder
        return Step(len(self.terms), power, degree, option.residual)

    def _option(self, terms: list[Term], power: int, remainder: Floats) -> _Option:
        directions: list[Floats] = []
        for term in terms:
            column = self._outside_basis(term)
            if directions:
                column = _orthogonal(column, np.vstack([self._basis[: self._rank], *directions]))
            if (length := math.sqrt(column @ column)) > DEPENDENT:
                directions.append(column := column / length)
                remainder = remainder - (column @ remainder) * column
        return _Option(terms, power, directions, remainder, math.sqrt(remainder @ remainder))

    def _outside_basis(self, term: Term) -> Floats:
        """The part of a unit column that the basis misses. A waiting column is only updated."""
        if term not in self._pending:
            column = self.dictionary.columns([term]) * self._row_weights[:, None]
            self._pending[term] = (column / column_norms(column))[:, 0], 0
        column, done = self._pending[term]
        column = _orthogonal(column, self._basis[: self._rank], done)
        self._pending[term] = column, self._rank
        return column


def _orthogonal(column: Floats, basis: Floats, done: int = 0) -> Floats:
    """Project out the rows from `done` on, then all again if cancellation has cost digits."""
    rest = column - (basis[done:] @ column) @ basis[done:]
    return rest - (basis @ rest) @ basis if 2 * (rest @ rest) < column @ column else rest
