"""From findings to a representation in the signal's own units."""

from dataclasses import replace

import numpy as np

from quadlib.core.baseline import Baseline
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.signal import Signal
from quadlib.core.index import IndexFunction, midpoints
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.signals.record import Units
from quadlib.signals.reporting.findings import Findings


def assemble(
    signal: Signal, x: Floats, found: Findings, units: Units, order: Integers
) -> Representation:
    """A linear factor for each branch, in this `order`, and a baseline of mean zero."""
    t = units.t(x)
    beneath = found.values - found.on_branches(t)
    series, mean = found.shapes.branches.copy(), float(beneath.mean())
    series[:, 0] += mean
    beneath -= mean
    series *= units.unit
    series[:, 0] += units.centre
    relations = [Relation.polynomial(row, signal.domain) for row in series[order]]
    breakpoints = midpoints(x, found.cuts - 1)
    index = IndexFunction(breakpoints, np.argsort(order)[found.labels])
    model = Representation(relations, index, signal.domain, origin=signal.origin)
    covered = series.shape[1] == 1 or (x[0], x[-1]) == signal.domain
    if np.abs(beneath).max() <= found.tolerance and covered:
        return model
    baseline = _baseline(signal, x, beneath, found, breakpoints, units)
    if np.abs(baseline.values).max() <= units.unit * found.tolerance:
        return model
    return replace(model, baseline=baseline)


def _baseline(
    signal: Signal, x: Floats, beneath: Floats, found: Findings, breakpoints: Floats, units: Units
) -> Baseline:
    """Through a gap the cycles go on and the rest is interpolated; beyond the samples it holds."""
    shapes = found.shapes
    rest = beneath - shapes.periodic(units.t(x))
    wanted = signal.position[np.isnan(signal.observed)] if shapes.cycles else np.empty(0)
    extra = np.setdiff1d(np.r_[signal.domain, wanted], x)
    grid, values = x, rest
    if not found.sharp:
        # The edge starts at the jump, so the baseline breaks there, and holds on both sides.
        breaks = np.flatnonzero(breakpoints < x[found.cuts])
        before = np.repeat(found.cuts[breaks], 2)
        grid = np.insert(x, before, np.repeat(breakpoints[breaks], 2))
        values = np.insert(rest, before, rest[before + np.tile([-1, 0], breaks.size)])
        extra = np.setdiff1d(extra, breakpoints)
    filled = np.interp(extra, grid, values)
    if shapes.branches.shape[1] > 1:  # a branch's polynomial would run wild beyond the samples
        ends = np.where(extra < x[0], found.labels[0], found.labels[-1])
        filled += shapes.on_branch(units.t(extra.clip(x[0], x[-1])), ends)
        filled -= shapes.on_branch(units.t(extra), ends)
    at = np.searchsorted(grid, extra)
    grid, values = np.insert(grid, at, extra), np.insert(values, at, filled)
    values += shapes.periodic(units.t(grid))
    return Baseline.through(grid, units.unit * values, units.unit * found.tolerance)
