"""One polynomial equation P(x, z) = 0 on an interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import legadd, legmul, legval
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.basis import to_unit
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.roots import complex_roots, real_roots

FEW = 512
BLOCK = 16384  # points solved at a time, so that the work stays in cache


@dataclass(frozen=True, eq=False)
class Relation:
    """The equation Σ aⱼ(x) wʲ = 0 on `domain`, where w = (z - offset) / scale.

    `series[j]` holds the Legendre coefficients of aⱼ, and may be empty. As in the paper, the
    equation is divided through so that the first coefficient of the last series is 1. In a
    `sparse` relation a zero marks a term that is left out.

    >>> circle = Relation([[-2 / 3, 0, 2 / 3], [], [1]], (-1, 1))
    >>> circle.roots(np.array([0.6])).ravel()
    array([-0.8,  0.8])
    """

    series: Sequence[Floats]
    domain: Interval
    offset: float = 0.0
    scale: float = 1.0
    sparse: bool = False

    def __post_init__(self) -> None:
        rows = [checks.real_array("series", row) for row in self.series]
        if len(rows) < 2 or any(row.ndim != 1 for row in rows) or not rows[-1].any():
            raise ValueError("series must be two or more lists of numbers, the last not all zero")
        if not all(np.isfinite(row).all() for row in rows) or not math.isfinite(self.offset):
            raise ValueError("series and offset must be finite")
        # A mean of exactly zero cannot be divided by; a change far below rounding can.
        mean = rows[-1][0] or EPS**2 * np.abs(rows[-1]).max()
        rows = [row / mean for row in rows]
        rows[-1][0] = 1
        object.__setattr__(self, "series", tuple(checks.frozen(row) for row in rows))
        object.__setattr__(self, "domain", checks.interval("domain", self.domain))
        object.__setattr__(self, "offset", float(self.offset))
        object.__setattr__(self, "scale", checks.positive("scale", self.scale))

    @classmethod
    def polynomial(cls, coefficients: ArrayLike, domain: Interval) -> "Relation":
        """The linear factor z - p(x), from the Legendre coefficients of p."""
        return cls([-checks.real_array("coefficients", coefficients), np.ones(1)], domain)

    @property
    def degree(self) -> int:
        return len(self.series) - 1

    @property
    def is_polynomial(self) -> bool:
        return self.degree == 1 == self.series[1].size

    @property
    def size(self) -> int:
        """Coefficients stored. The leading 1 is implied; an offset counts as one."""
        terms = sum(np.count_nonzero(row) if self.sparse else row.size for row in self.series)
        return int(terms) - 1 + (self.offset != 0)

    @property
    def coefficients(self) -> tuple[Legendre, ...]:
        """a₀ ... a_d of Σ aⱼ(x) zʲ = 0, in the units of z itself."""
        expanded = np.zeros((self.degree + 1, max(row.size for row in self.series)))
        for power, row in enumerate(self.series):
            in_units = row * np.float64(self.scale) ** (self.degree - power)
            for lower in range(power + 1):
                factor = math.comb(power, lower) * (-self.offset) ** (power - lower)
                expanded[lower, : row.size] += factor * in_units
        return tuple(Legendre(row, self.domain).trim() for row in expanded)

    def coefficient_values(self, x: Floats) -> list[np.ndarray]:
        """Each of `series` at `x`."""
        t = to_unit(x, self.domain)
        if x.size <= FEW:  # then the steps of the recurrence cost more than their arithmetic
            return list(legval(t, self._table))
        return [legval(t, row) if row.size else np.zeros_like(t) for row in self.series]

    def roots(self, x: Floats) -> Floats:
        """The roots z at a vector of finite `x`, a row each, ordered as in `real_roots`."""
        roots = np.empty((self.degree, x.size))
        for start in range(0, x.size, BLOCK):
            block = slice(start, start + BLOCK)
            scaled = real_roots(self.coefficient_values(x[block]))
            with np.errstate(over="ignore"):  # beside a pole
                roots[:, block] = self.offset + self.scale * scaled
        return roots

    def is_real(self, x: Floats, rounding: float = EPS**0.5) -> np.ndarray:
        """Which of `roots` are real. Rounding may give a double root a slight imaginary part."""
        roots = np.sort(complex_roots(np.array(self.coefficient_values(x))), axis=0)
        return np.abs(roots.imag) <= 8 * rounding

    def at_height(self, z: float) -> Floats:
        """The Legendre coefficients of P(x, z) as a function of x."""
        w = (z - self.offset) / self.scale
        return reduce(legadd, (np.r_[row, 0.0] * w**j for j, row in enumerate(self.series)))

    def singular_points(self) -> Floats:
        """Where the leading coefficient vanishes in the domain, so that one root is infinite."""
        zeros = series_zeros(self.series[-1], self.domain)
        return self._inside(zeros.real[np.abs(zeros.imag) <= 1e-12 * np.ptp(self.domain)])

    def weak_points(self) -> Floats:
        """Where a root may change abruptly: nearest to each zero, real or complex, of the
        leading coefficient and of a quadratic's discriminant."""
        a = [np.r_[row, 0.0] for row in self.series]
        critical = [a[-1]]
        if self.degree == 2:
            critical.append(legadd(legmul(a[1], a[1]), -4 * legmul(a[0], a[2])))
        return self._inside(np.concatenate([series_zeros(p, self.domain).real for p in critical]))

    @cached_property
    def _table(self) -> Floats:
        """`series` as columns, padded with zeros."""
        table = np.zeros((max(row.size for row in self.series), len(self.series)))
        for power, row in enumerate(self.series):
            table[: row.size, power] = row
        return table

    def _inside(self, x: Floats) -> Floats:
        return x[(self.domain[0] <= x) & (x <= self.domain[1])]


def series_zeros(series: Floats, domain: Interval) -> np.ndarray:
    """All zeros of a Legendre series, whose tail below rounding is ignored."""
    return Legendre(series, domain).trim(EPS * np.abs(series).max()).roots()
