"""What NumPy's functions, other than ufuncs, do to a model.

Left alone, they would take it for an array of one element, and return nonsense.
"""

import inspect
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from quadlib.core.representation import Representation
from quadlib.functions.operations import piecewise
from quadlib.functions.operations.steps import constant
from quadlib.functions.operations.ufuncs import SAMPLE, operands_of


def _where(condition: Any, x: Any, y: Any) -> Representation:
    return piecewise.where(*operands_of("where", condition, x, y))


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Representation:
    cases = list(zip(condlist, choicelist, strict=True))
    return reduce(lambda rest, case: np.where(case[0], case[1], rest), reversed(cases), default)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for rule, bounds, none in (
        (np.maximum, (a_min, min), -np.inf),
        (np.minimum, (a_max, max), np.inf),
    ):
        for bound in bounds:
            if bound is not None and not (np.isscalar(bound) and bound == none):
                a = rule(a, bound)
    return a


def _round(a: Any, decimals: int = 0) -> Representation:
    scale = 10.0 ** operator.index(decimals)
    return np.rint(a * scale) / scale


def _variance(a: Representation) -> float:
    return ((a - a.mean()).norm() / np.sqrt(np.ptp(a.domain))) ** 2


def _product(a: Any, b: Any) -> Representation:
    if not (np.isscalar(a) or np.isscalar(b)):
        raise TypeError("for the inner product of two models, use (f * g).integral()")
    return a * b


def _by_name(table: dict[str, Any]) -> dict[str, Any]:
    return {name: entry for names, entry in table.items() for name in names.split()}


RULES: dict[str, Callable[..., Any]] = _by_name(
    {
        "max amax nanmax": lambda a: a.max(),
        "min amin nanmin": lambda a: a.min(),
        "ptp": lambda a: a.max() - a.min(),
        "mean nanmean average": lambda a: a.mean(),
        "var nanvar": _variance,
        "std nanstd": lambda a: _variance(a) ** 0.5,
        "linalg.norm": lambda x, ord=None: x.norm(2 if ord is None else ord),
        "all": lambda a: np.not_equal(a, 0).min() == 1,
        "any": lambda a: np.not_equal(a, 0).max() == 1,
        "where": _where,
        "select": _select,
        "clip": _clip,
        "round around": _round,
        "fix": lambda x: np.trunc(x),
        "isreal": lambda x: True,
        "iscomplex": lambda x: False,
        "isposinf isneginf": lambda x: np.isinf(x),
        "real real_if_close nan_to_num": lambda val: val,
        "imag zeros_like": lambda val: constant(0, val),
        "ones_like": lambda a: constant(1, a),
        "full_like": lambda a, fill_value: constant(0, a) + fill_value,
        "dot inner kron": _product,
        "polyval": lambda p, x: reduce(lambda total, each: total * x + each, p, 0),
    }
)
REMEDIES: dict[str, str] = _by_name(
    {
        "sum nansum trapezoid": "use model.integral()",
        "cumsum nancumsum cumulative_sum": "use model.antiderivative()",
        "diff ediff1d gradient": "use model.derivative()",
        "argmax argmin nanargmax nanargmin": "use model.extrema(), which has the places",
        "nonzero flatnonzero argwhere count_nonzero roots": "use model.zeros(), or np.any",
        "allclose isclose": "use (f - g).norm(np.inf)",
        "vdot": "use (f * g).integral()",
        "piecewise choose": "use np.where or np.select",
        "interp sinc i0 angle digitize": "use approximate(lambda t: ...), with model(t) inside",
        "where": "use np.where(condition, a, b), or model.zeros()",
    }
)
# These only hold a model or move it about, as they would any object.
HOLDERS = """shape ndim size result_type can_cast min_scalar_type iscomplexobj isrealobj
    may_share_memory shares_memory array_equal array_equiv isin atleast_1d atleast_2d
    atleast_3d broadcast_to broadcast_arrays meshgrid copy ravel reshape squeeze expand_dims
    transpose repeat tile resize diagflat append concatenate stack hstack vstack dstack
    column_stack block save savez savez_compressed"""
# And so do these, unless it is in their first argument.
FILLERS = (
    "where select choose insert put put_along_axis place putmask copyto fill_diagonal full_like"
)


def array_function(function: Callable[..., Any], args: Any, options: dict[str, Any]) -> Any:
    name = f"{function.__module__}.{function.__name__}".removeprefix("numpy.")
    first = [*args, *options.values(), None][0]
    leading = first if isinstance(first, list | tuple) else [first]
    fills = name in FILLERS.split() and not any(
        isinstance(each, Representation) for each in leading
    )
    if fills or name in HOLDERS.split():
        return np.empty(0).__array_function__(function, (np.ndarray,), args, options)
    if name in RULES:
        given = {key: value for key, value in options.items() if value is not None}
        try:
            inspect.signature(RULES[name]).bind(*args, **given)
        except TypeError as error:
            remedy = REMEDIES.get(name, f"leave that out, or {SAMPLE}")
            raise TypeError(f"np.{name} of a model: {error}; {remedy}") from None
        return RULES[name](*args, **given)
    raise TypeError(
        f"np.{name} is for arrays, and a model is a function; {REMEDIES.get(name, SAMPLE)}"
    )
