"""Shared indices with their paths, and which of them are admitted."""

import numpy as np
from scipy.spatial.distance import cdist

from quadlib.core.checks import Floats, Integers
from quadlib.signals.channels.joint import Joint
from quadlib.signals.inference.admissible import FLEETING, RESOLVED
from quadlib.signals.model.index_prior import Index, Levels, Path, Steps

Guess = tuple[Index, Path]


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
    distances = squared_distances(joint)
    evidence = distances * np.minimum.outer(stays, stays)
    if stays.min() <= FLEETING:
        return joined(joint, gone := int(stays.argmin()), int(distances[gone].argmin()))
    if evidence.min() <= RESOLVED:
        return joined(joint, *divmod(int(evidence.argmin()), index.branches))
    return index, path


def as_steps(cuts: Integers, count: int) -> Guess:
    if not cuts.size:
        return Index(), Path.steady(count)
    steps = Steps.of_widths(1.5, 100, cuts.size / count)
    return steps, Path.steady(count).with_jumps(cuts, 0, np.zeros(cuts.size + 1))


def as_levels(path: Path, labels: Integers) -> Guess:
    used, labels = np.unique(labels, return_inverse=True)
    if used.size < 2:
        return Index(), Path.steady(path.step_kind.size)
    path = path.relabelled(labels)
    return Levels.guess(used.size, path.cuts.size / path.step_kind.size), path


def squared_distances(joint: Joint) -> Floats:
    """Between the levels, squared, in deviations of the noise."""
    count = joint.index.branches
    levels = [
        np.broadcast_to(fit.explanation.shapes.branches[:, 0], count) / fit.explanation.noise.size
        for fit in joint.fits
    ]
    return cdist(*[np.transpose(levels)] * 2, "sqeuclidean") + np.diag(np.full(count, 1e100))


def joined(joint: Joint, one: int, other: int) -> Guess:
    return as_levels(joint.path, np.where(joint.path.labels == one, other, joint.path.labels))
