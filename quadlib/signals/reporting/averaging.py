"""A smooth baseline can be told in several ways, and their average is better than any one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import TUNED, learned
from quadlib.signals.kernels.emission import NORMAL
from quadlib.signals.model.shapes import DRIFT
from quadlib.signals.model.trend import LocalTrend, Trend
from quadlib.signals.proposals.for_trend import best_rate

# The shortest description leans to too few terms for the least error, so the weights are those of
# the posterior to the power 1/4.
TEMPERATURE = 8.0


def rivals(fit: Fit) -> tuple[list[Fit], Floats]:
    """The fit and those with other smooth baselines along the same path; and their weights."""
    old = fit.explanation
    walks = isinstance(old.trend, LocalTrend) and len(old.trend.regimes) == 1
    walks &= not (old.trend.is_rough and fit.path.cuts.size)
    bent = not old.has_trend and old.shapes.drift.size > 2
    free = old.noise.law == NORMAL and fit.record.degree is None
    if not ((walks or bent) and free) or fit.record.size > TUNED:
        return [fit], np.ones(1)
    fits = [fit, *(learned(each, index=False) for each in _others(fit))]
    scores = np.array(
        [each.explanation.price(each.samples, each.path) - 2 * each.log_likelihood for each in fits]
    )
    weights = np.exp((scores.min() - scores) / TEMPERATURE)
    return fits, weights / weights.sum()


def _others(fit: Fit) -> Iterator[Fit]:
    old = fit.explanation
    walk = old.trend if isinstance(old.trend, LocalTrend) else None
    flat = fit.changed(shapes=old.shapes.with_extent(DRIFT, 0))
    if old.trend.is_rough and old.noise.size < fit.record.roughness:  # it has taken the noise
        flat = flat.changed(noise=replace(old.noise, size=fit.record.roughness))
    stay = fit.record.span / fit.path.lengths.size
    fresh = [(walk.fresh, walk.fresh_span)] if walk and walk.fresh else [(0.0, 1.0)]
    if fit.path.cuts.size and old.index.branches == 1 and not old.bends:
        fresh.append((fit.slope, stay))
    for order in (2, 3) if fit.path.cuts.size else (1, 2, 3):
        for slope, span in fresh:
            if not walk or (walk.order, walk.fresh) != (order, slope):
                yield best_rate(flat, LocalTrend(order, 1.0, slope, span))[1]
    if not walk:
        for more in 1, 2:
            shapes = old.shapes.with_extent(DRIFT, old.shapes.drift.size + more)
            yield Fit(fit.record, replace(old, shapes=shapes, trend=Trend()), fit.path)
