"""Smooth functions of models, and exact arithmetic with a number."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from quadlib.core.baseline import Baseline
from quadlib.core.checks import EPS
from quadlib.core.index import IndexFunction
from quadlib.core.representation import Representation
from quadlib.functions.analysis import turning
from quadlib.functions.analysis.calculus import largest
from quadlib.functions.operations.formula import (
    SAFETY,
    Formula,
    Operand,
    models_among,
    remember,
    term,
)
from quadlib.functions.operations.refitting import refitted, relative, turning_points, warn_if_far

# For a model m and a number c, the slope and the shift, with m first and with c first.
AFFINE: dict[Any, Callable[[float, bool], tuple[float, float]]] = {
    np.add: lambda c, first: (1, c),
    np.subtract: lambda c, first: (1, -c) if first else (-1, c),
    np.multiply: lambda c, first: (c, 0),
    np.divide: lambda c, first: (1 / c if first else 0, 0),
    np.negative: lambda c, first: (-1, 0),
    np.positive: lambda c, first: (1, 0),
}


def applied(rule: Callable[..., Any], *operands: Operand) -> Representation:
    """A jump or a kink of `rule` itself is left for the fit to find."""
    models, name = models_among(operands), f"{rule.__name__} of the model"
    if rule in (np.divide, np.reciprocal):
        _refuse_zeros(operands[-1])
    elif rule in (np.power, np.float_power) and isinstance(operands[1], float) and operands[1] < 0:
        _refuse_zeros(operands[0])
    formula = Formula(rule, *operands)
    if len(models) == 1 and rule in AFFINE:
        number = sum(each for each in operands if isinstance(each, float))
        slope, shift = AFFINE[rule](number, operands[0] is models[0])
        if slope and (exact := _exactly(formula, models[0], slope, shift, name)):
            return exact
    return refitted(formula, models, name)


def _refuse_zeros(divisor: Operand) -> None:
    if not isinstance(divisor, Representation):
        if divisor == 0:
            raise ValueError("the model cannot be divided by zero")
        return
    formula, x = Formula(np.positive, divisor), turning_points([divisor])
    unclear = x[np.abs(formula(x)) <= 2 * formula.doubt(x, turning.POOR)]
    if (places := np.r_[unclear, turning.sign_changes(formula, x, divisor.jumps)]).size:
        raise ValueError(
            f"the divisor has a zero, or is below its error, at x = {places.min():.6g}; choose a "
            "domain without it, or approximate the quotient itself"
        )


def _exactly(
    formula: Formula, model: Representation, slope: float, shift: float, name: str
) -> Representation | None:
    """None if the shift cancels so many digits that a new fit to the formula would be better."""
    result = _affine(model, slope, shift)
    if model.error is not None:
        derived = isinstance(term(model), Formula)  # then its error has its margin already
        scaled = abs(slope) * min(model.error * (1 if derived else SAFETY), 1e100) * largest(model)
        error = relative(scaled + EPS * abs(shift), largest(result), formula) + EPS
        if derived and (error > 10 * max(formula.tol, model.error) or not largest(result)):
            return None
        warn_if_far(error, formula, name)
        result = replace(result, error=error)
    remember(result, formula)
    return result


def _affine(model: Representation, slope: float, shift: float) -> Representation:
    """A negative slope reverses the order of each relation's roots."""
    sign, relations, order = math.copysign(1, slope), [], list[int]()
    for each in model.relations:
        series = [row * sign**power for power, row in enumerate(each.series)]
        offset, scale = slope * each.offset + shift, abs(slope) * each.scale
        relations.append(replace(each, series=series, offset=offset, scale=scale))
        order += range(len(order), len(order) + each.degree)[:: int(sign)]
    old = model.baseline
    return Representation(
        relations,
        IndexFunction(model.breakpoints, np.take(order, model.index_function.branches)),
        model.domain,
        joins=np.setdiff1d(model.breakpoints, model.jumps),
        origin=model.origin,
        many_valued=model.many_valued,
        baseline=old and Baseline(old.knots, slope * old.values, slope * old.slopes),
    )
