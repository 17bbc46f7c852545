"""The stages, in their order."""

import math
from dataclasses import replace

import numpy as np

from quadlib.core.progress import Report
from quadlib.signals import judging
from quadlib.signals.background import Background
from quadlib.signals.channel import Channel, rounding
from quadlib.signals.fit import Fit
from quadlib.signals.judging import MANY, Explanation, Judge
from quadlib.signals.known import Known
from quadlib.signals.levels.in_record import Levels
from quadlib.signals.levels.search import DISTINCT
from quadlib.signals.modes import modes
from quadlib.signals.record import LONG, Record
from quadlib.signals.step_prior import STRONG
from quadlib.signals.steps import Steps


def explain(record: Record, known: Known, report: Report) -> Explanation:
    eagerness = 2 * math.log(known.sensitivity**3)
    report(0.0, "segmenting")
    if known.levels == 1:
        return _plain(record, -math.inf).adapted()
    if record.t.size > LONG:  # levels that plainly recur spare the other stages
        levels = Levels.found(record, 0.0, known.levels, True)
        if levels and levels.cuts.size > MANY and levels.contrast > DISTINCT:
            return levels.relabelled().with_eagerness(eagerness)
    judge = Judge()
    steps = _with_faint_steps(_plain(record, eagerness), judge)
    steps = _beneath_two_modes(record, steps).adapted()
    report(0.5, "looking for levels that recur")
    levels = _levels(record, steps, known.levels)
    steps = replace(steps, eagerness=0.0)  # the sensitivity must not choose the kind of model
    if known.levels:
        if levels and (steps.cuts.size + 1 != known.levels or levels.score < steps.score):
            return levels.with_eagerness(eagerness)
        return steps if steps.cuts.size < known.levels else _plain(record, -math.inf).adapted()
    best = judge.better(steps, levels, judging.surplus_of_levels) if levels else steps
    judge.warn_of_doubt(best)
    return best.with_eagerness(eagerness) if isinstance(best, Levels) else best


def _plain(record: Record, eagerness: float) -> Steps:
    """Stages 1 and 2."""
    channels = [Channel.of(record, c, y) for c, y in enumerate(record.y)]
    cuts = np.unique(np.concatenate([channel.plain for channel in channels]))
    cuts = cuts if eagerness > -math.inf else cuts[:0]
    fits = [Fit(Background(each, cuts), record.cycles, record.ruled_out) for each in channels]
    return Steps(tuple(fit.with_cycles() for fit in fits), cuts, eagerness)


def _with_faint_steps(plain: Steps, judge: Judge) -> Steps:
    """Stage 3: with the strong ones, or with all of them, if they pass the test of fit.

    A random walk would take up many steps, so they first get a smooth baseline. Regular steps may
    have passed for a cycle, so they are proposed with it and without.
    """
    starts = [plain]
    if any(fit.cycles.frequencies and not fit.cycles.is_given for fit in plain.fits):
        starts.append(replace(plain, fits=tuple(fit.without_cycles() for fit in plain.fits)))
    every = min((each.proposed().settled(without=["level"]) for each in starts), key=judging.score)
    # The first answer has the strong steps that stand out of its baseline one at a time.
    best = replace(plain.settled(is_learned=True), is_strict=False)
    if np.array_equal(every.cuts, best.cuts):
        return best
    best = judge.better(best, every.strong(), judging.surplus_of_strong_steps)
    # Spikes come in clusters, which pass for faint steps.
    return (
        best if judging.has_spikes(every) else judge.better(best, every, judging.surplus_of_steps)
    )


def _beneath_two_modes(record: Record, steps: Steps) -> Steps:
    """Without its two modes the noise is far smaller, and more steps show."""
    added = np.array([modes(each.residual) for each in steps.backgrounds])
    if not added.any() or any(map(rounding, record.y)):
        return steps
    found = _with_faint_steps(_plain(replace(record, y=record.y - added), steps.eagerness), Judge())
    trial = steps.with_cuts(found.cuts).relearned(without=["level", "slope"])
    cuts = trial.cuts[trial.gains > STRONG / 2]
    return (
        replace(trial, plain=cuts).with_cuts(cuts).relearned()
        if cuts.size > steps.cuts.size
        else steps
    )


def _levels(record: Record, steps: Steps, count: int | None) -> Levels | None:
    """Stage 4. Regular switching may have passed for a cycle, so it is sought without that too."""
    # Switching shows as steps if it is slow, and as a wander if it is fast.
    has_steps = steps.cuts.size > 1
    has_wander = any(each.parameters.wander or each.parameters.level for each in steps.backgrounds)
    if not (count or (record.t.size > MANY and (has_steps or has_wander))):
        return None
    cycles = np.array([fit.periodic(record.t) for fit in steps.fits])
    starts = [0 * cycles, cycles] if cycles.any() else [cycles]
    tried = [Levels.found(record, each, count, has_steps) for each in starts]
    found = [each for each in tried if each and (count or judging.may_pass(each))]
    if not found:
        return None
    return min(found, key=lambda each: each.chain.score).relabelled()
