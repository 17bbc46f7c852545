"""Models that are constant between the places where an operand crosses a threshold."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats
from quadlib.core.index import IndexFunction, first_change
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.functions.analysis import turning
from quadlib.functions.operations.formula import Formula, Operand, models_among
from quadlib.functions.operations.refitting import APART, probed, turning_points
from quadlib.functions.probe import spread

MOST_JUMPS = 10_000  # beyond those that a scan shows


class Condition(Representation):
    """A model that is 1 where something holds, and 0 elsewhere."""

    def __bool__(self) -> bool:
        if self.breakpoints.size:
            raise TypeError(
                "this condition holds on only a part of the domain; use np.where, np.maximum or "
                "np.minimum to choose, & or | to combine, or np.all or np.any to test it"
            )
        return bool(self(self.domain[0]))


def stepped(
    rule: Callable[..., Any], operands: Sequence[Operand], guide: Representation, name: str
) -> Representation:
    """A model of `rule`, a whole number that changes only where `guide` meets a threshold.

    It is read only where the operands' errors cannot change it. So a threshold that is merely
    touched makes no jump, and one that is crossed slowly makes just one.
    """
    models, levels = models_among(operands), Formula(rule, *operands)
    probe, on_threshold = probed(levels, guide.domain), _on_threshold(guide, models)

    def is_clear(x: Floats) -> np.ndarray:
        return (levels.doubt(x, turning.POOR) < 0.5) | on_threshold(x)

    x = np.union1d(probe.scan_x, turning_points([guide, *models]))
    x = x[clear] if (clear := is_clear(x)).any() else x[[x.size // 2]]
    cuts = _changes(levels, x, name)
    edges = np.r_[guide.domain[0], cuts, guide.domain[1]]
    middles = edges[:-1] / 2 + edges[1:] / 2
    x = np.union1d(x, middles[is_clear(middles)])
    x = x[np.diff(edges)[np.searchsorted(cuts, x, "right")] > APART * probe.inset(x)]
    y = levels(x) + 0.0
    before = np.flatnonzero(np.diff(y))
    first, end = np.searchsorted(cuts, [x[before], x[before + 1]], "right")
    heights, branches = np.unique(y[np.r_[0, before + 1]], return_inverse=True)
    unclear = np.rint(levels.doubt(probe.scan_x)) * ~(exact := on_threshold(probe.scan_x))
    if rule is np.signbit:  # a model's zero has no sign
        unclear += exact & (np.abs(guide(probe.scan_x)) < 0.25)
    if warned := np.mean(unclear > 0) > turning.TOUCH:
        low, high = probe.scan_x[unclear > 0][[0, -1]]
        checks.warn(
            f"{name} is uncertain between x = {low:.4g} and {high:.4g}, where the operand comes "
            "within its error of a threshold; approximate it on that stretch alone, or lower tol"
        )
    error = float(warned * unclear.max() / (np.abs(heights).max() or 1))
    kind = Condition if np.asarray(rule(*[1.0] * len(operands))).dtype == bool else Representation
    return kind(
        [Relation.polynomial([height], guide.domain) for height in heights],
        IndexFunction(cuts[(first + end - 1) // 2], branches),
        guide.domain,
        error=error if levels.measured else None,
        origin=guide.origin,
    )


def constant(value: float, like: Representation) -> Representation:
    relation, index = (
        Relation.polynomial([value], like.domain),
        IndexFunction(np.empty(0), np.zeros(1, int)),
    )
    return Representation([relation], index, like.domain, error=0.0, origin=like.origin)


def _on_threshold(
    guide: Representation, models: Sequence[Representation]
) -> Callable[[Floats], np.ndarray]:
    """A whole piece that is exactly on a threshold, as a clipped one is, is meant to be there.

    Every threshold is a multiple of a half.
    """
    values, edges = Formula(np.positive, guide), np.unique(np.hstack([m.edges for m in models]))
    pieces = values(spread(edges[:-1], edges[1:], np.array([0.01, 0.4, 0.99])).ravel())
    pieces = pieces.reshape(-1, 3)
    exact = (np.ptp(pieces, axis=1) == 0) & (pieces[:, 0] % 0.5 == 0)
    heights = np.where(exact, pieces[:, 0], np.nan)
    return lambda x: values(x) == heights[np.searchsorted(edges[1:-1], x, "right")]


def _changes(levels: Formula, x: Floats, name: str) -> Floats:
    """The first float of each new level, if the levels are monotonic between the `x`."""
    low, high, found = x[:-1], x[1:], [np.empty(0)]
    while (differ := (left := levels(low)) != (right := levels(high))).any():
        low, high, left, right = (each[differ] for each in (low, high, left, right))
        if low.size + sum(cuts.size for cuts in found[1:]) > MOST_JUMPS + x.size:
            raise ValueError(f"{name} has over {MOST_JUMPS} jumps; choose a narrower domain")
        found.append(_halfway(levels, low, high, left[:, None], right[:, None]))
        low, high = np.r_[low, found[-1]], np.r_[np.nextafter(found[-1], -np.inf), high]
    return np.unique(np.concatenate(found))


def _halfway(levels: Formula, low: Floats, high: Floats, left: Floats, right: Floats) -> Floats:
    def is_left(x: Floats) -> np.ndarray:
        y = levels(x.ravel()).reshape(x.shape)
        return np.abs(y - left) < np.abs(y - right)

    return first_change(is_left, low, high)
