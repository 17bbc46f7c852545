"""The search: from two starts, take any change of one part that lowers the score."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from quadlib.denoising.automatic.kernels.emission import NORMAL, ROUNDED
from quadlib.denoising.automatic.model.edge import Edge
from quadlib.denoising.automatic.model.explanation import Explanation
from quadlib.denoising.automatic.model.index import Index, Path
from quadlib.denoising.automatic.model.noise import Noise
from quadlib.denoising.automatic.model.shapes import Shapes
from quadlib.denoising.automatic.model.wander import Walk, Wander
from quadlib.denoising.automatic.record import Record
from quadlib.denoising.automatic.search import indices, proposals
from quadlib.denoising.automatic.search.fitting import Fit, settled
from quadlib.denoising.automatic.search.proposals import FEWEST_SAMPLES, Proposals

Proposer = Callable[[Fit], Proposals]

TIE = 0.1  # a smaller gain is rounding, which must not let units decide
MOST_PASSES = 6
PARTS: Sequence[Proposer] = (
    proposals.noises,
    proposals.cycles,
    proposals.memories,
    proposals.cautions,
    proposals.wanders,
    proposals.edges,
    proposals.stillness,
    proposals.unevenness,
    proposals.slopes,
    proposals.ladders,
    proposals.timings,
)
# The second start finds the baseline first, and then the jumps that stand out of it.
SMOOTH: Sequence[Proposer] = (
    proposals.wanders,
    proposals.cycles,
    indices.steps,
    proposals.wanders,
    proposals.memories,
    proposals.ladders,
)
DEBUG = False


def explain(record: Record) -> Fit:
    """One start has steps and nothing else; the other has everything but an index."""
    plain, search = settled(plainest(record)), Search()
    if record.size < FEWEST_SAMPLES:
        return search.climb(plainest(record), [indices.steps], plain)
    everything = [
        indices.clusters,
        *PARTS[:4],
        indices.clusters,
        indices.levels,
        *PARTS[4:],
        indices.steps,
    ]
    best = search.improved(plainest(record), indices.steps)
    for propose in indices.modes, indices.levels:
        best = min(best, search.improved(plain, propose), key=lambda fit: round(fit.score))
    best = search.climb(best, everything)
    found = best.explanation
    bent = found.wanders or found.shapes.drift.size or not found.edge.is_sharp
    if best.path.cuts.size and not (best.doubtful or bent):
        return best
    smooth = search.climb(plain, SMOOTH, passes=1)
    if smooth.score - best.score < 0.25 * record.size + 50:
        best = search.climb(smooth, everything, best)
    return best


def plainest(record: Record) -> Fit:
    coarse = record.lattice and record.roughness < 1.5 * record.lattice.quantum
    noise = Noise(record.roughness, ROUNDED if coarse else NORMAL)
    explanation = Explanation(Index(), Shapes(record.span), Wander(), Edge(), noise)
    return Fit(record, explanation, Path.steady(record.size))


@dataclass
class Search:
    """It remembers its trials, by the form of the explanation and the name of the change."""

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
                rival and fit.score - rival.score > 3 * (before.score - fit.score)
            ):
                break
        return rival if rival and rival.score <= fit.score + TIE else fit

    def improved(self, fit: Fit, propose: Proposer) -> Fit:
        key = (*form(fit), propose)
        # The same form is tried again only if it now fits much better.
        if key in self.tried and fit.score > self.tried[key] - 10:
            return fit
        self.tried[key], best = fit.score, fit
        for name, trial in propose(fit):
            if self.fixed_levels and form(trial)[:2] != form(fit)[:2]:
                continue
            trial = settled(trial, best.score, self.fixed_levels)
            if DEBUG:
                print(
                    f"   {name:28} {trial.score - best.score:9.1f} {trial.score:9.1f}",
                    *form(trial),
                    "J",
                    trial.path.cuts.size,
                    f"{trial.explanation.noise.size:.3g}",
                    "*" * (trial.score < best.score - TIE),
                )
            best = trial if trial.score < best.score - TIE else best
        return best if math.isfinite(best.score) else fit


def form(fit: Fit) -> tuple[object, ...]:
    """Which parts an explanation has, whatever their values."""
    explanation = fit.explanation
    index, wander = explanation.index, explanation.wander
    return (
        type(index).__name__,
        index.branches,
        index.timed,
        type(wander).__name__,
        wander.order if isinstance(wander, Walk) else 0,
        len(wander.rungs),
        explanation.noise.law,
        bool(explanation.noise.factors_price),
        " ".join(knob.name for _, knob in explanation.knobs(fit.record)),
        tuple(explanation.shapes.extents),
    )
