"""Derivatives and antiderivatives as models."""

from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebval

from quadlib.core.checks import EPS, Floats
from quadlib.core.representation import Representation
from quadlib.functions.analysis import turning
from quadlib.functions.analysis.calculus import largest, smooth_cuts
from quadlib.functions.frugal import FREE
from quadlib.functions.operations.formula import Formula, Source, remember
from quadlib.functions.operations.refitting import APART, CHECKS, probed, refitted
from quadlib.functions.survey import interpolants, survey

CHORD = 1e-8  # of the domain


def derivative(model: Representation) -> Representation:
    """Markov's inequality bounds the slope of an error that has the model's degree."""
    slopes = np.abs(model.derivative(turning.monotonic_cuts(model)))
    steepness = np.quantile(slopes[np.isfinite(slopes)], 0.99) / (largest(model) or 1)
    gain = max(
        2 * (each.size + 2) ** 2 / np.ptp(each.domain)
        + 4 * each.size * steepness * (not each.is_polynomial)
        for each in model.relations
    )

    def slope(x: Floats) -> Floats:
        """Where rounding makes two roots meet, the relation has no slope; a chord stands in."""
        found = model.derivative(x)
        if (lost := ~np.isfinite(found)).any():
            ends = (x[lost] + CHORD * np.ptp(model.domain) * np.array([[-1], [1]])).clip(
                *model.domain
            )
            found[lost] = np.subtract(*model(ends)) / np.subtract(*ends)
        return found

    given = Formula(np.positive, model)
    size = largest(model) * gain / (2 * given.order + 1)  # V. A. Markov's, for higher orders
    source = Source(slope, size, model.error, given.tol, given.order + 1)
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

    # The error is integrated too. Its worst, all along, would grow with every integration.
    x = np.union1d(np.linspace(*model.domain, CHECKS), bounds)
    doubts = np.r_[0, np.cumsum(given.doubt(x[:-1] / 2 + x[1:] / 2) * np.diff(x))]
    size = float(np.abs(integral(x)).max())
    doubts += 4 * EPS * size
    worst = float(doubts[-1]) or 1.0
    source = Source(
        integral,
        size,
        worst / (size or 1) if given.measured else None,
        given.tol,
        given.order,
        lambda at: np.interp(at, x, doubts / worst),
    )
    formula = Formula(np.positive, source)
    result = refitted(formula, [model], "the antiderivative")
    result = replace(result, joins=result.breakpoints)
    remember(result, formula)
    return result
