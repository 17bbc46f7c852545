"""One explanation of a record: pieces, branches and noise, with its description length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from quadlib.core.checks import Floats, Integers
from quadlib.core.index import positions_by_label
from quadlib.denoising.automatic.compiled import BEND_PRICE
from quadlib.denoising.automatic.curves import Curve, Weighted, fit_curve, residuals, tabulate
from quadlib.denoising.automatic.noise import Noise, fit_noise
from quadlib.denoising.automatic.record import Record


@dataclass(frozen=True)
class Layout:
    """Piece i runs from `cuts[i]` up to `cuts[i + 1]`, on branch `labels[i]`."""

    cuts: Integers
    labels: Integers

    @classmethod
    def tidied(cls, cuts: Integers, labels: Integers) -> tuple["Layout", Integers]:
        """With equal neighbours joined and unused branches gone; also the labels that remain."""
        starts = np.r_[True, labels[1:] != labels[:-1]]
        used, labels = np.unique(labels[starts], return_inverse=True)
        return cls(np.r_[cuts[:-1][starts], cuts[-1]], labels), used

    @property
    def lengths(self) -> Integers:
        return np.diff(self.cuts)

    @property
    def visits(self) -> Integers:
        return np.bincount(self.labels)

    @property
    def counts(self) -> np.ndarray:
        """Samples on each branch."""
        return np.bincount(self.labels, self.lengths)

    def runs(self) -> list[Integers]:
        """For each branch, a row (start, end) for each visit."""
        rows = np.column_stack([self.cuts[:-1], self.cuts[1:]])
        return [rows[pieces] for pieces in positions_by_label(self.labels, self.visits.size)]

    def price(self, record: Record) -> float:
        """What the index function costs: where it switches, and to which earlier branch."""
        visits, counts = self.visits, self.counts
        exits = visits - (np.arange(visits.size) == self.labels[-1])
        common = _coin_cost(exits.sum(), counts.sum())
        own = _coin_cost(exits, counts).sum() + np.log(counts).sum() - math.log(counts.sum())
        returns = np.ones(self.labels.size, dtype=bool)
        returns[np.unique(self.labels, return_index=True)[1]] = False
        chances = visits[self.labels[1:]] / (visits.sum() - visits[self.labels[:-1]])
        places = exits.sum() * record.discounted(min(common, own) / max(exits.sum(), 1))
        return float(places - 2 * np.log(chances[returns[1:]]).sum())


def _coin_cost(heads: Floats, throws: Floats) -> Floats:
    return -2 * (xlogy(heads, heads / throws) + xlogy(throws - heads, 1 - heads / throws))


def switch_price(record: Record, switches: int) -> float:
    """The price of one more switch among so many."""
    return float(record.discounted(2 * math.log(max(record.size / max(switches, 1), 8))))


@dataclass(frozen=True)
class Hypothesis:
    record: Record
    layout: Layout
    curves: Sequence[Curve]
    noise: Noise
    length: float  # of the whole description, in units of -2 log likelihood
    curves_price: float = 0.0  # their part of it

    def residual(self) -> Floats:
        layout = self.layout
        return residuals(
            self.record.x, self.record.y, layout.cuts, layout.labels, tabulate(self.curves)
        )

    def weighted(self) -> Weighted:
        """The record, weighted down where this noise is large and at outliers."""
        noise = self.noise
        weights = noise.sizes(self.record, self.layout.cuts, self.layout.labels)
        weights = np.reciprocal(np.square(weights, out=weights), out=weights)
        if noise.dof < math.inf:
            squares = self.residual() ** 2 * weights
            if noise.memory.size:  # u is nearer normal than its innovations: shun only outliers
                weights *= 9 / np.maximum(squares, 9)
            else:
                weights *= (noise.dof + 1) / (noise.dof * noise.innovation**2 + squares)
        weights /= noise.inflation
        return Weighted(self.record.x, self.record.y, weights)

    def moved(self, layout: Layout, used: Integers) -> "Hypothesis":
        """Refit on a layout whose branches began as this one's branches `used`."""
        noise, curves = self.noise, [self.curves[label] for label in used]
        if noise.factors is not None:
            noise = replace(noise, factors=noise.factors[used])
        data = Hypothesis(self.record, layout, curves, noise, math.inf).weighted()
        return judge(
            self.record, layout, fit_curves(data, layout, [each.degree for each in curves])
        )


def bend_rebate(curves: Sequence[Curve]) -> float:
    """Where much of a record bends, one more bend is no surprise, and is spared its price."""
    return BEND_PRICE * (sum(curve.high - curve.low for curve in curves if curve.degree) > 0.25)


def fit_curves(data: Weighted, layout: Layout, hints: Sequence[int]) -> list[Curve]:
    return [fit_curve(data, runs, hint) for runs, hint in zip(layout.runs(), hints, strict=True)]


def judge(record: Record, layout: Layout, curves: Sequence[Curve]) -> Hypothesis:
    residual = residuals(record.x, record.y, layout.cuts, layout.labels, tabulate(curves))
    noise, misfit = fit_noise(record, residual, layout.cuts, layout.labels)
    masses = layout.counts / (noise.size**2 * noise.inflation) / np.mean(record.spread**2)
    prices = sum(
        map(Curve.price, curves, masses if noise.factors is None else masses / noise.factors**2)
    )
    prices -= bend_rebate(curves) * (sum(curve.degree > 0 for curve in curves) - 1)
    length = misfit + noise.price + prices + layout.price(record)
    return Hypothesis(record, layout, curves, noise, length, prices)


def shortest(*hypotheses: Hypothesis) -> Hypothesis:
    """The first of those whose lengths agree to rounding, so that units never decide."""
    least = min(each.length for each in hypotheses)
    return next(each for each in hypotheses if each.length <= least + 1e-3)
