"""The zeros of a representation, from the points between which it is monotonic."""

from collections.abc import Callable

import numpy as np

from quadlib.core.basis import from_unit
from quadlib.core.checks import EPS, Floats, warn
from quadlib.core.index import first_change
from quadlib.core.relation import series_zeros
from quadlib.core.representation import Representation
from quadlib.functions.analysis.calculus import largest

# Shares of the domain, over which the value may stay below the model's error.
TOUCH = 1e-3  # at one multiple zero
FLAT_TOUCH = 0.05  # at one of high order, which comes with a warning

POOR = 1e-4  # a fit with a larger error is taken as it stands
ROUNDINGS = 4096  # of x, over which a value at a branch point is uncertain


def doubt(model: Representation) -> float:
    """The size of value that the model cannot tell from zero."""
    return largest(model) * max(2 * min(model.error or 0, POOR), 64 * EPS)


def monotonic_cuts(model: Representation) -> Floats:
    """Between these the model is monotonic."""
    cuts = grid(model)
    return np.union1d(cuts, sign_changes(model.derivative, cuts, model.breakpoints))


def grid(model: Representation) -> Floats:
    """Points that follow every feature of the model, with both sides of each breakpoint."""
    parts = [model.edges, np.nextafter(model.breakpoints, -np.inf)]
    for relation in model.relations:
        if relation.size > 1:
            parts.append(
                from_unit(np.cos(np.linspace(0, np.pi, 8 * relation.size)), relation.domain)
            )
        if not relation.is_polynomial:  # it can turn within far less than that grid's spacing
            heights = series_zeros(relation.at_height(0.0), relation.domain).real
            places = np.r_[relation.weak_points(), heights, relation.domain]
            offsets = np.ptp(relation.domain) * np.geomspace(1e-12, 0.01, 21)
            parts.append(np.add.outer(places, np.r_[0, offsets, -offsets]).ravel())
    if model.baseline is not None:
        parts += [model.baseline.knots, model.baseline.inflections()]
    cuts = np.unique(np.concatenate(parts))
    return cuts[(model.domain[0] <= cuts) & (cuts <= model.domain[1])]


def peaks(model: Representation) -> Floats:
    """Where the slope changes sign."""
    cuts = monotonic_cuts(model)
    rising = np.sign(np.diff(model(cuts)))
    return cuts[1:-1][rising[:-1] != rising[1:]]


def sign_changes(f: Callable[[Floats], Floats], cuts: Floats, jumps: Floats) -> Floats:
    """Between neighbouring cuts, but not across a jump."""
    signs = np.sign(f(cuts))
    crossed = (signs[:-1] * signs[1:] < 0) & ~np.isin(cuts[1:], jumps)
    before = signs[:-1][crossed, None]
    return first_change(lambda x: np.sign(f(x)) == before, cuts[:-1][crossed], cuts[1:][crossed])


def zeros(model: Representation) -> tuple[Floats, list[tuple[float, float]]]:
    """The zeros; and the stretches on which the value is below the model's error, but not zero."""
    small, cuts, width = doubt(model), monotonic_cuts(model), np.ptp(model.domain)
    crossings = sign_changes(model, cuts, model.jumps)
    # A pole changes the sign too.
    sides = np.abs(model(cuts.take(np.searchsorted(cuts, crossings) + np.array([[-1], [0]]))))
    crossings = crossings[np.abs(model(crossings)) <= np.minimum(sides.max(axis=0), largest(model))]
    around = np.add.outer(crossings, TOUCH * width * np.array([-0.6, 0, 0.6])).clip(*model.domain)
    x = np.union1d(cuts, around)
    y, crosses = model(x), np.isin(x, crossings)
    low = (np.abs(y) <= small) | crosses | np.isin(x, _ends_at_zero(model))
    found, unclear = [], []
    for first, end in _low_runs(low, x, np.abs(y) > 2 * small):
        own, exact = x[first:end], np.flatnonzero(y[first:end] == 0)
        start, stop = _stretch(model, small, x, first, end) if end - first > 1 else own[[0, 0]]
        changes, inside = own[crosses[first:end]], first > 0 and end < x.size
        if exact.size > 1 and own[exact[-1]] - own[exact[0]] > TOUCH * width:  # truly zero
            ends = snapped(model, own[exact[[0, -1]]])
            for place, beyond in zip(ends, (start, stop), strict=True):
                if abs(beyond - place) > TOUCH * width:  # a tail that has merely underflowed
                    unclear.append((min(place, beyond), max(place, beyond)))
                else:
                    found.append(place)
            continue
        if stop - start > TOUCH * width:
            unclear.append((start, stop))
            if not inside or (stop - start > FLAT_TOUCH * width and y[first - 1] * y[end] > 0):
                continue
        if (at_edge := np.intersect1d(snapped(model, own), model.edges)).size:
            found.append(changes[0] if changes.size == 1 and inside else at_edge[0])
        elif changes.size % 2:
            found.append(changes[changes.size // 2])
        else:
            found.append(changes.mean() if changes.size else own[np.abs(y[first:end]).argmin()])
    return np.array(found, dtype=float) + 0.0, unclear


def listed_zeros(model: Representation) -> Floats:
    found, unclear = zeros(model)
    told(unclear, "is below", "zeros")
    return found


def runs(holds: np.ndarray) -> np.ndarray:
    """A row for each run of True: its first position, and one past its last."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)


def _low_runs(low: np.ndarray, x: Floats, high: np.ndarray) -> np.ndarray:
    """The first and the end of each run of `low`. Rounding, of the value or of x, parts no runs."""
    lows = runs(low)
    ends, firsts, highs = lows[:-1, 1], lows[1:, 0], np.cumsum(high)
    wide = x[firsts] - x[ends - 1] > ROUNDINGS * EPS * np.abs(x).max()
    parted = np.flatnonzero(wide & (highs[firsts - 1] > highs[ends - 1]))
    return np.c_[np.r_[lows[:1, 0], firsts[parted]], np.r_[ends[parted], lows[-1:, 1]]]


def told(unclear: list[tuple[float, float]], cause: str, places: str) -> None:
    if unclear:
        start, stop = max(unclear, key=lambda pair: pair[1] - pair[0])
        more = f", and on {len(unclear) - 1} more stretches," if len(unclear) > 1 else ""
        warn(
            f"from x = {start:.6g} to {stop:.6g}{more} f {cause} the model's error, so its "
            f"{places} there are uncertain; approximate it on that stretch alone, or lower tol"
        )


def snapped(model: Representation, x: Floats) -> Floats:
    """The float just left of a breakpoint stands for the limit there."""
    after = np.nextafter(x, np.inf)
    return np.where(np.isin(after, model.breakpoints), after, x)


def _ends_at_zero(model: Representation) -> Floats:
    """Ends of pieces whose value is less than its change over a few roundings of x."""
    ends = np.r_[model.edges[:-1], np.nextafter(model.breakpoints, -np.inf), model.domain[1]]
    step = np.minimum(ROUNDINGS * EPS * np.abs(model.domain).max(), np.diff(model.edges) / 2)
    values, beside = model(ends), model(ends + np.r_[step, -step])
    with np.errstate(invalid="ignore"):  # at a pole
        return ends[np.isfinite(values) & (np.abs(values) <= 2 * (np.abs(beside) - np.abs(values)))]


def _stretch(model: Representation, small: float, x: Floats, first: int, end: int) -> Floats:
    """Where the value comes below `small` before `x[first]`, and leaves again before `x[end]`."""
    rows = np.array([[max(first - 1, 0), first], [end - 1, min(end, x.size - 1)]])
    if np.ptp(x[rows]) < TOUCH * np.ptp(model.domain):
        return x[[first, end - 1]]
    entering = np.array([[True], [False]])
    return first_change(lambda at: (np.abs(model(at)) > small) == entering, *x[rows].T)
