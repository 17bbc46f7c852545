"""Legendre polynomials and Gauss quadrature on any interval."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import roots_legendre

from quadlib.core.checks import Floats, Interval, frozen


def to_unit(x: Floats, domain: Interval) -> Floats:
    """Map `domain` to [-1, 1]. The ends map exactly, which matters at a branch point."""
    low, high = domain
    if (low, high) == (-1, 1):
        return x
    return ((x - low) - (high - x)) / (high - low)


def from_unit(t: Floats, domain: Interval) -> Floats:
    low, high = domain
    half = (high - low) / 2
    return np.clip((low + half) + half * t, low, high)


@lru_cache(maxsize=32)
def _unit_gauss(count: int) -> tuple[Floats, Floats]:
    nodes, weights = roots_legendre(count)
    return frozen(nodes), frozen(weights)


def gauss(count: int, domain: Interval = (-1.0, 1.0)) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on `domain`."""
    nodes, weights = _unit_gauss(count)
    return from_unit(nodes, domain), weights * ((domain[1] - domain[0]) / 2)


def norms(degree: int) -> Floats:
    """The factors that make P_0 ... P_degree orthonormal on [-1, 1]."""
    return np.sqrt(np.arange(degree + 1) + 0.5)


def normalised_legendre(t: Floats, degree: int) -> Floats:
    """The paper's L_0 ... L_degree at `t`, a column each."""
    return legvander(t, degree) * norms(degree)


def binary_scale(values: Floats) -> float:
    """A power of two near the largest magnitude: dividing by it rounds nothing."""
    largest = float(np.abs(values).max(initial=0))
    return 2.0 ** min(round(math.log2(largest)), 1023) if largest else 1.0


def root_mean_square(values: Floats, weights: Floats | None = None) -> float:
    """Safe from overflow and underflow. It is infinite if any value is not finite."""
    if not np.isfinite(values).all():
        return math.inf
    unit = binary_scale(values)
    return unit * math.sqrt(np.average((values / unit) ** 2, weights=weights))
