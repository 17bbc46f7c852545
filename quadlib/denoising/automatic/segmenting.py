"""Explain a record piece by piece, each piece with a polynomial of its own."""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.curves import Curve, Weighted, fit_curve
from quadlib.denoising.automatic.hypothesis import (
    Hypothesis,
    Layout,
    bend_rebate,
    fit_curves,
    judge,
    shortest,
    switch_price,
)
from quadlib.denoising.automatic.noise import first_guess
from quadlib.denoising.automatic.partition import DEGREE, partition
from quadlib.denoising.automatic.placing import place_cuts
from quadlib.denoising.automatic.record import LONG, Record

CAUTION = 3  # by which each further attempt inflates the noise
ATTEMPTS = 8
PLAIN_JUMP = 3.5  # deviations: a polynomial that bridged such a gap would only hide it
SURE_JUMP = 30  # standard errors: no polynomial can bridge such a gap
SMOOTH_ALLOWANCE = 0.2  # a sample


def segment(record: Record) -> tuple[Hypothesis, Hypothesis]:
    """The best segmentation, and the best single curve.

    Too many pieces absorb slow noise and leave a residual that looks white, so estimating the
    noise from it would confirm them. Hence the attempts with more and more caution.
    """
    noise, trust = first_guess(record)
    guessed = trust / noise.local(record) ** 2
    first = best = _segment_with(record, guessed, 1)
    assumed = noise.size**2
    del guessed
    for attempt in range(ATTEMPTS):
        noise, layout = best.noise, best.layout
        found = noise.size**2 * noise.inflation
        if attempt == 0 and noise.is_plain and 0.8 < found / assumed < 1.25 and record.size > LONG:
            break
        caution = 1.0 if attempt == 0 or found > CAUTION * assumed else CAUTION * assumed / found
        assumed = found * caution
        weights = trust / noise.sizes(record, layout.cuts, layout.labels) ** 2
        weights /= noise.inflation * caution
        latest = _segment_with(record, weights, layout.labels.size - 1)
        del weights
        best = shortest(best, latest)
        # Memory beside too many pieces looks short, and the truth may lie some attempts further.
        patience = 3 if best.noise.memory.size else 1
        if latest.layout.labels.size == 1 or (attempt >= patience and best is not latest):
            break
    whole = Layout(np.array([0, record.size]), np.array([0]))
    data = Weighted(record.x, record.y, trust / record.spread**2 / np.var(record.y))
    single = judge(record, whole, fit_curves(data, whole, [DEGREE]))
    if record.size <= LONG or not best.noise.is_plain or best.layout.labels.size == 1:
        single = shortest(single, single.moved(whole, whole.labels))
    best = shortest(single, polish(best))
    # A long memory can mimic a wavy curve in white noise, at little cost. Then the curve is meant.
    memory = best.noise.memory
    mimics = memory.size >= 3 and memory[0] < 0.8 * memory.sum() and best.noise.innovation < 0.8
    near = first.length < best.length + SMOOTH_ALLOWANCE * record.size
    if mimics and near and not first.noise.memory.size:
        best = polish(first)
    return best, single


def polish(hypothesis: Hypothesis) -> Hypothesis:
    """Move the cuts, merge neighbours and refit, under the hypothesis's own noise."""
    for _ in range(2):
        layout = hypothesis.layout
        moved = Layout(place_cuts(hypothesis)[0], layout.labels)
        data = replace(hypothesis, layout=moved).weighted()
        hints = [curve.degree for curve in hypothesis.curves]
        better = _merged(hypothesis.record, data, moved.cuts, hints)
        if better.length > hypothesis.length - 1:
            return shortest(better, hypothesis)
        hypothesis = better
    return hypothesis


def _segment_with(record: Record, weights: Floats, switches: int) -> Hypothesis:
    data = Weighted(record.x, record.y, weights)
    # The cuts are a little cheap here, as merging can still remove one but nothing adds one.
    cuts = partition(data, 0.8 * switch_price(record, switches))
    return _merged(record, data, cuts, [0] * (cuts.size - 1))


def _merged(record: Record, data: Weighted, cuts: Integers, hints: Sequence[int]) -> Hypothesis:
    """Join neighbours, best first, wherever one curve of higher degree describes both for less."""
    price = switch_price(record, cuts.size - 2)
    ends = dict(pairwise(cuts.tolist()))
    starts = {end: start for start, end in ends.items()}
    curves = {
        start: fit_curve(data, np.array([[start, end]]), hint)
        for (start, end), hint in zip(ends.items(), hints, strict=True)
    }
    rebate = bend_rebate(list(curves.values()))
    offers: list[tuple[float, int, int, int, Curve]] = []

    def offer(cut: int) -> None:
        if cut in starts and cut in ends:
            left, right = curves[starts[cut]], curves[cut]
            place = (data.x[cut - 1] + data.x[cut]) / 2
            weight = data.weights[max(cut - 2, 0) : cut + 2].max()
            mass = min(left.mass / (left.degree + 1) ** 2, right.mass / (right.degree + 1) ** 2)
            gap = abs(left.at(place) - right.at(place))
            if gap * weight**0.5 > PLAIN_JUMP or gap * mass**0.5 > SURE_JUMP:
                return
            joined = fit_curve(
                data, np.array([[starts[cut], ends[cut]]]), left.degree + right.degree + 1
            )
            bends = (joined.degree > 0) - (left.degree > 0) - (right.degree > 0)
            if (
                change := joined.cost - left.cost - right.cost - price - rebate * max(bends, 0)
            ) < 0:
                heapq.heappush(offers, (change, starts[cut], cut, ends[cut], joined))

    for cut in list(ends):
        offer(cut)
    while offers:
        _, start, cut, end, joined = heapq.heappop(offers)
        if starts.get(cut) == start and ends.get(cut) == end:
            del starts[cut], ends[cut], curves[cut]
            ends[start], starts[end], curves[start] = end, start, joined
            offer(start)
            offer(end)
    kept = sorted(curves)
    layout = Layout(np.array([*kept, record.size]), np.arange(len(kept)))
    return judge(record, layout, [curves[start] for start in kept])
