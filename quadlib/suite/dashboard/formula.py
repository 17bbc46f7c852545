"""A typed formula as a function of x. Only what is listed here can be reached, and nothing is
ever passed to eval."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from quadlib.core.checks import Floats

MOST_CHARACTERS = 400
MOST_DEPTH = 30
MOST_OPERATIONS = 60  # each is one pass over the points, whatever its operands

_UNARY = (
    "sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh "
    "exp expm1 log log1p log2 log10 sqrt cbrt abs sign floor ceil round sinc"
)
# Each name's number of arguments, its function, and its spelling in Python.
FUNCTIONS: dict[str, tuple[int, Callable[..., Any], str]] = {
    **{name: (1, getattr(np, name), f"np.{name}({{}})") for name in _UNARY.split()},
    **{
        name: (1, getattr(special, name), f"special.{name}({{}})")
        for name in ("erf", "gamma", "j0", "j1")
    },
    "H": (1, lambda x: np.heaviside(x, 1), "np.heaviside({}, 1)"),
    "minimum": (2, np.minimum, "np.minimum({}, {})"),
    "maximum": (2, np.maximum, "np.maximum({}, {})"),
    "where": (3, np.where, "np.where({}, {}, {})"),
}
_ALIASES = {
    "min": "minimum",
    "max": "maximum",
    "ln": "log",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_OPERATORS: dict[type, tuple[Callable[..., Any], str]] = {
    ast.Add: (np.add, "({} + {})"),
    ast.Sub: (np.subtract, "({} - {})"),
    ast.Mult: (np.multiply, "({} * {})"),
    ast.Div: (np.divide, "({} / {})"),
    ast.Mod: (np.mod, "({} % {})"),
    ast.Pow: (np.power, "({} ** {})"),
    ast.USub: (np.negative, "(-{})"),
    ast.UAdd: (np.positive, "{}"),
    ast.Lt: (np.less, "(1.0 * ({} < {}))"),
    ast.LtE: (np.less_equal, "(1.0 * ({} <= {}))"),
    ast.Gt: (np.greater, "(1.0 * ({} > {}))"),
    ast.GtE: (np.greater_equal, "(1.0 * ({} >= {}))"),
}


@dataclass(frozen=True)
class Formula:
    evaluate: Callable[[Floats], Any]
    source: str  # the same in Python, given np and scipy's special

    def __call__(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):  # where it is undefined, the fit says so
            return np.broadcast_to(self.evaluate(x), np.shape(x)).astype(float)


def parse(text: str, variable: bool = True) -> Formula:
    """Raises ValueError, with a message for the person who typed `text`.

    >>> parse("max(x, 0)^2").source
    'np.maximum(x, 0) ** 2'
    """
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"a formula may have {MOST_CHARACTERS} characters; this has {len(text)}")
    try:
        tree = ast.parse(
            " ".join(text.replace("^", "**").replace("−", "-").replace("π", "pi").split()),
            mode="eval",
        ).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError("this is no formula; write one like 2*sin(x) + (x > 0.5)") from None
    operations = ast.BinOp | ast.UnaryOp | ast.Call | ast.cmpop
    if sum(isinstance(node, operations) for node in ast.walk(tree)) > MOST_OPERATIONS:
        raise ValueError(f"a formula may have {MOST_OPERATIONS} operations; shorten this one")
    built = _build(tree, 0, variable)
    return Formula(built.evaluate, ast.unparse(ast.parse(built.source)))


def number(text: str) -> float:
    """The value of a formula without x, such as -pi/2."""
    return float(parse(text, variable=False)(np.zeros(())))


def _build(node: ast.expr, depth: int, variable: bool) -> Formula:
    if depth > MOST_DEPTH:
        raise ValueError(f"a formula may be nested {MOST_DEPTH} deep; simplify this one")

    def apply(function: Callable[..., Any], spelling: str, *operands: ast.expr) -> Formula:
        parts = [_build(operand, depth + 1, variable) for operand in operands]
        return Formula(
            lambda x: np.asarray(function(*(part.evaluate(x) for part in parts)), dtype=float),
            spelling.format(*(part.source for part in parts)),
        )

    match node:
        case ast.Constant(value=int() | float() as value) if (
            not isinstance(value, bool) and abs(value) < 1e308
        ):
            return Formula(lambda _: float(value), repr(value))
        case ast.Name(id="x") if variable:
            return Formula(lambda x: x, "x")
        case ast.Name(id=name) if name in _CONSTANTS:
            return Formula(lambda _: _CONSTANTS[name], f"np.{name}")
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _OPERATORS
        ):
            return apply(*_OPERATORS[type(op)], left, right)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return apply(*_OPERATORS[type(sign)], operand)
        case ast.Call(ast.Name(id=name), arguments, []) if _ALIASES.get(name, name) in FUNCTIONS:
            count, function, spelling = FUNCTIONS[_ALIASES.get(name, name)]
            if len(arguments) != count:
                wanted = f"{count} arguments" if count > 1 else "1 argument"
                raise ValueError(f"{name} takes {wanted}, not {len(arguments)}.")
            return apply(function, spelling, *arguments)
    raise ValueError(
        f"{ast.unparse(node)[:40]} is not allowed. Use {'x, ' if variable else ''}numbers, pi, e, "
        f"+ - * / ^ %, one of < <= > >= at a time, and {', '.join(FUNCTIONS)}."
    )
