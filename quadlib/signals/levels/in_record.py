"""Levels in one record, which is one trace. Along the chain's path, each channel is fitted anew."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.scale import robust_scale
from quadlib.signals.background import Background
from quadlib.signals.channel import Channel
from quadlib.signals.findings import Findings
from quadlib.signals.fit import Fit
from quadlib.signals.levels import search
from quadlib.signals.levels.aligning import held
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.detector import FILTERED
from quadlib.signals.levels.learning import converged, settled
from quadlib.signals.levels.rates import estimate
from quadlib.signals.levels.traces import Traces
from quadlib.signals.likelihood import fitted
from quadlib.signals.rates import Rates
from quadlib.signals.record import LONG, RESOLUTION, Record, excerpt

BRANCH_DEGREE = 4  # of the difference between two branches
DRIFT_DEGREE = 16
UNMOVED = 0.02  # of the noise's variance: a baseline that moves less changes no label
PEAK = 6.0  # samples in a stay, and times the usual variance there
BRANCHES, EDGE = 0, 1  # groups of regressors; each degree of the branches has the next


@dataclass(frozen=True, eq=False)
class Levels:
    record: Record
    chain: Chain
    branch: Integers  # of each sample
    contrast: float  # of the nearest two levels, in deviations of the noise about a slow drift
    hidden: np.ndarray | bool = False  # the samples that must not bias a level

    @classmethod
    def found(
        cls, record: Record, cycles: Floats | float, count: int | None, is_patient: bool
    ) -> "Levels | None":
        degree = 0 if record.is_flat else DRIFT_DEGREE
        traces = Traces.joined([record.t], [record.y - cycles], degree)
        chain = part = search.find_levels(traces, count, is_patient)
        if not part.cuts.size:
            return None
        # Each level's own variance, by channel.
        misses, levels = np.nan_to_num(part.residual), part.levels[..., 0]
        noises = [
            [robust_scale(row[part.branch == k]) for row in misses] for k in range(part.count)
        ]
        variances = np.square(noises) + RESOLUTION**2
        # Brief stays that scatter far more than the others are the tops of peaks.
        is_loud = np.any(variances > PEAK * np.median(variances[part.branch], axis=0), axis=1)
        if not count and np.any(is_loud & (part.stays < PEAK)):
            return None
        squares = (levels[:, None] - levels) ** 2 / (variances[:, None] / 2 + variances / 2)
        contrast = math.sqrt(squares.sum(axis=2)[np.triu_indices(part.count, 1)].min())
        if part.traces is not traces:
            drift = np.array([np.interp(record.t, part.traces.t, row) for row in part.baseline])
            chain = held(part.shared, replace(traces, degree=0), part.levels, drift)
            chain = chain if count else search.with_stray_level(chain)
        return cls(record, chain, chain.branch, contrast)

    @cached_property
    def cuts(self) -> Integers:
        return np.flatnonzero(np.diff(self.branch)) + 1

    @cached_property
    def labels(self) -> Integers:
        return self.branch[np.r_[0, self.cuts]]

    @cached_property
    def fits(self) -> list[Fit]:
        record, fits = self.record, []
        for c, levels in enumerate(self.chain.levels[..., 0].T):
            rest = np.where(self.hidden, np.nan, record.y[c] - levels[self.branch])
            background = fitted(
                Background(Channel.of(record, c, rest), self.cuts[:0]), record.ruled_out
            )
            others = self._branch_columns + self._edge_columns(levels)
            fits.append(Fit(background, record.cycles, record.ruled_out, others).with_cycles())
        return fits

    @cached_property
    def _branch_columns(self) -> list[tuple[int, Floats]]:
        """For each level but the first, and each Legendre degree, its difference from the first."""
        record = self.record
        degree = 0 if record.is_flat or record.t.size > LONG else BRANCH_DEGREE
        polynomials = legvander(2 * record.t / record.span - 1, degree).T
        return [
            (EDGE + k if k else BRANCHES, polynomial * (self.branch == level))
            for level in range(1, self.chain.count)
            for k, polynomial in enumerate(polynomials)
        ]

    @property
    def _edge_lags(self) -> range:
        shared = self.chain.shared
        if self.record.is_flat or shared.detector != FILTERED:
            return range(0)
        return range(-1, math.ceil(3 / (1 - min(shared.memory.max(), 0.9))))

    def _edge_columns(self, levels: Floats) -> list[tuple[int, Floats]]:
        """Each jump's size, some samples before or after it."""
        sizes = np.diff(levels[self.branch], prepend=levels[self.branch[0]])
        return [(EDGE, np.roll(sizes, lag)) for lag in self._edge_lags]

    @cached_property
    def score(self) -> float:
        """The index costs -2 log of its chance, less what the paths beside it add."""
        moves = np.zeros((self.chain.count,) * 2)
        np.add.at(moves, (self.branch[:-1], self.branch[1:]), 1)
        chances = (moves + 0.5) / (moves + 0.5).sum(axis=1, keepdims=True)
        beside = -np.log(self.chain.posterior.main.max(axis=1).clip(1e-9)).sum()
        index = -2 * (np.sum(moves * np.log(chances)) + min(beside, 2 * self.cuts.size))
        return sum(fit.score for fit in self.fits) + index

    def _series(self, c: int) -> Floats:
        """A channel's branches, as Legendre series."""
        levels = self.chain.levels[:, c, 0]
        coefficients = self.fits[c].regression.coefficients[: len(self._branch_columns)]
        series = np.pad(coefficients.reshape(levels.size - 1, -1), [(1, 0), (0, 0)])
        series[:, 0] += levels
        return series[:, : 1 + np.flatnonzero(series.any(axis=0)).max(initial=0)]

    def _baseline(self, fit: Fit) -> Floats:
        """Without the edges."""
        count = len(self._branch_columns)
        edges = zip(fit.regression.coefficients[count:], fit.others[count:], strict=False)
        on_edges = sum(weight * column for weight, (_, column) in edges)
        return fit.background.known + fit.background.trend - on_edges

    def relabelled(self) -> "Levels":
        """By a chain on the baseline that the fits have found."""
        record, old = self.record, self.chain
        baseline = np.array([self._baseline(fit) for fit in self.fits])
        moved = np.var(baseline - old.baseline, axis=1) / old.noise_variances.min(axis=(0, 2))
        if moved.max() < UNMOVED:
            return self
        y = record.y - baseline
        chain = replace(old, traces=Traces.joined([record.t], [y], 0), baseline=0 * old.baseline)
        chain = settled(chain)
        return replace(self, chain=chain, branch=chain.branch)

    def with_eagerness(self, eagerness: float) -> "Levels":
        """With the odds of each stay raised by the user's sensitivity. A stay has two jumps."""
        if not eagerness:
            return self
        rates = self.chain.shared.rates
        odds = min(math.exp(eagerness / 4), 1 / rates.sum(axis=1).max())
        chain = self.chain.changed(rates=rates * odds)
        return replace(self, chain=chain, branch=chain.branch)

    def findings(self) -> list[Findings]:
        chain, cuts, t = self.chain, self.cuts, self.record.t
        used, labels = np.unique(self.labels, return_inverse=True)
        chances, place_errors = sureness(chain, 0, self.branch, t, 1)
        # A size is linear in the coefficients, which gives its error.
        contrasts = np.array([own[cuts] - own[cuts - 1] for _, own in self._branch_columns])
        found = []
        for c, fit in enumerate(self.fits):
            covariance = fit.regression.covariance[: len(contrasts), : len(contrasts)]
            sizes = fit.regression.coefficients[: len(contrasts)] @ contrasts
            sizes += np.diff(chain.levels[self.labels, c, 0])
            found.append(
                Findings(
                    fit.values + chain.levels[self.branch, c, 0],
                    fit.background.noise,
                    fit.periodic,
                    self._series(c)[used],
                    labels,
                    cuts,
                    sizes,
                    np.sqrt(np.sum(contrasts * (covariance @ contrasts), axis=0)),
                    place_errors,
                    chances,
                    self._edge_lags.stop,
                )
            )
        return found

    def rates(self, order: Integers, spacing: float) -> Rates:
        """Of the branches of the findings, in this order."""
        if np.unique(self.labels).size == self.labels.size:
            return Rates.none()
        chain, kept = self.chain, np.unique(self.labels)[order]
        flat = replace(chain.traces, degree=0)  # the baseline is held
        chain = replace(
            chain, traces=flat, shared=chain.shared.of_levels(kept), levels=chain.levels[kept]
        )
        part = search.with_best_detector(settled(chain.picked(excerpt(chain.branch.size))))
        return estimate(converged(chain.changed(detector=part.shared.detector)), spacing)


def sureness(
    chain: Chain, trace: int, branch: Integers, t: Floats, block: int
) -> tuple[Floats, Floats]:
    """For each jump of a trace: that both its stays are there, and the error of its place."""
    cuts = np.flatnonzero(np.diff(branch)) + 1
    before, after = branch[cuts - 1], branch[cuts]
    main = chain.posterior.main[chain.traces.rows[trace]]
    chances = main[(np.arange(t.size) // block).clip(max=len(main) - 1), branch]
    stays = np.maximum.reduceat(chances, np.r_[0, cuts])
    # A faint jump's place errs by about 4.5 σ² / size² samples.
    faintness = 4.5 * block / chain.squared_distances(chain.lasting)[before, after].clip(1e-9)
    errors = np.hypot(faintness.clip(max=t.size / 4), (t[cuts] - t[cuts - 1]) / 12**0.5)
    return np.minimum(stays[1:], stays[:-1]).clip(max=1), errors
