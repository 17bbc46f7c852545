"""Functions with kinks or jumps, and composition: each is smooth once a step picks its branch."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from quadlib.core.checks import Floats, collected_warnings
from quadlib.core.representation import Representation
from quadlib.functions.analysis import turning
from quadlib.functions.analysis.calculus import largest, smooth_cuts
from quadlib.functions.operations.formula import Formula, Operand, Source, models_among
from quadlib.functions.operations.pointwise import applied
from quadlib.functions.operations.refitting import refitted, turning_points
from quadlib.functions.operations.steps import Condition, constant, stepped


def step(rule: Callable[..., Any], *operands: Operand, name: str = "") -> Representation:
    """A rounding of one operand or of a quotient, or a comparison of two."""
    name, guide = f"{name or rule.__name__} of the model", models_among(operands)[0]
    if len(operands) == 2:
        with collected_warnings():  # its errors are judged where they matter, at the thresholds
            guide = applied(np.divide if rule is np.floor_divide else np.subtract, *operands)
    return stepped(rule, operands, guide, name)


def truth(operand: Operand, name: str) -> Operand:
    if not isinstance(operand, Representation):
        return float(bool(operand))
    return (
        operand if isinstance(operand, Condition) else step(np.not_equal, operand, 0.0, name=name)
    )


def kinked(rule: Callable[..., Any], *operands: Operand) -> Representation:
    """`abs`, `maximum` or `minimum`. As they are continuous, an uncertain kink does no harm."""
    with collected_warnings():
        sides = step(np.greater, *(*operands, 0.0)[:2]), step(np.less, *(*operands, 0.0)[:2])
    return _branched(rule.__name__, Formula(rule, *operands), *operands, *sides)


def where(condition: Operand, yes: Operand, no: Operand) -> Representation:
    holds = truth(condition, "where")
    formula = Formula(lambda holds, a, b: np.where(holds > 0.5, a, b), holds, yes, no)
    return _branched("where", formula, holds, yes, no)


def remainder(a: Operand, b: Operand, *, truncated: bool = False) -> Representation:
    if truncated:
        count = step(np.trunc, applied(np.divide, a, b), name="fmod")
    else:
        count = step(np.floor_divide, a, b, name="remainder")
    formula = Formula(lambda a, b, count: a - b * np.rint(count), a, b, count)
    return _branched("remainder", formula, a, b, count)


def heaviside(a: Operand, at_zero: Operand) -> Representation:
    sign = _sign(np.sign, a, "heaviside")
    formula = Formula(lambda sign, at_zero: np.heaviside(np.rint(sign), at_zero), sign, at_zero)
    return _branched("heaviside", formula, sign, at_zero)


def copysign(a: Operand, b: Operand) -> Representation:
    sign = 1 - 2 * _sign(np.signbit, b, "copysign")
    return applied(np.multiply, abs(a), sign)


def arctan2(y: Operand, x: Operand) -> Representation:
    """It jumps only where y is zero and x is not positive."""
    if any(map(_is_positive, (x, y, -y))):
        return applied(np.arctan2, y, x)
    below, behind = (_sign(np.signbit, each, "arctan2") for each in (y, x))

    def angle(y: Floats, x: Floats, below: Floats, behind: Floats) -> Floats:
        return np.arctan2(np.copysign(y, 0.5 - below), np.copysign(x, 0.5 - behind))

    return _branched("arctan2", Formula(angle, y, x, below, behind), y, x, below, behind)


def composed(outer: Representation, inner: Representation) -> Representation:
    values, x = Formula(np.positive, inner), turning_points([inner])
    y, (low, high) = values(x), outer.domain
    beyond = np.maximum(low - y, y - high) - 2 * values.doubt(x, turning.POOR)
    if beyond.max() > 0:
        raise ValueError(
            f"the inner model is {y[beyond.argmax()]:.6g} at x = {x[beyond.argmax()]:.6g}, outside "
            f"the outer model's domain {outer.domain}; approximate that on a wider one, or clip"
        )

    def piece_among(cuts: Floats) -> Representation:
        if not cuts.size:
            return constant(0.0, inner)
        return stepped(
            partial(np.searchsorted, cuts, side="right"), [inner], inner, "the composition"
        )

    jumps = outer.jumps
    piece = piece_among(jumps)
    with collected_warnings():
        kinks, peaks = (
            piece_among(cuts).breakpoints for cuts in (smooth_cuts(outer), turning.peaks(outer))
        )
    starts, ends = np.r_[low, jumps], np.r_[np.nextafter(jumps, -np.inf), high]

    def on_piece(y: Floats, piece: Floats, error: Floats) -> Floats:
        k = np.rint(piece).astype(int).clip(0, jumps.size)
        return outer(y.clip(starts[k], ends[k])) + error

    # Its error is a source of its own, as it is met at other places each time.
    given = Formula(np.positive, outer)
    error = Source(lambda x: 0 * x, largest(outer), outer.error, given.tol, given.order)
    formula = Formula(on_piece, inner, piece, error)
    return refitted(formula, [inner, piece], "the composition", kinks=kinks, peaks=peaks)


def _is_positive(operand: Operand) -> bool:
    if isinstance(operand, Representation):
        return operand.min() > turning.doubt(operand)
    return operand > 0


def _sign(rule: Callable[..., Any], operand: Operand, name: str) -> Operand:
    if isinstance(operand, Representation):
        return step(rule, operand, name=name)
    return float(rule(operand))


def _branched(name: str, formula: Formula, *operands: Operand) -> Representation:
    return refitted(formula, models_among(operands), f"{name} of the model")
