"""For `fit_sparse`: the error in f as linear least squares, with the weights of Section 3.2."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from quadlib.core.checks import EPS, Floats
from quadlib.core.relation import Relation
from quadlib.paper.dictionary import Dictionary, solve
from quadlib.paper.nearest_root import error_in_f
from quadlib.paper.sampling import Samples

REFITS = 3  # of one choice of terms, each with the weights of the last
FLOOR = 1e-5  # of a(x), over its mean. Nearer to zero, rounding in a(x) moves the roots


class Fit(NamedTuple):
    chosen: tuple[int, ...]  # positions in the pool, of which 0 is fᵈ L₀
    coefficients: Floats
    relation: Relation
    error: float  # in f; infinite if a(x) comes too near to zero


class Linearised:
    """A pool of terms Lₙ fʲ at the samples, in order of n."""

    def __init__(self, samples: Samples, degree: int, highest: int) -> None:
        self.samples, self.top = samples, max(degree, 1)
        if samples.function is None:
            # Past 2√M, a polynomial fitted to M even samples may swing freely between them.
            highest = min(highest, math.ceil(2 * math.sqrt(samples.x.size)))
        terms = [(j, n) for n in range(highest + 1) for j in range(degree + 1)]
        self.pool = [(self.top, 0), *(term for term in terms if term != (self.top, 0))]
        self.dictionary = Dictionary(samples.x, samples.y, samples.domain)
        self.row_weights = samples.row_weights / np.linalg.norm(samples.row_weights)
        # What each term adds to P, ∂P/∂f, ∂²P/∂f² and the top derivative, which is d! a(x).
        self.values, self.slopes, self.bends, self.leads = (
            self.dictionary.columns(self.pool, order) for order in (0, 1, 2, self.top)
        )

    def up_to(self, highest: int) -> tuple[int, ...]:
        """The terms of at most that Legendre degree."""
        return tuple(k for k, (_, n) in enumerate(self.pool) if n <= highest)

    def uniform(self, size: int, *, monic: bool) -> Fit:
        """The paper's fit with the lowest degrees of each power; if `monic`, with a(x) = 1."""
        others = [k for k, (j, _) in enumerate(self.pool) if k and not (monic and j == self.top)]
        weighted = self.values[:, [0, *others[:size]]] * self.row_weights[:, None]
        return self._fit((0, *others[:size]), np.r_[1, -solve(weighted[:, 1:], weighted[:, 0])])

    def system(self, last: Fit, chosen: tuple[int, ...], damping: float) -> tuple[Floats, Floats]:
        """A matrix and a target, whose least squares improves on `last` with the chosen terms."""
        residual, slope, bend, lead = (
            each[:, last.chosen] @ last.coefficients
            for each in (self.values, self.slopes, self.bends, self.leads)
        )
        # A residual P moves the root by P / (∂P/∂f). Where two roots meet, ∂²P/∂f² bounds that.
        steepness = np.sqrt(slope**2 + np.abs(residual * bend) / 2)
        steepness = np.copysign(np.maximum(steepness, EPS * (steepness.max() or 1)), slope)
        rows = self.row_weights / steepness
        errors = self.values[:, chosen] * rows[:, None]
        # To keep a(x) from zero, a relative change of it costs `damping` times the present error.
        cost = damping * np.linalg.norm(residual * rows) * self.row_weights
        changes = self.leads[:, chosen] * (cost / np.where(lead, lead, EPS))[:, None]
        # P has no scale of its own, so its slope is to keep its mean size.
        scale = (self.row_weights * rows) @ self.slopes[:, chosen]
        return np.vstack([errors, changes, scale]), np.r_[np.zeros(rows.size), cost, 1]

    def refit(self, last: Fit, chosen: tuple[int, ...], damping: float) -> Fit:
        """The best of a few rounds of reweighting."""
        fits = []
        for _ in range(REFITS):
            fits.append(last := self._fit(chosen, solve(*self.system(last, chosen, damping))))
        return min(fits, key=lambda fit: fit.error)

    def _fit(self, chosen: tuple[int, ...], coefficients: Floats) -> Fit:
        relation = self.dictionary.relation([self.pool[k] for k in chosen], coefficients)
        # The mean of a(x) is 1, and its least value is at an end or where its slope vanishes.
        a = Legendre(relation.series[-1])
        least = a(np.r_[-1, 1, a.deriv().roots().real.clip(-1, 1)]).min()
        floor = FLOOR if self.top > 1 else 0  # a rational function's denominator must range widely
        error = error_in_f(relation, self.samples) if least > floor else math.inf
        return Fit(chosen, coefficients, relation, error)
