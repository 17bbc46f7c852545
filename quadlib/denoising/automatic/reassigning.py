"""Alternate between the index and the branches, and try branches fewer and more."""

import math
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.compiled import CLIP
from quadlib.denoising.automatic.curves import tabulate
from quadlib.denoising.automatic.hypothesis import Hypothesis, Layout, shortest
from quadlib.denoising.automatic.record import Record, excerpt, run_cuts
from quadlib.denoising.automatic.viterbi import viterbi
from quadlib.denoising.scale import robust_scale

MOST_BRANCHES = 24
ROUNDS = 8
PERSISTENCE = 1 / 3  # a level holds on; what comes and goes like independent draws is noise
BEYOND_DOUBT = 150  # the evidence of an average visit, above which a branch is never dropped
SEED_DWELL = 10


def alternate(hypothesis: Hypothesis, rounds: int = ROUNDS) -> Hypothesis:
    """Reassign the samples and refit, for as long as the description shrinks."""
    for _ in range(rounds if 1 < len(hypothesis.curves) <= MOST_BRANCHES else 0):
        better = reassign(hypothesis, np.arange(len(hypothesis.curves)))
        settled = better.length > hypothesis.length - 1 - 1e-5 * hypothesis.record.size
        hypothesis = shortest(hypothesis, better)
        if settled:
            break
    return hypothesis


def reassign(hypothesis: Hypothesis, kept: Integers, prices: Floats | None = None) -> Hypothesis:
    """One round, among the branches `kept`. Those that only gather outliers are let go."""
    record, noise = hypothesis.record, hypothesis.noise.at_edges(hypothesis.record)
    factors = np.ones(len(hypothesis.curves)) if noise.factors is None else noise.factors
    prices = _switch_prices(hypothesis.layout, record) if prices is None else prices
    sizes = noise.local(record)
    sizes *= noise.innovation
    while True:
        table = tabulate([hypothesis.curves[label] for label in kept])
        among = prices[np.ix_(kept, kept)]
        path = viterbi(
            record.x, record.y, sizes, table, factors[kept], noise.memory, noise.dof, among
        )
        cuts = run_cuts(path)
        layout, used = Layout.tidied(cuts, kept[path[cuts[:-1]]])
        holds = (
            1 - layout.visits / layout.counts
            >= PERSISTENCE + (1 - PERSISTENCE) * layout.counts / record.size
        )
        holds |= layout.counts == layout.counts.max()
        holds |= (layout.visits == 1) & (layout.counts > 1)
        if holds.all():
            del sizes
            return hypothesis.moved(layout, used)
        kept = used[holds]


def prune(hypothesis: Hypothesis) -> Hypothesis:
    """Drop branches, the most doubtful first, wherever the others can do their work for less."""
    spared = 0
    while 2 < len(hypothesis.curves) <= MOST_BRANCHES:
        evidence = _evidence(hypothesis)
        doubtful = [
            label
            for label in np.argsort(evidence * hypothesis.layout.visits)
            if evidence[label] < BEYOND_DOUBT
        ]
        if spared >= len(doubtful):
            break
        others = np.delete(np.arange(evidence.size), doubtful[spared])
        fewer = alternate(reassign(hypothesis, others), 1)
        if fewer.length < hypothesis.length:
            hypothesis = fewer
        else:
            spared += 1
    return hypothesis


def grow(hypothesis: Hypothesis) -> Hypothesis | None:
    """The best explanation with one more branch: a copy of one, shifted into either tail of the
    residual, or the two halves of the busiest.

    This finds levels whose visits are each too brief for segmentation to see.
    """
    if len(hypothesis.curves) >= MOST_BRANCHES:
        return None
    layout, count = hypothesis.layout, len(hypothesis.curves)
    residual, labels = (
        excerpt(hypothesis.residual()),
        excerpt(np.repeat(layout.labels, layout.lengths)),
    )
    if not _is_serial(residual):
        return None
    low, lower, upper, high = np.quantile(residual, [0.004, 0.2, 0.8, 0.996])
    noise = hypothesis.noise
    # Heavy tails and loud stretches may be the very level that is sought, so start without them.
    plain = replace(noise, profile=None, factors=None, dof=math.inf)
    split = replace(
        plain, size=noise.size * noise.innovation * 0.8, memory=np.empty(0), innovation=1.0
    )
    prices = _switch_prices(hypothesis.layout, hypothesis.record)
    prices = np.pad(prices, (0, 1), constant_values=2 * math.log(SEED_DWELL))
    prices[-1, -1] = -2 * math.log(1 - 1 / SEED_DWELL)
    trials = []
    for among, shifts, start in (
        (residual >= high, (0, high), plain),
        (residual <= low, (0, low), plain),
        (slice(None), (lower, upper), split),
    ):
        parent = int(np.bincount(labels[among]).argmax())
        curves = [*hypothesis.curves, hypothesis.curves[parent]]
        for label, shift in zip((parent, count), shifts, strict=True):
            series = curves[label].series
            curves[label] = curves[label]._replace(series=np.r_[series[0] + shift, series[1:]])
        seeded = replace(hypothesis, curves=curves, noise=start)
        trials.append(alternate(reassign(seeded, np.arange(count + 1), prices), 2))
    grown = [trial for trial in trials if len(trial.curves) > count]
    if not grown:
        return None
    settled = alternate(best := shortest(*grown))
    return settled if len(settled.curves) > count else best


def _is_serial(residual: Floats) -> bool:
    """Whether neighbours are alike, as a missed level makes them. Skewed noise alone does not."""
    limit = 2 * CLIP * robust_scale(residual)
    held = np.clip(residual, -limit, limit)
    held -= held.mean()
    return bool(held[1:] @ held[:-1] > 3 * (held @ held) / math.sqrt(held.size))


def _switch_prices(layout: Layout, record: Record) -> Floats:
    """-2 log of each transition's chance, as the layout has them."""
    visits, labels = layout.visits, layout.labels
    moves = np.tile(visits / visits.sum(), (visits.size, 1))  # one imagined move, to any branch
    np.add.at(moves, (labels[:-1], labels[1:]), 1)
    np.fill_diagonal(moves, 0)
    leaving = moves.sum(axis=1) / (layout.counts + 2)
    np.fill_diagonal(moves, 1)
    prices = record.discounted(-2 * np.log(moves / (layout.counts + 2)[:, None]))
    np.fill_diagonal(prices, -2 * np.log1p(-leaving))
    return prices


def _evidence(hypothesis: Hypothesis) -> Floats:
    """For each branch, how much worse its nearest rival would fit an average visit."""
    layout, noise, curves = hypothesis.layout, hypothesis.noise, hypothesis.curves
    gaps = np.empty(len(curves))
    for label, runs in enumerate(layout.runs()):
        places = hypothesis.record.x[runs[:: len(runs) // 8 + 1].sum(axis=1) // 2]
        values = np.array([[curve.at(place) for place in places] for curve in curves])
        gaps[label] = np.median(
            np.delete(np.abs(values - values[label]), label, axis=0).min(axis=0)
        )
    return layout.counts / layout.visits * (gaps / noise.size) ** 2 / noise.inflation
