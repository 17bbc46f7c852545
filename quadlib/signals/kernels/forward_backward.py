"""The forward-backward pass of a hidden Markov model (Rabiner 1989), over one trace.

Within a frame the index takes one of a few courses, from a source level to a target. A course has
a chance, and makes the sample normal: the channels' own noises, and one smear that they share.
Between frames the index crosses a gap, by a transition matrix.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.compiling import compiled, inlined


class Sequences(NamedTuple):
    """The traces end to end, and the model on them."""

    y: Floats  # by channel and sample; NaN where missing
    log_outlier: (
        Floats  # the density of each sample as an outlier, to which all others are relative
    )
    outliers: float  # their share
    bounds: Integers  # of the traces
    gap: Integers  # the kind of gap before each sample's frame
    frame: Integers  # the kind of frame in each trace
    first: Floats  # the chance of each level at the start of a trace
    across: Floats  # the transition matrix of each kind of gap
    courses: Integers  # the source, target and main level of each; the first ones never switch
    chances: Floats  # by kind of frame and course
    normals: Floats  # by trace, course and channel: the mean, smear, precision and log peak


class Posterior(NamedTuple):
    likelihoods: Floats  # of each sample, given those before it
    steady: Floats  # by level and sample: that the whole frame is on it, and no outlier
    main: Floats  # by sample and level: that it holds most of the frame
    outlying: Floats  # that a sample is an outlier
    taken: Floats  # the expected count of each course, by kind of frame
    crossed: Floats  # the derivative of the log likelihood by `across`
    firsts: Floats  # the expected count of traces that start on each level


def forward_backward(given: Sequences, backward: bool = True) -> Posterior:
    """Without `backward`, only the likelihoods are filled in."""
    count, levels = given.gap.size, given.first.size
    shapes: tuple[Any, ...] = count, (levels, count), (count, levels), count, given.chances.shape
    found = Posterior(*(np.zeros(shape) for shape in (*shapes, given.across.shape, levels)))
    filtered, priors = np.zeros((2, count, levels))
    _forward(given, filtered, priors, found.likelihoods)
    if backward:
        _backward(given, filtered, priors, found, np.empty(levels), np.empty(levels))
    return found


@inlined
def _density(y: Floats, i: int, normals: Floats, trace: int, course: int, base: float) -> float:
    """Of the normal with covariance D + s sᵀ, by the formula of Sherman and Morrison."""
    log, leaning, width = -base, 0.0, 1.0
    for c in range(y.shape[0]):
        miss = y[c, i] - normals[trace, course, c, 0]
        if not math.isnan(miss):
            smear, precision = normals[trace, course, c, 1], normals[trace, course, c, 2]
            log += normals[trace, course, c, 3] - miss * miss * precision / 2
            leaning += miss * smear * precision
            width += smear * smear * precision
    if width > 1:
        log += (leaning * leaning / width - math.log(width)) / 2
    return math.exp(min(log, 600.0)) if log > -20 else 0.0


@compiled
def _forward(given: Sequences, filtered: Floats, priors: Floats, likelihoods: Floats) -> None:
    y, log_outlier, outliers, bounds, gap, frame, first, across, courses, chances, normals = given
    for trace in range(frame.size):
        for i in range(bounds[trace], bounds[trace + 1]):
            # prior(k) = Σⱼ filtered(j) across(j, k)
            for k in range(first.size):
                if i == bounds[trace]:
                    priors[i, k] = first[k]
                    continue
                for j in range(first.size):
                    priors[i, k] += filtered[i - 1, j] * across[gap[i], j, k]
            # filtered(target) ∝ Σ prior(source) chance(course) density(course)
            total = 0.0
            for k in range(len(courses)):
                mass = priors[i, courses[k, 0]] * chances[frame[trace], k]
                if mass > 1e-10:
                    density = _density(y, i, normals, trace, k, log_outlier[i])
                    mass *= outliers + (1 - outliers) * density
                    filtered[i, courses[k, 1]] += mass
                    total += mass
            likelihoods[i] = total
            for k in range(first.size):
                filtered[i, k] /= total


@compiled
def _backward(
    given: Sequences,
    filtered: Floats,
    priors: Floats,
    found: Posterior,
    after: Floats,
    before: Floats,
) -> None:
    """`after` and `before` are the likelihood of what is to come, at the two ends of a frame."""
    y, log_outlier, outliers, bounds, gap, frame, first, across, courses, chances, normals = given
    likelihoods, steady, main, outlying, taken, crossed, firsts = found
    for trace in range(frame.size):
        for j in range(first.size):
            after[j] = 1.0
        for i in range(bounds[trace + 1] - 1, bounds[trace] - 1, -1):
            for j in range(first.size):
                before[j] = 0.0
                after[j] /= likelihoods[i]
            for k in range(len(courses)):
                source, chance = courses[k, 0], chances[frame[trace], k]
                if priors[i, source] * chance > 1e-10:
                    inlier = (1 - outliers) * _density(y, i, normals, trace, k, log_outlier[i])
                    onward = chance * after[courses[k, 1]]
                    before[source] += onward * (outliers + inlier)
                    # posterior(course) = prior(source) chance density after(target)
                    mass = priors[i, source] * onward
                    taken[frame[trace], k] += mass * (outliers + inlier)
                    main[i, courses[k, 2]] += mass * (outliers + inlier)
                    outlying[i] += mass * outliers
                    if k < first.size:
                        steady[k, i] = mass * inlier
            # after(j) = Σₖ across(j, k) before(k)
            for j in range(first.size):
                after[j] = 0.0
                if i == bounds[trace]:
                    firsts[j] += first[j] * before[j]
                    continue
                for k in range(first.size):
                    after[j] += across[gap[i], j, k] * before[k]
                    crossed[gap[i], j, k] += filtered[i - 1, j] * before[k]
