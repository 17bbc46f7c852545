"""A fit for each channel along one path, and the score of them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.mimicry import mimicry_price
from quadlib.signals.kernels.gaussian_sum import Channels, gaussian_sum_filter
from quadlib.signals.kernels.state_space import MOST_STEP_KINDS
from quadlib.signals.model.index_prior import Index, Levels, Path, Steps
from quadlib.signals.model.trend import Trend

MOST_LOADING = 0.97  # at 1, channels that repeat each other would have an infinite likelihood
CLIP = 4.0  # deviations, so that no outlier sets a correlation


@dataclass(frozen=True, eq=False)
class Joint:
    """`t` and `path` have every place at which any channel has a sample, and `rows` those of each.

    A channel that gains nothing from the index may have none: it then pays for no levels.
    """

    t: Floats
    rows: Sequence[Integers]
    fits: Sequence[Fit]
    index: Index
    path: Path
    spares: Sequence[Sequence[Fit]] = ()  # each channel explained alone, and with no parts at all
    score: float = math.inf

    @property
    def form(self) -> tuple[object, ...]:
        return type(self.index).__name__, self.index.branches, self.index.bursts

    @property
    def apart(self) -> "Joint":
        return replace(self, fits=self.spares[0])

    def table(self, columns: Sequence[Floats], missing: float = 0.0) -> Floats:
        """A row for each channel, from an entry for each of its samples."""
        table = np.full((len(columns), self.t.size), missing)
        for row, rows, column in zip(table, self.rows, columns, strict=True):
            row[rows] = column
        return table

    @property
    def present(self) -> Floats:
        """1 where a channel has a sample, and 0 at its gaps."""
        return self.table([np.ones(1)] * len(self.fits))

    @property
    def deviations(self) -> Floats:
        """Of each channel's noise, as it counts in a long mean."""
        noises = [fit.explanation.noise for fit in self.fits]
        return np.array([noise.size * noise.inflation**0.5 for noise in noises])

    def seen_cuts(self, channel: int) -> Integers:
        """For each jump of the channel's own path, the last shared jump before its sample."""
        after = self.rows[channel][self.fits[channel].path.cuts]
        return np.searchsorted(self.path.cuts, after, "right") - 1

    @cached_property
    def raw_sizes(self) -> tuple[Floats, Floats]:
        """What each channel's samples say of each step's size, and the variance of that."""
        shape = len(self.fits), self.path.cuts.size
        sizes, variances = np.zeros(shape), np.full(shape, np.inf)
        for c, fit in enumerate(self.fits):
            seen = self.seen_cuts(c)
            sizes[c, seen], variances[c, seen] = fit.smoothed.raw_sizes, fit.smoothed.raw_variances
        return sizes, variances

    @cached_property
    def loadings(self) -> Floats:
        """Of the one factor that best explains the correlations between the channels' noises."""
        surprises = self.table([fit.track.surprise.clip(-CLIP, CLIP) for fit in self.fits])
        present = self.present
        squares = surprises**2 @ present.T + 1e-9
        correlations = surprises @ surprises.T / np.sqrt(squares * squares.T)
        evidence = np.triu(correlations**2 * (present @ present.T), 1).sum()
        count, loadings = len(self.fits), np.ones(len(self.fits))
        if evidence < count * (count - 1) / 2 + count * math.log(self.t.size):
            return np.zeros(count)
        for _ in range(20):
            np.fill_diagonal(correlations, loadings**2)
            variances, axes = np.linalg.eigh(correlations)
            loadings = np.clip(axes[:, -1] * variances[-1] ** 0.5, -MOST_LOADING, MOST_LOADING)
        return loadings


def scored(joint: Joint, odds: float = 1.0) -> Joint:
    """With its index learned from its path, its score, and its likeliest path.

    The fits are still those along the old path.
    """
    index, step_priors = _learned_index(joint)
    fits, record = joint.fits, replace(joint.fits[0].record, y=joint.t)
    # The most intricate channel decides how many hypotheses are worth keeping apart.
    explanations = [replace(fit.explanation, index=index, trend=_flat(fit)) for fit in fits]
    chances = max(
        (each.chances(record, odds) for each in explanations), key=lambda c: c.classes[-1]
    )
    log_likelihood, entries = gaussian_sum_filter(_channels(joint, index, step_priors), chances)
    if not math.isfinite(log_likelihood):
        return replace(joint, score=math.inf)
    price = index.price + np.count_nonzero(joint.loadings) * math.log(joint.t.size)
    price += float(np.mean([mimicry_price(fit) for fit in fits]))
    for fit in fits:
        regime_moves, regime = fit.explanation.trend.regime_moves, fit.path.regime
        price += fit.explanation.price(fit.samples, fit.path)
        price -= 2 * np.log(regime_moves[regime[:-1], regime[1:]] + 1e-300).sum()
    return replace(joint, index=index, path=Path(entries), score=price - 2 * log_likelihood)


def _flat(fit: Fit) -> Trend:
    return replace(fit.explanation.trend, regimes=(1.0,), regime_moves=np.ones((1, 1)))


def _learned_index(joint: Joint) -> tuple[Index, Floats]:
    """The index, and each channel's kinds of step.

    Steps mostly go one way through the channels. Along it they are learned as one channel's are,
    and each channel has a width of its own for the rest.
    """
    index, path, count = joint.index, joint.path, len(joint.fits)
    if not isinstance(index, Steps):
        return index.learned(path) if isinstance(index, Levels) else index, np.zeros((count, 1, 2))
    units = np.array([fit.explanation.noise.size for fit in joint.fits])
    stepping = np.array([fit.explanation.index.rate > 0 for fit in joint.fits])
    way, rest = stepping / math.sqrt(max(stepping.sum(), 1)), np.zeros(count)
    if path.cuts.size and stepping.any():
        sizes, variances = (each / units[:, None] ** k for k, each in enumerate(joint.raw_sizes, 1))
        variances = np.minimum(variances, 1e6)
        way = np.linalg.eigh(sizes @ sizes.T)[1][:, -1]
        along, doubts = way @ sizes, way**2 @ variances
        squares = (sizes - np.outer(way, along)) ** 2 - variances
        weights = 1 / (1 + variances) ** 2
        rest = stepping * np.maximum(np.average(squares, 1, weights), 1 / path.cuts.size)
        largest = max(float(np.abs(along).max()), 3)
        index = Steps.of_widths(1.5, largest, index.rate)
        index = index.learned(path, along, doubts)[0]
    mean, variance = index.step_priors.T
    step_priors = np.stack(
        [np.outer(way, mean), np.outer(way**2, variance) + rest[:, None]], axis=-1
    )
    return index, step_priors * np.c_[units, units**2][:, None]


def _channels(joint: Joint, index: Index, step_priors: Floats) -> Channels:
    fits, t = joint.fits, joint.t
    table = np.concatenate([fit.system.table for fit in fits])
    table["step_priors"] = np.pad(
        step_priors, ((0, 0), (0, MOST_STEP_KINDS - step_priors.shape[1]), (0, 0))
    )
    table["loading"], table["spacing"] = joint.loadings, -1
    terms = max(fit.system.branches.shape[1] for fit in fits)
    branches, variances = np.zeros((len(fits), index.branches, terms)), []
    for c, fit in enumerate(fits):
        branches[c, :, : fit.system.branches.shape[1]] = fit.system.branches
        variances.append(np.broadcast_to(fit.system.variances, index.branches))
        table["start"][c, 0] = table["start"][c, fit.path.regime[0]]

    def everywhere(columns: list[Floats], shortest: int) -> Floats:
        if all(column.size == 1 for column in columns):
            return np.array(columns)[:, :shortest].copy()
        nearest = (np.searchsorted(rows, np.arange(t.size)) for rows in joint.rows)
        return np.array([a.take(at, mode="clip") for a, at in zip(columns, nearest, strict=True)])

    rates = [
        own[fit.path.regime if len(fit.explanation.trend.regimes) > 1 else [0]]
        for own, fit in zip(table["rates"], fits, strict=True)
    ]
    y = joint.table([fit.samples.y for fit in fits], np.nan)
    spread = everywhere([fit.samples.spread for fit in fits], 1)
    return Channels(t, y, spread, table, branches, np.array(variances), everywhere(rates, 0))
