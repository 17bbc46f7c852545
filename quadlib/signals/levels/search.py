"""How many levels there are: the BIC chooses among the chains that pass a test of fit."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from quadlib.signals.levels.aligning import aligned
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.detector import DETECTORS, FILTERED, INSTANT
from quadlib.signals.levels.leaning import leans
from quadlib.signals.levels.learning import settled
from quadlib.signals.levels.starts import (
    MOST_LEVELS,
    View,
    grown,
    lasting_residual,
    restarted,
    views,
)
from quadlib.signals.levels.traces import Traces
from quadlib.signals.record import excerpt

STICKY = 3.0  # odds ratio of staying on two levels; without a memory it is 1
FLEETING = 1.6  # samples: a briefer stay beside long ones is a spike, or an edge
RESOLVED = 3.0  # standard errors between two levels, in a usual stay
DISTINCT = 2.6  # deviations: nearer levels may only imitate skew or a wander
SWITCH_PENALTY = 0.5  # no model of real noise is exact, and each switch can gain from that


def merit(chain: Chain) -> float:
    return chain.score + SWITCH_PENALTY * chain.cuts.size


def find_levels(traces: Traces, count: int | None = None, is_patient: bool = True) -> Chain:
    """The best chain on an excerpt. With `count`, it has so many levels if they pass the test.

    Unless `is_patient`, no more levels are tried once those found are not distinct.
    """
    part = traces.picked(excerpt(traces.t.size))[0]
    flat = Chain.guess(part, part.outlines.centre[None], np.zeros(part.y.shape), INSTANT)
    best = settled(flat)
    if count == 1:
        return best
    seen = views(part)
    if count:
        return _with_count(best, seen, count)
    best = _with_more_levels(best, seen, is_patient)
    combs = [chain for view in seen for chain in view.comb() if chain.count > best.count]
    if (even := _best(best, combs)) is not best:
        best = _with_more_levels(even, [], is_patient)
    if best.count == 1 and best.shared.memory.max() > 0.5:
        # Switching behind a low-pass filter may have passed for the noise's memory.
        start = seen[0].clusters(2).changed(detector=FILTERED, memory=0.7 * best.shared.memory)
        best = _best(best, [start])
    if traces.sizes.size > 1:
        return with_best_detector(best)
    # One record's frames matter only for its rates, and are tried when those are asked for.
    is_filtered = (
        1 < best.count < 5 and best.contrasts.min() > DISTINCT and best.shared.memory.max() > 0.2
    )
    return _best(best, [best.changed(detector=FILTERED)]) if is_filtered else best


def _with_more_levels(best: Chain, seen: list[View], is_patient: bool) -> Chain:
    """One more at a time, from clusters and from the residual, while that gains."""
    is_one = best.traces.sizes.size == 1
    for size in range(best.count + 1, MOST_LEVELS + 1):
        starts = [view.clusters(size) for view in seen]
        best = _best(best, [*starts, *grown(best)] if best.count == size - 1 else starts)
        # The steps of one record are levels only if they recur.
        is_over = (
            best.count < size or best.cuts.size < 2 * size - 2 if is_one else best.count < size - 1
        )
        if is_over or (best.contrasts.min() < DISTINCT and not is_patient):
            break
    return best


def _best(best: Chain, starts: Iterable[Chain]) -> Chain:
    for start in starts:
        trial = settled(start, merit(best))
        while (
            trial.count > best.count + 1 and merit(trial) < merit(best) and spare_levels(trial).size
        ):
            rarest = min(spare_levels(trial), key=trial.expected[1].__getitem__)
            trial = settled(restarted(trial, np.delete(trial.levels, rarest, axis=0)), merit(best))
        if merit(trial) < merit(best) - 2 and not spare_levels(trial).size and not leans(trial):
            best = trial
    return best


def with_best_detector(chain: Chain) -> Chain:
    others = [name for name in DETECTORS if name != chain.shared.detector and 1 < chain.count <= 8]
    others = [name for name in others if name != FILTERED or chain.shared.memory.any()]
    return _best(chain, [chain.changed(detector=name) for name in others])


def _with_count(one: Chain, seen: list[View], count: int) -> Chain:
    """The user's word outweighs the BIC, but a level must still differ from the others."""
    best = one
    for size in range(2, min(count, MOST_LEVELS) + 1):
        starts = [view.clusters(size) for view in seen] + [*grown(best)]
        starts += [each for view in seen for each in view.comb() if each.count == size]
        trials = sorted(map(settled, starts), key=merit)
        trials = [each for each in trials if size == 2 or not spare_levels(each, True).size]
        if trials and (size == 2 or merit(trials[0]) < merit(best)):
            best = trials[0]
        elif size > best.count + 3:
            break
    return with_best_detector(best)


def spare_levels(chain: Chain, is_asked_for: bool = False) -> np.ndarray:
    """Those that are never entered or left, that do not last, or that a stay cannot tell apart."""
    switches, within = chain.expected[0], chain.switching.within.mean(axis=0)
    staying = within.diagonal()
    sticky = np.outer(staying, staying) / (within * within.T) + np.diag(
        np.full(chain.count, np.inf)
    )
    stays = chain.stays
    evidence = chain.squared_distances(chain.lasting) * np.minimum.outer(stays, stays)
    fails = (sticky.min(axis=1) < STICKY) | (evidence.min(axis=1) < RESOLVED**2)
    fails |= switches.sum(axis=0) + switches.sum(axis=1) < 0.5
    fails |= stays < np.minimum(FLEETING, stays[switches.argmax(axis=0)] / 2)
    if chain.count > 2 and not is_asked_for:
        # Many traces can show near levels, if those are often visited and the noise is white.
        is_shown = chain.traces.sizes.size > 1 and np.abs(chain.shared.memory).max() < 0.1
        is_shown &= switches.sum(axis=0) > chain.traces.sizes.size / 2
        is_near = chain.contrasts < DISTINCT
        fails |= np.any(is_near & ~np.outer(is_shown, is_shown), axis=1)
    return np.flatnonzero(fails)


def on_all(chain: Chain, traces: Traces, is_fixed: bool) -> Chain:
    """From the excerpt to all the traces, which may show a level that it lacked."""
    if chain.traces is traces:
        return chain
    whole = settled(aligned(chain.shared, traces))
    return whole if is_fixed else with_stray_level(whole)


def with_stray_level(chain: Chain) -> Chain:
    """With one more level, if the residual stays far out anywhere."""
    is_far = np.abs(lasting_residual(chain)).max() > RESOLVED
    return _best(chain, islice(grown(chain), 1)) if is_far else chain
