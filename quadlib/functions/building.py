"""From a probe to a small model, with its error, and what there is to say if that is too large."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import EPS, Floats
from quadlib.core.index import IndexFunction
from quadlib.core.representation import Representation
from quadlib.functions.analytic import one_relation
from quadlib.functions.edges import continuous_at, find_edges
from quadlib.functions.partition import panel_curve, partition
from quadlib.functions.probe import Probe, spread
from quadlib.functions.region import BRANCH_ZONE, Atlas, Curve
from quadlib.functions.survey import Survey

MARGINS = (0.85, 0.3)  # of the target: between check points the error may be larger
FINAL_POINTS = 1000  # spread evenly, besides those in each panel
FINAL_SHARES = (1 - np.cos(np.pi * (np.arange(24) + 0.41) / 23.9)) / 2
PEAKS, PEAK_POINTS = 4, 128  # the largest errors, and the points with which each is looked at again
SURVEY_SHARE = 5  # checks take up to three evaluations for each of the survey's, and zooms more
MOST_ALLOWANCE = 1e-3  # of the largest |f|: at a branch point, a larger error is not excused


class Built(NamedTuple):
    model: Representation
    complaint: str = ""
    resolved: bool = True


def build(probe: Probe, known: Floats) -> Built:
    """`known` are points at which f may be singular."""
    if not known.size and (short := one_relation(probe)):
        return Built(short)
    edges, panels = find_edges(probe, known, probe.function.budget // SURVEY_SHARE)
    probe.largest = max(probe.largest, float(np.abs(panels.y[panels.noise == 0]).max(initial=0)))
    jumps, resolved = edges[1:-1][~continuous_at(probe, edges)], bool(panels.resolved.all())
    for margin in MARGINS:
        atlas = Atlas(probe, edges, panels, margin)
        if resolved:
            curves = partition(atlas)
        else:
            curves = [panel_curve(atlas, panel) for panel in range(len(panels.x))]
        model = _assemble(atlas, curves, jumps)
        error, worst = _measure_error(model, atlas, panels)
        hopeless = probe.target > probe.tol * probe.largest or panels.noise.any() or not resolved
        if error <= 0.95 * probe.tol or hopeless or worst in atlas.branch_points:
            break
    complaint = _complaint(atlas, panels, error, worst) if error > probe.tol or not resolved else ""
    return Built(replace(model, error=error), complaint, resolved)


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
    probe, largest, points = atlas.probe, atlas.probe.largest or 1.0, atlas.branch_points

    def errors(x: Floats) -> Floats:
        raw = np.nan_to_num(np.abs(model(x) / probe.unit - probe(x)), nan=np.inf) / largest
        if not points.size:
            return raw
        after = np.searchsorted(points, x)
        distance = np.abs(x - points.take([after - 1, after], mode="clip")).min(axis=0)
        allowance = atlas.rounding(x) / largest * (distance < BRANCH_ZONE * probe.width)
        allowance[distance < 2 * probe.inset(x)] = np.inf  # judged below, by how f rises
        return np.fmax(np.minimum(raw, MARGINS[0] * probe.tol), raw - np.minimum(allowance, 1e300))

    in_panels = spread(panels.x[:, 0], panels.x[:, -1], FINAL_SHARES).ravel()
    x = np.sort(
        np.r_[probe.scattered(FINAL_POINTS, 0.25), in_panels, panels.x[panels.noise > 0].ravel()]
    )
    found = errors(x)
    # A peak of the error, or the worst of its rounding, lies between the points.
    tops = np.argpartition(found, -PEAKS)[-PEAKS:]
    before, after = x.take([tops - 1, tops + 1], mode="clip")
    closer = spread(before, after, (np.arange(PEAK_POINTS) + 0.37) / PEAK_POINTS).ravel()
    x, found = np.r_[x, closer], np.r_[found, errors(closer)]
    if points.size:
        # The value at a branch point may be one of its own, so the limit is taken from beside it.
        at = np.repeat(points, 2)
        beside = (at + np.tile([-1, 1], points.size) * probe.inset(at))[:, None]
        at, beside = (
            each[((probe.domain[0] < beside) & (beside < probe.domain[1]))[:, 0]]
            for each in (at, beside)
        )
        near, far, farther = probe(at[:, None] + (beside - at[:, None]) * [1, 30, 900]).T
        pace = np.clip(np.abs(far - near) / (np.abs(farther - far) + 1e-300), 0, 0.99)
        unseen = np.abs(far - near) * pace / (1 - pace) / largest  # what is left of a power's rise
        x, found = np.r_[x, at], np.r_[found, unseen * (unseen > MOST_ALLOWANCE)]
    return float(found.max()), float(x[found.argmax()])


def unresolved(probe: Probe, low: float, high: float, error: float) -> str:
    return (
        f"tol = {probe.tol:g} is not met between x = {probe.place(low)} and {probe.place(high)}, "
        f"where the error is {error:.1e}: f oscillates, jumps too often or is noisy, and is still "
        f"unresolved after {probe.function.evaluations} evaluations; narrow the domain, or raise "
        "tol or max_evaluations"
    )


def _complaint(atlas: Atlas, panels: Survey, error: float, worst: float) -> str:
    probe = atlas.probe
    place, largest = f"near x = {probe.place(worst)}", probe.largest or 1.0
    if not panels.resolved.all():
        rough = panels.x[~panels.resolved]
        return unresolved(probe, rough.min(), rough.max(), error)
    if panels.noise.any():
        noisy = panels.x[panels.noise > 0]
        place = f"between x = {probe.place(noisy.min())} and {probe.place(noisy.max())}"
        cause = "f itself loses digits there, and the model follows its trend; mend f, or raise tol"
    elif worst in atlas.branch_points:
        cause = "at this branch point f changes that much within a few roundings of x"
    elif probe.noise > 64 * EPS * largest:
        cause = f"f has noise of about {probe.noise / largest:.0e} of its size; raise tol"
    else:
        cause = "rounding in f or in x allows no better; raise tol"
    return f"tol = {probe.tol:g} is not met {place}, where the error is {error:.1e}: {cause}"
