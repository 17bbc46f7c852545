"""What each trace has of its own, as random effects about what all share (Laird and Ware 1982).

    a trace's values ~ N(mean, Σₖ sₖ · ways[k])

The variances s come from the marginal likelihood, by the update of Fellner and Schall. So a way of
differing costs nothing unless the traces show it. An odd trace may differ far more, at a price.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers

ODD_PRICE = 12.0  # about one trace in 400
ODD = 4.0  # the variance of each way for such a trace, in the units of the search
ROUNDS = 6


class Population(NamedTuple):
    mean: Floats
    usual: Floats  # the covariance between traces
    odd: Floats
    price: float = 0.0

    def reordered(self, order: Integers) -> "Population":
        both = np.ix_(order, order)
        return Population(self.mean[order], self.usual[both], self.odd[both], self.price)

    def own(self, values: Floats, weights: Floats) -> tuple[Floats, Floats, np.ndarray]:
        """Each trace's posterior mean, the price of that, and whether the trace is a usual one.

        `values` has a row for each trace, from its samples alone, and `weights` their precisions.
        """
        misses, each = values - self.mean, []
        reach = 1 + np.mean(misses**2, axis=1)[:, None, None]  # so that none is too far
        for covariance, price in (self.usual, 0), (self.usual + reach * self.odd, ODD_PRICE):
            inverses, volumes = _marginal(covariance, weights)
            pulls = (inverses @ misses[..., None])[..., 0]
            shifts, prices = (covariance @ pulls[..., None])[..., 0], volumes + price
            each.append(
                (shifts, prices + np.sum(pulls * shifts, 1), prices + np.sum(pulls * misses, 1))
            )
        shifts, prices, scores = map(np.array, zip(*each, strict=True))
        chosen = scores.argmin(axis=0), np.arange(len(values))
        return self.mean + shifts[chosen], prices[chosen], chosen[0] == 0


def population(values: Floats, weights: Floats, ways: Callable[[Floats], Floats]) -> Population:
    """`ways` gives, for a mean, the covariance of each way in which a trace may differ."""
    mean = np.average(values, 0, weights)
    alike = Population(mean, np.zeros((mean.size,) * 2), ODD * ways(mean)[:-1].sum(axis=0))
    price = 2 + 2 * math.log(len(values))
    misfit = np.sum(weights * (values - mean) ** 2, axis=1)
    freedom = np.sum(weights.clip(max=1)) - mean.size
    if len(values) == 1 or misfit.sum() < freedom + 2 * math.sqrt(2 * max(freedom, 1)):
        return alike
    found, usual = alike, np.ones(len(values), bool)
    scales = np.full(len(ways(mean)), np.average((values - mean) ** 2, weights=weights.clip(max=1)))
    for turn in range(ROUNDS):
        shapes = ways(mean)
        inverses = _marginal(np.tensordot(scales, shapes, 1), weights[usual])[0]
        total = inverses.sum(axis=0)
        mean = mean + np.linalg.solve(
            total + 1e-9 * np.diag(total.diagonal()),
            np.einsum("tij,tj->i", inverses, values[usual] - mean),
        )
        pulls = (inverses @ (values[usual] - mean)[..., None])[..., 0]
        told, expected = (np.sum(shapes * each, axis=(1, 2)) for each in (pulls.T @ pulls, total))
        scales *= told / (expected * (1 - 1 / usual.sum()) + 1e-100)
        found = Population(mean, np.tensordot(scales, shapes, 1), alike.odd, price)
        if turn == 1 and (fewer := found.own(values, weights)[2]).sum() > 1:
            usual = fewer
    values, weights = values[usual], weights[usual]
    alike = alike._replace(mean=np.average(values, 0, weights))
    scores = []
    for each in alike, found:
        own, prices, _ = each.own(values, weights)
        scores.append(np.sum(weights * (values - own) ** 2) + prices.sum() + each.price)
    return found if scores[1] < scores[0] else alike


def _marginal(covariance: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each trace, the inverse of Σ + 1/W, and log det(1 + ΣW)."""
    identity = np.eye(covariance.shape[-1])
    if not covariance.any():
        return weights[:, None] * identity, np.zeros(len(weights))
    weights = weights.clip(max=1e12 / covariance.max(axis=(-1, -2))[..., None])  # or digits run out
    roots = np.sqrt(weights[:, None] * weights[..., None])
    inner = identity + roots * covariance
    return roots * np.linalg.inv(inner), np.linalg.slogdet(inner)[1]
