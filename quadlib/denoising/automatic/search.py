"""The order in which explanations are tried, and the choice among them."""

import math
from dataclasses import replace

import numpy as np

from quadlib.denoising.automatic.denoise import Report
from quadlib.denoising.automatic.hypothesis import Hypothesis, Layout, fit_curves, judge, shortest
from quadlib.denoising.automatic.pooling import pool
from quadlib.denoising.automatic.reassigning import MOST_BRANCHES, alternate, grow, prune, reassign
from quadlib.denoising.automatic.record import LONG, Record
from quadlib.denoising.automatic.segmenting import segment
from quadlib.denoising.automatic.shrinking import Drift, parallel

MARGIN = 8.0  # by which shared branches must beat separate pieces; chance alone gives less
HOPELESS = 4  # further gains like the last, beyond which a rival is out of reach
TRANSIT = 3  # samples: the longest stay that may be only a slow edge


def explain(record: Record, levels: int | None, report: Report) -> Hypothesis:
    report(0.05, "segmenting")
    pieces, single = segment(record)
    report(0.4, "pooling")
    pooled = _settle(pool(pieces))
    spared = len(pieces.curves) - len(pooled.curves)
    best = pooled if pooled.length < pieces.length - MARGIN - spared else pieces
    # A level that segmentation missed shows up as memory, tails or loud stretches in the noise.
    if record.size > 40 and (not best.noise.is_plain or _is_fragmented(best)):
        report(0.6, "seeking further levels")
        for start in [single] if len(pooled.curves) == 1 else [single, pooled]:
            grown = _grow_while_better(start, best)
            best = grown if _displaces(grown, best) else best
    if len(best.curves) > 2 and (drift := parallel(best)):
        best = _pooled_along(drift, best)
    report(0.85, "finishing")
    if levels is not None:
        return _with_levels(levels, best, single)
    if best.layout.visits.max() == 1:
        return best
    # Twin branches that differ only in their dwell times help the index, but are one level.
    best = _without_transits(pool(best, twins=True))
    if record.smeared and len(best.curves) <= MOST_BRANCHES:
        # What a filter lets through is no outlier, but a visit too brief to reach its level.
        trusting = replace(best, noise=replace(best.noise, dof=math.inf))
        best = reassign(trusting, np.arange(len(best.curves)))
    return best


def _pooled_along(drift: Drift, old: Hypothesis) -> Hypothesis:
    """Pool again with the common drift taken out, which lets far-apart visits see each other."""
    record, layout = old.record, old.layout
    shapes = [curve._replace(series=np.r_[0.0, curve.series[1:]]) for curve in drift.curves]
    level = replace(record, y=replace(old, curves=shapes).residual())
    data = replace(old, curves=drift.curves).weighted()
    flat = fit_curves(data._replace(y=level.y), layout, [0] * len(shapes))
    layout = pool(judge(level, layout, flat)).layout
    if layout.visits.size == len(shapes):
        return old
    curves = fit_curves(data, layout, [shapes[0].degree] * layout.visits.size)
    new = _settle(judge(record, layout, curves))
    shared = parallel(new)
    gain = old.length - drift.saving - new.length + (shared.saving if shared else 0)
    return new if gain > MARGIN + len(old.curves) - len(new.curves) else old


def _is_fragmented(hypothesis: Hypothesis) -> bool:
    """Whether a branch with several visits keeps to part of the record, as when drift has cut
    one level into several."""
    spans = np.array([curve.high - curve.low for curve in hypothesis.curves])
    return spans.size <= MOST_BRANCHES and bool(
        ((hypothesis.layout.visits > 2) & (spans < 0.7)).any()
    )


def _displaces(new: Hypothesis, old: Hypothesis) -> bool:
    """Whether `new` is clearly shorter.

    If the noise has memory even beside the old curves, no model of it is quite right, and spare
    curves profit from what it misses. Then curves pay twice.
    """
    fewer = new.layout.labels.size <= 2 * old.layout.labels.size
    looser = fewer and np.abs(new.residual()).mean() > 2 * np.abs(old.residual()).mean()
    gain = old.length - new.length
    if not old.noise.memory.size:
        return gain > MARGIN and not looser  # a looser fit has only moved signal into the noise
    if not looser:
        gain += old.curves_price - new.curves_price
    return gain > MARGIN


def _settle(hypothesis: Hypothesis) -> Hypothesis:
    """Reassign, prune and merge, until the number of branches holds."""
    while hypothesis.layout.visits.max() > 1:
        hypothesis = prune(alternate(hypothesis))
        merged = pool(hypothesis)
        if merged is hypothesis or shortest(hypothesis, merged := alternate(merged)) is hypothesis:
            break
        hypothesis = merged
    return hypothesis


def _grow_while_better(hypothesis: Hypothesis, rival: Hypothesis) -> Hypothesis:
    start = hypothesis
    while (grown := grow(hypothesis)) and _displaces(grown, hypothesis):
        behind = (grown.length - rival.length) / max(hypothesis.length - grown.length, 1)
        if behind > HOPELESS and start.record.size > LONG:
            return start
        hypothesis = grown
    return hypothesis if hypothesis is start else _settle(hypothesis)


def _with_levels(levels: int, best: Hypothesis, single: Hypothesis) -> Hypothesis:
    """The best explanation with so many branches, or as near to that as the data allow."""
    reached = []
    for hypothesis in best, single:
        if len(hypothesis.curves) > levels:
            hypothesis = pool(hypothesis, levels)
            reached.append(hypothesis)
            hypothesis = alternate(hypothesis)
        while len(hypothesis.curves) < levels and (grown := grow(hypothesis)):
            hypothesis = grown
        reached.append(hypothesis)
    return min(reached, key=lambda each: (abs(len(each.curves) - levels), each.length))


def _without_transits(hypothesis: Hypothesis) -> Hypothesis:
    """Remove branches that only catch a filtered signal on its way from one level to the next."""
    layout, record = hypothesis.layout, hypothesis.record
    if layout.labels.size < 3:
        return hypothesis
    fitted = record.y - hypothesis.residual()
    steps = fitted[layout.cuts[1:-1]] - fitted[layout.cuts[1:-1] - 1]
    passing = np.r_[False, steps[1:] * steps[:-1] > 0, False] & (layout.lengths <= TRANSIT)
    transit = np.bincount(layout.labels, passing) > np.maximum(0.5 * layout.visits, 1)
    if not transit.any():
        return hypothesis
    # Their samples go to the piece before; placing the cuts then finds the middle of the edge.
    stays = np.flatnonzero(~transit[layout.labels])
    cuts = np.r_[0, layout.cuts[stays[1:]], record.size]
    return alternate(hypothesis.moved(*Layout.tidied(cuts, layout.labels[stays])), 1)
