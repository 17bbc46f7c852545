"""Traces of a molecule that switches in continuous time, as a camera or a converter sees it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core.checks import Floats


def occupancies(rng: np.random.Generator, rates: ArrayLike, samples: int, exposure: float = 1) -> Floats:
    """For each frame of length 1, the share of its exposure that is spent on each level."""
    rates = np.asarray(rates, float)
    leaving, times, levels = rates.sum(axis=1), [0.0], [int(rng.integers(len(rates)))]
    while leaving[levels[-1]] and (then := times[-1] + rng.exponential(1 / leaving[levels[-1]])) < samples:
        times.append(then)
        levels.append(int(rng.choice(len(rates), p=rates[levels[-1]] / leaving[levels[-1]])))
    times.append(samples)
    spent = np.cumsum(np.diff(times)[:, None] * np.eye(len(rates))[levels], axis=0)
    ends = np.arange(1.0, samples + 1)
    return np.transpose([np.interp(ends, times, np.r_[0, own]) - np.interp(ends - exposure, times, np.r_[0, own]) for own in spent.T]) / exposure
