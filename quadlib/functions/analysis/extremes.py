"""The extrema and the norms of a representation."""

import numbers
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from quadlib.core.checks import EPS, Floats, warn
from quadlib.core.representation import Representation
from quadlib.functions.analysis.calculus import largest, quadrature
from quadlib.functions.analysis.turning import (
    TOUCH,
    doubt,
    monotonic_cuts,
    peaks,
    runs,
    sign_changes,
    snapped,
    told,
)

if TYPE_CHECKING:
    import pandas as pd

POLE = 1e6  # times the largest |f| elsewhere


def extent(model: Representation) -> tuple[float, float]:
    """The smallest value and the largest."""
    for relation in model.relations:
        if not relation.is_polynomial:
            x = relation.singular_points()
            if (poles := x[~(np.abs(model(x)) <= POLE * largest(model))]).size:
                warn(
                    f"the model has a pole at x = {poles[0]:.6g}, so it is unbounded; fit it again"
                )
    values = model(monotonic_cuts(model))
    return float(np.nanmin(values)), float(np.nanmax(values))


def norm(model: Representation, power: float) -> float:
    if not (isinstance(power, numbers.Real) and power >= 1):
        raise ValueError(f"ord must be a number, 1 or more, or np.inf; got {power!r}")
    size = float(np.abs(extent(model)).max())
    if power == np.inf or not size:
        return size
    # |f|ᵖ has a kink at each zero, and for a large p a narrow peak at each extremum.
    cuts = np.r_[sign_changes(model, monotonic_cuts(model), model.jumps), peaks(model)]
    total = quadrature(model, lambda x: np.abs(model(x) / size) ** power, *model.domain, cuts)
    return size * total ** (1 / power)


def extrema(model: Representation) -> "pd.DataFrame":
    import pandas as pd
    from scipy.signal import find_peaks

    told(level_stretches(model), "varies by less than", "extrema")
    small, x, rows = doubt(model), monotonic_cuts(model), []
    y, bounds = model(x), np.r_[0, np.searchsorted(x, model.jumps), x.size]
    for first, end in pairwise(bounds):
        own, values = snapped(model, x[first:end]), y[first:end]
        if not own.size:
            continue
        for kind, sign in ("maximum", 1), ("minimum", -1):
            tops = find_peaks(sign * values, prominence=small)[0]
            if tops.size:  # tops of equal height are all prominent, however slight the dip between
                dips = sign * values[tops] - np.minimum.reduceat(sign * values, tops)
                tops = tops[dips >= small]
            rows += [(own[k], values[k], kind, "inside", first + k) for k in tops]
        for k, name in (
            (0, "right limit" if first else "end"),
            (-1, "left limit" if end < x.size else "end"),
        ):
            moves = (values - values[k])[:: 1 if k == 0 else -1]
            way = np.sign(moves[np.abs(moves) > small][:1].sum())
            rows.append(
                (
                    own[k],
                    values[k],
                    {1: "minimum", -1: "maximum"}.get(way, "flat"),
                    name,
                    first + k % own.size,
                )
            )
    rows.sort(key=lambda row: row[-1])
    return pd.DataFrame([row[:-1] for row in rows], columns=["place", "value", "kind", "side"])


def level_stretches(model: Representation) -> list[tuple[float, float]]:
    """Where the slope is no more than the error may have, so that f could turn unseen."""
    small, width = doubt(model), np.ptp(model.domain)
    x = np.linspace(*model.domain, round(4 / TOUCH) + 1)
    noise = np.empty(x.size)
    for relation, where, _ in model.by_relation(model.index_function(x)):
        noise[where] = small * 2 * relation.size / np.ptp(relation.domain)  # Bernstein's inequality
    slopes = np.abs(model.derivative(x))
    level = (slopes <= noise) & ~_truly_constant(model, x, slopes, noise)
    # Any extremum is level over the square root of the error.
    least = width * max(TOUCH, np.sqrt(small / (largest(model) or 1)))
    return [(x[first], x[end - 1]) for first, end in runs(level) if x[end - 1] - x[first] > least]


def _truly_constant(model: Representation, x: Floats, slopes: Floats, noise: Floats) -> np.ndarray:
    """A constant piece is believed if the model is exact; or if it has other pieces to account
    for its error, and does not fade into them."""
    flat = slopes == 0
    if (model.error or 0) <= 16 * EPS:
        return flat
    believed = np.zeros(x.size, dtype=bool)
    abrupt = (slopes > 100 * noise) | (np.abs(np.gradient(model(x))) > doubt(model) / TOUCH)
    for first, end in runs(flat):
        beside = [k for k in (first - 1, end) if 0 <= k < x.size]
        believed[first:end] = bool(beside) and abrupt[beside].all()
    return believed
