"""The search for the shared index: each proposal is settled, and the score accepts it."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from quadlib.core.checks import Floats, Integers
from quadlib.core.progress import Report, silent
from quadlib.signals.channels.guesses import Guess, admitted
from quadlib.signals.channels.joint import Joint, scored
from quadlib.signals.channels.pinning import along, improved
from quadlib.signals.channels.shared_proposals import (
    bursts,
    clusters,
    eager_steps,
    fewer,
    projections,
    united,
)
from quadlib.signals.inference.scoring import HOPELESS, MOST_ROUNDS, SETTLED
from quadlib.signals.model.index_prior import Index, Path
from quadlib.signals.record import Record
from quadlib.signals.search.hill_climbing import TIE, plainest
from quadlib.signals.search.long_records import LONG, explain_long

PASSES = 3

log = logging.getLogger(__name__)


def explain_jointly(
    t: Floats, rows: Sequence[Integers], records: Sequence[Record], report: Report
) -> Joint:
    alone = []
    for number, record in enumerate(records):
        report(0.6 * number / len(records), f"channel {number + 1} of {len(records)}")
        alone.append(explain_long(record, silent))
    report(0.6, "joining the channels")
    apart = Joint(t, rows, alone, Index(), Path.steady(t.size))
    bare = replace(apart, fits=[plainest(record) for record in records])
    best = settled(apart, [bare])
    for guess in united(apart), *projections(apart):
        best = _better(best, guess, [apart, bare])
    for _ in range(PASSES):
        before = best
        if best.index.rate and (trial := with_better_parts(best)) is not best:
            best = min(best, settled(trial), key=lambda each: each.score)
        for propose in eager_steps, clusters, fewer, bursts:
            for guess in propose(best):
                best = _better(best, guess, [best, apart, bare])
        if not best.score < before.score - SETTLED:
            break
    return best


def with_better_parts(joint: Joint) -> Joint:
    """A long record keeps the parts that its excerpts gave."""
    if joint.t.size > LONG:
        return joint
    return replace(joint, fits=[improved(fit) for fit in joint.fits])


def _better(best: Joint, guess: Guess, sources: Sequence[Joint]) -> Joint:
    index, path = guess
    if not index.rate:
        return best
    first, *others = sources
    trial = settled(along(first, index, path, others), rival=best.score)
    log.debug("%s %d: %+.1f", type(index).__name__, index.branches, trial.score - best.score)
    return trial if trial.score < best.score - TIE else best


def settled(joint: Joint, others: Sequence[Joint] = (), rival: float = math.inf) -> Joint:
    """Score and learn in turn. The result's fits are along its path."""
    if not joint.index.rate:
        return scored(along(joint, joint.index, joint.path, others))
    best, last = replace(joint, score=math.inf), math.inf
    for _ in range(MOST_ROUNDS):
        swept = scored(joint)
        index, path = admitted(swept)
        if not (index.rate and math.isfinite(swept.score)):
            break
        joint = along(swept, index, path)
        if index is not swept.index:
            last = math.inf
            continue
        best = min(best, replace(joint, score=swept.score), key=lambda each: each.score)
        gain, last = last - swept.score, swept.score
        if gain < SETTLED or swept.score - rival > HOPELESS * gain:
            break
    return best
