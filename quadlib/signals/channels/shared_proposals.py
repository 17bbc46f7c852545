"""Shared indices worth trying: from what each channel shows, and what they show together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.core.progress import silent
from quadlib.signals.channels.guesses import Guess, as_levels, as_steps, joined, squared_distances
from quadlib.signals.channels.joint import Joint, scored
from quadlib.signals.channels.pinning import along, without_baseline
from quadlib.signals.model.index_prior import Levels, Path, Steps
from quadlib.signals.proposals import EAGER
from quadlib.signals.proposals.for_index import has_bursts
from quadlib.signals.proposals.for_levels import MOST_LEVELS
from quadlib.signals.record import make_record, standardise
from quadlib.signals.search.long_records import explain_long

NEAR = 2  # samples, within which the jumps of two channels start as one


def united(apart: Joint) -> Guess:
    """The jumps of all the channels. Of those that nearly coincide, the plainest stands for all."""
    pairs = list(zip(apart.rows, apart.fits, strict=True))
    cuts = np.concatenate([rows[fit.path.cuts[fit.jumps != 0]] for rows, fit in pairs])
    evidence = np.concatenate([fit.evidence for fit in apart.fits])
    plainness = np.bincount(cuts, evidence + 1, apart.t.size)
    beside = np.lib.stride_tricks.sliding_window_view(np.pad(plainness, NEAR), 2 * NEAR + 1)
    cuts = np.unique(cuts)
    return as_steps(cuts[beside[cuts].argmax(axis=1) == NEAR], apart.t.size)


def projections(apart: Joint) -> Iterator[Guess]:
    """The index of the mixture in which the channels agree most, with and without their baselines.

    A switch too faint for any one channel shows there.
    """
    fits, present = apart.fits, apart.present
    choices = [[fit.record.y for fit in fits]]
    if any(fit.explanation.has_trend or fit.samples.y is not fit.record.y for fit in fits):
        choices.append([without_baseline(fit) for fit in fits])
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
            yield index, found.path.in_one_regime()
        else:
            yield as_steps(found.path.cuts[found.jumps != 0], y.size)


def eager_steps(joint: Joint) -> Iterator[Guess]:
    """Steps of any size in any channel, many of them, for the filter to choose from."""
    rate = max(joint.index.rate, EAGER)
    eager = along(joint, Steps.of_widths(1.5, 100, rate), Path.steady(joint.t.size), every=True)
    if joint.index.rate:  # along no jumps, the fits have taken them for noise
        pairs = zip(eager.fits, joint.fits, strict=True)
        fits = [
            new.changed(
                old.path.with_jumps(new.path.cuts, 0, [0]),
                noise=old.explanation.noise.even(),
                trend=old.explanation.trend,
                shapes=old.explanation.shapes.with_levels(np.zeros(1)),
            )
            for new, old in pairs
        ]
        eager = replace(eager, fits=fits)
    yield as_steps(scored(eager).path.cuts, joint.t.size)


def stay_levels(joint: Joint) -> tuple[Floats, Floats]:
    """The mean of each stay in each channel, and its precision, in deviations of the noise."""
    tables = joint.table(list(map(without_baseline, joint.fits))), joint.present
    sums, counts = (np.add.reduceat(table, joint.path.bounds[:-1], axis=1).T for table in tables)
    return sums / counts.clip(1) / joint.deviations, counts


def clusters(joint: Joint) -> Iterator[Guess]:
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


def fewer(joint: Joint) -> Iterator[Guess]:
    if (count := joint.index.branches) > 2:
        samples = np.bincount(joint.path.labels, joint.path.lengths, count) + 1e-9
        costs = squared_distances(joint) / np.add.outer(1 / samples, 1 / samples).clip(1e-6)
        yield joined(joint, *divmod(int(costs.argmin()), count))


def bursts(joint: Joint) -> Iterator[Guess]:
    if has_bursts(joint.index, joint.path):
        yield replace(joint.index, bursts=True), joint.path
