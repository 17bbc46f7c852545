"""New models from old ones, with the old breakpoints, and the old errors carried through."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebval

from quadlib.core import checks, turning
from quadlib.core.baseline import Baseline
from quadlib.core.black_box import Function
from quadlib.core.calculus import largest
from quadlib.core.checks import EPS, Floats
from quadlib.core.index import IndexFunction
from quadlib.core.representation import Representation
from quadlib.functions.building import MOST_ALLOWANCE, build
from quadlib.functions.frugal import FREE
from quadlib.functions.memory import Memory
from quadlib.functions.probe import Probe
from quadlib.functions.survey import interpolants, survey

FINEST, COARSEST = 1e-13, 1e-6  # tolerances of a new model
SAFETY = 1.2  # on an error that was measured at some points only
# For a model m and a number c, the slope and the shift, with m first and with c first.
AFFINE: dict[np.ufunc, Callable[[float, bool], tuple[float, float]]] = {
    np.add: lambda c, first: (1, c),
    np.subtract: lambda c, first: (1, -c) if first else (-1, c),
    np.multiply: lambda c, first: (c, 0),
    np.divide: lambda c, first: (1 / c if first else 0, 0),
    np.negative: lambda c, first: (-1, 0),
    np.positive: lambda c, first: (1, 0),
}


def applied(ufunc: np.ufunc, operands: Sequence[Any]) -> Representation:
    models = [each for each in operands if isinstance(each, Representation)]
    numbers = [each for each in operands if isinstance(each, float)]
    if not all(map(math.isfinite, numbers)):
        raise ValueError(f"a model can be combined only with a finite number; got {numbers[0]}")
    for other in models[1:]:
        if (other.domain, other.origin) != (models[0].domain, models[0].origin):
            raise ValueError(
                f"the models have different domains, {_domain(models[0])} and {_domain(other)}; "
                "approximate both on one"
            )
    if ufunc in (np.divide, np.reciprocal):
        _refuse_zeros(operands[-1])
    elif ufunc is np.power and isinstance(operands[1], float) and operands[1] < 0:
        _refuse_zeros(operands[0])
    if len(models) == 1 and ufunc in AFFINE:
        slope, shift = AFFINE[ufunc](sum(numbers), operands[0] is models[0])
        if slope:
            return _affine(models[0], slope, shift)

    errors = [0.0 if isinstance(each, float) else _error(each) for each in operands]

    def nudged(x: Floats) -> tuple[Floats, Floats]:
        """The values, and those with the operands at each end of their errors."""
        values = [each if isinstance(each, float) else each(x) for each in operands]
        with np.errstate(all="ignore"):
            corners = [
                ufunc(*(v + sign * e for v, sign, e in zip(values, signs, errors, strict=True)))
                for signs in product((-1, 1), repeat=len(values))
            ]
            own, ends = ufunc(*values) * 1.0, np.array(corners, dtype=float)
        # A model that touches zero dips below it by its error, where it has no square root.
        return np.where(np.isnan(own), np.fmin.reduce(ends), own), ends

    own, ends = nudged(np.concatenate([turning.monotonic_cuts(model) for model in models]))
    with np.errstate(invalid="ignore"):
        changes = np.nan_to_num(np.fmax.reduce(np.abs(ends - own)), posinf=0)
    # Where the ufunc itself jumps, an error moves the jump, and is not the jump's size.
    steps = changes > 0.1 * np.abs(own[np.isfinite(own)]).max(initial=0) + 1e4 * max(errors) ** 0.25
    inherited, usual = changes[~steps].max(initial=0), float(np.median(changes))
    return _rebuilt(
        lambda x: nudged(x)[0], models, inherited, usual, f"{ufunc.__name__} of the model"
    )


def derivative(model: Representation) -> Representation:
    """Markov's inequality bounds the slope of an error that has the model's degree."""
    x = turning.monotonic_cuts(model)
    slopes = np.abs(model.derivative(x))
    steepness = np.quantile(slopes[np.isfinite(slopes)], 0.99) / (largest(model) or 1)
    gain = max(
        2 * (each.size + 2) ** 2 / np.ptp(each.domain)
        + 4 * each.size * steepness * (not each.is_polynomial)
        for each in model.relations
    )
    inherited = _error(model) * gain
    return _rebuilt(model.derivative, [model], inherited, inherited / 100, "the derivative")


def antiderivative(model: Representation) -> Representation:
    probe = Probe(Memory(Function(model), FREE), model.domain, FINEST)
    edges = np.union1d(model.domain, _breaks(model))
    panels = survey(probe, edges[np.diff(edges, prepend=-np.inf) > 8 * probe.inset(edges)], FREE)
    if not panels.resolved.all() or np.abs(panels.y).max() > 1e6 * probe.largest:
        raise ValueError("the model has a pole, and so no antiderivative; fit it again")
    bounds = np.r_[model.domain[0], panels.x[1:, 0], model.domain[1]]
    series = chebint(interpolants(panels.y), lbnd=-1) * np.diff(bounds) / 2 * probe.unit
    totals = np.r_[0, np.cumsum(series.sum(axis=0))]

    def integral(x: Floats) -> Floats:
        k = np.searchsorted(bounds[1:-1], x, side="right")
        return totals[k] + chebval(
            2 * (x - bounds[k]) / np.diff(bounds)[k] - 1, series[:, k], False
        )

    inherited = (_error(model) + FINEST * largest(model)) * probe.width
    result = _rebuilt(integral, [model], inherited, inherited, "the antiderivative")
    return replace(result, joins=result.breakpoints)


def _domain(model: Representation) -> str:
    return str(model.domain) + (f" in seconds after {model.origin}" if model.origin else "")


def _error(model: Representation) -> float:
    return min(SAFETY * (model.error or 0) + 4 * EPS, 1e100) * largest(model)


def _breaks(model: Representation) -> Floats:
    return np.union1d(model.breakpoints, model.baseline.knots if model.baseline else [])


def _refuse_zeros(divisor: Representation | float) -> None:
    if isinstance(divisor, float):
        if divisor == 0:
            raise ValueError("the model cannot be divided by zero")
        return
    zeros, unclear = turning.zeros(divisor)
    if places := [*zeros, *(start for start, _ in unclear)]:
        raise ValueError(
            f"the divisor has a zero, or is below its error, at x = {places[0]:.6g}; choose a "
            "domain without it, or approximate the quotient itself"
        )


def _affine(model: Representation, slope: float, shift: float) -> Representation:
    """Exactly. A negative slope reverses the order of each relation's roots."""
    sign, relations, order = math.copysign(1, slope), [], list[int]()
    for each in model.relations:
        series = [row * sign**power for power, row in enumerate(each.series)]
        offset, scale = slope * each.offset + shift, abs(slope) * each.scale
        relations.append(replace(each, series=series, offset=offset, scale=scale))
        order += range(len(order), len(order) + each.degree)[:: int(sign)]
    old = model.baseline
    result = replace(
        model,
        relations=relations,
        index_function=IndexFunction(
            model.breakpoints, np.take(order, model.index_function.branches)
        ),
        baseline=old and Baseline(old.knots, slope * old.values, slope * old.slopes),
        joins=np.setdiff1d(model.breakpoints, model.jumps),
        history=(),
    )
    if model.error is None:
        return result
    return replace(result, error=_relative(abs(slope) * _error(model) + EPS * abs(shift), result))


def _relative(error: float, model: Representation) -> float:
    return error / size if (size := largest(model)) else math.inf if error else 0.0


def _rebuilt(
    f: Callable[[Floats], Floats],
    models: Sequence[Representation],
    inherited: float,
    usual: float,
    name: str,
) -> Representation:
    """A model of `f`, which has the error `inherited` at worst and `usual` at most points."""
    first = models[0]
    try:
        probe = Probe(Memory(Function(f), FREE), first.domain, FINEST)
        usual /= probe.unit * (probe.largest or 1)
        probe.tol = float(np.clip(usual / 2, FINEST, COARSEST))
        model, complaint, _ = build(probe, np.concatenate([_breaks(each) for each in models]))
    except ValueError as refusal:
        raise ValueError(str(refusal).replace("f is", f"{name} is", 1)) from None
    # Pieces that did not quite meet still do not, and that is no jump.
    seams = np.setdiff1d(model.breakpoints, np.concatenate([each.jumps for each in models]))
    gaps = np.abs(np.subtract(*model.limits()))[np.isin(model.breakpoints, seams)]
    old = np.isin(seams, np.concatenate([_breaks(each) for each in models]))
    closed = gaps <= 4 * inherited + old * MOST_ALLOWANCE * largest(model)
    joins = np.union1d(model.joins, seams[closed])
    own = model.error or 0.0
    if complaint and own > max(MOST_ALLOWANCE, _relative(inherited, model)):
        checks.warn(f"{name} is inexact: {complaint}")
    measured = all(each.error is not None for each in models)
    error = own + _relative(inherited, model) if measured else None
    return replace(model, joins=joins, origin=first.origin, error=error)
