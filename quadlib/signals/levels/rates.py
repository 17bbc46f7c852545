"""A chain's rates, their 95% intervals, and whether its dwell times bear them out."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincinv

from quadlib.core.checks import Floats
from quadlib.signals.kernels.forward_backward import forward_backward
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.dwells import Dwells
from quadlib.signals.levels.learning import IMAGINED
from quadlib.signals.rates import Rates
from quadlib.signals.record import excerpt

NUDGE = 1e-3  # for finite differences
SEEN = 2.0  # switches: with fewer, the rate may as well be zero


def estimate(chain: Chain, spacing: float) -> Rates:
    """Per unit of x, which is t times `spacing`.

    A rate is as certain as a Poisson count would be of the switches that it is worth. Its interval
    is that count's, by Jeffreys' prior.
    """
    switches, times, _ = chain.expected
    # Without the imagined switches.
    rates = chain.shared.rates * switches / (switches + IMAGINED) * (switches > IMAGINED)
    dwells = Dwells.of(chain)
    kept, exits_kept = _shares_kept(chain) / dwells.dispersions[None, :, None]
    worth, exposure = rates * times[:, None] * kept, times[:, None] * kept * spacing
    low = gammaincinv(worth + 0.5, 0.025) / exposure * (worth > SEEN)
    high = gammaincinv(worth + 0.5, 0.975) / exposure
    exits = rates.sum(axis=1) * times * exits_kept[:, 0]
    return Rates(rates / spacing, np.minimum(low, rates / spacing), high, exits, dwells.doubt)


def _shares_kept(chain: Chain) -> Floats:
    """Of the information in the true path, on each rate and on each level's sum of rates.

    The information is the scatter of the samples' own gradients, with the levels, the noise and its
    memory unknown too.
    """
    part = chain.picked(excerpt(chain.traces.t.size))
    rates, count, switches = chain.shared.rates, chain.count, part.expected[0]
    pairs = np.argwhere(switches > IMAGINED)
    trials = []
    for pair in pairs:
        nudged = rates.copy()
        nudged[tuple(pair)] *= 1 + NUDGE
        trials.append(part.changed(rates=nudged))
    heights = part.levels[-1] - part.levels[0]
    way = heights / np.sqrt(np.sum(heights**2 / part.variances, axis=0) + 1e-100)
    trials += [
        replace(part, levels=part.levels + NUDGE * np.multiply.outer(one, way))
        for one in np.eye(count)
    ]
    trials.append(replace(part, variances=part.variances * (1 + NUDGE)))
    if part.shared.memory.any():
        trials.append(part.changed(memory=part.shared.memory * (1 - NUDGE)))
    here = part.posterior.likelihoods
    slopes = np.array([forward_backward(each.sequences(), False).likelihoods for each in trials])
    slopes = np.log(slopes / here) / NUDGE
    covariance = np.linalg.inv(slopes @ slopes.T + IMAGINED * np.eye(len(trials)))
    covariance, at = covariance[: len(pairs), : len(pairs)], tuple(pairs.T)
    kept = np.ones((2, count, count))
    kept[0][at] = (1 + 1 / covariance.diagonal()) / (1 + switches[at])
    for k in np.unique(pairs[:, 0]):
        weights = (pairs[:, 0] == k) * rates[at] / rates[k].sum()
        kept[1, k] = (1 + 1 / (weights @ covariance @ weights)) / (1 + switches[k].sum())
    return kept.clip(max=1)
