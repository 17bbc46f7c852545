"""Tell the cuts that are jumps from those where two pieces of one curve meet."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats
from quadlib.core.index import positions_by_label
from quadlib.denoising.automatic.curves import Curve
from quadlib.denoising.automatic.hypothesis import Hypothesis, Layout, bend_rebate
from quadlib.denoising.automatic.record import run_cuts
from quadlib.denoising.automatic.seams import (
    Seam,
    closed,
    continuous_cost,
    fits_at,
    with_moved_knot,
)
from quadlib.denoising.automatic.shrinking import averaged, parallel, rechosen

EDGE = 6, 30  # samples in the slowest edge that counts as a jump, in a short and a long record
CROSSING = 3.5  # standard errors: a smaller gap between shared branches is where they cross
DOUBTFUL = 8  # standard errors: a smaller gap beside a bend may be the bend's own doing
FAINT = 15  # standard errors: no higher degree explains away a larger gap
BEND_DOUBT = 10.0  # more evidence asked of a jump beside a bend, which no polynomial fits exactly


class Findings(NamedTuple):
    """The final pieces and curves, and an entry for each inner cut."""

    layout: Layout
    curves: list[Curve]
    is_jump: np.ndarray
    sizes: Floats
    size_errors: Floats
    place_errors: Floats


def judge_cuts(hypothesis: Hypothesis, place_errors: Floats) -> Findings:
    """A cut is a jump if no two curves that meet, even of higher degree, do nearly as well."""
    hypothesis = replace(hypothesis, curves=rechosen(hypothesis.curves))
    record, layout, curves = hypothesis.record, hypothesis.layout, hypothesis.curves
    inner = layout.cuts[1:-1]
    places = (record.x[inner - 1] + record.x[inner]) / 2
    values, variances, doubts = _both_sides(hypothesis, places)
    gaps, errors, widths = values[1] - values[0], np.sqrt(doubts.sum(axis=0)), np.zeros(inner.size)
    bar = (math.log(record.size / max(inner.size, 1)) + 2) / record.sensitivity
    scores = np.abs(gaps) / np.sqrt(variances.sum(axis=0))
    # In a long record even a kink leaves a significant gap, but one well within the noise.
    scores = np.where(np.abs(gaps) < hypothesis.noise.size, np.minimum(scores, DOUBTFUL), scores)
    is_jump, seams = _test_continuity(hypothesis, scores, places, bar)
    drift = parallel(hypothesis)
    final = drift.curves if drift else closed([averaged(curve) for curve in curves], seams)
    values = np.array(
        [
            [final[label].at(place) for label, place in zip(side, places, strict=True)]
            for side in _sides(hypothesis)
        ]
    )
    sizes = values[1] - values[0]
    is_jump &= ~_is_slope(hypothesis, gaps)
    # An edge that a filter has smeared over a few samples is one jump, placed at its largest step.
    for first, last in _slow_edges(hypothesis, values):
        size, error = (
            values[1, last] - values[0, first],
            math.sqrt(doubts[1, last] + doubts[0, first]),
        )
        at = first + int(np.abs(gaps[first : last + 1]).argmax())
        is_jump[first : last + 1] = False
        is_jump[at] = size**2 > 2 * bar * error**2
        sizes[at], errors[at], widths[at] = size, error, (places[last] - places[first]) / 12**0.5
    return Findings(layout, final, is_jump, sizes, errors, np.hypot(place_errors, widths))


def _sides(hypothesis: Hypothesis) -> np.ndarray:
    """The branch left of each cut, and in a second row the one right of it."""
    labels = hypothesis.layout.labels
    return np.array([labels[:-1], labels[1:]])


def _both_sides(hypothesis: Hypothesis, places: Floats) -> Floats:
    """Beside each cut: the value, its variance, and its mean squared error over the degrees that
    the data leave open."""
    sides = _sides(hypothesis).ravel()
    found = np.empty((3, sides.size))
    groups = positions_by_label(sides, len(hypothesis.curves))
    for curve, where in zip(hypothesis.curves, groups, strict=True):
        _, values, variances = fits_at(curve, places[where % max(places.size, 1)])
        chances = np.exp((curve.cost - curve.costs) / 4)  # tempered: prices lean to low degrees
        doubts = (variances + (values - values[:, [curve.degree]]) ** 2) @ chances / chances.sum()
        found[:, where] = values[:, curve.degree], variances[:, curve.degree], doubts
    return found.reshape(3, 2, places.size)


def _test_continuity(
    hypothesis: Hypothesis, scores: Floats, places: Floats, bar: float
) -> tuple[np.ndarray, list[Seam]]:
    """`scores` are the gaps in standard errors."""
    layout, curves = hypothesis.layout, hypothesis.curves
    is_jump, seams, alone = np.ones(places.size, dtype=bool), [], layout.visits == 1
    faint, bendy = np.flatnonzero(scores < FAINT).tolist(), bend_rebate(curves) > 0
    data = hypothesis.weighted() if faint and alone.any() else None
    # Strongly correlated noise has made the weights wary already.
    doubt = BEND_DOUBT * (hypothesis.noise.inflation < 1.5)
    for cut in faint:
        left, right = layout.labels[cut : cut + 2]
        cost, degrees = continuous_cost(curves[left], curves[right], places[cut])
        extra = cost - curves[left].cost - curves[right].cost
        bend = max(max(curves[label].degree, bendy) * alone[label] for label in (left, right))
        if extra > bar and bend and data is not None:
            # The best break lies off a bend, where the gap flatters it. Let the knot move too.
            start, knot, end = layout.cuts[cut : cut + 3]
            extra = min(extra, with_moved_knot(data, start, knot, end, int(bend)))
            extra -= doubt * (scores[cut] < DOUBTFUL)
        is_jump[cut] = extra > bar
        if not is_jump[cut] and alone[left] and alone[right]:
            seams.append(Seam((left, right), degrees, places[cut]))
        elif not (bend and doubt):  # a shared branch cannot be bent to meet, so its gap stands
            is_jump[cut] |= scores[cut] > CROSSING
    return is_jump, seams


def _slow_edges(hypothesis: Hypothesis, values: Floats) -> Iterator[tuple[int, int]]:
    """The first and last cut of each run of brief pieces that lead from one level to another."""
    layout = hypothesis.layout
    slowest = int(np.clip(hypothesis.record.size / 200, *EDGE))
    brief = (layout.lengths <= slowest)[1:-1]
    # A branch that also holds for long is a level, however briefly it is passed through.
    longest = np.zeros(len(hypothesis.curves), dtype=np.intp)
    np.maximum.at(longest, layout.labels, layout.lengths)
    brief &= ((longest <= slowest) & (layout.visits <= 3))[layout.labels[1:-1]]
    if not brief.size:
        return
    inside = (values[1, :-1] + values[0, 1:]) / 2
    passing = brief & ((inside - values[0, :-1]) * (values[1, 1:] - inside) > 0)
    for first, last in pairwise(run_cuts(passing)):
        span = layout.cuts[last + 1] - layout.cuts[first + 1]
        if passing[first] and span <= min(slowest, *layout.lengths[[first, last + 1]]):
            yield first, last


def _is_slope(hypothesis: Hypothesis, gaps: Floats) -> np.ndarray:
    """Whether each gap is no more than its curves move from one sample to the next anyway."""
    record, layout = hypothesis.record, hypothesis.layout
    near = np.clip(layout.cuts[1:-1, None] + np.arange(-2, 2), 0, record.size - 1)
    before, _, after = np.abs(np.diff(record.y[near] - hypothesis.residual()[near])).T
    return np.abs(gaps) <= np.maximum(
        before * (layout.lengths[:-1] > 1), after * (layout.lengths[1:] > 1)
    )
