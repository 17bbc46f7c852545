"""The search: from a few starts, take any change of one part that lowers the score."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.mimicry import mimicry_price
from quadlib.signals.inference.scoring import HOPELESS, settled
from quadlib.signals.kernels.emission import NORMAL, ROUNDED
from quadlib.signals.model.edge import Edge
from quadlib.signals.model.explanation import Explanation
from quadlib.signals.model.index_prior import Index, Path
from quadlib.signals.model.noise import Noise
from quadlib.signals.model.shapes import Shapes
from quadlib.signals.model.trend import LocalTrend, Trend
from quadlib.signals.proposals import Proposals
from quadlib.signals.proposals.for_edge import edges
from quadlib.signals.proposals.for_even_levels import combs, lattices
from quadlib.signals.proposals.for_index import bursts, fewer_jumps, fresh_steps, more_jumps, steps
from quadlib.signals.proposals.for_innovations import mixtures, scales
from quadlib.signals.proposals.for_levels import clusters, levels, modes
from quadlib.signals.proposals.for_noise import memories, noises
from quadlib.signals.proposals.for_shapes import cycles, polynomials, with_given_cycle
from quadlib.signals.proposals.for_trend import relaxations, slopes, trends, volatilities
from quadlib.signals.record import FEWEST_SAMPLES, SUDDEN, Record

Proposer = Callable[[Fit], Proposals]


def unevenness(fit: Fit) -> Proposals:
    """Each of these would take up the others' part, so they must compete from one start."""
    for propose in volatilities, scales, noises:
        yield from propose(fit)


TIE = 0.1  # a smaller gain is rounding, which must not let units decide
MOST_PASSES = 6  # few searches need more than three
LASTING = 20  # samples, for a stay on each of a few levels: less may be only a histogram's shape
COARSE = 1.5  # quanta: in more noise than this, rounding is lost
REACH = 0.4  # of the score a sample: the most that a first index can yet make up
AGAIN = 10.0  # by which a form must have improved for its trials to be repeated
# The noise comes before the levels, as too many levels would mimic it.
NOISE: Sequence[Proposer] = noises, cycles, memories, bursts, fewer_jumps, more_jumps
LEVELS: Sequence[Proposer] = clusters, lattices, levels
REST: Sequence[Proposer] = trends, edges, polynomials, slopes, relaxations, volatilities
EVERYTHING: Sequence[Proposer] = clusters, *NOISE, *LEVELS, *REST, scales, mixtures, steps
ERRORS: Sequence[Proposer] = memories, unevenness, scales, noises, mixtures
BASELINE: Sequence[Proposer] = cycles, trends, cycles, *ERRORS, polynomials

log = logging.getLogger(__name__)


def explain(record: Record) -> Fit:
    """From two starts: an index on a flat baseline, and a baseline with jumps added to it."""
    plain, search = settled(plainest(record)), Search()
    if record.size < FEWEST_SAMPLES:
        return search.climb(plainest(record), [steps], plain)
    starts = [search.improved(plainest(record), steps)]
    starts += [search.improved(plain, propose) for propose in (modes, combs, levels)]
    flat = min(starts, key=lambda fit: round(fit.score))
    if flat.path.cuts.size and not flat.doubtful:
        flat = search.climb(flat, EVERYTHING)
        if _is_plain(flat):
            return flat
    steady, rival = _around_sudden_jumps(plain)
    best = search.climb(steady, (steps, slopes, relaxations), passes=1)
    if best.path.cuts.size:
        best = search.climb(best, EVERYTHING)
    if flat.path.cuts.size and flat.score - best.score < REACH * record.size + 20:
        best = search.climb(flat, EVERYTHING, best)
    return best.marked(margin=rival - best.score)


def _is_plain(fit: Fit) -> bool:
    """Whether the index needs no help, so that it cannot be standing in for a baseline."""
    found = fit.explanation
    if fit.doubtful or found.has_trend or found.shapes.drift.size or not found.edge.is_sharp:
        return False
    white = len(found.parameters(fit.record)) <= 1
    lasting = fit.path.lengths.mean() * max(found.index.branches - 2, 2) >= LASTING
    even = found.noise.by_branch is None and not found.noise.outliers
    return bool(fit.path.cuts.size and lasting and even and (white or fit.clear))


def _around_sudden_jumps(plain: Fit) -> tuple[Fit, float]:
    """The best explanation with no jumps, or with only those that stand out at a glance; and its
    score before the filter may add others."""
    record, search = plain.record, Search(fixed_levels=True)
    if not (cuts := np.flatnonzero(record.suddenness > SUDDEN)).size:
        return (found := search.climb(plain, BASELINE)), found.score
    index = fresh_steps(plain, cuts.size / record.size)
    path = plain.path.with_jumps(cuts, len(index.shares) - 1, np.zeros(cuts.size + 1))
    pinned = replace(plain.changed(path, index=index), record=replace(record, pinned=path.entries))
    found = search.climb(settled(pinned, fixed_levels=True), BASELINE)
    places = 2 * cuts.size * (1 + math.log(record.size / cuts.size))
    rival = found.score + places + mimicry_price(found)
    return settled(Fit(record, found.explanation, found.path)), rival


def plainest(record: Record) -> Fit:
    coarse = record.lattice and record.roughness < COARSE * record.lattice.quantum
    noise = Noise(record.roughness, ROUNDED if coarse and not record.is_binary else NORMAL)
    explanation = Explanation(Index(), Shapes(record.span), Trend(), Edge(), noise)
    fit = Fit(record, explanation, Path.steady(record.size))
    return with_given_cycle(fit, record.period) if record.period else fit


@dataclass
class Search:
    """It remembers its trials, by the form of the explanation and the kind of change."""

    fixed_levels: bool = False
    tried: dict[tuple[object, ...], float] = field(default_factory=dict)

    def climb(
        self,
        fit: Fit,
        proposers: Sequence[Proposer],
        rival: Fit | None = None,
        passes: int = MOST_PASSES,
    ) -> Fit:
        """The better of `rival` and what `fit` leads to."""
        for _ in range(passes):
            before = fit
            for propose in proposers:
                fit = self.improved(fit, propose)
            if fit is before or (
                rival and fit.score - rival.score > HOPELESS * (before.score - fit.score)
            ):
                break
        return rival if rival and rival.score <= fit.score + TIE else fit

    def improved(self, fit: Fit, propose: Proposer) -> Fit:
        key = (*form(fit), propose)
        if key in self.tried and fit.score > self.tried[key] - AGAIN:
            return fit
        self.tried[key], best = fit.score, fit
        for name, trial in propose(fit):
            if self.fixed_levels and form(trial)[:2] != form(fit)[:2]:
                continue
            trial = settled(trial, best.score, self.fixed_levels)
            if log.isEnabledFor(logging.DEBUG):
                log.debug("%s: %+.1f %s", name, trial.score - best.score, form(trial))
            best = trial if trial.score < best.score - TIE else best
        return best if math.isfinite(best.score) else fit


def form(fit: Fit) -> tuple[object, ...]:
    """Which parts an explanation has, whatever their values."""
    explanation = fit.explanation
    index, trend = explanation.index, explanation.trend
    return (
        type(index).__name__,
        index.branches,
        index.bursts,
        type(trend).__name__,
        trend.order if isinstance(trend, LocalTrend) else 0,
        len(trend.regimes),
        explanation.noise.law,
        bool(explanation.noise.factors_price),
        " ".join(parameter.name for _, parameter in explanation.parameters(fit.record)),
        tuple(explanation.shapes.extents),
    )
