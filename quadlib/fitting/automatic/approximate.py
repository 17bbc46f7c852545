"""From a black box to a small model that is within a tolerance everywhere."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.index import IndexFunction
from quadlib.core.representation import Representation
from quadlib.fitting.automatic.edges import continuous_at, find_edges
from quadlib.fitting.automatic.partition import panel_curve, partition
from quadlib.fitting.automatic.probe import SCAN, Probe, spread
from quadlib.fitting.automatic.region import Atlas, Curve
from quadlib.fitting.automatic.survey import Survey
from quadlib.fitting.function import Function

MARGINS = (0.85, 0.3)  # of the target: between check points the error may be larger
FINAL_POINTS = 2000  # spread evenly, besides those in each panel
FINAL_SHARES = (1 - np.cos(np.pi * (np.arange(24) + 0.41) / 23.9)) / 2
SURVEY_SHARE = 5  # checks take up to three evaluations for each of the survey's, and zooms more


def approximate(
    f: Callable[..., Any],
    domain: Interval = (-1, 1),
    tol: float = 1e-12,
    *,
    max_evaluations: int = 5_000_000,
) -> Representation:
    """A small model of a piecewise-smooth `f`, with its jumps, kinks and branch points found.

    Parameters
    ----------
    f
        A real function. It may take arrays, or only scalars.
    domain
        The closed interval to approximate on.
    tol
        The largest error allowed, over the largest |f|. Beside a branch point the error may also
        be as large as the change in f over a few roundings of x.
    max_evaluations
        A bound on the points at which f is evaluated. A smooth f takes about 11,000, and each
        jump about 4,000 more of the fifth that is set aside for finding them.

    Warns
    -----
    QuadlibWarning
        If `tol` is not met, with the place and the cause. The model's `error` is what was met.

    Raises
    ------
    ValueError
        If f is unbounded, or undefined on a stretch of the domain.

    Examples
    --------
    >>> model = approximate(lambda x: np.where(x < 0.3, np.exp(x), np.sin(3 * x) - 1))
    >>> model.jumps.tolist(), model.error < 1e-12
    ([0.3], True)
    """
    domain, tol = checks.interval("domain", domain), checks.positive("tol", tol)
    if tol >= 1:
        raise ValueError(f"tol is relative to the largest |f|, so must be below 1; got {tol:g}")
    budget = checks.integer("max_evaluations", max_evaluations, 2 * SURVEY_SHARE * SCAN)
    probe = Probe(Function(f), domain, tol)
    edges, panels = find_edges(probe, budget // SURVEY_SHARE)
    probe.largest = max(probe.largest, float(np.abs(panels.y).max()))
    jumps = edges[1:-1][~continuous_at(probe, edges)]
    for margin in MARGINS:
        atlas = Atlas(probe, edges, panels, margin)
        if panels.resolved.all():
            curves = partition(atlas)
        else:
            curves = [panel_curve(atlas, panel) for panel in range(len(panels.x))]
        model = _assemble(atlas, curves, jumps)
        error, worst = _measure_error(model, atlas, panels)
        if error <= tol or probe.target > tol * probe.largest or not panels.resolved.all():
            break
    if error > tol or not panels.resolved.all():
        _explain(probe, panels, error, worst)
    return replace(model, error=error)


def _assemble(atlas: Atlas, curves: Sequence[Curve], jumps: Floats) -> Representation:
    curves = sorted(curves, key=lambda curve: curve.spans[0])
    first_branch = np.cumsum([0] + [curve.relation.degree for curve in curves])
    pieces = sorted(
        (span[0], first + root)
        for curve, first in zip(curves, first_branch, strict=False)
        for span, root in zip(curve.spans, curve.roots, strict=True)
    )
    panels, branches = np.array(pieces).T
    changes = np.flatnonzero(np.diff(branches)) + 1
    index = IndexFunction(atlas.bounds[panels[changes]], branches[np.r_[0, changes]])
    unit = atlas.probe.unit
    relations = [
        replace(each, offset=each.offset * unit, scale=each.scale * unit) for each, _, _ in curves
    ]
    joins = np.setdiff1d(index.breakpoints, jumps)
    return Representation(relations, index, atlas.probe.domain, joins=joins)


def _measure_error(model: Representation, atlas: Atlas, panels: Survey) -> tuple[float, float]:
    """The largest error at points that neither the fits nor their selection saw, and its place."""
    probe = atlas.probe
    in_panels = spread(panels.x[:, 0], panels.x[:, -1], FINAL_SHARES).ravel()
    x = np.r_[probe.scattered(FINAL_POINTS, 0.25), in_panels]
    largest = probe.largest or 1.0
    raw = np.nan_to_num(np.abs(model(x) / probe.unit - probe(x)), nan=np.inf) / largest
    errors = np.maximum(np.minimum(raw, probe.tol), raw - atlas.rounding(x) / largest)
    return float(errors.max()), float(x[errors.argmax()])


def _explain(probe: Probe, panels: Survey, error: float, worst: float) -> None:
    place, largest = f"near x = {probe.place(worst)}", probe.largest or 1.0
    if not panels.resolved.all():
        rough = panels.x[~panels.resolved]
        place = f"between x = {probe.place(rough.min())} and {probe.place(rough.max())}"
        cause = (
            f"f oscillates, jumps too often or is noisy, and is still unresolved after "
            f"{probe.function.evaluations} evaluations; narrow the domain, or raise tol or "
            "max_evaluations"
        )
    elif probe.noise > 64 * EPS * largest:
        cause = f"f has noise of about {probe.noise / largest:.0e} of its size; raise tol"
    else:
        cause = "rounding in f or in x allows no better; raise tol"
    checks.warn(f"tol = {probe.tol:g} is not met {place}, where the error is {error:.1e}: {cause}")
