"""Proposals for the index: none or steps, and fewer jumps."""

from dataclasses import replace

from quadlib.signals.inference.admissible import without_index
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import scored
from quadlib.signals.kernels.emission import COUNTED
from quadlib.signals.model.index_prior import Index, Levels, Path, Steps, dwell_times
from quadlib.signals.model.innovations import Innovations
from quadlib.signals.model.trend import Trend
from quadlib.signals.proposals import EAGER, WARY, Proposals


def steps(fit: Fit) -> Proposals:
    old = fit.explanation
    if fit.doubtful or (old.index.rate and old.has_trend and not fit.jumps.any()):
        yield "no index", without_index(fit)
    # Levels that are each visited often, on a flat baseline, leave steps no chance.
    pooled = fit.path.cuts.size > 10 * old.index.branches and not (fit.doubtful or old.has_trend)
    if not isinstance(old.index, Steps) and not pooled:
        rate = max(old.index.rate, EAGER, 0.5 / fit.record.size)
        bare = without_index(fit).changed(index=fresh_steps(fit, rate), edge=old.edge)
        yield "steps", scored(bare)
        # With neither a cycle nor counts, that was the first start.
        if old.has_trend and (old.shapes.cycles or old.noise.law == COUNTED):
            yield "steps for trend", scored(bare.changed(bare.path.in_one_regime(), trend=Trend()))


def fewer_jumps(fit: Fit) -> Proposals:
    """Faint jumps shrink the noise and raise their own rate, and so hold each other up."""
    if fit.doubtful:
        wary = scored(fit, WARY)
        if wary.path.cuts.size < 0.9 * fit.path.cuts.size:
            yield "fewer jumps", wary


def more_jumps(fit: Fit) -> Proposals:
    """A scale or a mixture may have taken up the briefest stays."""
    old = fit.explanation
    if isinstance(old.index, Levels) and old.innovations.parameters():
        index = Levels.guess(old.index.branches, max(2 * old.index.rate, 4 * EAGER), bursts=True)
        noise = replace(old.noise, size=min(old.noise.size, fit.record.roughness))
        yield "more jumps", scored(fit.changed(index=index, noise=noise, innovations=Innovations()))


def bursts(fit: Fit) -> Proposals:
    if has_bursts(index := fit.explanation.index, fit.path):
        yield "bursts", fit.changed(index=replace(index, bursts=True))


def has_bursts(index: Index, path: Path) -> bool:
    """Whether the path shows bursts that the index has yet to allow for."""
    tables = (dwell_times(path, branch, 1) for branch in range(index.branches))
    fresh = isinstance(index, Levels) and not index.bursts
    return fresh and any(gain > price for _, gain, price in tables)


def fresh_steps(fit: Fit, rate: float) -> Steps:
    return Steps.guess(fit.record, fit.explanation.noise.size, rate)
