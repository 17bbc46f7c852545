"""The explanations that the model admits, and the ways to take a part out of one."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Integers
from quadlib.signals.inference.fit import Fit
from quadlib.signals.kernels.emission import COUNTED
from quadlib.signals.model.edge import Edge
from quadlib.signals.model.index_prior import Index, Levels, Steps
from quadlib.signals.model.shapes import DRIFT
from quadlib.signals.model.trend import RIGID, Autoregression, LocalTrend, Relaxation, Trend

FLEETING = 1.2  # samples: a branch with shorter stays on average holds outliers, and is no level
RESOLVED = 9.0  # squared standard errors between neighbouring levels, in one usual stay


def tidied(fit: Fit) -> Fit:
    """The nearest explanation that the model admits.

    An index must jump. Levels must recur, last for more than a sample, and be far enough apart for
    a stay on one to be told from a stay on the next: or they would only mimic outliers and noise.
    """
    old, path = fit.explanation, fit.path
    if old.index.rate and not path.cuts.size:
        return without_index(fit)
    autoregression = old.trend if isinstance(old.trend, Autoregression) else None
    # Beside a cycle, a ringing that is fainter than the noise is hum.
    if (
        old.shapes.cycles
        and autoregression
        and autoregression.second
        and autoregression.size < old.noise.size
    ):
        return fit.changed(path.in_one_regime(), trend=Trend())
    if not isinstance(old.index, Levels):
        return fit
    visits = np.bincount(path.labels, minlength=old.index.branches)
    stays = np.bincount(path.labels, path.lengths, visits.size) / visits.clip(1)
    kept = stays > FLEETING
    if kept.sum() < 2:
        return without_index(fit)
    if not kept.all():  # a dropped stay joins the one before it
        owners = np.where(
            kept[path.labels], np.arange(path.labels.size), kept[path.labels].argmax()
        )
        labels = (np.cumsum(kept) - 1)[path.labels[np.maximum.accumulate(owners)]]
        return tidied(with_branches(fit, np.flatnonzero(kept), labels))
    if visits.max() == 1:
        steps = Steps.guess(fit.record, old.noise.size, old.index.rate)
        jumps = path.with_jumps(path.cuts, len(steps.step_priors) - 1, 0 * path.labels)
        return without_index(fit).changed(jumps, index=steps, edge=old.edge)
    order, memory = np.argsort(old.shapes.branches[:, 0]), old.noise.memory
    gaps = np.sum(np.diff(old.shapes.branches[order], axis=0) ** 2, axis=1)
    # In noise with memory a stay says less, but its ends say more.
    samples = np.maximum(
        stays / old.noise.inflation, (1 + 1 / memory.innovation) / 2 if memory else 1
    )
    doubts = (fit.system.variances * np.mean(fit.spread) / samples)[order]
    evidence = gaps / np.maximum(doubts[1:], doubts[:-1])
    if old.noise.law == COUNTED or evidence.min() > RESOLVED:
        return fit
    return tidied(joined(fit, *order[evidence.argmin() :][:2]))


def obeying(fit: Fit) -> Fit:
    """Within the user's degree, the only trend is a polynomial that starts afresh at each step."""
    old, degree = fit.explanation, fit.record.degree
    if degree is None:
        return fit
    shapes, trend = old.shapes, old.trend
    if shapes.drift.size > degree:
        fit = fit.changed(shapes=shapes.with_extent(DRIFT, degree))
    if degree and old.bends and isinstance(trend, LocalTrend):
        rigid = LocalTrend(min(trend.order, degree + 1), RIGID, trend.fresh, trend.fresh_span)
        return fit.changed(fit.path.in_one_regime(), trend=rigid, edge=Edge())
    return fit.changed(fit.path.in_one_regime(), trend=Trend()) if old.has_trend else fit


def joined(fit: Fit, one: int, other: int) -> Fit:
    """With the rarer of two levels given to the other."""
    count, path = fit.explanation.index.branches, fit.path
    if count == 2:
        return without_index(fit)
    samples = np.bincount(path.labels, path.lengths, count)
    gone, kept = (one, other) if samples[one] < samples[other] else (other, one)
    labels = np.where(path.labels == gone, kept, path.labels)
    return with_branches(fit, np.delete(np.arange(count), gone), labels - (labels > gone))


def with_branches(fit: Fit, kept: Integers, labels: Integers) -> Fit:
    """With just the branches `kept`, and each stay on the one of them that `labels` names."""
    old = fit.explanation
    noise = old.noise
    if noise.by_branch is not None:
        noise = replace(noise, by_branch=noise.by_branch[kept])
    return fit.changed(
        fit.path.relabelled(labels),
        index=Levels.guess(kept.size, old.index.rate, old.index.bursts),
        shapes=replace(old.shapes, branches=old.shapes.branches[kept]),
        noise=noise,
    )


def without_index(fit: Fit) -> Fit:
    old = fit.explanation
    trend = Trend() if isinstance(old.trend, Relaxation) else old.trend
    if isinstance(trend, LocalTrend):
        trend = replace(trend, fresh=0.0)
    return fit.changed(
        fit.path.with_jumps(fit.path.cuts[:0], 0, [0]),
        index=Index(),
        shapes=old.shapes.with_levels(np.zeros(1)),
        trend=trend,
        edge=Edge(),
        noise=old.noise.even(),
    )
