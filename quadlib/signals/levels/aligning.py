"""Traces fitted to levels that were learned on others."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.learning import learned
from quadlib.signals.levels.shared import Shared
from quadlib.signals.levels.starts import views
from quadlib.signals.levels.traces import Traces


def held(shared: Shared, traces: Traces, levels: Floats, baseline: Floats) -> Chain:
    """From this start, with all that the traces share held."""
    start = replace(Chain.guess(traces, levels, baseline, shared.detector), shared=shared)
    return learned(learned(start, held=True), held=True)


def aligned(shared: Shared, traces: Traces) -> Chain:
    """Each trace starts on the usual levels; or if traces differ, on those stretched to its own
    range, if that fits it better."""
    usual, flat = shared.population.mean[..., None], np.zeros(traces.y.shape)
    best = held(shared, traces, usual, flat)
    for view in views(traces):
        if shared.population.covariance.any() or view.baseline.any():
            centre, half, noise, _ = replace(traces, y=traces.y - view.baseline).outlines
            middle, reach = np.mean([usual.min(0), usual.max(0)], axis=0), np.ptp(usual, axis=0) / 2
            spans = np.maximum(half - 2 * noise, half / 3)
            gains = np.sum(spans * reach, axis=0) / (np.sum(reach**2) + 1e-100)
            levels = (
                centre + gains * (usual - middle) if shared.population.covariance.any() else usual
            )
            best = _better_of_each(best, held(shared, traces, levels, view.baseline))
    return best


def _better_of_each(one: Chain, other: Chain) -> Chain:
    """`other` must gain a little, and more where it has a baseline."""
    traces = one.traces
    gains = traces.sums(np.log(other.posterior.likelihoods / one.posterior.likelihoods))
    better = gains > 2 + 3 * traces.sums(np.any(other.baseline, axis=0)) / traces.sizes
    levels = np.where(better, other.levels, one.levels)
    variances = np.where(better, other.variances, one.variances)
    baseline = np.where(traces.spread(better), other.baseline, one.baseline)
    return learned(Chain(traces, one.shared, levels, variances, baseline), held=True)
