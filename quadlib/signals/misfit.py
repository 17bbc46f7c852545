"""Warnings that the model does not fit."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats
from quadlib.core.denoising.signal import Signal
from quadlib.core.times import to_timestamps
from quadlib.signals.channel import OUTLYING
from quadlib.signals.findings import Findings
from quadlib.signals.fit import Fit
from quadlib.signals.oversampled import oversampling
from quadlib.signals.record import Units

PLAINLY = 7.0  # standard errors: chance gives this less than once in a thousand records of 1e7
LEAST = 0.5  # mean or correlation: long records show flaws that could mislead nobody
LAGS = 1, 2, 4
SHARED = 0.2  # of the jumps: if fewer show in two channels, the channels share no index


class Misfit(NamedTuple):
    strength: float  # in standard errors
    start: int
    end: int
    kind: str


def warn_of_misfit(fits: Sequence[Fit], signals: Mapping[Hashable, Signal], units: Units) -> None:
    """If the explanation is right, the standardised innovations are white."""
    for fit, (name, signal) in zip(fits, signals.items(), strict=True):
        z = fit.background.innovations.clip(-OUTLYING, OUTLYING) * fit.background.channel.lively
        found = _windows(z, "keeps to one side")
        for lag in LAGS if oversampling(fit.background.channel.y) == 1 else ():
            found += _windows(z[lag:] * z[:-lag], "is correlated")
        if not found:
            continue
        worst = max(found)
        ends = units.start + units.spacing * fit.background.channel.t[[worst.start, worst.end - 1]]
        start, end = (
            (f"{place:.8g}" for place in ends)
            if signal.origin is None
            else np.datetime_as_string(to_timestamps(ends, signal.origin), "auto")
        )
        whose = f" of {name!r}" if len(signals) > 1 else ""
        checks.warn(
            f"the residual{whose} is not noise: from x = {start} to {end} it {worst.kind}, "
            "so the result may miss something there; look at result.plot()"
        )


def _windows(terms: Floats, kind: str) -> list[Misfit]:
    """The worst of the windows of each length, 4, 8, 16, ..., which overlap by half."""
    found, half, sums = [], 1, np.array([terms, terms**2])
    while sums.shape[1] >= 4:
        sums, half = sums[:, :-1:2] + sums[:, 1::2], 2 * half
        total, squares = np.abs(sums[:, 1:] + sums[:, :-1])
        strength = total / np.sqrt(squares + 1e-30) * (total > LEAST * 2 * half)
        if strength[worst := int(strength.argmax())] > PLAINLY:
            found.append(Misfit(float(strength[worst]), worst * half, (worst + 2) * half, kind))
    return found


def warn_if_unshared(founds: Sequence[Findings]) -> None:
    beyond = np.array([np.abs(each.sizes) - each.noise.mean() / 2 for each in founds])
    surely = beyond > 4 * np.array([each.size_errors for each in founds])
    switching = np.count_nonzero(surely.sum(axis=1) >= 3)
    if switching > 1 and np.mean(np.sum(beyond > 0, axis=0) > 1) < SHARED:
        checks.warn(
            "the columns seem to share no index, as they seldom jump together; pass them to "
            "denoise one by one, or if they are traces of one system, as a list to denoise_traces"
        )
