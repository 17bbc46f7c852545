"""A model in SymPy. Its series become powers of x in exact arithmetic, so no digit is lost."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import sympy
from sympy import Poly, Rational

from quadlib.core.baseline import Baseline
from quadlib.core.checks import Floats, warn
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation

X, F = sympy.symbols("x f")
DIGITS = 17  # which tell any two floats apart
MILD, SEVERE = 1e3, 1e6  # cancellation: the sum of the terms' sizes, over the size of their sum


def to_sympy(model: Representation, implicit: bool) -> Any:
    """f(x) if a formula gives it, and else the equation P(x, f) = 0."""
    roots = [(each, root) for each in model.relations for root in range(each.degree)]
    used = {roots[branch][0] for branch in model.index_function.branches}
    implicit = implicit or model.many_valued or any(each.degree > 2 for each in used)
    series = {each: [_in_powers(row, each) for row in each.series] for each in used}
    lost = max(cancellation for rows in series.values() for _, cancellation in rows)
    if lost > SEVERE:
        warn(
            f"in floating point, these powers of x would lose {math.log10(lost):.0f} digits; "
            'evaluate them by lambdify with "mpmath", at a precision to match'
        )
    baseline, pieces = model.baseline, []
    for low, high in pairwise(np.union1d(model.edges, baseline.knots if baseline else [])):
        relation, root = roots[model.index(low)]
        a = [polynomial for polynomial, _ in series[relation]]
        offset = _number(relation.offset) + (_cubic(baseline, low) if baseline else 0)
        if implicit:
            w = (F - offset) / _number(relation.scale)
            formula = sum(each * w**power for power, each in enumerate(a))
        else:
            formula = offset + _number(relation.scale) * _root(a, root)
        pieces.append((formula, _number(high) > X if high < model.domain[1] else True))
    return sympy.Eq(sympy.Piecewise(*pieces), 0) if implicit else sympy.Piecewise(*pieces)


def _root(a: list[Any], root: int) -> Any:
    if len(a) == 2:
        return -a[0] / a[1]
    discriminant = a[1] ** 2 - 4 * a[2] * a[0]
    real_part = sympy.sqrt(sympy.Max(discriminant, 0, evaluate=False), evaluate=False)
    return (-a[1] + (2 * root - 1) * real_part) / (2 * a[2])


def _in_powers(series: Floats, relation: Relation) -> tuple[Any, float]:
    """In powers of x, or of x less the middle of the domain if those cancel much less."""
    low, high = map(Rational, relation.domain)
    in_unit = Poly(0, X)
    for degree, coefficient in enumerate(series):
        in_unit += sympy.legendre_poly(degree, X, polys=True) * Rational(coefficient)
    for centre in 0, Rational(float((low + high) / 2)):
        powers = in_unit.compose(Poly((2 * (X + centre) - low - high) / (high - low), X)).terms()
        reach = max(abs(low - centre), abs(high - centre))
        total = sum(abs(each) * reach**power for (power,), each in powers)
        cancellation = float(total) / (np.abs(series).sum() or 1)
        if cancellation <= MILD:
            break
    digits = DIGITS + int(math.log10(max(cancellation, 1)))
    variable = X - _number(centre, digits)
    terms = (_number(each, digits) * variable**power for (power,), each in powers)
    return sympy.Add(*terms), cancellation


def _cubic(baseline: Baseline, start: float) -> Any:
    """The baseline's piece that holds `start`."""
    k = int(np.searchsorted(baseline.knots, start, side="right")) - 1
    _, width, series = baseline.cubics(np.array(start), np.array(k))
    u = sympy.Mul(X - _number(baseline.knots[k]), 1 / _number(width), evaluate=False)
    return sum(_number(each) * u**power for power, each in enumerate(series))


def _number(value: Any, digits: int = DIGITS) -> Any:
    """A small whole number stays one, so that 0 and 1 drop out of a formula."""
    exact = value if isinstance(value, Rational) else Rational(float(value))
    return exact if exact.is_integer and abs(exact) < 10**DIGITS else sympy.Float(exact, digits)
