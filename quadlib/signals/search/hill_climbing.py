"""The search: from a few starts, take any change of one part that lowers the score."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from quadlib.signals.inference.fit import Fit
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
from quadlib.signals.proposals.for_index import fewer_jumps, steps, timings
from quadlib.signals.proposals.for_levels import clusters, levels, modes
from quadlib.signals.proposals.for_noise import COARSE, memories, noises, unevenness
from quadlib.signals.proposals.for_shapes import cycles, polynomials, with_given_cycle
from quadlib.signals.proposals.for_trend import relaxations, slopes, trends, volatilities
from quadlib.signals.record import FEWEST_SAMPLES, Record

Proposer = Callable[[Fit], Proposals]

TIE = 0.1  # a smaller gain is rounding, which must not let units decide
MOST_PASSES = 6  # few searches need more than three
AGAIN = 10.0  # by which a form must have improved for its trials to be repeated
# The noise comes before the levels, as too many levels would mimic it.
NOISE: Sequence[Proposer] = noises, cycles, memories, fewer_jumps
REST: Sequence[Proposer] = (
    trends,
    edges,
    polynomials,
    unevenness,
    slopes,
    relaxations,
    volatilities,
    timings,
)
EVERYTHING: Sequence[Proposer] = clusters, *NOISE, clusters, levels, *REST, steps
SMOOTH: Sequence[Proposer] = trends, cycles, steps, trends, memories, volatilities

log = logging.getLogger(__name__)


def explain(record: Record) -> Fit:
    """First from an index on a flat baseline. If that leaves any doubt, then also from a baseline,
    with the jumps that stand out of it."""
    plain, search = settled(plainest(record)), Search()
    if record.size < FEWEST_SAMPLES:
        return search.climb(plainest(record), [steps], plain)
    best = search.improved(plainest(record), steps)
    for propose in modes, levels:
        best = min(best, search.improved(plain, propose), key=lambda fit: round(fit.score))
    best = search.climb(best, EVERYTHING)
    found = best.explanation
    bent = found.has_trend or found.shapes.drift.size or not found.edge.is_sharp
    if best.path.cuts.size and not (best.doubtful or bent):
        return best
    smooth = search.climb(plain, SMOOTH, passes=1)
    # The other parts seldom make up more than an eighth of the noise's size.
    if smooth.score - best.score < 0.25 * record.size + 50:
        best = search.climb(smooth, EVERYTHING, best)
    return best


def plainest(record: Record) -> Fit:
    coarse = record.lattice and record.roughness < COARSE * record.lattice.quantum
    noise = Noise(record.roughness, ROUNDED if coarse else NORMAL)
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
        index.timed,
        type(trend).__name__,
        trend.order if isinstance(trend, LocalTrend) else 0,
        len(trend.regimes),
        explanation.noise.law,
        bool(explanation.noise.factors_price),
        " ".join(parameter.name for _, parameter in explanation.parameters(fit.record)),
        tuple(explanation.shapes.extents),
    )
