"""From checked traces to their result: into the search's units, through it, and out again."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats
from quadlib.core.denoising.rates import Rates
from quadlib.core.progress import Report
from quadlib.signals import one_channel
from quadlib.signals.denoised_channels import DenoisedChannels, Result
from quadlib.signals.denoised_traces import DenoisedTraces
from quadlib.signals.kinetics.chain import Chain, Shared
from quadlib.signals.kinetics.learning import converged, learned
from quadlib.signals.kinetics.rates import estimate
from quadlib.signals.kinetics.traces import Traces
from quadlib.signals.layout import Channels, Layout
from quadlib.signals.proposals.for_chain import aligned, held
from quadlib.signals.proposals.for_levels import MOST_LEVELS
from quadlib.signals.record import (
    LARGEST,
    Units,
    block_means,
    even_blocks,
    oversampling,
    standardise,
    summary,
)
from quadlib.signals.reporting.belief import probabilities
from quadlib.signals.reporting.from_chain import findings
from quadlib.signals.reporting.oversampled import spread_out
from quadlib.signals.search.traces import explain_traces


@dataclass(frozen=True, eq=False)
class Scales:
    """The zero of y stays where it is, as a trace that is brighter is so from there."""

    spacing: float
    units: Floats  # of each channel
    block: int  # samples in a frame: more than one behind a low-pass filter

    @classmethod
    def of(cls, traces: Sequence[Channels]) -> "Scales":
        spacings = np.concatenate([np.diff(_places(trace)) for trace in traces])
        columns = zip(*(trace.values() for trace in traces), strict=True)
        ys = [summary(np.concatenate([signal.y for signal in own])) for own in columns]
        scaled, _, units = zip(*map(standardise, ys), strict=True)
        sizes = [unit if np.ptp(y) else abs(y[0]) or 1 for unit, y in zip(units, ys, strict=True)]
        return cls(float(np.median(spacings)), np.array(sizes), min(map(oversampling, scaled)))

    def free_of_units(self, traces: Sequence[Channels]) -> Traces:
        ts, ys = [], []
        for trace in traces:
            x = _places(trace)
            y = np.full((len(trace), x.size), np.nan)
            for row, signal in zip(y, trace.values(), strict=True):
                own, means, _ = one_channel.without_repeats(signal)
                row[np.searchsorted(x, own)] = means
            t, y = (
                (x - next(iter(trace.values())).domain[0]) / self.spacing,
                y / self.units[:, None],
            )
            blocks = even_blocks(t.size, self.block)
            ts.append(block_means(t, blocks) / self.block)
            ys.append(np.array([block_means(row, blocks) for row in y.clip(-LARGEST, LARGEST)]))
        return Traces.joined(ts, ys)


def solve(
    traces: Mapping[Hashable, Channels],
    skipped: Mapping[Hashable, str],
    layout: Layout,
    report: Report,
    count: int | None,
) -> DenoisedTraces:
    if count is not None and count > MOST_LEVELS:
        raise ValueError(f"levels must be at most {MOST_LEVELS}; got {count}")
    scales = Scales.of(list(traces.values()))
    chain, doubt = explain_traces(scales.free_of_units(list(traces.values())), report, count)
    report(0.8, "measuring the rates")
    chain = converged(chain).in_order()
    rates = estimate(chain, scales.spacing * scales.block) if chain.count > 1 else Rates.none()
    if chain.count == 1 and count is None:
        checks.warn(
            "no levels are found to recur in the traces, so each has only a baseline, "
            "and there are no rates; pass levels=k if you know of k levels, or "
            "pass each trace to denoise for its steps and trends"
        )
    rates = rates._replace(doubt=doubt or rates.doubt)
    if rates.doubt:
        checks.warn(rates.doubt)
    results = {
        key: partial(_result, channels, chain, number, scales, rates)
        for number, (key, channels) in enumerate(traces.items())
    }
    label = partial(_labelled, chain.shared, scales, rates)
    return DenoisedTraces(results, skipped, layout, chain.shared.usual * scales.units, rates, label)


def _labelled(shared: Shared, scales: Scales, rates: Rates, channels: Channels) -> Result:
    x = next(iter(channels.values())).position
    if np.array_equal(x, np.arange(x.size)) and not 0.5 < scales.spacing < 2:
        checks.warn(
            f"the trace is placed at 0, 1, 2, ..., but the others' samples are "
            f"{scales.spacing:.3g} apart, and the rates are in their units; pass a Series or "
            "a table with its times"
        )
    chain = aligned(held(scales.free_of_units([channels]), shared, shared.usual[..., None]))
    for _ in range(3):
        chain = learned(chain, held=True)
    return _result(channels, chain, 0, scales, rates)


def _result(channels: Channels, chain: Chain, number: int, scales: Scales, rates: Rates) -> Result:
    x, start = _places(channels), next(iter(channels.values())).domain
    founds = findings(chain, number, (start[1] - start[0]) / scales.spacing / scales.block)
    y = chain.traces.y[:, chain.traces.rows[number]]
    chances = probabilities(
        founds, [own - found.values for own, found in zip(y, founds, strict=True)]
    )
    if scales.block > 1:
        coarse, t = chain.traces.t[chain.traces.rows[number]], (x - start[0]) / scales.spacing
        founds = [spread_out(each, coarse, t, even_blocks(t.size, scales.block)) for each in founds]
    results = {
        name: one_channel.result(
            signal,
            x,
            found,
            Units(start[0], scales.spacing, 0.0, unit),
            np.arange(chain.count),
            chances,
            kinetics=partial(Rates, *rates),
        )
        for (name, signal), found, unit in zip(channels.items(), founds, scales.units, strict=True)
    }
    return DenoisedChannels(results) if len(results) > 1 else next(iter(results.values()))


def _places(trace: Channels) -> Floats:
    return np.unique(np.concatenate([signal.x for signal in trace.values()]))
