"""What a group of traces holds, as plain arrays; and a trace's result from those."""

from functools import partial
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.assembling import denoised
from quadlib.signals.cycles import Cycles
from quadlib.signals.denoised_channels import DenoisedChannels, Result
from quadlib.signals.findings import Findings
from quadlib.signals.layout import Channels, Layout
from quadlib.signals.levels.shared import Shared
from quadlib.signals.rates import Rates
from quadlib.signals.record import Samples, Units


class Scales(NamedTuple):
    spacing: float
    units: Floats  # of each channel
    block: int  # samples in a frame: more than one behind a low-pass filter


class Pooled(NamedTuple):
    """What all the traces have in common."""

    layout: Layout
    scales: Scales
    shared: Shared
    rates: Rates


class Labelled(NamedTuple):
    """What one trace has of its own, in the common units."""

    branch: Integers  # at each distinct x
    levels: Floats  # by branch and channel
    variances: Floats  # likewise: n times the variance of a mean of n samples
    baseline: Floats  # by channel and sample
    probabilities: Floats  # of each jump
    place_errors: Floats


def trace_result(pooled: Pooled, channels: Channels, own: Labelled) -> Result:
    x, (start, end) = Samples.of([*channels.values()]).x, next(iter(channels.values())).domain
    cuts = np.flatnonzero(np.diff(own.branch)) + 1
    labels, count, spacing = own.branch[np.r_[0, cuts]], len(own.levels), pooled.scales.spacing
    doubts = own.variances / np.bincount(own.branch, minlength=count).clip(1)[:, None]
    results = {}
    for c, (name, signal) in enumerate(channels.items()):
        found = Findings(
            own.baseline[c] + own.levels[own.branch, c],
            np.sqrt(own.variances[own.branch, c]),
            Cycles((end - start) / spacing),
            own.levels[:, [c]],
            labels,
            cuts,
            np.diff(own.levels[labels, c]),
            np.sqrt(doubts[labels[1:], c] + doubts[labels[:-1], c]),
            own.place_errors,
            own.probabilities,
        )
        units = Units(start, spacing, 0.0, pooled.scales.units[c])
        rates = partial(Rates, *pooled.rates)
        results[name] = denoised(signal, x, found, units, np.arange(count), rates)
    return DenoisedChannels(results) if len(results) > 1 else next(iter(results.values()))
