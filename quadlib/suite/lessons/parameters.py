"""A notebook's parameters: their defaults, and what a value given from outside means."""

import ast
import json
import math
from contextlib import suppress
from typing import Any

WANTED = {bool: "true or false", int: "a whole number", float: "a finite number"}


class Expression(str):
    """The source of a default that is no plain value, such as 2 * math.pi."""

    __repr__ = str.__str__


def assigned(source: str) -> dict[str, Any]:
    """The names that a cell assigns, with their values. Nothing is run.

    >>> assigned("import math\\na, b = 1, 2 * math.pi\\nc: float | None = None")
    {'a': 1, 'b': 2 * math.pi, 'c': None}
    """
    from IPython.core.inputtransformer2 import TransformerManager

    values: dict[str, Any] = {}

    def assign(target: ast.expr, value: ast.expr) -> None:
        if isinstance(target, ast.Name):
            values[target.id] = _plain(value)
        elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            for pair in zip(target.elts, value.elts, strict=False):
                assign(*pair)

    for line in ast.parse(TransformerManager().transform_cell(source)).body:  # it may have magics
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
            for target in line.targets if isinstance(line, ast.Assign) else [line.target]:
                assign(target, line.value)
    return values


def typed(name: str, given: Any, default: Any) -> Any:
    """`given` with the type of `default`. It is text, or papermill's guess at what the text was.

    >>> typed("y", 488, ""), typed("channels", "a, b", []), typed("degree", "0.5", None)
    ('488', ['a', 'b'], 0.5)
    """
    try:
        return _like(given, default)
    except ValueError:
        wanted = WANTED.get(type(default), "a list")
        raise ValueError(
            f"the parameter {name} must be {wanted} like {default!r}; got {given!r}"
        ) from None


def _plain(node: ast.expr) -> Any:
    with suppress(ValueError, TypeError):
        json.dumps(value := ast.literal_eval(node), allow_nan=False)
        return value
    return Expression(ast.unparse(node))


def _like(given: Any, default: Any) -> Any:
    text = str(given)
    if isinstance(default, bool):
        return bool(["false", "true"].index(text.strip().lower()))
    if isinstance(default, int):
        return int(text)
    if isinstance(default, float):
        if not math.isfinite(float(text)):
            raise ValueError
        return float(text)
    if text == "None":
        return None
    if isinstance(default, list | tuple):
        items = given if isinstance(given, list | tuple) else _items(text)
        return [_like(item, default[0] if default else "") for item in items]
    if type(default) is str:
        return text
    return _guessed(given) if isinstance(given, str) else given


def _items(text: str) -> list[str]:
    inside = text.strip()
    if inside[:1] + inside[-1:] in ("[]", "()"):
        inside = inside[1:-1]
    return [item.strip().strip("'\"") for item in inside.split(",") if item.strip()]


def _guessed(text: str) -> Any:
    """As papermill's command line reads it, where the default has no type to go by."""
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return {"True": True, "False": False}.get(text, text)
