"""From checked channels to their results: into the record's units, through the stages, and out."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from quadlib.core.checks import Integers
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.scale import difference_scale
from quadlib.core.denoising.signal import Signal
from quadlib.core.progress import Report, silent
from quadlib.signals import from_steps, misfit, noiseless, oversampled, pipeline
from quadlib.signals.assembling import denoised
from quadlib.signals.changes.other_changes import other_changes
from quadlib.signals.dwelling import with_min_dwell
from quadlib.signals.findings import Findings
from quadlib.signals.known import Known
from quadlib.signals.levels.in_record import Levels
from quadlib.signals.polynomials import of_degree
from quadlib.signals.rates import Rates
from quadlib.signals.record import Record, Samples, Units, centre_and_unit, typical_spacing

FEW_PLACES = 40  # up to so many, repeats say more of the noise than their means do
LOUDEST = 1e6  # noise, in ranges of y, beyond which nothing changes


def solve(
    signals: Mapping[Hashable, Signal], knowns: Sequence[Known], report: Report
) -> dict[Hashable, Denoised]:
    """`knowns` differ only in sigma."""
    known, (name, first) = knowns[0], next(iter(signals.items()))
    samples = Samples.of([*signals.values()])
    if len(signals) == 1 and (exact := noiseless.exact_steps(first, samples, known)):
        return {name: exact}
    sigmas = [
        own.sigma or _from_repeats(signal, samples)
        for own, signal in zip(knowns, signals.values(), strict=True)
    ]
    record, units = _free_of_units(first, samples, known, sigmas)
    is_as_given = len(signals) == 1 and known == Known(sensitivity=known.sensitivity)
    if is_as_given and noiseless.is_computed(record.y[0]):
        founds, levels, spacing = [noiseless.follow(record)], None, 0.0
    else:
        founds, levels, spacing = _findings(signals, record, units[0], known, report)
    order = _order(founds, units)
    rates = Once(partial(levels.rates, order, spacing)) if levels else Rates.none
    results = {}
    for c, (name, signal) in enumerate(signals.items()):
        changes = partial(other_changes, record, c, founds[c], units[c])
        found = of_degree(record, c, founds[c], known.degree) if known.degree else founds[c]
        results[name] = denoised(
            signal, samples.x, found, units[c], order, rates, changes, sigmas[c]
        )
    return results


def _findings(
    signals: Mapping[Hashable, Signal], record: Record, units: Units, known: Known, report: Report
) -> tuple[list[Findings], Levels | None, float]:
    """Of each channel; the levels, if they recur; and the spacing of the frames of those."""
    coarse, block = oversampled.coarse_record(record)
    explanation = pipeline.explain(coarse, known, report)
    is_quick = any(max(fit.cycles.frequencies, default=0) > 2 for fit in explanation.fits)
    if block > 1 and (is_quick or not explanation.cuts.size):
        # A quick cycle passes for smooth noise; and without jumps, so does any signal.
        coarse, block, explanation = record, 1, pipeline.explain(record, known, silent)
    report(0.9, "finishing")
    units = units._replace(spacing=block * units.spacing)
    misfit.warn_of_misfit(explanation.fits, signals, units)
    if known.min_dwell:
        explanation = with_min_dwell(explanation, coarse, known.min_dwell / units.spacing)
    if isinstance(explanation, Levels):
        founds, levels = explanation.findings(), explanation
    else:
        founds, levels = from_steps.findings(explanation), None
    misfit.warn_if_unshared(founds)
    founds = oversampled.refined(founds, coarse, record, block) if block > 1 else founds
    return founds, levels, units.spacing


class Once:
    """The channels have the same rates, which are found when first asked for."""

    def __init__(self, find: partial[Rates]) -> None:
        self._find = find

    @cached_property
    def _rates(self) -> Rates:
        return self._find()

    def __call__(self) -> Rates:
        return self._rates


def _from_repeats(signal: Signal, samples: Samples) -> float | None:
    are_few = samples.x.size <= min(FEW_PLACES, signal.x.size / 2)
    return (are_few and difference_scale(signal.x, signal.y)) or None


def _free_of_units(
    signal: Signal, samples: Samples, known: Known, sigmas: Sequence[float | None]
) -> tuple[Record, list[Units]]:
    spacing, units, rows = typical_spacing(np.diff(samples.x)), [], []
    for means in samples.means:
        seen = means[~np.isnan(means)]
        own = Units(signal.domain[0], spacing, *centre_and_unit(seen))
        # y and -y become the same record, to the last bit, and so get the same answer.
        scaled = own.y(seen)
        skew, farthest = np.sum(scaled * scaled * scaled), scaled[np.abs(scaled).argmax()]
        sign = np.sign(skew or farthest or 1)
        units.append(own._replace(unit=sign * own.unit))
        rows.append(units[-1].y(means))
    noises = [
        s and float(np.clip(s / abs(u.unit), 1 / LOUDEST, LOUDEST))
        for s, u in zip(sigmas, units, strict=True)
    ]
    span = float(units[0].t(np.array(signal.domain[1])))
    period = known.period / spacing if known.period else None
    t = units[0].t(samples.x)
    return Record(t, np.array(rows), samples.counts, span, noises, known.degree, period), units


def _order(founds: list[Findings], units: list[Units]) -> Integers:
    """Of the branches, from the lowest of the first channel that plainly jumps."""
    squares = np.array([np.nansum(each.sizes**2) / np.mean(each.noise**2) for each in founds])
    c = int(np.argmax(squares >= 0.1 * squares.max()))
    return np.argsort(np.sign(units[c].unit) * founds[c].branches[:, 0], kind="stable")
