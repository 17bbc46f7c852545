"""The derivative and the integral of a representation, as numbers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legder, legval
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import ArrayLike

from quadlib.core.basis import to_unit
from quadlib.core.checks import EPS, Floats, warn
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.core.roots import complex_roots


def derivative(model: Representation, x: ArrayLike) -> Any:
    points, inside = model.locate(x)
    within = points[inside]
    found = np.empty(within.size)
    for relation, where, root in model.by_relation(model.index_function(within)):
        found[where] = _slope(relation, within[where], root)
    if model.baseline is not None:
        found += model.baseline.derivative(within)
    slopes = np.full(points.shape, np.nan)
    slopes[inside] = found
    return slopes[()]


def _slope(relation: Relation, x: Floats, root: np.ndarray) -> Floats:
    """Differentiate P(x, w) = 0 implicitly: w' = -(∂P/∂x) / (∂P/∂w)."""
    t, each = to_unit(x, relation.domain), np.arange(x.size)
    a = np.array(relation.coefficient_values(x))
    a_slope = np.array([legval(t, legder(np.r_[row, 0.0])) for row in relation.series])
    w = (relation.roots(x)[root, each] - relation.offset) / relation.scale
    # The slope is infinite at a branch point or a pole, and undefined where branches cross.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if relation.degree > 1:  # the model may be the real part of a complex root
            exact = complex_roots(a)
            nearest = exact[np.abs(exact.real - w).argmin(axis=0), each]
            w = np.where(nearest.imag == 0, w, nearest)
        ratio = polyval(w, a_slope, tensor=False) / polyval(w, polyder(a), tensor=False)
        return -ratio.real * relation.scale * 2 / np.ptp(relation.domain) + 0.0


def integral(model: Representation, low: Any, high: Any) -> float:
    ends = []
    for name, limit, default in zip(("low", "high"), (low, high), model.domain, strict=True):
        point, inside = model.locate(default if limit is None else limit)
        if point.ndim or not inside:
            raise ValueError(
                f"{name} must be one point of the domain {model.domain}; got {limit!r}"
            )
        ends.append(float(point))
    if model.baseline is not None:
        beneath = np.sign(ends[1] - ends[0]) * model.baseline.integral(*sorted(ends))
        return integral(replace(model, baseline=None), *ends) + float(beneath)
    scale = largest(model) or 1.0
    total = quadrature(model, lambda x: model(x) / scale, min(ends), max(ends))
    return float(np.sign(ends[1] - ends[0]) * scale * total)


def quadrature(
    model: Representation,
    f: Callable[[Floats], Floats],
    low: float,
    high: float,
    kinks: ArrayLike = (),
) -> float:
    """The integral of `f`, which is of size 1 and, but for `kinks`, smooth where the model is."""
    from scipy.integrate import tanhsinh

    # Tanh-sinh quadrature copes with whatever happens at the ends of its intervals.
    cuts = np.concatenate(
        [kinks, smooth_cuts(model), *(each.weak_points() for each in model.relations)]
    )
    cuts = np.unique(np.r_[low, high, cuts[(low < cuts) & (cuts < high)]])
    if cuts.size < 2:
        return 0.0
    start, width = cuts[:-1], np.diff(cuts)

    def integrand(share: Floats, start: Floats, width: Floats) -> Floats:
        x = np.minimum(start + share * width, np.nextafter(start + width, -np.inf))
        return f(np.clip(x, *model.domain))

    result = tanhsinh(integrand, 0, 1, args=(start, width), atol=EPS, rtol=EPS, minlevel=5)
    doubt = np.nan_to_num(result.error, nan=np.inf) * width / width.sum()
    if doubt.max() > 1e-6:
        warn(
            f"the integral does not converge after x = {start[doubt.argmax()]:.6g}; "
            "the model may have a pole there"
        )
    return float(result.integral @ width)


def smooth_cuts(model: Representation) -> Floats:
    """Between these the model is smooth."""
    return np.union1d(model.breakpoints, model.baseline.knots if model.baseline else [])


def largest(model: Representation) -> float:
    in_pieces = model.edges[:-1] + np.diff(model.edges) * np.linspace(0.02, 0.98, 9)[:, None]
    sizes = np.abs(model(np.r_[np.linspace(*model.domain, 1001), in_pieces.ravel()]))
    return float(sizes[np.isfinite(sizes)].max(initial=0))
