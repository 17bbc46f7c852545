"""Derivatives and antiderivatives as models."""

from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebval

from quadlib.core import turning
from quadlib.core.calculus import largest, smooth_cuts
from quadlib.core.checks import Floats
from quadlib.core.representation import Representation
from quadlib.functions.frugal import FREE
from quadlib.functions.operations.formula import FAR, Formula, Source, remember
from quadlib.functions.operations.refitting import APART, probed, refitted
from quadlib.functions.survey import interpolants, survey


def derivative(model: Representation) -> Representation:
    """Markov's inequality bounds the slope of an error that has the model's degree."""
    slopes = np.abs(model.derivative(turning.monotonic_cuts(model)))
    steepness = np.quantile(slopes[np.isfinite(slopes)], 0.99) / (largest(model) or 1)
    gain = max(
        2 * (each.size + 2) ** 2 / np.ptp(each.domain)
        + 4 * each.size * steepness * (not each.is_polynomial)
        for each in model.relations
    )
    given = Formula(np.positive, model)
    # Any derivative loses two digits or so, which is no news.
    size = largest(model) * gain
    source = Source(model.derivative, size, model.error, given.tol, FAR**2)
    return refitted(Formula(np.positive, source), [model], "the derivative", share=0.005)


def antiderivative(model: Representation) -> Representation:
    given = Formula(np.positive, model)
    probe = probed(given, model.domain)
    edges = np.union1d(model.domain, smooth_cuts(model))
    panels = survey(
        probe, edges[np.diff(edges, prepend=-np.inf) > APART * probe.inset(edges)], FREE
    )
    if not panels.resolved.all() or np.abs(panels.y).max() > 1e6 * probe.largest:
        raise ValueError("the model has a pole, and so no antiderivative; fit it again")
    bounds = np.r_[model.domain[0], panels.x[1:, 0], model.domain[1]]
    series = chebint(interpolants(panels.y), lbnd=-1) * np.diff(bounds) / 2 * probe.unit
    totals = np.r_[0, np.cumsum(series.sum(axis=0))]

    def integral(x: Floats) -> Floats:
        k = np.searchsorted(bounds[1:-1], x, side="right")
        return totals[k] + chebval(
            2 * (x - bounds[k]) / np.diff(bounds)[k] - 1, series[:, k], False
        )

    size = largest(model) * probe.width
    error = float(given.doubt(probe.scan_x).mean()) / (largest(model) or 1)
    source = Source(integral, size, error if given.measured else None, given.tol, given.leeway)
    formula = Formula(np.positive, source)
    result = refitted(formula, [model], "the antiderivative")
    result = replace(result, joins=result.breakpoints)
    remember(result, formula)
    return result
