"""What NumPy's ufuncs do to a model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from quadlib.core.arithmetic import is_operand
from quadlib.core.representation import Representation
from quadlib.functions.operations import piecewise
from quadlib.functions.operations.formula import Operand
from quadlib.functions.operations.pointwise import applied
from quadlib.functions.operations.steps import Condition

SAMPLE = "sample the model first, as in model(np.linspace(*model.domain, 1000))"
REDUCTIONS: dict[Any, str] = {
    np.add: "use model.integral(), or model.antiderivative() for a running sum",
    np.maximum: "use model.max()",
    np.minimum: "use model.min()",
}
STEPS = (
    *(np.sign, np.signbit, np.floor, np.ceil, np.trunc, np.rint, np.floor_divide),
    *(np.greater, np.greater_equal, np.less, np.less_equal, np.equal, np.not_equal),
    *(np.isfinite, np.isinf, np.isnan),
)
KINKS = np.absolute, np.fabs, np.maximum, np.minimum, np.fmax, np.fmin
LOGIC = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.bitwise_xor: np.logical_xor,
    np.invert: np.logical_not,
}


def _logical(rule: np.ufunc, *operands: Operand) -> Representation:
    def of_conditions(*values: Any) -> Any:
        return rule(*(each > 0.5 for each in values))

    truths = [piecewise.truth(each, rule.__name__) for each in operands]
    return piecewise.step(of_conditions, *truths, name=rule.__name__)


def _fmod(a: Operand, b: Operand) -> Representation:
    return piecewise.remainder(a, b, truncated=True)


RULES: dict[Any, Callable[..., Any]] = {
    **{ufunc: partial(piecewise.step, ufunc) for ufunc in STEPS},
    **{ufunc: partial(piecewise.kinked, ufunc) for ufunc in KINKS},
    **{ufunc: partial(_logical, ufunc) for ufunc in LOGIC.values()},
    np.remainder: piecewise.remainder,
    np.fmod: _fmod,
    np.divmod: lambda a, b: (a // b, a % b),
    np.modf: lambda a: (_fmod(a, 1.0), np.trunc(a)),
    np.heaviside: piecewise.heaviside,
    np.copysign: piecewise.copysign,
    np.arctan2: piecewise.arctan2,
    np.ldexp: lambda a, power: a * 2**power,
}


def operands_of(name: str, *values: Any) -> list[Operand]:
    for each in values:
        if not is_operand(each):
            raise TypeError(
                f"{name} combines a model with real numbers and models only, not with "
                f"{type(each).__name__}; pass one number at a time, or {SAMPLE}"
            )
    return [each if isinstance(each, Representation) else float(each) for each in values]


def universal_function(ufunc: np.ufunc, method: str, *values: Any, **options: Any) -> Any:
    name = ufunc.__name__
    if method != "__call__":
        raise TypeError(f"{name}.{method} is for arrays; {REDUCTIONS.get(ufunc, SAMPLE)}")
    if options:
        raise TypeError(
            f"{name} of a model takes no {', '.join(options)}; use the model that it returns, and "
            "np.where for a part of the domain"
        )
    operands = operands_of(name, *values)
    if ufunc in LOGIC:
        if not all(isinstance(each, Condition | bool | np.bool_) for each in values):
            raise TypeError(
                f"{name} is for conditions, as in (model > 0) & (model < 1); put each in brackets, "
                "or use np.logical_and and its kin"
            )
        ufunc = LOGIC[ufunc]
    if ufunc in RULES:
        return RULES[ufunc](*operands)
    if ufunc.signature:
        raise TypeError(f"{name} is for arrays; for an inner product, use (f * g).integral()")
    if ufunc is np.spacing or not _is_real_valued(ufunc):
        raise TypeError(f"{name} is no real function of real numbers that has a model; {SAMPLE}")
    return applied(ufunc, *operands)


def _is_real_valued(ufunc: np.ufunc) -> bool:
    try:
        result = ufunc(*[np.empty(0)] * ufunc.nin)
    except TypeError:
        return False
    return ufunc.nout == 1 and result.dtype.kind != "c"
