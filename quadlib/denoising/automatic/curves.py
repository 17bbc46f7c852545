"""A branch: one weighted least-squares polynomial through runs of samples, of chosen degree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.compiled import compiled, level_price, term_price

MOST_DEGREE = 32
SAMPLES_A_DEGREE = 4
LOOK_AHEAD = 3  # degrees tried beyond the best so far
WILD = 100  # a polynomial whose square is this much larger between the samples than at them
OVERSHOOT = 1.2  # half-widths: how far a branch is extrapolated to compete for samples
BLOCK = 256


class Weighted(NamedTuple):
    """Samples, with weights that make Σ w r² a -2 log likelihood."""

    x: Floats
    y: Floats
    weights: Floats


class Curve(NamedTuple):
    """The fits of all degrees up to some limit, in polynomials orthonormal on the samples."""

    low: float
    high: float
    spacing: float  # of its samples, on average
    series: Floats  # Chebyshev coefficients of the chosen fit
    costs: Floats  # misfit and price of each degree
    components: Floats  # of the samples along each orthonormal polynomial
    basis: Floats  # a row of Chebyshev coefficients for each orthonormal polynomial

    @property
    def degree(self) -> int:
        return self.series.size - 1

    @property
    def cost(self) -> float:
        return self.costs[self.degree]

    @property
    def mass(self) -> float:
        return self.basis[0, 0] ** -2

    @property
    def reach(self) -> tuple[float, float]:
        """How far it may be extrapolated. Further into a gap, it is held at its last value."""
        if self.degree < 2:
            return -np.inf, np.inf
        margin = max((self.high - self.low) / (2 * self.degree**2), self.spacing)
        return self.low - margin, self.high + margin

    def price(self, mass: float) -> float:
        """What the curve costs to describe if its samples' weights add up to `mass`."""
        return _price(self.components, self.degree, mass, mass / self.mass)

    def with_components(self, components: Floats) -> "Curve":
        return self._replace(series=components @ self.basis[: components.size, : components.size])

    def at(self, x: float) -> float:
        if self.series.size == 1:
            return self.series[0]
        low, high = self.reach
        held = np.array([min(max(x, low), high)])
        return _values(self.series, self.low, self.high, held, np.inf)[0]


class Table(NamedTuple):
    """Curves as arrays, for compiled loops."""

    series: Floats
    sizes: Integers
    lows: Floats
    highs: Floats


def tabulate(curves: Sequence[Curve]) -> Table:
    sizes = np.array([curve.series.size for curve in curves])
    series = np.zeros((len(curves), sizes.max()))
    for row, curve in zip(series, curves, strict=True):
        row[: curve.series.size] = curve.series
    lows, highs = np.array([curve[:2] for curve in curves]).T.copy()
    return Table(series, sizes, lows, highs)


def fit_curve(data: Weighted, runs: Integers, hint: int, count: int | None = None) -> Curve:
    """Fit the rows (start, end) of `runs`, trying degrees up to a little beyond `hint`.

    `count` is the number of samples behind the runs, if each entry of `data` stands for several.
    """
    limit = min(hint + LOOK_AHEAD, MOST_DEGREE)
    while True:
        curve = Curve(*_fit(*data, runs, limit, count or 0))
        if curve.degree + LOOK_AHEAD <= limit or limit == MOST_DEGREE or curve.costs.size <= limit:
            return curve
        limit = min(2 * limit + 1, MOST_DEGREE)


@compiled
def _fit(
    x: Floats, y: Floats, weights: Floats, runs: Integers, limit: int, count: int
) -> tuple[float, float, float, Floats, Floats, Floats, Floats]:
    low, high, level, entries = x[runs[0, 0]], x[runs[-1, 1] - 1], 0.0, 0
    heaviest = 0.0
    for start, end in runs:
        entries += end - start
    for i in range(runs[0, 0], min(runs[0, 1], runs[0, 0] + 8)):
        if weights[i] > heaviest:  # a level near the data keeps the digits of the sums below
            heaviest, level = weights[i], y[i]
    count = count or entries
    limit = min(limit, count // SAMPLES_A_DEGREE - 1 if count >= 8 else 0, entries - 1)
    moments, products, misfit = chebyshev_moments(x, y, weights, runs, low, high, level, limit)
    basis, components = np.zeros((limit + 1, limit + 1)), np.zeros(limit + 1)
    costs, size, best, price = np.zeros(limit + 1), 0, 0, 0.0
    for k in range(limit + 1):
        # Gram-Schmidt on T_k, with <T_j, T_k> = (moment[j + k] + moment[|j - k|]) / 2.
        basis[k, k], pivot = 1.0, (moments[2 * k] + moments[0]) / 2
        for j in range(k):
            overlap = 0.0
            for i in range(j + 1):
                overlap += basis[j, i] * (moments[k + i] + moments[k - i]) / 2
            pivot -= overlap * overlap
            for i in range(j + 1):
                basis[k, i] -= overlap * basis[j, i]
        if k and not WILD * pivot > moments[0] * np.sum(basis[k] ** 2):
            break
        for i in range(k + 1):
            basis[k, i] /= np.sqrt(pivot)
            components[k] += basis[k, i] * products[i]
        misfit -= components[k] ** 2
        price += term_price(k, components[k] ** 2) if k else level_price(moments[0])
        costs[k], size = max(misfit, 0.0) + price, k + 1
        if costs[k] < costs[best]:
            best = k
    components[0] += level / basis[0, 0]
    series = np.zeros(best + 1)
    for k in range(best + 1):
        for i in range(k + 1):
            series[i] += components[k] * basis[k, i]
    spacing = (high - low) / max(entries - 1, 1)
    return low, high, spacing, series, costs[:size], components[:size], basis[:size, :size].copy()


@compiled
def _price(components: Floats, degree: int, mass: float, gain: float) -> float:
    price = level_price(mass)
    for k in range(1, degree + 1):
        price += term_price(k, gain * components[k] ** 2)
    return price


@compiled
def chebyshev_moments(
    x: Floats,
    y: Floats,
    weights: Floats,
    runs: Integers,
    low: float,
    high: float,
    level: float,
    limit: int,
) -> tuple[Floats, Floats, float]:
    """Σ w T_k, Σ w v T_k and Σ w v² for v = y - level, in blocks that the compiler vectorises."""
    moments, products, total = np.zeros(2 * limit + 1), np.zeros(2 * limit + 1), 0.0
    t, v, older, newer = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    stretch = 1 / (high - low) if high > low else 0.0
    for start, end in runs:
        for first in range(start, end, BLOCK):
            size = min(BLOCK, end - first)
            xs, ys, ws = x[first:end], y[first:end], weights[first:end]
            for i in range(size):
                t[i], v[i] = (2 * xs[i] - low - high) * stretch, ys[i] - level
                newer[i], older[i] = ws[i], ws[i] * t[i]
                total += ws[i] * v[i] * v[i]
            for k in range(2 * limit + 1):
                moment, product = 0.0, 0.0
                for i in range(size):
                    value = newer[i]
                    moment += value
                    product += value * v[i]
                    newer[i], older[i] = 2 * t[i] * value - older[i], value
                moments[k] += moment
                products[k] += product
    return moments, products, total


@compiled
def residuals(x: Floats, y: Floats, cuts: Integers, labels: Integers, table: Table) -> Floats:
    """y less the curve `labels[i]`, from `cuts[i]` up to `cuts[i + 1]`."""
    out = np.empty(x.size)
    for piece in range(labels.size):
        for first in range(cuts[piece], cuts[piece + 1], BLOCK):
            end = min(first + BLOCK, cuts[piece + 1])
            subtract_curve(x[first:end], y[first:end], table, labels[piece], out[first:end])
    return out


@compiled
def subtract_curve(x: Floats, y: Floats, table: Table, label: int, out: Floats) -> None:
    series = table.series[label, : table.sizes[label]]
    if series.size == 1:
        for i in range(x.size):
            out[i] = y[i] - series[0]
    else:
        values = _values(series, table.lows[label], table.highs[label], x, OVERSHOOT)
        for i in range(x.size):
            out[i] = y[i] - values[i]


@compiled
def _values(series: Floats, low: float, high: float, x: Floats, most: float) -> Floats:
    """A Chebyshev series on [low, high], held constant from `most` half-widths off centre."""
    t, newer, older = np.empty(x.size), np.zeros(x.size), np.zeros(x.size)
    for i in range(x.size):
        t[i] = min(max((2 * x[i] - low - high) / (high - low), -most), most)
    for k in range(series.size - 1, 0, -1):
        for i in range(x.size):
            newer[i], older[i] = series[k] + 2 * t[i] * newer[i] - older[i], newer[i]
    for i in range(x.size):
        newer[i] = series[0] + t[i] * newer[i] - older[i]
    return newer
