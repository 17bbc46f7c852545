"""The search for the shared index: from what each channel shows, and what they show together."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.channels.joint import Joint, scored
from quadlib.denoising.automatic.channels.pinning import improved, pinned
from quadlib.denoising.automatic.model.index import Index, Levels, Path, Steps, dwell_times
from quadlib.denoising.automatic.record import Record, make_record, standardise
from quadlib.denoising.automatic.search.admitting import FLEETING, RESOLVED
from quadlib.denoising.automatic.search.climbing import TIE, plainest
from quadlib.denoising.automatic.search.fit import Fit
from quadlib.denoising.automatic.search.fitting import HOPELESS, MOST_ROUNDS, SETTLED
from quadlib.denoising.automatic.search.long_records import LONG, explain_long
from quadlib.denoising.automatic.search.proposals import EAGER
from quadlib.denoising.automatic.search.proposals.levels import MOST_LEVELS
from quadlib.denoising.progress import Report, silent

Guess = tuple[Index, Path]

NEAR = 2  # samples, within which the jumps of two channels start as one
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
    for guess in _united(apart), *_projections(apart):
        best = _better(best, guess, [apart, bare])
    for _ in range(PASSES):
        before = best
        if best.index.rate and (trial := with_better_parts(best)) is not best:
            best = min(best, settled(trial), key=lambda each: each.score)
        for propose in _fresh_steps, _clusters, _fewer, _timed:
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


def along(
    joint: Joint, index: Index, path: Path, others: Sequence[Joint] = (), every: bool = False
) -> Joint:
    """Each channel with the parts that suit the path best, of those that it has in any source.

    Unless `every` channel must follow the index, a fit without one may stay as it is.
    """
    fits = []
    for c, rows in enumerate(joint.rows):
        sources = [each.fits[c] for each in (joint, *others)]
        trials = [pinned(fit, index, path, rows) for fit in sources]
        if path.cuts.size and not every:
            trials += [fit for fit in sources if not fit.explanation.index.rate]
        fits.append(min(trials, key=lambda fit: fit.score))
    return replace(joint, fits=fits, index=index, path=path, score=math.inf)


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


def admitted(joint: Joint) -> Guess:
    """As for one channel: an index jumps, and levels recur, last, and can be told apart."""
    index, path = joint.index, joint.path
    if not path.cuts.size or not any(fit.explanation.index.rate for fit in joint.fits):
        return Index(), Path.steady(joint.t.size)
    if not isinstance(index, Levels):
        return index, path
    visits = np.bincount(path.labels, minlength=index.branches)
    stays = np.bincount(path.labels, path.lengths, visits.size) / visits.clip(1)
    if visits.max() == 1:
        return as_steps(path.cuts, joint.t.size)
    evidence = _distances(joint) * np.minimum.outer(stays, stays)
    if stays.min() <= FLEETING:
        return _joined(joint, gone := int(stays.argmin()), int(_distances(joint)[gone].argmin()))
    if evidence.min() <= RESOLVED:
        return _joined(joint, *divmod(int(evidence.argmin()), index.branches))
    return index, path


def as_steps(cuts: Integers, count: int) -> Guess:
    if not cuts.size:
        return Index(), Path.steady(count)
    steps = Steps.of_widths(1.5, 100, cuts.size / count)
    return steps, Path.steady(count).with_jumps(cuts, 0, np.zeros(cuts.size + 1))


def as_levels(path: Path, labels: Integers) -> Guess:
    used, labels = np.unique(labels, return_inverse=True)
    if used.size < 2:
        return Index(), Path.steady(path.kick.size)
    path = path.relabelled(labels)
    return Levels.guess(used.size, path.cuts.size / path.kick.size), path


def _distances(joint: Joint) -> Floats:
    """Between the levels, squared, in deviations of the noise."""
    count = joint.index.branches
    levels = [
        np.broadcast_to(fit.explanation.shapes.branches[:, 0], count) / fit.explanation.noise.size
        for fit in joint.fits
    ]
    return cdist(*[np.transpose(levels)] * 2, "sqeuclidean") + np.diag(np.full(count, 1e100))


def _joined(joint: Joint, one: int, other: int) -> Guess:
    return as_levels(joint.path, np.where(joint.path.labels == one, other, joint.path.labels))


def _united(apart: Joint) -> Guess:
    """The jumps of all the channels. Of those that nearly coincide, the plainest stands for all."""
    pairs = list(zip(apart.rows, apart.fits, strict=True))
    cuts = np.concatenate([rows[fit.path.cuts[fit.jumps != 0]] for rows, fit in pairs])
    evidence = np.concatenate([fit.evidence for fit in apart.fits])
    plainness = np.bincount(cuts, evidence + 1, apart.t.size)
    beside = np.lib.stride_tricks.sliding_window_view(np.pad(plainness, NEAR), 2 * NEAR + 1)
    cuts = np.unique(cuts)
    return as_steps(cuts[beside[cuts].argmax(axis=1) == NEAR], apart.t.size)


def _projections(apart: Joint) -> Iterator[Guess]:
    """The index of the mixture in which the channels agree most, with and without their baselines.

    A switch too faint for any one channel shows there.
    """
    fits, present = apart.fits, apart.table([np.ones(1)] * len(apart.fits))
    choices = [[fit.samples.y for fit in fits]]
    if any(fit.explanation.wanders for fit in fits):
        choices.append([_without_baseline(fit) for fit in fits])
    for columns in choices:
        table = apart.table(
            [(y - y.mean()) / fit.record.roughness for y, fit in zip(columns, fits, strict=True)]
        )
        # Noise that the channels share is not yet there one sample later.
        lasting = table[:, 1:] @ table[:, :-1].T
        sizes = np.sqrt(np.mean(table**2, axis=1)).clip(1e-9)
        way = np.linalg.eigh((lasting + lasting.T) / np.outer(sizes, sizes))[1][:, -1]
        way *= np.sign(way[np.abs(way).argmax()]) * sizes
        weights = way**2 @ present + 1e-9 * (way @ way)
        y = standardise(way @ table / weights)[0]
        record = make_record(apart.t, y, fits[0].record.span, weights / weights.max(), None)
        record = replace(record, degree=fits[0].record.degree)
        found = explain_long(record, silent)
        if isinstance(index := found.explanation.index, Levels):
            yield index, found.path.grounded()
        else:
            yield as_steps(found.path.cuts[found.jumps != 0], y.size)


def _without_baseline(fit: Fit) -> Floats:
    return fit.record.y - fit.smoothed.values + fit.stays


def _fresh_steps(joint: Joint) -> Iterator[Guess]:
    """Steps of any size in any channel, many of them, for the sweep to choose from."""
    rate = max(joint.index.rate, EAGER)
    eager = along(joint, Steps.of_widths(1.5, 100, rate), Path.steady(joint.t.size), every=True)
    if joint.index.rate:  # along no jumps, the fits have taken them for noise
        pairs = zip(eager.fits, joint.fits, strict=True)
        fits = [
            new.changed(
                old.path.with_jumps(new.path.cuts, 0, [0]),
                noise=old.explanation.noise.even(),
                wander=old.explanation.wander,
                shapes=old.explanation.shapes.with_levels(np.zeros(1)),
            )
            for new, old in pairs
        ]
        eager = replace(eager, fits=fits)
    yield as_steps(scored(eager).path.cuts, joint.t.size)


def stay_levels(joint: Joint) -> tuple[Floats, Floats]:
    """The mean of each stay in each channel, and its precision, in deviations of the noise."""
    noises = [fit.explanation.noise for fit in joint.fits]
    sizes = np.array([noise.size * noise.inflation**0.5 for noise in noises])
    tables = (
        joint.table(list(map(_without_baseline, joint.fits))),
        joint.table([np.ones(1)] * len(noises)),
    )
    sums, counts = (np.add.reduceat(table, joint.path.bounds[:-1], axis=1).T for table in tables)
    return sums / counts.clip(1) / sizes, counts


def _clusters(joint: Joint) -> Iterator[Guess]:
    if joint.path.cuts.size > 1:
        means, precisions = stay_levels(joint)
        freedom = len(joint.fits)
        labels = clustered(means, precisions, MOST_LEVELS + 1, freedom + 5 * freedom**0.5 + 8)
        count = labels.max() + 1
        if 1 < count <= min(MOST_LEVELS, joint.path.cuts.size) and count != joint.index.branches:
            yield as_levels(joint.path, labels)


def clustered(means: Floats, precisions: Floats, most: int, near: float) -> Integers:
    """Each stay that is furthest from all the levels so far starts another, until all are near."""
    labels, count = np.zeros(len(means), np.intp), 1
    while True:
        for _ in range(3):
            members = np.eye(count)[labels].T
            masses = members @ precisions + 1e-9
            centres = members @ (precisions * means) / masses
            distances = np.array(
                [
                    np.sum((means - centre) ** 2 * precisions / (1 + precisions / mass), axis=1)
                    for centre, mass in zip(centres, masses, strict=True)
                ]
            )
            labels = distances.argmin(axis=0)
        misses = distances.min(axis=0)
        if count == most or misses.max() <= near:
            return np.unique(labels, return_inverse=True)[1]
        furthest = int(misses.argmax())
        labels[np.sum((means - means[furthest]) ** 2 * precisions, axis=1) < misses] = count
        count += 1


def _fewer(joint: Joint) -> Iterator[Guess]:
    if (count := joint.index.branches) > 2:
        samples = np.bincount(joint.path.labels, joint.path.lengths, count) + 1e-9
        costs = _distances(joint) / np.add.outer(1 / samples, 1 / samples).clip(1e-6)
        yield _joined(joint, *divmod(int(costs.argmin()), count))


def _timed(joint: Joint) -> Iterator[Guess]:
    index, path = joint.index, joint.path
    tables = (dwell_times(path, branch, 1) for branch in range(index.branches))
    if index.rate and not index.timed and any(gain > price for _, gain, price in tables):
        yield replace(index, timed=True), path
