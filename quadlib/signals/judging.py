"""Stage 5: the tests of fit, which decide whether faint steps and levels are kept.

No background fits a real record exactly, and every jump can gain a little from what is left. So a
rival with more jumps must beat the score by a margin for each. Its surplus is what it gains beyond.
"""

import logging
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from quadlib.core import checks
from quadlib.signals.levels.detector import FILTERED
from quadlib.signals.levels.in_record import Levels
from quadlib.signals.levels.search import DISTINCT
from quadlib.signals.modes import CLEAR
from quadlib.signals.record import flickers
from quadlib.signals.step_prior import SEVERAL
from quadlib.signals.steps import Steps

Explanation = Steps | Levels
Best = TypeVar("Best", bound=Explanation)
Rival = TypeVar("Rival", bound=Explanation)

MARGIN = 4.5  # in -2 log likelihood: what false steps gained on real records without jumps
SLIGHT = 0.1  # a share that is too small to matter
MANY = 20  # jumps, which are enough to judge levels by
LASTING = 8  # samples: briefer stays cannot show that they are flat
LONG_STAY = 20  # samples


class Judge:
    """It chooses between explanations, and remembers those that only just lost."""

    def __init__(self) -> None:
        self._close: list[int] = []

    def better(
        self, best: Best, rival: Rival, surplus_of: Callable[[Rival, Best], float]
    ) -> Best | Rival:
        surplus = surplus_of(rival, best)
        name, counts = type(rival).__name__, (rival.cuts.size, best.cuts.size)
        logging.getLogger("quadlib").debug("%s, %d jumps for %d: %.1f", name, *counts, surplus)
        if abs(surplus) < math.sqrt(2 * abs(counts[0] - counts[1])):
            self._close += counts
        return rival if surplus > 0 else best

    def warn_of_doubt(self, best: Explanation) -> None:
        count = best.cuts.size
        if unlike := [each for each in self._close if abs(each - count) > 2 + min(each, count)]:
            checks.warn(
                f"the record is explained nearly as well with about {unlike[0]} jumps as with "
                f"{count}, as its own wander or the shape of its noise may look like them; "
                "pass levels=1 for no jumps, or levels=k if you know of k levels"
            )


def score(explanation: Explanation) -> float:
    """Its own score takes the stays for exponential. Equal ones are cheap, or a cycle would win."""
    stays = np.diff(explanation.cuts)
    if stays.size < SEVERAL:
        return explanation.score
    regularity = math.log(SLIGHT * stays.mean() ** 2 / (stays.var() + 1 / 3))
    return explanation.score - 2 * stays.size * max(regularity, 0)


def has_spikes(explanation: Explanation) -> bool:
    return any(fit.background.channel.has_spikes for fit in explanation.fits)


def surplus_of_strong_steps(steps: Steps, best: Steps) -> float:
    return surplus_of_steps(steps, best, MARGIN / 2)


def surplus_of_steps(steps: Steps, best: Steps, margin: float = MARGIN) -> float:
    """The stays must last, and be flat. No noise goes one way, so such stairs need no margin."""
    stays = np.diff(steps.cuts, prepend=0, append=steps.count)
    beside = np.minimum(stays[1:], stays[:-1])[~np.isin(steps.cuts, steps.plain)]
    usual_stay = np.median(beside) if beside.size else steps.count
    lasting = min(LASTING, steps.count / LASTING)
    ways, owns = np.sign(steps.backgrounds[0].sizes), [b.parameters for b in steps.backgrounds]
    if ways.sum() ** 2 > max(2**2 * ways.size, ways.size**2 / 3):  # by two standard errors, and far
        margin, lasting = 0.0, lasting / 2
    elif any(own.wander for own in owns):
        margin *= 2
    elif not any(own.level or own.slope for own in owns):
        # Flat stays in white noise need less of a margin if they are long, as a walk seldom gives
        # those; or if the record is short, as a walk then costs too little.
        walks = any(each.parameters.level or each.parameters.wander for each in best.backgrounds)
        for_stays = max(2 * LONG_STAY / usual_stay - 1, 0 if walks else 0.5)
        margin *= min(1, for_stays, (steps.count / LONG_STAY - 2.5) / 2)
    surplus = score(best) - score(steps) - margin * (steps.cuts.size - best.cuts.size)
    # Steps that fail only by their brevity are a near thing, of which the user is told.
    return surplus if usual_stay >= lasting else min(surplus, 0)


def may_pass(levels: Levels) -> bool:
    """The levels must recur, be distinct or in white noise, and be no mere steps of a converter."""
    chain, y = levels.chain, levels.record.y
    is_stuck = np.mean(np.diff(y)[:, np.diff(levels.branch) == 0] == 0) > 0.5
    is_sharp = is_stuck or (levels.contrast > 3 * CLEAR and chain.count > 2)
    is_distinct = levels.contrast > DISTINCT or np.abs(chain.shared.memory).max() < SLIGHT
    return (
        levels.cuts.size >= chain.count
        and is_distinct
        and not (is_sharp and flickers(levels.branch))
    )


def surplus_of_levels(levels: Levels, steps: Steps) -> float:
    """The nearer the levels, the plainer the noise must be that they leave."""
    backgrounds, contrast = [fit.background for fit in levels.fits], levels.contrast
    owns, more = [each.parameters for each in backgrounds], levels.cuts.size - steps.cuts.size
    is_white = all(own.level + own.wander <= SLIGHT * own.white for own in owns)
    scales = [np.quantile(each.channel.scale, [SLIGHT, 1 - SLIGHT]) for each in backgrounds]
    is_even = all(high < 2 * low for low, high in scales)
    is_plain = is_white and is_even and not has_spikes(levels)
    if is_plain and not has_spikes(steps):
        least = 0.0
    elif (
        levels.chain.count > 2
        and not is_white
        and any(own.level or own.lag_one > 0.5 for own in owns)
    ):
        # Enough levels could follow any slow wander.
        least = 2 * DISTINCT
    else:
        least = CLEAR if has_spikes(steps) else DISTINCT
    if contrast < least or levels.cuts.size < levels.chain.count:
        return -math.inf
    # A chain describes bursts so poorly that clear levels would lose by the score alone.
    is_clear = (is_plain and contrast > CLEAR) or (is_even and contrast > 3 * CLEAR)
    if is_clear and more > max(MANY, steps.cuts.size):
        return math.inf
    # Each further jump needs this share of the margin, and the first few all of it.
    share = SLIGHT / 2 if is_white else 0.5 if levels.chain.shared.detector == FILTERED else 1
    more = max(more, 0)
    return score(steps) - score(levels) - MARGIN * (share * more + min(more, SEVERAL / 2))
