"""The one score, and the fitting of an explanation: its path and its parameters in turn."""

import math
from dataclasses import replace

import numpy as np

from quadlib.signals.inference.admissible import obeying, tidied
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.maximum_likelihood import tune
from quadlib.signals.inference.mimicry import mimicry_price
from quadlib.signals.kernels.emission import COUNTED
from quadlib.signals.kernels.gaussian_sum import Channels, gaussian_sum_filter
from quadlib.signals.model.index_prior import Levels, Path, Steps

TUNED = 50_000  # samples, beyond which the parameters stay as an excerpt set them
MOST_ROUNDS = 8  # few fits need more than four
SETTLED = 1.0  # a smaller gain in the score ends the rounds
HOPELESS = 3  # further gains like the last, beyond which a rival is out of reach


def scored(fit: Fit, odds: float = 1.0) -> Fit:
    """With its score, and its likeliest path."""
    record, explanation = fit.record, fit.explanation
    if explanation.index.rate or len(explanation.trend.regime_moves) > 1:
        channels, chances = (
            Channels.single(fit.samples, fit.system),
            explanation.chances(record, odds),
        )
        log_likelihood, entries = gaussian_sum_filter(channels, chances, record.pinned)
        if not math.isfinite(log_likelihood):
            return Fit(record, explanation, fit.path)
        path = Path(entries)
    else:
        log_likelihood, path = fit.log_likelihood, fit.path
    fit = Fit(record, explanation, path) if path is not fit.path else fit
    price = explanation.price(fit.samples, path)
    price += mimicry_price(fit) if record.pinned is None else 0  # or the whole path has paid
    return fit.marked(score=price - 2 * log_likelihood)


def settled(fit: Fit, rival: float = math.inf, fixed_levels: bool = False) -> Fit:
    """Learn from the path and score, in turn, while that gains and `rival` is within reach."""
    best, last = Fit(fit.record, fit.explanation, fit.path), fit.score
    for _ in range(MOST_ROUNDS):
        jumps = fit.path.cuts.size
        try:
            fit = scored(learned(fit if fixed_levels else tidied(fit)))
        except np.linalg.LinAlgError:
            break
        if not fixed_levels and (tidy := tidied(fit)) is not fit:
            fit, last = tidy, math.inf
            continue
        best, gain = min(best, fit, key=lambda each: each.score), last - fit.score
        moved = abs(fit.path.cuts.size - jumps) > 0.05 * jumps
        if last == math.inf and not moved and len(fit.explanation.trend.regime_moves) == 1:
            # With the path at rest, only the regression and the parameters have yet to meet.
            gain = SETTLED * (jumps > 0) + fit.explanation.shapes.price / 2
        if not gain >= SETTLED or fit.score - rival > HOPELESS * gain:
            break
        last = fit.score
    return best


def learned(fit: Fit, index: bool = True) -> Fit:
    """Every part, or all but the index, fitted to the path."""
    fit = obeying(fit)
    record, path, old = fit.record, fit.path, fit.explanation
    prior, trend, noise = old.index, old.trend.learned(path.regime, old.noise.size), old.noise
    if index and isinstance(prior, Steps):
        raw = fit.smoothed.raw_sizes, fit.smoothed.raw_variances
        prior, path = prior.with_bends(old.bends).learned(path, *raw)
    elif index and isinstance(prior, Levels) and record.pinned is None:
        prior = prior.learned(path)
    regressed = prior.branches > 1 or any(old.shapes.extents)
    shapes = fit.normal.solved() if regressed else replace(old.shapes, price=0.0)
    edge = old.edge if old.edge.is_sharp else old.edge.within(path.lengths)
    fit.release()
    fit = fit.changed(path, index=prior, trend=trend, shapes=shapes, edge=edge)
    # Levels that hardly recur would be bought for the sizes of their noise alone.
    if old.innovations.reaction or path.labels.size < 2 * prior.branches:
        noise = noise.even()
    elif prior.branches > 1 and noise.law != COUNTED and record.sigma is None:
        noise = noise.for_branches(record, path.branch, prior.branches, fit.track.surprise)
    fit = fit.changed(noise=noise)
    return Fit(record, tune(record, fit.explanation, path), path) if record.size <= TUNED else fit
