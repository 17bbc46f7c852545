"""The final estimates and their errors, from the posterior of the winning explanation."""

import math
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.inference.fit import Fit, Smoothed
from quadlib.signals.kernels.emission import COUNTED, NORMAL
from quadlib.signals.kernels.kalman import kalman_filter
from quadlib.signals.model.edge import SETTLINGS
from quadlib.signals.model.index_prior import Levels, Steps
from quadlib.signals.model.shapes import DRIFT, OWN
from quadlib.signals.model.trend import Relaxation
from quadlib.signals.reporting.averaging import rivals
from quadlib.signals.reporting.cuts import across_gaps, placed, true_jumps
from quadlib.signals.reporting.findings import Findings
from quadlib.signals.reporting.ramps import with_ramps
from quadlib.signals.reporting.uncertainty import shape_variances
from quadlib.signals.reporting.wander import wander

FIDELITY = 0.003  # of the noise: how closely the stored baseline keeps to the estimate
EXACT = 1e-11  # of the range: the same, where it must be a polynomial
VAGUE = 1e7  # in variances of the noise: a prior that shrinks nothing, and loses no digits


def estimate(fit: Fit, every_jump: bool) -> Findings:
    """With `every_jump` none becomes a ramp, as the user has counted the levels."""
    record = fit.record
    fit, place_errors = placed(fit)
    found = along_path(fit, place_errors)
    if not found.recurring:
        found = true_jumps(found, fit)
    if record.degree is not None:
        return within_degree(found, fit)
    if fit.explanation.has_trend and not found.recurring:
        found = across_gaps(found, record.t)
    return found if every_jump else with_ramps([found], [record])[0]


def within_degree(found: Findings, fit: Fit) -> Findings:
    """Each stay is a polynomial, exactly, with no edge. Only a cycle is added to it."""
    if fit.explanation.has_trend:  # pieces with slopes of their own, which the baseline holds
        return replace(found, tolerance=EXACT, sharp=False)
    t, shapes = fit.record.t, found.shapes
    branches = np.zeros((len(shapes.branches), max(shapes.extents[DRIFT : OWN + 1]) + 1))
    branches[:, : shapes.branches.shape[1]] = shapes.branches
    branches[:, 1 : shapes.drift.size + 1] += shapes.drift
    found = replace(found, shapes=replace(shapes, branches=branches, drift=np.zeros(0)))
    values = found.on_branches(t) + shapes.periodic(t)
    return replace(found, values=values + np.median(found.values - values), sharp=True, settling=0)


def along_path(fit: Fit, place_errors: Floats) -> Findings:
    explanation, path = fit.explanation, fit.path
    if explanation.index.branches > 1 or any(explanation.shapes.extents):
        shapes = fit.normal.solved()
        fit.release()
        fit = fit.changed(shapes=shapes)
    scale = fit.scale
    fits, weights = rivals(fit)
    each = [_posterior(rival) for rival in fits]
    values, sizes, variances = (
        parts[0] if len(fits) == 1 else weights @ np.array(parts)
        for parts in zip(*each, strict=True)
    )
    values += wander(fit, fit.record.y - values)
    size_errors = np.sqrt(variances + weights @ (np.array([own[1] for own in each]) - sizes) ** 2)
    shapes, labels = fit.explanation.shapes, path.labels
    if not isinstance(explanation.index, Levels):
        shapes, labels = shapes.with_levels(np.r_[0, np.cumsum(sizes)]), np.arange(labels.size)
    if explanation.noise.law == COUNTED and fit.record.lattice:
        values = np.maximum(values, fit.record.lattice.origin)
    quietest = np.sqrt(fit.system.variances.min() * fit.spread.min())
    noise, trend = explanation.noise, explanation.trend
    variances = fit.system.variances[path.branch if noise.by_branch is not None else [0]] * scale
    relaxing = math.ceil(SETTLINGS * trend.time) if isinstance(trend, Relaxation) else 0
    return Findings(
        values,
        shapes,
        labels,
        path.cuts,
        sizes,
        size_errors,
        place_errors,
        FIDELITY * float(quietest),
        np.sqrt(variances),
        noise.inflation,
        isinstance(explanation.index, Levels),
        explanation.edge.is_sharp,
        explanation.edge.duration + relaxing,
    )


def _posterior(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """The values, and the sizes of the jumps with their variances."""
    fit = fit.with_foresight()
    smoothed = _unshrunk(fit)
    sizes = fit.jumps if isinstance(fit.explanation.index, Levels) else smoothed.sizes
    fit.release()
    return smoothed.values, sizes, smoothed.variances + shape_variances(fit)


def _unshrunk(fit: Fit) -> Smoothed:
    """The widths of step price a jump, but are no knowledge of it, so they must not shrink it."""
    noise, system = fit.explanation.noise, fit.system
    if noise.law != NORMAL or not fit.explanation.free_level:
        return fit.smoothed
    system = system._replace(table=system.table.copy())
    step_priors, start, vague = (
        system.table[0]["step_priors"],
        system.table[0]["start"],
        VAGUE * noise.size**2,
    )
    if isinstance(fit.explanation.index, Steps) and fit.explanation.edge.is_sharp:
        broad = (step_priors[:, 0] == 0) & (step_priors[:, 1] > 0)
        step_priors[broad, 1] = np.maximum(step_priors[broad, 1], vague)
    start[:, 0, 0] = np.maximum(start[:, 0, 0], vague)
    track = kalman_filter(fit.samples, system, fit.path.entries)
    return fit.smoothed_by(system, track)
