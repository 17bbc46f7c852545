"""The forward-backward pass of a hidden Markov model (Rabiner 1989), over many traces.

In each frame the index takes one of a few courses, from a source level to a target. A course has
a chance, and makes the sample normal: the channels' own noises, and one smear that they share.
"""

import math
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kernels.compiling import compiled, inner

NEGLIGIBLE = 1e-10  # a course with less chance is left to the outliers
KEPT = 4_000_000  # densities
SPANS = 5.0, 30.0  # samples, over which the running means of the residual forget
COURSE = np.dtype([(name, "u8") for name in ("source", "target", "main")])
EMISSION = np.dtype([(name, "f8") for name in ("mean", "smear", "precision", "log_peak")])


class Sequences(NamedTuple):
    """The traces end to end, and the model on them."""

    y: Floats  # by channel and sample; NaN where missing
    log_wild: Floats  # the density of each sample as an outlier, to which all others are relative
    bounds: Integers  # of the traces
    gap: Integers  # the kind of gap before each sample's frame
    frame: Integers  # the kind of frame in each trace
    first: Floats  # the chance of each level at the start of a trace
    across: Floats  # the transition matrix of each kind of gap
    courses: np.ndarray  # the first of them stay on each level throughout
    chances: Floats  # by kind of frame and course
    emissions: np.ndarray  # by trace, course and channel
    outliers: float  # their share
    wander: Floats  # by span and channel: the weight of that running mean in the prediction


class Posterior(NamedTuple):
    likelihoods: Floats  # of each sample, given those before it
    recent: Floats  # by span, channel and sample: the running mean of the residuals before it
    steady: Floats  # by level and sample: that the whole frame is on it, and no outlier
    wild: Floats  # that a sample is an outlier
    branch: np.ndarray  # the level that most likely holds most of its frame
    taken: Floats  # the expected count of each course, by kind of frame
    crossed: Floats  # the likelihood's slope in `across`
    firsts: Floats  # the expected count of traces that start on each level


def forward_backward(given: Sequences, backward: bool = True) -> Posterior:
    """Without `backward`, only the likelihoods are filled in."""
    count, levels = given.gap.size, given.first.size
    found = Posterior(
        np.empty(count),
        np.zeros((len(SPANS), *given.y.shape)),
        np.zeros((levels, count)),
        np.zeros(count),
        np.zeros(count, np.int16),
        *(np.zeros(each.shape) for each in (given.chances, given.across, given.first)),
    )
    # The densities of a trace's last samples are kept for the way back.
    rows = min(int(np.diff(given.bounds).max()), KEPT // given.courses.size + 1) if backward else 1
    scratch = np.zeros((count, levels)), np.zeros((4, levels)), np.empty((rows, given.courses.size))
    _sweep(*given, *found, np.empty(given.y.shape), *scratch, backward)
    return found


@compiled
def _sweep(
    y: Floats,
    log_wild: Floats,
    bounds: Integers,
    gap: Integers,
    frame: Integers,
    first: Floats,
    across: Floats,
    courses: np.ndarray,
    chances: Floats,
    emissions: np.ndarray,
    outliers: float,
    wander: Floats,
    likelihoods: Floats,
    recent: Floats,
    steady: Floats,
    wild: Floats,
    branch: np.ndarray,
    taken: Floats,
    crossed: Floats,
    firsts: Floats,
    z: Floats,
    filtered: Floats,
    scratch: Floats,
    kept: Floats,
    backward: bool,
) -> None:
    levels = first.size
    prior, after, before, shares = scratch[0], scratch[1], scratch[2], scratch[3]
    for trace in range(frame.size):
        start, end, own = bounds[trace], bounds[trace + 1], emissions[trace]
        chance, count = chances[frame[trace]], taken[frame[trace]]
        for i in range(start, end):
            _predict(filtered, across, first, i, start, gap[i], prior)
            for c in range(y.shape[0]):
                z[c, i] = y[c, i] - wander[0, c] * recent[0, c, i] - wander[1, c] * recent[1, c, i]
            total, densities = 0.0, kept[min(end - 1 - i, len(kept) - 1)]
            for k in range(courses.size):
                mass, densities[k] = prior[courses[k].source] * chance[k], 0.0
                if mass > NEGLIGIBLE:
                    densities[k] = (1 - outliers) * _density(z, own, i, k, log_wild[i])
                    mass *= outliers + densities[k]
                    filtered[i, courses[k].target] += mass
                    total += mass
            likelihoods[i] = total
            for j in range(levels):
                filtered[i, j] /= total
                shares[j] = prior[j] * chance[j] * densities[j] / total
            for c in range(y.shape[0] if i + 1 < end else 0):
                # Only a steady frame tells of the residual. Another is taken to be as predicted.
                miss = 0.0 if math.isnan(y[c, i]) else y[c, i] - z[c, i]
                for j in range(0 if math.isnan(y[c, i]) else levels):
                    miss += shares[j] * (z[c, i] - own[j, c].mean)
                for s in range(len(SPANS)):
                    recent[s, c, i + 1] = recent[s, c, i] + (miss - recent[s, c, i]) / SPANS[s]

        for j in range(levels):
            after[j] = 1.0
        for i in range(end - 1, start - 1 if backward else end, -1):
            _predict(filtered, across, first, i, start, gap[i], prior)
            for j in range(levels):
                before[j] = shares[j] = 0.0
                after[j] /= likelihoods[i]
            for k in range(courses.size):
                course = courses[k]
                if prior[course.source] * chance[k] > NEGLIGIBLE:
                    if end - i < len(kept):
                        tame = kept[end - 1 - i, k]
                    else:
                        tame = (1 - outliers) * _density(z, own, i, k, log_wild[i])
                    mass = chance[k] * after[course.target]
                    before[course.source] += mass * (outliers + tame)
                    mass *= prior[course.source]
                    count[k] += mass * (outliers + tame)
                    shares[course.main] += mass * (outliers + tame)
                    wild[i] += mass * outliers
                    if k < levels:
                        steady[k, i] = mass * tame
            for j in range(levels):
                if shares[j] > shares[branch[i]]:
                    branch[i] = j
                after[j] = 0.0
                if i == start:
                    firsts[j] += first[j] * before[j]
                    continue
                for k in range(levels):
                    after[j] += across[gap[i], j, k] * before[k]
                    crossed[gap[i], j, k] += filtered[i - 1, j] * before[k]


@inner
def _predict(
    filtered: Floats, across: Floats, first: Floats, i: int, start: int, gap: int, prior: Floats
) -> None:
    for k in range(first.size):
        total = first[k] if i == start else 0.0
        for j in range(0 if i == start else first.size):
            total += filtered[i - 1, j] * across[gap, j, k]
        prior[k] = total


@inner
def _density(y: Floats, emissions: np.ndarray, i: int, course: int, log_wild: float) -> float:
    log, leaning, width = -log_wild, 0.0, 1.0
    for c in range(y.shape[0]):
        if not math.isnan(y[c, i]):
            own = emissions[course, c]
            miss = y[c, i] - own.mean
            log += own.log_peak - miss * miss * own.precision / 2
            leaning += miss * own.smear * own.precision
            width += own.smear * own.smear * own.precision
    if width > 1:
        log += (leaning * leaning / width - math.log(width)) / 2
    return math.exp(min(log, 600.0)) if log > -20 else 0.0
