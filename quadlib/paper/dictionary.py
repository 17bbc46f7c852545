"""Section 3.2, the dictionary V: columns Lₙ(x) fʲ, and the relation that they state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg

from quadlib.core import checks
from quadlib.core.basis import binary_scale, normalised_legendre, norms, to_unit
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.relation import Relation

Term = tuple[int, int]  # the power of f, and the Legendre degree

MOST_POWER = 64  # of f
FAR_OFFSET = 1e3  # a mean this many ranges from zero would cost the powers of f their digits


def checked_degrees(degrees: Any) -> list[int]:
    """N₀ ... N_d of Eq. (6.1). A polynomial's one degree is followed by the 0 of f itself."""
    if np.ndim(degrees) != 1 or len(degrees) == 0:
        raise ValueError(f"degrees must be a tuple such as (4, 4, 0); got {degrees!r}")
    if len(degrees) > MOST_POWER + 1:
        raise ValueError(f"degrees may have {MOST_POWER + 1} entries at most; got {len(degrees)}")
    checked = [checks.integer("each of degrees", degree) for degree in degrees]
    return checked if len(checked) > 1 else [*checked, 0]


def terms_up_to(degrees: Sequence[int]) -> list[Term]:
    """The terms of Eq. (6.1), with Nⱼ = `degrees[j]`."""
    return [(power, n) for power, most in enumerate(degrees) for n in range(most + 1)]


def can_shift(degrees: Sequence[int]) -> bool:
    """Whether f - constant spans the same dictionary V as f (Section 3.2)."""
    return list(degrees) == sorted(degrees, reverse=True)


class Dictionary:
    """V of Section 3.2 at the samples (x, y), with x mapped to [-1, 1] and y scaled to `w`."""

    def __init__(self, x: Floats, y: Floats, domain: Interval, *, shift: bool = False) -> None:
        self.domain = domain
        self.t = to_unit(x, domain)
        middle, half_range = y.max() / 2 + y.min() / 2, y.max() / 2 - y.min() / 2
        self.offset = float(middle) if shift and abs(middle) / FAR_OFFSET > half_range > 0 else 0.0
        self.scale = binary_scale(y - self.offset)
        self.w = (y - self.offset) / self.scale
        self._legendre = np.empty((0, x.size))
        self._powers = np.empty((0, x.size))

    def legendre(self, degree: int) -> Floats:
        """L₀ ... L_degree, a row each."""
        if degree >= len(self._legendre):
            most = max(degree, 2 * len(self._legendre))
            self._legendre = np.ascontiguousarray(normalised_legendre(self.t, most).T)
        return self._legendre[: degree + 1]

    def columns(self, terms: Sequence[Term], derivative: int = 0) -> Floats:
        """A column for each term, or for its derivative of that order in w."""
        powers, degrees = np.array(terms).T
        if powers.max() >= len(self._powers):
            self._powers = np.vander(self.w, powers.max() + 1, increasing=True).T.copy()
        rows = self.legendre(degrees.max())[degrees]
        rows *= self._powers[np.maximum(powers - derivative, 0)]
        for order in range(derivative):
            rows *= np.maximum(powers - order, 0)[:, None]
        return rows.T

    def relation(self, terms: Sequence[Term], weights: Floats) -> Relation:
        """Eq. (6.1): Σ weight · term = 0."""
        powers, degrees = np.array(terms).T
        table = np.zeros((powers.max() + 1, degrees.max() + 1))
        table[powers, degrees] = weights * norms(degrees.max())[degrees]
        series = [row[: degrees[powers == j].max(initial=-1) + 1] for j, row in enumerate(table)]
        sparse = sum(row.size for row in series) > len(terms)
        return Relation(series, self.domain, self.offset, self.scale, sparse)

    def least_squares(self, terms: Sequence[Term], degree: int, row_weights: Floats) -> Relation:
        """Eqs. (2.2) and (3.1): the combination of `terms` nearest to f^degree L₀."""
        terms = [*(term for term in terms if term != (degree, 0)), (degree, 0)]
        matrix = self.columns(terms) * row_weights[:, None]
        return self.relation(terms, np.r_[-solve(matrix[:, :-1], matrix[:, -1]), 1])


def column_norms(matrix: Floats) -> Floats:
    """‖d‖ of Section 3.2 for each column; 1 for a column of zeros."""
    lengths = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
    return np.where(lengths > 0, lengths, 1)


def solve(matrix: Floats, target: Floats, cutoff: float = 4 * EPS) -> Floats:
    """Least squares for Section 3.2. It is aware of rank, as V is dependent by design."""
    lengths = column_norms(matrix)
    return scipy.linalg.lstsq(matrix / lengths, target, cutoff, lapack_driver="gelsy")[0] / lengths
