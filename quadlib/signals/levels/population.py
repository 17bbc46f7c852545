"""Each trace's own levels, as random effects about those that all share (Laird and Ware 1982).

    a trace's levels ~ N(mean, Σₖ sₖ · ways[k])

The variances s come from the marginal likelihood, by the update of Fellner and Schall. So a way of
differing costs nothing unless the traces show it. Levels are vectors here, by level and channel.
"""

import math
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats

ROUNDS = 6


class Population(NamedTuple):
    mean: Floats  # by level and channel
    covariance: Floats  # between traces

    def own(self, values: Floats, weights: Floats) -> tuple[Floats, float]:
        """Each trace's posterior mean, and the penalty for all of them.

        `values` has a row for each trace, from its samples alone, and `weights` their precisions.
        """
        inverses, volumes = _marginal(self.covariance, weights)
        scores = np.einsum("tij,tj->ti", inverses, values - self.mean.ravel())
        shifts = scores @ self.covariance
        return self.mean.ravel() + shifts, float(volumes.sum() + np.sum(scores * shifts))

    def widened(self, variance: float) -> "Population":
        """For a trace that may have any brightness, offset and gain."""
        return self._replace(covariance=self.covariance + variance * ways(self.mean)[:-1].sum(0))


def ways(levels: Floats) -> Floats:
    """A trace may be brighter, have an offset or a gain in each channel, or shift each level."""
    offsets = np.tile(np.eye(levels.shape[1]), (len(levels), len(levels)))
    heights = (levels - levels.mean(axis=0)).ravel()
    bright = levels.ravel() / max(np.abs(levels).max(), 1)  # far from zero it is one more offset
    gains = offsets * np.outer(heights, heights)
    return np.array([np.outer(bright, bright), offsets, gains, np.eye(levels.size)])


def population(values: Floats, weights: Floats, count: int) -> Population:
    """Of `count` levels. The traces are taken to be alike unless a likelihood ratio says no."""
    mean = np.average(values, 0, weights)
    alike = Population(mean.reshape(count, -1), np.zeros((mean.size, mean.size)))
    misfit, freedom = np.sum(weights * (values - mean) ** 2), weights.clip(max=1).sum() - mean.size
    if len(values) == 1 or misfit < freedom + 2 * math.sqrt(2 * max(freedom, 1)):
        return alike
    shapes = ways(alike.mean)
    scales = np.full(len(shapes), np.average((values - mean) ** 2, weights=weights.clip(max=1)))
    for _ in range(ROUNDS):
        inverses = _marginal(np.tensordot(scales, shapes, 1), weights)[0]
        total = inverses.sum(axis=0)
        total += 1e-9 * np.diag(total.diagonal())
        mean = mean + np.linalg.solve(total, np.einsum("tij,tj->i", inverses, values - mean))
        scores = np.einsum("tij,tj->ti", inverses, values - mean)
        seen, expected = (np.sum(shapes * each, axis=(1, 2)) for each in (scores.T @ scores, total))
        scales *= seen / (expected * (1 - 1 / len(values)) + 1e-100)
    found = Population(mean.reshape(count, -1), np.tensordot(scales, shapes, 1))
    own, penalty = found.own(values, weights)
    penalty += 2 * math.log(len(values))
    return found if np.sum(weights * (values - own) ** 2) + penalty < misfit else alike


def _marginal(covariance: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each trace, the inverse of Σ + 1/W, and log det(1 + ΣW)."""
    weights = weights.clip(max=1e12 / (covariance.max() + 1e-100))  # or digits run out
    roots = np.sqrt(weights[:, None] * weights[..., None])
    inner = np.eye(len(covariance)) + roots * covariance
    return roots * np.linalg.inv(inner), np.linalg.slogdet(inner)[1]
