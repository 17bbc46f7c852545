"""Not in the paper: how far off a least-squares fit is, at points that it was not fitted to.

A sample with leverage h and residual r is missed by r / (1 - h) when it is left out. At a point
between the samples, the fit's standard error is √h times that of a sample.
"""

import numpy as np
import scipy.linalg
from numpy.polynomial.legendre import legvander
from numpy.polynomial.polynomial import polyder, polyval

from quadlib.core.basis import to_unit
from quadlib.core.checks import EPS, Floats
from quadlib.core.relation import Relation
from quadlib.paper.dictionary import column_norms


def left_out(residuals: np.ndarray, leverage: Floats) -> Floats:
    """A residual is never known to be below rounding."""
    return (np.abs(residuals) + EPS / 4) / np.maximum(1 - leverage, EPS)


def standard_errors(rows: np.ndarray, triangle: Floats, residuals: Floats) -> Floats:
    """At the points with these `rows` of the design matrix, whose QR factor is `triangle`."""
    triangle = triangle + np.diag(EPS * (np.diag(triangle) == 0))
    solved = scipy.linalg.solve_triangular(triangle, rows.T, trans="T", check_finite=False)
    return np.sqrt(np.mean(residuals**2) * np.sum(solved**2, axis=0))


class Expansion:
    """P(x, w) with its first two derivatives in w, at the points (x, f)."""

    def __init__(self, relation: Relation, x: Floats, f: Floats) -> None:
        self._relation, self._x = relation, x
        self._w = np.clip((f - relation.offset) / relation.scale, -1 / EPS, 1 / EPS)
        a = np.array(relation.coefficient_values(x))
        self.value, self._slope, self._bend = (
            np.asarray(polyval(self._w, polyder(a, order), tensor=False)) for order in range(3)
        )

    def slope(self, change: Floats) -> Floats:
        """|∂P/∂w| as a `change` in P meets it. Where two roots meet, their bend bounds the move."""
        return np.sqrt(self._slope**2 + np.abs(change * self._bend) / 2) + EPS**2

    def columns(self) -> Floats:
        """The relation's terms Pₙ(x) wʲ. P's scale is free, so the largest one is left out."""
        series = self._relation.series
        legendre = legvander(to_unit(self._x, self._relation.domain), max(map(len, series)) - 1)
        terms = [(j, int(n)) for j, row in enumerate(series) for n in np.flatnonzero(row)]
        terms.remove(max(terms, key=lambda term: abs(series[term[0]][term[1]])))
        powers, degrees = np.array(terms or [(0, 0)]).T
        return legendre[:, degrees] * np.vander(self._w, len(series), increasing=True)[:, powers]


def unseen_errors(relation: Relation, x: Floats, f: Floats, row_weights: Floats) -> Floats:
    """The errors in f of a fit to Eq. (3.1). The points start with its samples, one a row weight,
    and go on with points of its curve between them."""
    at, count = Expansion(relation, x, f), row_weights.size
    columns = at.columns()
    if columns.shape[1] >= count:
        return np.full(x.size, np.inf)
    columns /= column_norms(columns[:count])
    q, r = scipy.linalg.qr(columns[:count] * row_weights[:, None], mode="economic")
    missed = left_out(at.value[:count], np.sum(q**2, axis=1))
    missed[[0, -1]] = np.abs(at.value[[0, count - 1]])  # left out, these would be extrapolated
    between = standard_errors(columns[count:], r, at.value[:count] * row_weights)
    change = np.r_[missed, np.maximum(between, np.interp(x[count:], x[:count], missed))]
    return relation.scale * change / at.slope(change)
