"""Roots of many small polynomials at once. Row j of `a` holds the coefficients of z**j."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from quadlib.core.checks import EPS, Floats


def real_roots(a: Sequence[Floats]) -> Floats:
    """All roots, a row each. A complex pair gives its real part twice.

    A quadratic's rows are the signs -1 and +1 of the quadratic formula, an order in which the
    finite root stays in its row where the leading coefficient passes through zero. From degree
    three the rows ascend.

    >>> real_roots([np.array([-6.0]), np.array([1.0]), np.array([1.0])]).ravel()
    array([-3.,  2.])
    """
    # A vanishing leading coefficient sends one root to infinity, which is the right answer.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if len(a) == 2:
            return (-a[0] / a[1])[None]
        if len(a) == 3:
            return _quadratic(a[2], -a[1], -a[0])
        return _polished(np.array(a))


def _quadratic(a: Floats, b: Floats, c: Floats) -> Floats:
    """Solve a z² - b z - c = 0 without subtracting like terms."""
    discriminant = b * b + 4 * a * c
    half_sum = (b + np.copysign(np.sqrt(np.maximum(discriminant, 0)), b)) / 2
    large = half_sum / a
    small = np.where(discriminant > 0, -c / half_sum, large)
    flipped = np.signbit(b)
    return np.array([np.where(flipped, large, small), np.where(flipped, small, large)])


def complex_roots(a: Floats) -> np.ndarray:
    """All roots, in no particular order, as eigenvalues of companion matrices."""
    degree, count = len(a) - 1, a.shape[1]
    floor = np.maximum(EPS**2 * np.abs(a).max(axis=0), np.finfo(float).tiny)
    leading = np.copysign(np.maximum(np.abs(a[-1]), floor), a[-1])
    companion = np.zeros((count, degree, degree))
    companion[:, 0] = (-a[-2::-1] / leading).T
    companion[:, np.arange(1, degree), np.arange(degree - 1)] = 1
    return np.linalg.eigvals(companion).T


def _polished(a: Floats) -> Floats:
    eigenvalues = complex_roots(a)
    roots, slope = eigenvalues.real, polyder(a)
    # Newton steps restore the digits that small roots lose beside a large one.
    for _ in range(2):
        residual = polyval(roots, a, tensor=False)
        stepped = roots - residual / polyval(roots, slope, tensor=False)
        better = np.abs(polyval(stepped, a, tensor=False)) < np.abs(residual)
        roots = np.where(better & (eigenvalues.imag == 0), stepped, roots)
    return np.sort(roots, axis=0)
