"""From a checked signal to its result: into the search's units, through it, and out again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.rates import Rates
from quadlib.core.denoising.scale import difference_scale, robust_scale
from quadlib.core.denoising.signal import Signal
from quadlib.core.index import IndexFunction
from quadlib.core.progress import Report
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.core.times import to_timestamps
from quadlib.signals import noiseless
from quadlib.signals.changes.other_changes import other_changes
from quadlib.signals.inference.fit import Fit
from quadlib.signals.known import Known
from quadlib.signals.model.trend import Autoregression
from quadlib.signals.record import (
    Record,
    Units,
    block_means,
    even_blocks,
    flickers,
    make_record,
    oversampling,
    run_cuts,
    standardise,
    summary,
)
from quadlib.signals.reporting.assembling import assemble
from quadlib.signals.reporting.belief import probabilities, warn_of_doubt
from quadlib.signals.reporting.dwelling import with_min_dwell
from quadlib.signals.reporting.findings import Findings
from quadlib.signals.reporting.from_chain import counted_rates, rates_of
from quadlib.signals.reporting.oversampled import refined
from quadlib.signals.reporting.posterior import estimate
from quadlib.signals.search import overrides
from quadlib.signals.search.long_records import explain_long
from quadlib.signals.search.one_record import plainest

FEW_PLACES = 40  # up to so many, repeats say more of the noise than their means do
QUICK_PERIOD = 16  # blocks: their means would flatten a cycle with a shorter period
LOUDEST = 1e6  # noise, in ranges of y, beyond which nothing changes


def solve(signal: Signal, report: Report, known: Known) -> Denoised:
    x, y, counts = without_repeats(signal)
    # The user's word that there is noise, or of what there is not, overrides what y suggests.
    as_given = known.sigma is None and known.period is None
    as_given &= known.levels is None or known.levels >= np.unique(y).size
    if y.min() == y.max() or (as_given and not flickers(y)):
        exact = _exact_steps(signal, x, y)
        if np.diff(exact.representation.edges).min() >= (known.min_dwell or 0):
            return exact
    record, units = free_of_units(signal, x, y, counts, known, typical_spacing(x))
    if as_given and known.degree is None and noiseless.is_computed(record):
        found = noiseless.follow(record)
    else:
        found = _search(signal, units, record, known, report)
    if known.min_dwell:
        (found,) = with_min_dwell([found], record.t, record.span, known.min_dwell / units.spacing)
    warn_of_doubt(found, record)
    sudden = record.suddenness[found.cuts] if math.isfinite(found.margin) else 0.0
    chances = probabilities([found], [record.y - found.values], sudden)
    changes = partial(other_changes, record, found, units)
    rates = partial(rates_of, [found], record.t, [record.y], found.order, units.spacing)
    sigma = known.sigma or (record.sigma and units.unit * record.sigma)
    return result(
        signal, x, found, units, found.order, chances, rates, changes, sigma, record.floor
    )


def without_repeats(signal: Signal) -> tuple[Floats, Floats, Integers | None]:
    """The distinct places, the mean at each, and if any is repeated, their counts."""
    x, y = signal.x, signal.y
    if not (x[1:] == x[:-1]).any():
        return x, y, None
    groups = run_cuts(x)
    counts, firsts = np.diff(groups), y[groups[:-1]]
    return x[groups[:-1]], firsts + block_means(y - np.repeat(firsts, counts), groups), counts


def typical_spacing(x: Floats) -> float:
    return float(np.median(summary(np.diff(x))))


def free_of_units(
    signal: Signal, x: Floats, y: Floats, counts: Integers | None, known: Known, spacing: float
) -> tuple[Record, Units]:
    sigma = known.sigma
    if sigma is None and x.size <= min(FEW_PLACES, signal.x.size / 2):
        sigma = difference_scale(signal.x, signal.y) or None
    scaled, centre, unit = standardise(y)
    units = Units(signal.domain[0], spacing, centre, unit)
    sigma = sigma and float(np.clip(sigma / unit, 1 / LOUDEST, LOUDEST))
    record = make_record(
        units.t(x), scaled, (signal.domain[1] - units.start) / spacing, counts, sigma
    )
    return replace(
        record, degree=known.degree, period=known.period and known.period / spacing
    ), units


def result(
    signal: Signal,
    x: Floats,
    found: Findings,
    units: Units,
    order: Integers,
    chances: Floats,
    kinetics: Callable[[], Rates],
    changes: Callable[[], Sequence[tuple[Any, ...]]] = tuple,
    sigma: float | None = None,
    floor: float = 0.0,
) -> Denoised:
    """`found` is at `x`, and `order` numbers its branches."""
    model = assemble(signal, x, found, units, order)
    estimates = {
        "place": model.breakpoints,
        "place_error": units.spacing * found.place_errors,
        "size": units.unit * found.sizes,
        "size_error": units.unit * found.size_errors,
        "probability": chances,
    }
    if sigma is None:
        residual = summary(signal.y) - model(summary(signal.x))
        sigma = robust_scale(residual)
        # Most residuals of a coarse converter or a stuck sensor are alike, and say little.
        sigma = sigma if sigma > units.unit * floor else root_mean_square(residual)
    return Denoised(
        signal, model, sigma, estimates=estimates, other_changes=changes, find_rates=kinetics
    )


def _search(signal: Signal, units: Units, record: Record, known: Known, report: Report) -> Findings:
    def final(fit: Fit, block: int = 1) -> Findings:
        margin = fit.margin if known.levels is None and known.sensitivity == 1 else math.inf
        if known.levels is not None:
            fit = overrides.with_levels(fit, known.levels)
        fit = overrides.with_sensitivity(fit, known.sensitivity, known.levels is not None)
        report(0.85, "finishing")
        warn_of_misfit(fit, signal, units._replace(spacing=block * units.spacing))
        return replace(estimate(fit, every_jump=known.levels is not None), margin=margin)

    # Behind a low-pass filter the noise is as smooth as a signal, and no edge is sharp. In block
    # means both are as the model has them. Without jumps, nothing says which of the two it is.
    if (factor := block_length(record)) > 1:
        blocks = even_blocks(record.size, factor)
        means = record.averaged(blocks)
        fit = explain_long(means, report)
        if fit.path.cuts.size and not oscillates(fit):
            return refined(final(fit, factor), fit, plainest(record), blocks)
    return final(explain_long(record, report))


def block_length(record: Record) -> int:
    factor = oversampling(record.y)
    return 1 if record.period and record.period < QUICK_PERIOD * factor else factor


def oscillates(fit: Fit) -> bool:
    """Whether block means show a quick oscillation, which passed for smooth noise."""
    trend, cycles = fit.explanation.trend, fit.explanation.shapes.cycles
    quick = any(cycle.frequency > 2 * np.pi / QUICK_PERIOD for cycle in cycles)
    return quick or (isinstance(trend, Autoregression) and trend.second is not None)


def warn_of_misfit(fit: Fit, signal: Signal, units: Units, whose: str = "") -> None:
    if flaws := fit.flaws:
        worst = flaws[0]
        ends = units.start + units.spacing * fit.record.t[[worst.start, worst.end - 1]]
        start, end = (
            (f"{place:.8g}" for place in ends)
            if signal.origin is None
            else np.datetime_as_string(to_timestamps(ends, signal.origin), "auto")
        )
        checks.warn(
            f"the residual{whose} is not noise: from x = {start} to {end} it {worst.kind}, "
            "so the result may miss something there; look at result.plot()"
        )


def _exact_steps(signal: Signal, x: Floats, y: Floats) -> Denoised:
    values, labels = np.unique(y, return_inverse=True)
    relations = [Relation.polynomial([value], signal.domain) for value in values]
    index = IndexFunction.from_labels(x, labels)
    model = Representation(relations, index, signal.domain, origin=signal.origin)
    after = np.searchsorted(x, model.jumps)
    estimates = {
        "place_error": (x[after] - x[after - 1]) / 12**0.5,
        "size_error": np.zeros(after.size),
        "probability": np.ones(after.size),
    }
    sigma, rates = root_mean_square(signal.y - model(signal.x)), partial(counted_rates, x, labels)
    return Denoised(signal, model, sigma, estimates=estimates, find_rates=rates)
