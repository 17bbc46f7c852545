"""From checked traces to their group: into common units, through the chain, and out again."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats, Integers
from quadlib.core.progress import Report
from quadlib.signals import oversampled
from quadlib.signals.layout import Channels, Layout
from quadlib.signals.levels import search
from quadlib.signals.levels.aligning import aligned
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.dwells import Dwells
from quadlib.signals.levels.in_record import sureness
from quadlib.signals.levels.learning import converged
from quadlib.signals.levels.rates import estimate
from quadlib.signals.levels.starts import MOST_LEVELS
from quadlib.signals.levels.traces import Traces
from quadlib.signals.pooled import Labelled, Pooled, Scales
from quadlib.signals.rates import Rates
from quadlib.signals.record import LARGEST, Samples, centre_and_unit, excerpt, typical_spacing

SLOPE_DEGREE = 3  # of a trace's own baseline; a freer one would take up slow switching
ODD_PENALTY = 12.0  # for a new trace with any offset and gain: about one trace in 400


def pool(
    traces: Mapping[Hashable, Channels], layout: Layout, report: Report, count: int | None
) -> tuple[Pooled, dict[Hashable, Labelled]]:
    if count is not None and count > MOST_LEVELS:
        raise ValueError(f"levels must be at most {MOST_LEVELS}; got {count}")
    every = [Samples.of([*channels.values()]) for channels in traces.values()]
    scales = _scales(every)
    joined = free_of_units(every, scales)
    report(0.1, "counting the levels")
    chain = search.on_all(search.find_levels(joined, count), joined, count is not None)
    report(0.7, "measuring the rates")
    chain = converged(chain).in_order()
    rates = estimate(chain, scales.spacing * scales.block) if chain.count > 1 else Rates.none()
    checks.warn_of_fewer_levels(count, chain.count)
    if chain.count == 1 and count is None:
        checks.warn(
            "no levels are found to recur in the traces, so each has only a baseline, "
            "and there are no rates; pass levels=k if you know of k levels, or "
            "pass each trace to denoise for its steps and trends"
        )
    if odd := [repr([*traces][k]) for k in Dwells.of(chain).odd_traces]:
        checks.warn(
            f"the rates are pooled, but these traces switch far more or less often than they "
            f"predict: {', '.join(odd[:10])}; pass such a trace to denoise for its own rates"
        )
    elif rates.doubt:
        checks.warn(rates.doubt)
    labelled = [
        labelled_trace(chain, chain.branch, k, samples, scales) for k, samples in enumerate(every)
    ]
    return Pooled(layout, scales, chain.shared, rates), dict(zip(traces, labelled, strict=True))


def label(pooled: Pooled, channels: Channels) -> Labelled:
    """A new trace, with all that the others share held."""
    samples, scales, shared = Samples.of([*channels.values()]), pooled.scales, pooled.shared
    x = next(iter(channels.values())).position
    if np.array_equal(x, np.arange(x.size)) and not 0.5 < scales.spacing < 2:
        checks.warn(
            f"the trace is placed at 0, 1, 2, ..., but the others' samples are "
            f"{scales.spacing:.3g} apart, and the rates are in their units; pass a Series or "
            "a table with its times"
        )
    traces = free_of_units([samples], scales)
    usual = aligned(shared, traces)
    reach = np.sum(traces.outlines.centre**2 + traces.outlines.half_range**2)
    odd = aligned(shared._replace(population=shared.population.widened(1 + reach)), traces)
    chain = odd if odd.score + ODD_PENALTY < usual.score else usual
    return labelled_trace(chain, chain.branch, 0, samples, scales)


def _scales(every: Sequence[Samples]) -> Scales:
    spacing = typical_spacing(np.concatenate([np.diff(samples.x) for samples in every]))
    table = np.concatenate([samples.means for samples in every], axis=1)
    rows = [row[~np.isnan(row)] for row in table]
    units = [
        centre_and_unit(row[excerpt(row.size)])[1] if np.ptp(row) else abs(row[0]) or 1
        for row in rows
    ]
    block = min(oversampled.oversampling(row / unit) for row, unit in zip(rows, units, strict=True))
    return Scales(spacing, np.array(units), block)


def _scaled(samples: Samples, scales: Scales) -> tuple[Floats, Floats]:
    """The zero of y stays where it is, as a trace that is brighter is so from there."""
    y = (samples.means / scales.units[:, None]).clip(-LARGEST, LARGEST)
    return (samples.x - samples.x[0]) / scales.spacing, y


def free_of_units(every: Sequence[Samples], scales: Scales) -> Traces:
    pairs = [oversampled.averaged(*_scaled(samples, scales), scales.block) for samples in every]
    ts, ys = zip(*pairs, strict=True)
    return Traces.joined(ts, ys, SLOPE_DEGREE)


def labelled_trace(
    chain: Chain, path: Integers, number: int, samples: Samples, scales: Scales
) -> Labelled:
    """One of the chain's traces. `path` has the branch of each frame of them all."""
    (t, y), rows, block = _scaled(samples, scales), chain.traces.rows[number], scales.block
    coarse = chain.traces.t[rows]
    baseline = np.array([np.interp(t / block, coarse, row) for row in chain.baseline[:, rows]])
    levels = chain.levels[..., number]
    branch = oversampled.sharpened(path[rows], y - baseline, levels, block)
    variances = chain.long_run_variances[..., number] * block
    return Labelled(branch, levels, variances, baseline, *sureness(chain, number, branch, t, block))
