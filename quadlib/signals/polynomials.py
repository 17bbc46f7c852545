"""The user's degree: between changes, the values are polynomials of at most that degree."""

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legvander

from quadlib.core.index import positions_by_label
from quadlib.signals.changes.forms import CLIP
from quadlib.signals.changes.other_changes import turns_of
from quadlib.signals.findings import Findings
from quadlib.signals.record import RESOLUTION, Record, per_sample


def of_degree(record: Record, channel: int, found: Findings, degree: int) -> Findings:
    """Each branch by least squares, with a knot at each kink and at both ends of each ramp."""
    t, periodic = record.t, found.cycles(record.t)
    turns = turns_of(record, channel, found)
    knots = np.unique([each.place + side * each.width for each in turns for side in (-0.5, 0.5)])
    residual = np.nan_to_num(record.y[channel] - found.values)
    y = found.values - periodic + residual.clip(-CLIP * found.noise, CLIP * found.noise)
    values, branches = np.empty(t.size), np.zeros((len(found.branches), degree + 1))
    labels = per_sample(found.labels, found.cuts, t.size)
    for series, rows in zip(branches, positions_by_label(labels, len(branches)), strict=True):
        own, highest = t[rows], min(degree, rows.size - 1)
        inside = knots[(own[0] < knots) & (knots < own[-1])]
        hinges = ((own[:, None] - inside).clip(0) / record.span)[..., None] ** np.arange(
            1, degree + 1
        )
        columns = np.c_[legvander(2 * own / record.span - 1, highest), hinges.reshape(own.size, -1)]
        weights = 1 / found.noise[rows]
        coefficients = np.linalg.lstsq(columns * weights[:, None], y[rows] * weights)[0]
        series[: highest + 1], values[rows] = coefficients[: highest + 1], columns @ coefficients
    # The noise sets how closely a baseline is stored, and this one must keep to its degree.
    exact = np.full(t.size, RESOLUTION)
    return replace(found, values=values + periodic, branches=branches, noise=exact)
