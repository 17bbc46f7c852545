"""A long record is searched on an excerpt, and the winner is then fitted to the whole."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from quadlib.core.progress import Report
from quadlib.signals.inference.admissible import tidied
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import learned, scored
from quadlib.signals.model.explanation import Explanation
from quadlib.signals.model.index_prior import Path
from quadlib.signals.model.shapes import Shapes
from quadlib.signals.model.trend import LocalTrend, Trend
from quadlib.signals.proposals.for_index import fresh_steps
from quadlib.signals.record import STRETCH, Record, even_blocks, excerpt
from quadlib.signals.search.hill_climbing import TIE
from quadlib.signals.search.one_record import explain

LONG = 9000  # samples, up to which the whole record is searched
EXCERPT = 4000  # samples: enough to tell the explanations apart, in about a second
RETRIES = 2


def explain_long(record: Record, report: Report) -> Fit:
    report(0.05, "segmenting")
    if record.size <= LONG:
        return explain(record)
    rows = excerpt(record.y, EXCERPT)
    part = explain(record.picked(rows))
    report(0.4, "fitting the whole record")
    best = carried(part.explanation, record)
    afar = _Afar(record, best.explanation.shapes)
    if best.explanation.has_trend or best.explanation.shapes.drift.size or not best.path.cuts.size:
        best = min([best, *afar.trials(best)], key=lambda trial: round(trial.score))
    for _ in range(RETRIES):
        if not (flaws := best.flaws):
            break
        best.release()
        report(0.6, "looking again where the fit is poor")
        # What the excerpt lacked is brief, and is added to it, or faint, and shows in block means.
        middles = np.array([(flaw.start + flaw.end) // 2 for flaw in flaws[:8]])
        more = (middles[:, None] + np.arange(-STRETCH, STRETCH)).clip(0, record.size - 1)
        rows = np.union1d(rows, more)
        trials = [carried(explain(record.picked(rows)).explanation, record), *afar.trials(best)]
        winner = min(trials, key=lambda trial: trial.score)
        if winner.score > best.score - TIE:
            break
        best = winner
    # An excerpt with few jumps may have missed the plainest.
    margin = part.margin * record.size / part.record.size if part.path.cuts.size > 10 else math.inf
    return best.marked(margin=margin)


def carried(explanation: Explanation, record: Record) -> Fit:
    """The explanation of an excerpt or of block means, on the whole record."""
    fit = Fit(record, explanation, Path.steady(record.size))
    if not explanation.index.rate:  # the jumps may all lie between the stretches
        fit = fit.changed(index=fresh_steps(fit, 1 / record.size))
    best = Fit(record, explanation, fit.path)
    fit = scored(fit)
    for _ in range(3):
        before = fit
        fit = tidied(scored(learned(tidied(fit))))
        fit = fit if math.isfinite(fit.score) else scored(learned(fit))
        best = min(best, fit, key=lambda each: each.score)
        if not before.score - fit.score > 1e-3 * record.size + 10:
            break
    if not explanation.index.rate and best.explanation.index.rate:
        steady = scored(learned(Fit(record, explanation, Path.steady(record.size))))
        best = min(best, steady, key=lambda each: each.score)
    return best


class _Afar:
    """The record in block means, without a cycle that the user has given."""

    def __init__(self, record: Record, shapes: Shapes) -> None:
        self.given = shapes.cycles if record.period else ()
        if self.given:
            record = replace(record, y=record.y - shapes.periodic(record.t), period=None)
        self.seen, self.blocks = record, even_blocks(record.size, record.size // EXCERPT + 1)

    @cached_property
    def whole(self) -> Explanation:
        return explain(self.seen.averaged(self.blocks)).explanation

    def trials(self, fine: Fit) -> list[Fit]:
        """The index or the baseline that the means show, with the noise that the samples show."""
        old, whole, length, trials = fine.explanation, self.whole, int(self.blocks[1]), []
        if (trend := _stretched(whole.trend, length)) and whole.index.rate:
            rate = whole.index.rate / length
            hazard = np.full((whole.index.branches, 1), rate)
            index = replace(whole.index, hazard=hazard, rate=rate)
            shapes = whole.shapes.stretched(length)
            shapes = replace(shapes, cycles=self.given or shapes.cycles)
            trials.append(Explanation(index, shapes, trend, old.edge, old.noise.even()))
        if old.index.rate:
            rest = replace(self.seen, y=self.seen.y - fine.stays)
            whole = explain(rest.averaged(self.blocks)).explanation
        if (trend := _stretched(whole.trend, length)) and not whole.index.rate:
            shapes = replace(whole.shapes.stretched(length), branches=old.shapes.branches)
            shapes = replace(shapes, cycles=old.shapes.cycles or shapes.cycles)
            trials.append(replace(old, trend=trend, shapes=shapes))
        return [carried(trial, fine.record) for trial in trials]


def _stretched(trend: Trend, factor: int) -> Trend | None:
    """The same trend with `factor` times the samples, if it is of a kind that has one."""
    if not isinstance(trend, LocalTrend):
        return trend if type(trend) is Trend else None
    return replace(
        trend,
        rate=trend.rate / factor ** (2 * trend.order - 1),
        regime_moves=(trend.regime_moves + (factor - 1) * np.eye(len(trend.regimes))) / factor,
        fresh=trend.fresh / factor,
        fresh_span=trend.fresh_span * factor,
    )
