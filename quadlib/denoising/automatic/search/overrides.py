"""What the user asks for: so many levels, or more or fewer jumps than the record warrants."""

import math

import numpy as np

from quadlib.denoising.automatic.model.index import Levels
from quadlib.denoising.automatic.search import indices, proposals
from quadlib.denoising.automatic.search.climbing import PARTS, Search
from quadlib.denoising.automatic.search.fitting import (
    Fit,
    learned,
    scored,
    settled,
    with_branches,
    without_index,
)


def with_levels(fit: Fit, count: int) -> Fit:
    """The best explanation with so many branches, or as near to that as the data allow."""
    if _branches(fit) == count:
        return fit
    if count == 1:
        fit = without_index(fit)
    elif _branches(fit) > count:
        fit = indices.regrouped(fit, count)
    else:
        if fit.path.cuts.size:
            fit = indices.regrouped(fit, _branches(fit))
        while _branches(fit) < count and (more := indices.one_more(fit)):
            if _branches(more := _visited(more)) <= _branches(fit):
                break
            fit = more
    search = Search(fixed_levels=True)
    start = settled(fit, fixed_levels=True)
    return _visited(search.climb(start, PARTS) if math.isfinite(start.score) else learned(fit))


def with_sensitivity(fit: Fit, sensitivity: float, fixed_levels: bool) -> Fit:
    """The path again, with the odds of every jump multiplied by `sensitivity` cubed."""
    if not fit.explanation.index.rate:
        if sensitivity < 1 or fixed_levels:
            return fit
        fit = fit.changed(index=proposals.fresh_steps(fit, 1 / fit.record.size))
    # Past odds of one in twenty a sample, any noise would pass for flicker.
    odds = min(min(sensitivity, 1e3) ** 3, max(0.05 / fit.explanation.index.rate, 1))
    return _visited(scored(fit, max(odds, 1e-100)))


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
