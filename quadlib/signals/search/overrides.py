"""What the user asks for: so many levels, or more or fewer jumps than the record warrants."""

import math

import numpy as np

from quadlib.signals.inference.admissible import with_branches, without_index
from quadlib.signals.inference.fit import CLEAR, Fit
from quadlib.signals.inference.scoring import learned, scored, settled
from quadlib.signals.model.index_prior import Levels, Steps
from quadlib.signals.proposals.for_index import fresh_steps, steps
from quadlib.signals.proposals.for_levels import one_more, regrouped
from quadlib.signals.search.hill_climbing import Search
from quadlib.signals.search.one_record import BASELINE, REST, plainest

CAUTION = 0.3  # a false step misleads more than a faint one that is missed
LEAST_SIZE = 3.0  # standard errors of a step that is reported
MOST_CHANCE = 0.05  # of a jump at each sample; past that, any noise would pass for flicker


def with_levels(fit: Fit, count: int) -> Fit:
    """The best explanation with so many branches, or as near to that as the data allow."""
    if _branches(fit) == count:
        return fit
    # A baseline may have taken up what the user knows to be levels, so start without one too.
    search, plain = Search(settled, fixed_levels=True), plainest(fit.record)
    # The free search knew the noise best: here it would take up what the levels cannot.
    alone = plain.changed(noise=fit.explanation.noise.even())
    starts = [alone] if count == 1 else [fit, Search(settled).improved(plain, steps)]
    fits = [settled(_resized(start, count), fixed_levels=True) for start in starts]
    fit = min(fits, key=lambda each: (abs(_branches(each) - count), each.score))
    if not math.isfinite(fit.score):
        return _visited(learned(fit))
    return _visited(search.climb(search.climb(fit, BASELINE, passes=1), REST))


def _resized(fit: Fit, count: int) -> Fit:
    if fit.path.cuts.size:
        fit = regrouped(fit, min(count, _branches(fit)))
    while _branches(fit) < count and (more := one_more(fit)):
        if _branches(more := _visited(more)) <= _branches(fit):
            break
        fit = more
    return fit


def with_sensitivity(fit: Fit, sensitivity: float, fixed_levels: bool) -> Fit:
    """The path to report, with the odds of every jump multiplied by `sensitivity` cubed."""
    index = fit.explanation.index
    faint = isinstance(index, Steps) and not fixed_levels and (fit.evidence < CLEAR / 2).any()
    if not index.rate and sensitivity > 1 and not fixed_levels:
        fit = fit.changed(index=(index := fresh_steps(fit, 1 / fit.record.size)))
    if index.rate and (odds := jump_odds(sensitivity, CAUTION if faint else 1, index.rate)) != 1:
        fit = _visited(scored(fit, odds))
    return fit if fixed_levels else _significant(fit, LEAST_SIZE / sensitivity)


def jump_odds(sensitivity: float, caution: float, rate: float) -> float:
    return float(np.clip(min(sensitivity, 1e3) ** 3 * caution, 1e-100, max(MOST_CHANCE / rate, 1)))


def _significant(fit: Fit, least: float) -> Fit:
    """Without steps that may as well be zero."""
    while isinstance(index := fit.explanation.index, Steps) and (path := fit.path).cuts.size:
        kinds = path.step_kind[path.cuts]
        judged = fit.with_foresight()
        scores = np.abs(judged.smoothed.raw_sizes) / np.sqrt(judged.smoothed.raw_variances)
        scores[(index.step_priors[kinds, 0] != 0) | (index.step_priors[kinds, 1] == 0)] = np.inf
        # Two steps side by side make each other uncertain, so only the weaker goes at a time.
        beside = np.r_[np.inf, scores, np.inf]
        kept = (scores >= least) | (scores >= beside[:-2]) | (scores > beside[2:])
        if kept.all() or fit.explanation.bends:
            break
        labels = np.zeros(kept.sum() + 1)
        fewer = path.with_jumps(path.cuts[kept], kinds[kept], labels)
        # Under an edge or a trend, a size can be uncertain where the jump itself is plain.
        if judged.log_likelihood - judged.changed(fewer).log_likelihood > least**2 / 2 * np.sum(
            ~kept
        ):
            break
        fit = _visited(fit.changed(fewer))
    return fit


def _branches(fit: Fit) -> int:
    labels = fit.path.labels
    return np.unique(labels).size if isinstance(fit.explanation.index, Levels) else labels.size


def _visited(fit: Fit) -> Fit:
    """Without the branches that the path never takes."""
    if fit.explanation.index.rate and not fit.path.cuts.size:
        return learned(without_index(fit))
    used, labels = np.unique(fit.path.labels, return_inverse=True)
    if used.size == fit.explanation.index.branches:
        return fit
    return learned(with_branches(fit, used, labels))
