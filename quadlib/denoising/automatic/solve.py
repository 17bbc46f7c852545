"""From a checked signal to its result: into the search's units, through it, and out again."""

import numpy as np

from quadlib.core import checks
from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats
from quadlib.core.index import IndexFunction, midpoints
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.core.times import to_timestamps
from quadlib.denoising.automatic import noiseless
from quadlib.denoising.automatic.model.wander import Sway
from quadlib.denoising.automatic.record import (
    Record,
    block_means,
    even_blocks,
    flickers,
    make_record,
    oversampling,
    run_cuts,
    standardise,
    summary,
)
from quadlib.denoising.automatic.reporting.assembling import Units, assemble
from quadlib.denoising.automatic.reporting.estimating import estimate
from quadlib.denoising.automatic.reporting.findings import Findings
from quadlib.denoising.automatic.reporting.oversampled import refined
from quadlib.denoising.automatic.search import overrides
from quadlib.denoising.automatic.search.climbing import plainest
from quadlib.denoising.automatic.search.fit import Fit
from quadlib.denoising.automatic.search.long_records import Report, explain_long
from quadlib.denoising.result import Denoised
from quadlib.denoising.scale import difference_scale, robust_scale
from quadlib.denoising.signal import Signal

FEW_PLACES = 40  # up to so many, repeats say more of the noise than their means do
QUICK_PERIOD = 16  # blocks: their means would flatten a cycle with a shorter period
LOUDEST = 1e6  # noise, in ranges of y, beyond which nothing changes


def solve(
    signal: Signal, report: Report, sigma: float | None, levels: int | None, sensitivity: float
) -> Denoised:
    x, y, counts = signal.x, signal.y, None
    if (x[1:] == x[:-1]).any():
        groups = run_cuts(x)
        counts, firsts = np.diff(groups), y[groups[:-1]]
        x, y = x[groups[:-1]], firsts + block_means(y - np.repeat(firsts, counts), groups)
    # The user's word that there is noise, or fewer levels than values, overrides what y suggests.
    as_given = sigma is None and (levels is None or levels >= np.unique(y).size)
    if y.min() == y.max() or (as_given and not flickers(y)):
        return _exact_steps(signal, x, y)
    if sigma is None and x.size <= min(FEW_PLACES, signal.x.size / 2):
        sigma = difference_scale(signal.x, signal.y) or None
    scaled, centre, unit = standardise(y)
    units = Units(signal.domain[0], float(np.median(summary(np.diff(x)))), centre, unit)
    span = (signal.domain[1] - units.start) / units.spacing
    known = sigma and float(np.clip(sigma / unit, 1 / LOUDEST, LOUDEST))
    record = make_record(units.t(x), scaled, span, counts, known)
    if as_given and noiseless.is_computed(record):
        found = noiseless.follow(record)
    else:
        found = _search(signal, units, record, levels, sensitivity, report)
    model = assemble(signal, x, found, units)
    jumps = np.isin(midpoints(x, found.cuts - 1), model.jumps)
    estimates = {
        "place_error": units.spacing * found.place_errors[jumps],
        "size": unit * found.sizes[jumps],
        "size_error": unit * found.size_errors[jumps],
    }
    if sigma is None:
        residual = summary(signal.y) - model(summary(signal.x))
        sigma = robust_scale(residual)
        # Most residuals of a coarse converter or a stuck sensor are alike, and say little.
        sigma = sigma if sigma > unit * record.floor else root_mean_square(residual)
    return Denoised(signal, model, sigma, estimates=estimates)


def _search(
    signal: Signal,
    units: Units,
    record: Record,
    levels: int | None,
    sensitivity: float,
    report: Report,
) -> Findings:
    def final(fit: Fit, block: int = 1) -> Findings:
        if levels is not None:
            fit = overrides.with_levels(fit, levels)
        fit = overrides.with_sensitivity(fit, sensitivity, levels is not None)
        report(0.85, "finishing")
        _warn_of_misfit(fit, signal, units._replace(spacing=block * units.spacing))
        return estimate(fit)

    # Behind a low-pass filter the noise is as smooth as a signal, and no edge is sharp. In block
    # means both are as the model has them. Without jumps, nothing says which of the two it is.
    if (factor := oversampling(record.y)) > 1:
        blocks = even_blocks(record.size, factor)
        means = record.averaged(blocks)
        fit = explain_long(means, report)
        if fit.path.cuts.size and not _oscillates(fit):
            return refined(final(fit, factor), fit, plainest(record), blocks)
    return final(explain_long(record, report))


def _oscillates(fit: Fit) -> bool:
    """Whether block means show a quick oscillation, which passed for smooth noise."""
    wander, cycles = fit.explanation.wander, fit.explanation.shapes.cycles
    quick = any(cycle.frequency > 2 * np.pi / QUICK_PERIOD for cycle in cycles)
    return quick or (isinstance(wander, Sway) and wander.second is not None)


def _warn_of_misfit(fit: Fit, signal: Signal, units: Units) -> None:
    if flaws := fit.flaws:
        worst = flaws[0]
        ends = units.start + units.spacing * fit.record.t[[worst.start, worst.end - 1]]
        start, end = (
            (f"{place:.8g}" for place in ends)
            if signal.origin is None
            else np.datetime_as_string(to_timestamps(ends, signal.origin), "auto")
        )
        checks.warn(
            f"the residual is not noise: from x = {start} to {end} it {worst.kind}, so the result "
            "may miss something there; look at result.plot()"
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
    }
    return Denoised(
        signal, model, root_mean_square(signal.y - model(signal.x)), estimates=estimates
    )
