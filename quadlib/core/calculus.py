"""The derivative, integral and zeros of a representation."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial.legendre import legder, legval
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import ArrayLike

from quadlib.core.basis import from_unit, to_unit
from quadlib.core.checks import EPS, Floats, warn
from quadlib.core.index import first_change
from quadlib.core.relation import Relation, series_zeros
from quadlib.core.roots import complex_roots

if TYPE_CHECKING:
    from quadlib.core.baseline import Baseline
    from quadlib.core.representation import Representation

TOUCH_WIDTH = 1e-3  # of the domain: zeros this close, with nothing between, are one multiple zero


def derivative(model: "Representation", x: ArrayLike) -> Any:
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


def integral(model: "Representation", low: Any, high: Any) -> float:
    from scipy.integrate import tanhsinh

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
    # Tanh-sinh quadrature copes with whatever happens at the ends of its intervals.
    cuts = np.concatenate([model.breakpoints, *(each.weak_points() for each in model.relations)])
    cuts = np.unique(np.r_[ends, cuts[(min(ends) < cuts) & (cuts < max(ends))]])
    if cuts.size < 2:
        return 0.0
    start, width, scale = cuts[:-1], np.diff(cuts), _largest(model) or 1.0

    def integrand(share: Floats, start: Floats, width: Floats) -> Floats:
        x = np.minimum(start + share * width, np.nextafter(start + width, -np.inf))
        return model(np.clip(x, *model.domain)) / scale

    result = tanhsinh(integrand, 0, 1, args=(start, width), atol=EPS, rtol=EPS, minlevel=5)
    doubt = np.nan_to_num(result.error, nan=np.inf) * width / width.sum()
    if doubt.max() > 1e-6:
        warn(
            f"the integral does not converge after x = {start[doubt.argmax()]:.6g}; "
            "the model may have a pole there"
        )
    return float(np.sign(ends[1] - ends[0]) * scale * (result.integral @ width))


def zeros(model: "Representation") -> Floats:
    small = _largest(model) * max(2 * min(model.error or 0, 1e-4), 64 * EPS)
    if model.baseline is None:
        found = np.unique(np.concatenate(list(_zeros_by_piece(model, small))))
    else:
        found = _zeros_by_brackets(model, model.baseline, small)
    if not found.size:
        return found
    # The fit's own error splits a multiple zero, and makes many on a stretch that is zero.
    between = found[:-1, None] + np.diff(found)[:, None] * [0.2113, 0.5, 0.7887]
    apart = (np.abs(model(between)) > small).any(axis=1)
    apart &= np.diff(found) > 1e-12 * np.ptp(model.domain)
    first, last = found[np.r_[True, apart]], found[np.r_[apart, True]]
    wide = last - first > TOUCH_WIDTH * np.ptp(model.domain)
    return np.sort(np.r_[(first / 2 + last / 2)[~wide], first[wide], last[wide]])


def _zeros_by_piece(model: "Representation", small: float) -> Iterator[Floats]:
    """Some root is zero where a₀ is. Keep the places where that root is the chosen one."""
    edges = model.edges
    for relation, pieces, roots in model.by_relation(model.index_function.branches):
        candidates = series_zeros(relation.at_height(0.0), relation.domain)
        reach = 1e-12 * np.ptp(relation.domain)
        for low, high, root in zip(edges[:-1][pieces], edges[1:][pieces], roots, strict=True):
            near = candidates[(low - reach <= candidates.real) & (candidates.real <= high + reach)]
            x = np.r_[np.clip(near.real, low, high), low, high]
            sizes = np.abs(relation.roots(x))
            crosses = np.r_[near.imag == 0, False, False] & (sizes[root] <= 4 * sizes.min(axis=0))
            yield x[crosses | (sizes[root] <= small)]


def _zeros_by_brackets(model: "Representation", baseline: "Baseline", small: float) -> Floats:
    """With a baseline there is no one polynomial to solve. So cut the domain to where the value is
    monotonic, and narrow each change of sign."""
    fine = [
        from_unit(np.cos(np.linspace(0, np.pi, 8 * relation.size)), relation.domain)
        for relation in model.relations
        if relation.size > 1
    ]
    cuts = np.unique(np.concatenate([model.edges, baseline.knots, baseline.inflections(), *fine]))
    cuts = cuts[(model.domain[0] <= cuts) & (cuts <= model.domain[1])]
    cuts = np.union1d(cuts, _sign_changes(model.derivative, cuts))
    near = np.r_[cuts, np.nextafter(model.breakpoints, -np.inf)]
    return np.union1d(near[np.abs(model(near)) <= small], _sign_changes(model, cuts))


def _sign_changes(f: Callable[[Floats], Floats], cuts: Floats) -> Floats:
    """Within the pieces between `cuts`, and so never across a jump."""
    left, right = cuts[:-1], np.nextafter(cuts[1:], -np.inf)
    signs = np.sign(f(left))
    crossed = signs * np.sign(f(right)) < 0
    before = signs[crossed, None]
    return first_change(lambda x: np.sign(f(x)) == before, left[crossed], right[crossed])


def _largest(model: "Representation") -> float:
    edges = model.edges
    sizes = np.abs(model(np.r_[np.linspace(*model.domain, 1001), edges[:-1] / 2 + edges[1:] / 2]))
    return float(sizes[np.isfinite(sizes)].max(initial=0))
