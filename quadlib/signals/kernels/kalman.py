"""The Kalman filter and smoother along one path (Durbin and Koopman 2012, chapter 4)."""

import math
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.kernels.compiling import compiled
from quadlib.signals.kernels.emission import emit
from quadlib.signals.kernels.state_space import (
    HYPOTHESIS,
    MEAN,
    Samples,
    System,
    absorb,
    advance,
    begin,
    branch_value,
    forget,
    jump,
    mix,
    predict,
    renew,
    space,
)


class Track(NamedTuple):
    """What the filter met at each sample. The signal is the reading less its noise."""

    surprise: Floats  # the miss of the prediction, in its deviations
    scale: Floats  # of the variances; one entry if it is constant
    pull: Floats  # slope of the log likelihood
    weight: Floats  # and its curvature
    signal: Floats  # as predicted
    cross: Floats  # covariance of each state with the reading
    signal_cross: Floats  # and with the signal


def densities(samples: Samples, system: System, path: np.ndarray) -> Floats:
    """The density of each sample, given those before it."""
    none, table = np.empty(0), np.empty((0, 0))
    density, untracked = np.empty(path.size), Track(none, none, none, none, none, table, table)
    _filter(*samples, *system, path, np.empty(1, HYPOTHESIS), density, *untracked)
    return density


def kalman_filter(samples: Samples, system: System, path: np.ndarray) -> Track:
    cross = np.empty((path.size, system.table["states"][0]))
    signal_cross = np.empty_like(cross) if system.table["memory"][0] else cross
    surprise, pull, weight, signal = (np.empty(path.size) for _ in range(4))
    scale = np.empty(path.size if system.table["reaction"][0] else 1)
    track = Track(surprise, scale, pull, weight, signal, cross, signal_cross)
    _filter(*samples, *system, path, np.empty(1, HYPOTHESIS), np.empty(0), *track)
    return track


def smooth(
    t: Floats, system: System, path: np.ndarray, track: Track, pull: Floats
) -> tuple[Floats, Floats, Floats]:
    """What all the samples add to each predicted signal; and for each jump, the slope and the
    curvature of the log likelihood in its size."""
    corrections, (slopes, curvatures) = (
        np.empty(t.size),
        np.empty((2, int(np.sum(path["step_kind"] >= 0)))),
    )
    given = t, system.table, path, pull, track.weight, track.cross, track.signal_cross
    _smooth(*given, np.zeros(1, HYPOTHESIS), corrections, slopes, curvatures)
    return corrections, slopes, curvatures


def whiten(
    t: Floats,
    system: System,
    path: np.ndarray,
    track: Track,
    start: int,
    columns: Floats,
    means: Floats,
) -> None:
    """Replace rows of regressors, from sample `start`, by their misses under the same filter.

    `means` has a row for each state, and carries the filter from one block of rows to the next.
    """
    _whiten(t, system.table, path, track.weight, track.cross, start, columns, means)


@compiled
def _filter(
    t: Floats,
    y: Floats,
    spread: Floats,
    table: np.ndarray,
    branches: Floats,
    variances: Floats,
    path: np.ndarray,
    scratch: np.ndarray,
    density: Floats,
    surprise: Floats,
    scales: Floats,
    pulls: Floats,
    weights: Floats,
    signal: Floats,
    cross: Floats,
    signal_cross: Floats,
) -> None:
    system, own = table[0], scratch[0]
    for i in range(y.size):
        own.regime, own.step_kind, u = path[i].regime, path[i].step_kind, system.centred * t[i] - 1
        branch, own.branch = own.branch, path[i].branch
        value = branch_value(branches, own.branch, u)
        noise = spread[min(i, spread.size - 1)] * variances[own.branch]
        if i:
            noise *= own.scale
            space(system, t[i] - t[i - 1])
            advance(system, own)
            if system.memory:
                renew(system, own, system.innovation * noise)
            if own.step_kind >= 0:
                jump(system, own, value - branch_value(branches, branch, u))
        else:
            begin(system, own, value)
        mean, doubt = predict(system, own)
        chance, pull, weight, news = emit(system, y[i], mean + value, doubt, noise)
        if density.size:
            density[i] = chance
        else:
            surprise[i] = (y[i] - mean - value) / math.sqrt(doubt + system.white * noise)
            scales[min(i, scales.size - 1)] = own.scale
            pulls[i], weights[i], remembered = pull, weight, system.memory > 0
            signal[i] = mean + value - remembered * own.belief[system.memory, MEAN]
            for j in range(system.states):
                cross[i, j] = system.cross[j]
                signal_cross[i, j] = system.cross[j] - remembered * own.belief[system.memory, j]
        absorb(system, own, pull, weight, news)


@compiled
def _smooth(
    t: Floats,
    table: np.ndarray,
    path: np.ndarray,
    pulls: Floats,
    weights: Floats,
    cross: Floats,
    signal_cross: Floats,
    scratch: np.ndarray,
    corrections: Floats,
    slopes: Floats,
    curvatures: Floats,
) -> None:
    """The recursion of Bryson and Frazier. The adjoint is laid out like a belief."""
    system, own, cut, i = table[0], scratch[0], slopes.size, t.size
    adjoint, states, edge, lag = own.belief, system.states, system.edge, system.lag
    seen, count = system.seen, system.seen_count
    while i > 0:
        i -= 1
        slope, weight, correction = pulls[i], weights[i], 0.0
        # Columns first and then rows: in one step, the curvature at a large jump would cancel.
        for j in range(states):
            product = 0.0
            for k in range(states):
                product += adjoint[j, k] * cross[i, k]
            for k in range(count):
                adjoint[j, seen[k]] -= weight * product
            slope -= weight * cross[i, j] * adjoint[j, MEAN]
        for j in range(states):
            product = 0.0
            for k in range(states):
                product += adjoint[k, j] * cross[i, k]
            for k in range(count):
                adjoint[seen[k], j] -= weight * product
        for j in range(count):
            adjoint[seen[j], MEAN] += slope
            for k in range(count):
                adjoint[seen[j], seen[k]] += weight
        for j in range(states):
            correction += signal_cross[i, j] * adjoint[j, MEAN]
        corrections[i] = correction
        if path[i].step_kind >= 0:
            cut -= 1
            slopes[cut] = adjoint[0, MEAN] - lag * adjoint[edge, MEAN]
            lagging = lag * adjoint[edge, edge] - 2 * adjoint[0, edge]
            curvatures[cut] = adjoint[0, 0] + lag * lagging
            forget(system, own)
        space(system, t[i] - t[max(i - 1, 0)])
        for k in range(system.link_count - 1, -1, -1):  # the transition, transposed
            link = system.links[k]
            mix(own, states, link.source, link.goal, 1.0, system.takes[k])
            mix(own, states, link.goal, link.source, link.keep, 0.0)


@compiled
def _whiten(
    t: Floats,
    table: np.ndarray,
    path: np.ndarray,
    weights: Floats,
    cross: Floats,
    start: int,
    columns: Floats,
    means: Floats,
) -> None:
    system, width = table[0], columns.shape[1]
    for row in range(columns.shape[0]):
        i = start + row
        space(system, t[i] - t[max(i - 1, 0)])
        for k in range(system.link_count):
            link, take = system.links[k], system.takes[k]
            for c in range(width):
                means[link.goal, c] = link.keep * means[link.goal, c] + take * means[link.source, c]
        for c in range(width):
            miss = columns[row, c]
            if i == 0:
                means[0, c] = system.free_level * miss
            for k in range(system.seen_count):
                miss -= means[system.seen[k], c]
            for j in range(system.states):
                if j and path[i].step_kind >= 0 and system.fresh[1] and j < system.trend_states:
                    means[j, c] = 0.0
                means[j, c] += cross[i, j] * weights[i] * miss
            columns[row, c] = miss
