"""Traces of a molecule that switches in continuous time, as a camera sees it."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quadlib.core.checks import Floats


def occupancies(
    rng: np.random.Generator, rates: ArrayLike, samples: int, exposure: float = 1
) -> Floats:
    """For each frame, the share of its exposure on each level. Rates and exposure are per frame."""
    rates = np.asarray(rates, float)
    leaving, times, levels = rates.sum(axis=1), [0.0], [int(rng.integers(len(rates)))]
    while (
        leaving[levels[-1]]
        and (then := times[-1] + rng.exponential(1 / leaving[levels[-1]])) < samples
    ):
        times.append(then)
        levels.append(int(rng.choice(len(rates), p=rates[levels[-1]] / leaving[levels[-1]])))
    times.append(samples)
    spent = np.cumsum(np.diff(times, prepend=0)[:, None] * np.eye(len(rates))[[0, *levels]], axis=0)
    ends = np.arange(1.0, samples + 1)
    seen = [np.interp(ends, times, own) - np.interp(ends - exposure, times, own) for own in spent.T]
    return np.transpose(seen) / exposure


def traces(
    seed: int, rates: ArrayLike, levels: ArrayLike, count: int, samples: int
) -> list[Floats]:
    """In white noise of deviation 1."""
    rng = np.random.default_rng(seed)
    return [rng.normal(occupancies(rng, rates, samples) @ np.asarray(levels)) for _ in range(count)]


def fret_traces(
    seed: int = 0,
    rates: ArrayLike = ((0, 0.6), (1.2, 0)),
    efficiencies: ArrayLike = (0.7, 0.3),
    count: int = 30,
    samples: int = 200,
    frame: float = 0.05,
) -> dict[str, pd.DataFrame]:
    """Photon counts of a donor and an acceptor. Rates are per second, and the frame in seconds.

    Each molecule has its own brightness, and bleaches after about `samples` frames.
    """
    rng, found = np.random.default_rng(seed), {}
    for number in range(1, count + 1):
        length = 20 + int(rng.exponential(max(samples - 20, 1)))
        shares = occupancies(rng, frame * np.asarray(rates), length) @ np.asarray(efficiencies)
        photons = rng.poisson(60 * rng.lognormal(0, 0.3) * np.c_[1 - shares, shares] + 15)
        times = pd.Index(frame * np.arange(length), name="time in s")
        found[f"molecule {number}"] = pd.DataFrame(photons, times, ["donor", "acceptor"])
    return found
