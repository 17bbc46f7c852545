"""A long record is searched on an excerpt, and the winner is then fitted to the whole."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Integers
from quadlib.denoising.automatic.model.index import Path
from quadlib.denoising.automatic.model.noise import Noise
from quadlib.denoising.automatic.record import Record, even_blocks
from quadlib.denoising.automatic.search import proposals
from quadlib.denoising.automatic.search.climbing import TIE, explain
from quadlib.denoising.automatic.search.fitting import Fit, learned, scored, tidied
from quadlib.denoising.automatic.search.misfit import misfits

Report = Callable[[float, str], None]

EXCERPT = 6000  # samples: enough to tell the explanations apart, in about a second
STRETCH = 250  # samples in each part of an excerpt
RETRIES = 2


def explain_long(record: Record, report: Report) -> Fit:
    report(0.05, "segmenting")
    if record.size <= 1.5 * EXCERPT:
        return explain(record)
    rows = _excerpt(record)
    part = explain(record.picked(rows))
    report(0.4, "fitting the whole record")
    best = carried(part, record)
    if best.explanation.wanders or best.explanation.shapes.drift.size or not best.path.cuts.size:
        best = min(best, *_from_afar(best), key=lambda trial: round(trial.score))
    for _ in range(RETRIES):
        if not (flaws := misfits(best)):
            break
        report(0.6, "looking again where the fit is poor")
        # What the excerpt lacked is brief, and is added to it, or faint, and shows in block means.
        middles = np.array([(flaw.start + flaw.end) // 2 for flaw in flaws[:8]])
        more = (middles[:, None] + np.arange(-STRETCH, STRETCH)).clip(0, record.size - 1)
        rows = np.union1d(rows, more)
        trials = [carried(explain(record.picked(rows)), record), *_from_afar(best)]
        winner = min(trials, key=lambda trial: trial.score)
        if winner.score > best.score - TIE:
            break
        best = winner
    return best


def _excerpt(record: Record) -> Integers:
    """Half of the stretches are spread evenly, and the rest are the most eventful."""
    count, wanted = record.size // STRETCH, EXCERPT // STRETCH
    rows = record.y[: count * STRETCH].reshape(count, STRETCH)
    pairs = np.linspace(0, count - 2, wanted // 4).round().astype(np.intp)
    chosen = np.zeros(count, dtype=bool)
    chosen[np.r_[pairs, pairs + 1]] = True
    means = rows.mean(axis=1)
    for liveliness in rows.var(axis=1), np.abs(means - np.median(means)):
        order = np.argsort(-liveliness, kind="stable")
        chosen[order[~chosen[order]][: wanted // 4]] = True
    return (STRETCH * np.flatnonzero(chosen)[:, None] + np.arange(STRETCH)).ravel()


def carried(part: Fit, record: Record) -> Fit:
    """The explanation of an excerpt or of block means, on the whole record."""
    fit = Fit(record, part.explanation, Path.steady(record.size))
    if not part.explanation.index.rate:  # the jumps may all lie between the stretches
        fit = fit.changed(index=proposals.fresh_steps(fit, 1 / record.size))
    best = Fit(record, part.explanation, fit.path)
    fit = scored(fit)
    for _ in range(3):
        before = fit
        fit = tidied(scored(learned(tidied(fit))))
        fit = fit if math.isfinite(fit.score) else scored(learned(fit))
        best = min(best, fit, key=lambda each: each.score)
        if not before.score - fit.score > 1e-3 * record.size + 10:
            break
    if not part.explanation.index.rate and best.explanation.index.rate:
        steady = scored(learned(Fit(record, part.explanation, Path.steady(record.size))))
        best = min(best, steady, key=lambda each: each.score)
    return best


def _from_afar(fine: Fit) -> list[Fit]:
    """The index or the baseline that block means show, with the noise that the samples show."""
    record, old = fine.record, fine.explanation
    blocks = even_blocks(record.size, max(record.size // (EXCERPT // 2), 2))
    whole = explain(record.averaged(blocks)).explanation
    index = whole.index
    if index.rate:
        hazard = np.full((index.branches, 1), index.rate / blocks[1])
        index = replace(index, hazard=hazard, rate=index.rate / blocks[1], timed=False)
    noise: Noise = old.noise if old.noise.by_branch is None else old.noise.even()
    trials = [Fit(record, replace(whole, index=index, noise=noise, edge=old.edge), fine.path)]
    if old.index.rate:
        flat = replace(record, y=record.y - fine.stays)
        under = explain(flat.averaged(blocks)).explanation
        if not under.index.rate and len(under.wander.climbs) == 1:
            shapes = replace(under.shapes, branches=old.shapes.branches)
            trials.append(fine.changed(wander=under.wander, shapes=shapes))
    return [carried(trial, record) for trial in trials]
