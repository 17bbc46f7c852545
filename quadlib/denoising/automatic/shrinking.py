"""Last gains in accuracy once the index is settled: a shared drift, and averaged degrees."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from quadlib.core.checks import Floats
from quadlib.denoising.automatic.compiled import BEND_PRICE, level_price, term_price
from quadlib.denoising.automatic.curves import LOOK_AHEAD, MOST_DEGREE, Curve, chebyshev_moments
from quadlib.denoising.automatic.hypothesis import Hypothesis

NEGLIGIBLE = 0.05  # the chance below which a further term is not worth storing


def rechosen(curves: Sequence[Curve]) -> list[Curve]:
    """Choose each degree again, at a price for bending set by how many of the others bend."""
    bent, chosen = sum(curve.degree > 0 for curve in curves), []
    for curve in curves:
        others = bent - (curve.degree > 0)
        odds = (len(curves) - 1 - others + 1) / (others + math.exp(-BEND_PRICE / 2))
        costs = np.r_[curve.costs[0], curve.costs[1:] - BEND_PRICE + max(2 * math.log(odds), 0)]
        chosen.append(
            curve._replace(costs=costs).with_components(curve.components[: costs.argmin() + 1])
        )
    return chosen


def averaged(curve: Curve) -> Curve:
    """The mean of the fits of all degrees, each by its chance. A constant stays one."""
    if curve.degree == 0:
        return curve
    kept = _shares(curve.costs)
    return curve.with_components(kept * curve.components[: kept.size])


class Drift(NamedTuple):
    curves: list[Curve]  # which differ only in their first coefficient
    saving: float  # in description length


def parallel(hypothesis: Hypothesis) -> Drift | None:
    """The branches as one drift plus a level each, if that is the shorter description."""
    curves, layout = hypothesis.curves, hypothesis.layout
    limit = min(
        sum(curve.degree for curve in curves) + LOOK_AHEAD, MOST_DEGREE, layout.cuts[-1] // 8
    )
    if len(curves) > 1 and (gap := np.diff(x := hypothesis.record.x).max()) > 10 / x.size:
        limit = min(limit, int(2 / gap**0.5))  # a higher degree would swing across that gap
    if len(curves) == 1 or limit <= LOOK_AHEAD:
        return None
    data, k = hypothesis.weighted(), np.arange(1, int(limit) + 1, dtype=np.intp)
    low, high = data.x[0], data.x[-1]
    gram, along, cost, means = np.zeros((limit, limit)), np.zeros(limit), 0.0, []
    for curve, runs in zip(curves, layout.runs(), strict=True):
        level = curve.components[0] * curve.basis[0, 0]
        moments, products, total = chebyshev_moments(*data, runs, low, high, level, limit)
        # Each branch's own level takes up the mean, over that branch, of every other term.
        mass, mean = moments[0], moments[k] / moments[0]
        gram += (moments[k[:, None] + k] + moments[abs(k[:, None] - k)]) / 2 - mass * np.outer(
            mean, mean
        )
        along += products[k] - products[0] * mean
        cost += total - products[0] ** 2 / mass + level_price(mass)
        means.append((level + products[0] / mass, mean))
    factor, failed = scipy.linalg.lapack.dpotrf(gram, lower=True)
    size = failed - 1 if failed else limit
    components = scipy.linalg.solve_triangular(factor[:size, :size], along[:size], lower=True)
    changes = [term_price(degree + 1, z**2) - z**2 for degree, z in enumerate(components)]
    costs = cost + np.cumsum([0.0, *changes])
    saving = sum(curve.cost for curve in curves) - costs.min()
    if costs.argmin() == 0 or saving <= 0:
        return None
    kept = _shares(costs)[1:]
    size = kept.size
    drift = scipy.linalg.solve_triangular(factor[:size, :size].T, kept * components[:size])
    shifted = [
        curve._replace(
            low=low,
            high=high,
            spacing=(high - low) / data.x.size,
            series=np.r_[level - mean[:size] @ drift, drift],
        )
        for curve, (level, mean) in zip(curves, means, strict=True)
    ]
    return Drift(shifted, saving)


def _shares(costs: Floats) -> Floats:
    """For each term worth keeping, the chance that the true degree includes it."""
    chances = np.exp((costs.min() - costs) / 2)
    shares = np.cumsum(chances[::-1])[::-1] / chances.sum()
    return shares[shares > NEGLIGIBLE]
