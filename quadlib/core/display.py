"""A representation as a table of its pieces, and as an equation."""

from typing import TYPE_CHECKING

import numpy as np

from quadlib.core.relation import Relation

if TYPE_CHECKING:
    from quadlib.core.representation import Representation

MOST_ROWS = 12
MOST_FACTORS = 4
MOST_TERMS = 3


def table(model: "Representation") -> str:
    low, high = model.domain
    head = f"Representation on [{low:.6g}, {high:.6g}]: degree {model.degree}, size {model.size}"
    if model.error is not None:
        head += f", error {model.error:.0e}"
    if model.many_valued:
        return f"{head}, many-valued"
    if model.baseline is not None:
        head += f", on a baseline of {model.baseline.knots.size} knots"
    if model.origin is not None:
        head += f", in seconds after {model.origin}"
    edges, branches = model.edges, model.index_function.branches
    rows = [head, f"{'from':>12} {'to':>12} {'branch':>7}  coefficients of 1, f, f², ..."]
    owners = [relation for relation in model.relations for _ in range(relation.degree)]
    for start, end, branch in zip(edges[:MOST_ROWS], edges[1:], branches, strict=False):
        lengths = ", ".join(str(row.size) for row in owners[branch].series)
        rows.append(f"{start:12.6g} {end:12.6g} {branch:7}  {lengths}")
    if branches.size > MOST_ROWS:
        rows.append(f"... and {branches.size - MOST_ROWS} more pieces")
    return "\n".join(rows)


def latex(model: "Representation") -> str:
    """The equation, with Pₙ the Legendre polynomials on each relation's own domain."""
    unknown = "f" if model.baseline is None else r"(f - \text{baseline})"
    factors = [_left_side(relation, unknown) for relation in model.relations[:MOST_FACTORS]]
    if len(model.relations) == 1:
        return f"{factors[0]} = 0"
    rows = [rf"&\left[{factor}\right]" for factor in factors]
    if len(model.relations) > MOST_FACTORS:
        rows.append(rf"&\cdots\ \text{{({len(model.relations)} factors)}}")
    return r"\begin{aligned}" + r"\\ ".join(rows) + r" = 0\end{aligned}"


def variable(model: "Representation") -> str:
    """What the Pₙ of `latex` are polynomials in."""
    if len({relation.domain for relation in model.relations}) > 1:
        return r"P_n(t)\text{: Legendre, with } t \text{ from −1 to 1 on each factor's interval}"
    low, high = model.relations[0].domain
    middle, half = low / 2 + high / 2, high / 2 - low / 2
    t = "x" if not middle else f"x {_term(-middle, 0)}"
    t = t if half == 1 else rf"\frac{{{t}}}{{{_term(half, 0)[2:]}}}"
    return rf"P_n \text{{ is the Legendre polynomial of degree }} n \text{{ in }} {t}"


def _left_side(relation: Relation, unknown: str) -> str:
    with np.errstate(over="ignore", invalid="ignore"):  # units too extreme to expand show as dots
        coefficients = relation.coefficients
    parts = []
    for power, series in reversed(list(enumerate(coefficients))):
        symbol = {0: "", 1: unknown}.get(power, f"{unknown}^{{{power}}}")
        natural_size = np.abs(series.coef).max()
        terms = _terms(series.coef, 1e-10 * natural_size)
        if _negligible(relation, power) or not terms:
            continue
        if len(terms) > 1:
            parts.append(rf"+ \left({' '.join(terms).removeprefix('+ ')}\right) {symbol}")
        elif terms[0][2:] == "1" and symbol:
            parts.append(terms[0][:2] + symbol)
        else:
            parts.append(rf"{terms[0]}\, {symbol}" if symbol else terms[0])
    return " ".join(parts).removeprefix("+ ").strip()


def _negligible(relation: Relation, power: int) -> bool:
    sizes = [np.abs(row).max(initial=0) for row in relation.series]
    return relation.degree > 1 and not relation.offset and sizes[power] < 1e-12 * max(sizes)


def _terms(coefficients: np.ndarray, floor: float) -> list[str]:
    if not np.isfinite(coefficients).all():
        return [r"+ \cdots"]
    degrees = np.flatnonzero(np.abs(coefficients) > floor)
    terms = [_term(coefficients[n], n) for n in degrees[:MOST_TERMS]]
    return [*terms, r"+ \cdots"] if degrees.size > MOST_TERMS else terms


def _term(value: float, degree: int) -> str:
    digits, _, exponent = f"{abs(value):.4g}".partition("e")
    number = rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits
    return f"{'-' if value < 0 else '+'} {number}" + (rf"\, P_{{{degree}}}" if degree else "")
