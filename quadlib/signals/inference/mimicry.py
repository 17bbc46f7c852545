"""The prior on paths. No baseline fits a real record exactly, and an index can mimic what is left,
by gaining a little at each stay. So the stays pay for whatever makes that likely."""

import math

import numpy as np

from quadlib.signals.inference.fit import Fit
from quadlib.signals.model.explanation import CARRY_PRICE, Explanation
from quadlib.signals.model.index_prior import Levels, Steps

STAY_PRICE = 0.3
SHAPED_PRICE = 1.2  # more, for each part that shapes the noise along with the index
BRIEF_PRICE = 3.0  # and this over the mean length of a stay, in noise with memory
TRACING_PRICE = 20.0  # of a stay that is smeared, brief and like all the others
# A trend whose size varies can make almost any move. But one that lasts, and is this many times
# those nearby, is what anyone means by a jump.
PLAIN_JUMP, PLAIN_REBATE = 6.0, 12.0
SEARCHED = 50_000  # samples; in a longer record the rebate would decide nothing


def mimicry_price(fit: Fit) -> float:
    found, path = fit.explanation, fit.path
    if not path.cuts.size:
        return 0.0
    shaped = (found.noise.by_branch is not None) + bool(found.innovations.share)
    each = STAY_PRICE + SHAPED_PRICE * shaped
    each += BRIEF_PRICE * found.index.rate * bool(found.noise.memory)
    unexplained = 1.0
    # Steps pay theirs in the filter, where it also decides which of them are kept.
    if isinstance(found.index, Levels):
        unexplained -= _one_filter(found)
        each += CARRY_PRICE * found.carry**2 * unexplained
    price = each * (path.stays - 1) + 2 * math.log(max(path.stays / 2, 1))
    price += _tracing_price(fit, 0.15 * unexplained)
    if fit.record.size <= SEARCHED:
        lasts = np.minimum(path.lengths[1:], path.lengths[:-1]) > 2  # or outliers may be a pair
        price -= PLAIN_REBATE * np.sum(lasts & (fit.record.suddenness[path.cuts] > PLAIN_JUMP))
    return price


def _one_filter(found: Explanation) -> float:
    """From 0 to 1, how well one low-pass filter explains both the edges and the noise's memory."""
    if found.has_trend or found.edge.is_sharp or not found.noise.memory:
        return 0.0
    gap = found.edge.pole - (found.noise.first or 0)
    return math.exp(-((gap / 0.25) ** 2))


def _tracing_price(fit: Fit, floor: float) -> float:
    """An index can trace any peak that repeats. Its jumps are then smeared, and its stays are over
    about as soon as the jumps are."""
    lengths, kinds, sizes, cuts = fit.path.lengths, fit.path.labels, fit.jumps, fit.path.cuts
    # The share of the jumps' heights that the samples do not take in one move.
    moves = fit.samples.y[cuts] - fit.samples.y[cuts - 1]
    smear = max(1 - float(moves @ sizes / (sizes @ sizes + 1e-300)), 0)
    if isinstance(fit.explanation.index, Steps):
        kinds = np.r_[0, sizes > 0]
    visits = np.bincount(kinds)
    means, squares = (np.bincount(kinds, lengths**k) / visits.clip(1) for k in (1.0, 2.0))
    # 1 if the stays on a branch are all alike, and 0 if they are memoryless.
    regular = np.maximum(1 - (squares - means**2) / (means * (means - 1) + 1e-9), floor)
    duration = 3 / max(1 - smear, 0.01)
    traced = float(visits @ (regular * duration / means.clip(duration)))
    return TRACING_PRICE * min(smear / 0.45, 1) ** 2 * traced
