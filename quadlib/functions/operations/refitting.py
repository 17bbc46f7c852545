"""From a formula to a model, with its jumps, its error, and a warning if that is large."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.black_box import Function
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.representation import Representation
from quadlib.functions.analysis import turning
from quadlib.functions.analysis.calculus import largest, smooth_cuts
from quadlib.functions.building import MOST_ALLOWANCE, build
from quadlib.functions.frugal import FREE
from quadlib.functions.memory import Memory
from quadlib.functions.operations.formula import FAR, Formula, remember
from quadlib.functions.probe import Probe
from quadlib.functions.region import BRANCH_ZONE

FINEST, COARSEST = 1e-13, 1e-6  # tolerances of a new model
APART = 8  # insets: edges that are closer count as one
MOST_NOISE = 0.01  # of the largest |f|: a result with more, like a residual, is followed as it is
CHECKS = 1000  # points spread evenly, at which the inherited error is tried


class Fit(NamedTuple):
    model: Representation
    error: float
    worst: float  # the turn at which it is furthest off
    complaint: str


def refitted(
    formula: Formula,
    models: Sequence[Representation],
    name: str,
    *,
    kinks: ArrayLike = (),
    peaks: ArrayLike = (),
    share: float = 0.5,
) -> Representation:
    """A model of `formula`, which is smooth between the breakpoints of `models` and `kinks`.

    A peak that is too narrow for a scan lies where one of `models` turns, or among `peaks`. The fit
    aims for this `share` of the error that most points inherit.
    """
    known = np.concatenate([kinks, *(smooth_cuts(each) for each in models)])
    turns = np.union1d(turning_points(models), peaks)
    size = float(np.nan_to_num(np.abs(formula(turns)), posinf=0).max())
    try:
        probe = probed(formula, models[0].domain, size)
        size = max(size, probe.largest * probe.unit) or 1.0
        scattered = probe.scattered(CHECKS, 0.75)
        usual = formula.doubt(scattered)
        probe.tol = _tolerance(formula(scattered) / size, usual / size, share, formula.limit)
        fit = _fitted(probe, known, turns, size)
        if fit.error > FAR * probe.tol:
            # Cut where it fails; and if that is not enough, ask for no more than is known there.
            tops = np.concatenate([peaks, *(turning.peaks(each) for each in models)])
            failing = tops[_misses(fit.model, probe, tops) > FAR * probe.tol * size]
            cuts, floor = np.r_[known, fit.worst, failing], formula.doubt(turns).max() / size
            for tol in sorted({probe.tol, max(probe.tol, min(floor, COARSEST))}):
                probe.tol = tol
                if fit.error > max(FAR * probe.tol, floor):
                    fit = min(fit, _fitted(probe, cuts, turns, size), key=lambda each: each.error)
        x, doubts = _inherited(fit.model, formula, probe, turns)
    except ValueError as refusal:
        cause = str(refusal).replace("f is", f"{name} is", 1)
        raise ValueError(f"{cause}, or pass the whole formula to approximate") from None
    x, doubts = np.r_[scattered, x], np.r_[usual, doubts]
    inherited = relative(doubts.max(), float(np.abs(fit.model(x)).max()), formula)
    if fit.complaint and fit.error > max(10 * inherited, formula.limit):
        checks.warn(f"{name} is inexact: {fit.complaint}")
    else:
        if doubts.max() > 10 * np.median(usual):
            name += f", near x = {probe.place(x[doubts.argmax()])},"
        warn_if_far(fit.error + inherited, formula, name)
    result = replace(
        fit.model,
        joins=_joins(fit.model, formula, probe, known, models),
        origin=models[0].origin,
        error=fit.error + inherited if formula.measured else None,
    )
    remember(result, formula)
    return result


def probed(formula: Formula, domain: Interval, size: float = 0.0) -> Probe:
    return Probe(Memory(Function(formula), FREE), domain, FINEST, size=size)


def turning_points(models: Sequence[Representation]) -> Floats:
    return np.unique(np.concatenate([turning.monotonic_cuts(each) for each in models]))


def relative(error: float, size: float, formula: Formula) -> float:
    """Over the largest |f|. A model that is zero is exact, if its error is only rounding."""
    if size:
        return float(error) / size
    return math.inf if error > 64 * EPS * max(each.size for each in formula.sources) else 0.0


def warn_if_far(error: float, formula: Formula, name: str) -> None:
    if error > formula.limit:
        extent = f"{error:.1e} of its size" if error < 1 else "more than its size"
        checks.warn(
            f"{name} may be off by {extent}, as it magnifies the errors of models that are good "
            f"to {formula.tol:.0e}; approximate it directly, or lower tol"
        )


def _tolerance(values: Floats, doubts: Floats, share: float, limit: float) -> float:
    tol = float(np.clip(share * np.median(doubts), FINEST, COARSEST))
    # The root of a tail that is below the error is a thicket of branch points, and all noise.
    noise = float(doubts[np.abs(values) <= 2 * doubts].max(initial=0))
    return max(tol, 8 * noise) if limit < noise < MOST_NOISE else tol


def _fitted(probe: Probe, known: Floats, turns: Floats, size: float) -> Fit:
    model, complaint, _ = build(probe, known)
    misses = _misses(model, probe, turns) / size
    error, worst = max(model.error or 0.0, float(misses.max())), float(turns[misses.argmax()])
    if not complaint and error > FAR * probe.tol:
        complaint = f"it is off by {error:.1e} near x = {probe.place(worst)}; narrow the domain"
    return Fit(model, error, worst, complaint)


def _misses(model: Representation, probe: Probe, x: Floats) -> Floats:
    return _beyond_rounding(np.abs(model(x) - probe(x) * probe.unit), x, model.edges, probe)


def _inherited(
    model: Representation, formula: Formula, probe: Probe, turns: Floats
) -> tuple[Floats, Floats]:
    """Points that follow every feature of the model and its operands, and the error at each."""
    x = np.union1d(turns, turning.grid(model))
    doubts = formula.doubt(x)
    # At a branch point the error falls off within a minute distance.
    around = model.edges + probe.inset(model.edges) * np.array([[-1], [1], [-1e5], [1e5]])
    beside = formula.doubt(around.clip(*model.domain).ravel()).reshape(4, -1)
    branch_points = model.edges[(beside[:2] > 10 * beside[2:]).any(axis=0)]
    return x, _beyond_rounding(doubts, x, np.union1d(branch_points, model.jumps), probe)


def _beyond_rounding(errors: Floats, x: Floats, edges: Floats, probe: Probe) -> Floats:
    """As in `approximate`, the change over a few roundings of x is excused beside an edge."""
    near = _distance(x, edges) < BRANCH_ZONE * probe.width
    around = x[near] + probe.inset(x[near]) * (APART + 1) * np.array([[-1], [0], [1]])
    excused = np.zeros(x.size)
    excused[near] = np.ptp(probe(around.clip(*probe.domain)), axis=0) * probe.unit
    return np.maximum(errors - excused, 0)


def _joins(
    model: Representation,
    formula: Formula,
    probe: Probe,
    known: Floats,
    models: Sequence[Representation],
) -> Floats:
    """Pieces that did not quite meet still do not, and a gap within the error is no jump."""
    at, gaps = model.breakpoints, np.abs(np.subtract(*model.limits()))
    reach = APART * probe.inset(at)
    doubts = formula.doubt(np.r_[at - reach, at + reach].clip(*model.domain), turning.POOR)
    jumps = np.unique(np.concatenate([each.jumps for each in models]))
    seams = np.isin(at, known) & (_distance(at, jumps) > reach)
    allowed = 2 * doubts.reshape(2, -1).sum(axis=0) + seams * MOST_ALLOWANCE * largest(model)
    return np.union1d(model.joins, at[gaps <= allowed])


def _distance(x: Floats, places: Floats) -> Floats:
    places = np.r_[places, np.inf]
    after = np.searchsorted(places, x)
    return np.abs(x - places.take([after - 1, after], mode="clip")).min(axis=0)
