"""Errors in f at points that no fit has seen, for the paper's methods and their peers."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import Chebyshev, chebvander
from scipy.ndimage import gaussian_filter1d

import quadlib as ql
from quadlib.core.basis import from_unit, gauss, root_mean_square, to_unit
from quadlib.core.checks import Floats, collected_warnings
from quadlib.examples import Draw, Example

PANELS, PANEL_NODES = 50, 37  # a composite Gauss rule, which shares no node with the fits' rule

Method = Callable[[Example, int], Any]  # from a function and a size to a model of about that size


def unseen_rule(f: Example) -> tuple[Floats, Floats]:
    """Nodes and weights, with the true breakpoints as ends of panels."""
    ends = np.union1d(np.linspace(*f.domain, PANELS + 1), f.breakpoints)
    nodes, weights = zip(*(gauss(PANEL_NODES, panel) for panel in pairwise(ends)), strict=True)
    return np.concatenate(nodes), np.concatenate(weights)


def l2_error(model: Callable[[Floats], Floats], f: Example) -> float:
    x, weights = unseen_rule(f)
    return root_mean_square(model(x) - f(x), weights) * float(weights.sum()) ** 0.5


def residual(model: ql.Representation, f: Example) -> float:
    """The L2 norm of Σ aⱼ(x) fʲ, which the paper's fits minimise. The top aⱼ has the mean 1."""
    x, weights = unseen_rule(f)
    coefficients = model.coefficients
    left_over = sum(a(x) * f(x) ** j for j, a in enumerate(coefficients))
    return float(np.sqrt(weights @ left_over**2) / abs(coefficients[-1].coef[0]))


def max_error(
    model: Callable[[Floats], Floats], f: Example, seed: int = 0, count: int = 20_000
) -> float:
    """The largest error over the largest |f|, at seeded random points."""
    x = np.random.default_rng(seed).uniform(*f.domain, count)
    return float(np.nan_to_num(np.abs(model(x) - f(x)), nan=np.inf).max() / np.abs(f(x)).max())


def uniform(degree: int, **options: Any) -> Method:
    """The paper's non-adaptive fit: all coefficients of one degree, as high as `size` allows."""

    def method(f: Example, size: int) -> ql.Representation:
        n = size - 1 if degree == 0 else max((size - degree) // (degree + 1), 0)
        return ql.fit(f, (n,) * (degree + 1), f.domain, **options)

    return method


def greedy(**options: Any) -> Method:
    return lambda f, size: ql.fit_greedy(f, size, domain=f.domain, **options)


def rank_revealing(**options: Any) -> Method:
    return lambda f, size: ql.fit_rank_revealing(f, size=size, domain=f.domain, **options)


def sparse(**options: Any) -> Method:
    return lambda f, size: ql.fit_sparse(f, size, domain=f.domain, **options)


def aaa(f: Example, size: int, tol: float = 0.0, x: Floats | None = None) -> Any:
    """SciPy's AAA, by default on the paper's nodes. Type (m-1, m-1) has 2m - 1 coefficients."""
    from scipy.interpolate import AAA

    x = gauss(1000, f.domain)[0] if x is None else x
    with warnings.catch_warnings(action="ignore"):  # it warns whenever it stops at the size asked
        model = AAA(x, f(x), rtol=tol, max_terms=(size + 1) // 2, clean_up=bool(tol))
    model.size = 2 * model.support_points.size - 1
    return model


def chebyshev_points(f: Example, count: int = 2000) -> Floats:
    return from_unit(np.cos(np.linspace(0, np.pi, count)), f.domain)


def stored(model: ql.Representation) -> int:
    return model.size + model.breakpoints.size


def chebyshev(f: Example, size: int, *, told: bool) -> tuple[int, Callable[[Floats], Floats]]:
    """Chebyshev interpolants on the pieces of f: the numbers stored, and the model."""
    edges = np.r_[f.domain[0], f.breakpoints if told else (), f.domain[1]]
    degree = max((size + 1) // (edges.size - 1) - 2, 0)
    pieces = [Chebyshev.interpolate(f, degree, piece) for piece in pairwise(edges)]
    return len(pieces) * (degree + 2) - 1, piecewise(edges[1:-1], pieces)


def piecewise(breakpoints: Any, pieces: Sequence[Any]) -> Callable[[Floats], Floats]:
    def model(x: Floats) -> Floats:
        piece = np.searchsorted(breakpoints, x, side="right")
        return np.piecewise(x, [piece == k for k in range(len(pieces))], list(pieces))

    return model


def chebyshev_size(f: Example, tol: float, most: int = 600) -> float:
    """The numbers that Chebyshev series on the true pieces need for `tol`; NaN if too many."""
    limit, total = tol * np.abs(f(np.linspace(*f.domain, 1001))).max(), -1.0
    for piece in pairwise([f.domain[0], *f.breakpoints, f.domain[1]]):
        x, series = np.linspace(*piece, 2001)[1:-1], Chebyshev.interpolate(f, 2 * most, piece)
        terms = chebvander(to_unit(x, piece), most - 1) * series.coef[:most].astype(float)
        enough = np.abs(np.cumsum(terms, axis=1) - f(x)[:, None]).max(axis=0) <= limit
        total += enough.argmax() + 2 if enough.any() else np.nan
    return total


def convergence(f: Example, methods: Mapping[str, Method], sizes: Iterable[int]) -> pd.DataFrame:
    """A row for each method and size asked: the size that came of it, the L2 error, the model."""
    sizes = list(sizes)
    with collected_warnings():
        rows = [
            (name, asked, (model := method(f, asked)).size, l2_error(model, f), model)
            for name, method in methods.items()
            for asked in sizes
        ]
    return pd.DataFrame(rows, columns=["method", "asked", "size", "error", "model"])


def in_residual(errors: pd.DataFrame, f: Example) -> pd.DataFrame:
    """The table of `convergence`, with the residual of each model's equation as its error."""
    return errors.assign(error=[residual(model, f) for model in errors["model"]])


def by_size(errors: pd.DataFrame) -> pd.DataFrame:
    """The errors of `convergence`, with a row for each size asked and a column for each method."""
    return errors.pivot(index="asked", columns="method", values="error")[
        errors["method"].unique()
    ].rename_axis("K")


def rmse_table(
    draws: Iterable[Draw], methods: Mapping[str, Callable[[Draw], Floats]]
) -> pd.DataFrame:
    """A row for each draw, and a column for each method."""
    with collected_warnings():
        return pd.DataFrame(
            [{name: draw.rmse(method(draw)) for name, method in methods.items()} for draw in draws]
        )


def quantiles(errors: pd.DataFrame) -> pd.DataFrame:
    return errors.quantile([0.1, 0.5, 0.9]).set_axis(["10%", "median", "90%"]).T.rename_axis("RMSE")


def oracle(draw: Draw) -> Floats:
    """The mean of each level, for one who is told the true index."""
    level = np.unique(draw.truth, return_inverse=True)[1]
    return (np.bincount(level, draw.y) / np.bincount(level))[level]


def potts(y: Floats, penalty: float) -> Floats:
    """The best piecewise-constant fit at a price for each jump: the optimum that PELT finds."""
    sums, best, start = (
        np.r_[0, np.cumsum(y)],
        np.zeros(y.size + 1),
        np.zeros(y.size + 1, dtype=int),
    )
    lengths = np.arange(y.size, 0, -1)
    for end in range(1, y.size + 1):
        costs = best[:end] - (sums[end] - sums[:end]) ** 2 / lengths[-end:]
        start[end] = costs.argmin()
        best[end] = costs[start[end]] + penalty
    fitted, end = np.empty(y.size), y.size
    while end:
        fitted[start[end] : end] = y[start[end] : end].mean()
        end = start[end]
    return fitted


def tuned_rmse(
    draws: Sequence[Draw], peer: Callable[[Floats, Any], Floats], settings: Iterable[Any]
) -> float:
    """A peer's least mean RMSE over its settings. It is told the noise's size, and the truth."""

    def rmse(draw: Draw, setting: Any) -> float:
        sigma = draw.rmse(draw.y)
        return draw.rmse(sigma * peer(draw.y / sigma, setting))

    return min(float(np.mean([rmse(draw, setting) for draw in draws])) for setting in settings)


# Each with its settings, for noise of size 1.
PEERS: dict[str, tuple[Callable[[Floats, Any], Floats], Sequence[Any]]] = {
    "PELT": (lambda y, price: potts(y, price * np.log(y.size)), (0.5, 1, 2, 4, 8)),
    "smoother": (gaussian_filter1d, (0.5, 1, 2, 4, 8, 16, 32)),
}
