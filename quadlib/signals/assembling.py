"""From findings to a result in the signal's own units."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quadlib.core.baseline import Baseline
from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.scale import robust_scale
from quadlib.core.denoising.signal import Signal
from quadlib.core.index import IndexFunction, midpoints
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.signals.findings import Findings
from quadlib.signals.rates import Rates
from quadlib.signals.record import RESOLUTION, Units, excerpt

FIDELITY = 3e-3  # of the noise: how closely the stored baseline keeps to the values


def denoised(
    signal: Signal,
    x: Floats,
    found: Findings,
    units: Units,
    order: Integers,
    rates: Callable[[], Rates],
    changes: Callable[[], Sequence[tuple[Any, ...]]] = tuple,
    sigma: float | None = None,
) -> Denoised:
    """`found` is at `x`, and `order` numbers its branches."""
    model = _model(signal, x, found, units, order)
    estimates = {
        "place": model.breakpoints,
        "place_error": units.spacing * found.place_errors,
        "size": units.unit * found.sizes,
        "size_error": abs(units.unit) * found.size_errors,
        "probability": found.probabilities,
    }
    if sigma is None:
        rows = excerpt(signal.x.size)
        residual = signal.y[rows] - model(signal.x[rows])
        # Most residuals of a coarse converter or a stuck sensor are alike, and say little.
        is_rounded = np.mean(np.diff(signal.y[rows]) == 0) > 0.25 if rows.size > 1 else True
        sigma = root_mean_square(residual) if is_rounded else robust_scale(residual)
    return Denoised(
        signal, model, sigma, estimates=estimates, other_changes=changes, find_rates=rates
    )


def _model(
    signal: Signal, x: Floats, found: Findings, units: Units, order: Integers
) -> Representation:
    """A linear factor for each branch, and a baseline of mean zero."""
    beneath = found.values - found.on_branches(units.t(x))
    series, mean = found.branches.copy(), float(beneath.mean())
    series[:, 0] += mean
    beneath -= mean
    series *= units.unit
    series[:, 0] += units.centre
    relations = [Relation.polynomial(row, signal.domain) for row in series[order]]
    index = IndexFunction(midpoints(x, found.cuts - 1), np.argsort(order)[found.labels])
    model = Representation(relations, index, signal.domain, origin=signal.origin)
    tolerance = FIDELITY * max(found.noise.min(), RESOLUTION)
    covered = series.shape[1] == 1 or (x[0], x[-1]) == signal.domain
    if np.abs(beneath).max() <= tolerance and covered:
        return model
    grid, values = _baseline(signal, x, beneath, found, model.breakpoints, units)
    baseline = Baseline.through(grid, units.unit * values, abs(units.unit) * tolerance)
    return replace(model, baseline=baseline)


def _baseline(
    signal: Signal, x: Floats, beneath: Floats, found: Findings, breakpoints: Floats, units: Units
) -> tuple[Floats, Floats]:
    """Through a gap the cycles go on and the rest is interpolated; beyond the samples it holds."""
    grid, values = x, beneath - found.cycles(units.t(x))
    wanted = signal.position[np.isnan(signal.observed)] if found.cycles.frequencies else x[:0]
    extra = np.unique(np.r_[signal.domain, wanted])
    extra = extra[x[np.searchsorted(x, extra).clip(max=x.size - 1)] != extra]
    if found.settling:
        # The edge starts at the jump, so the baseline breaks there, and holds on both sides.
        breaks = np.flatnonzero(breakpoints < x[found.cuts])
        before = np.repeat(found.cuts[breaks], 2)
        grid = np.insert(x, before, np.repeat(breakpoints[breaks], 2))
        values = np.insert(values, before, values[before + np.tile([-1, 0], breaks.size)])
        extra = np.setdiff1d(extra, breakpoints)
    # A branch's polynomial would run wild beyond the samples.
    ends = np.where(extra < x[0], found.labels[0], found.labels[-1])
    held = found.on_branch(units.t(extra.clip(x[0], x[-1])), ends)
    filled = np.interp(extra, grid, values) + held - found.on_branch(units.t(extra), ends)
    at = np.searchsorted(grid, extra)
    grid, values = np.insert(grid, at, extra), np.insert(values, at, filled)
    return grid, values + found.cycles(units.t(grid))
