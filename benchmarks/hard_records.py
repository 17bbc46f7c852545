"""Generated records with the faults of real ones: skew, bounds, uneven noise, and fast switching.

The truth of a record without jumps is the record itself, as only its jumps are judged.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.special import expit

from benchmarks.records import NO_JUMPS, Record
from quadlib.core.checks import Floats

KINDS: dict[str, Callable[[Generator], Record]] = {}


def kind(make: Callable[[Generator], Record]) -> Callable[[Generator], Record]:
    KINDS[make.__name__.replace("_", " ")] = make
    return make


def draw(name: str, seed: int) -> Record:
    return KINDS[name](np.random.default_rng([seed, *name.encode()]))


def _memory(rng: Generator, count: int, lag_one: float, size: float | Floats) -> Floats:
    return lfilter([1], [1, -lag_one], size * rng.normal(size=count))


def _quiet(y: Floats) -> Record:
    return Record(y, y, NO_JUMPS)


@kind
def noise_that_follows_a_season(rng: Generator) -> Record:
    season = np.sin(2 * np.pi * np.arange(1460) / 365.25)
    return _quiet(rng.normal(5 * season, 4 + 2 * season))


@kind
def growth(rng: Generator) -> Record:
    return _quiet(np.geomspace(1, 20, 400) * rng.normal(1, 0.1, 400))


@kind
def prices_on_a_grid(rng: Generator) -> Record:
    return _quiet(np.exp(0.05 * _memory(rng, 700, 0.7, 1.5).round()))


@kind
def skewed(rng: Generator) -> Record:
    return _quiet(np.exp(_memory(rng, 1000, 0.8, 0.36)))


@kind
def bounded(rng: Generator) -> Record:
    return _quiet(40 * expit(_memory(rng, 600, 0.6, 1.5)))


@kind
def walk_in_spells(rng: Generator) -> Record:
    return _quiet(_memory(rng, 1500, 0.7, np.exp(_memory(rng, 1500, 0.95, 0.18))).cumsum())


@kind
def pink_noise(rng: Generator) -> Record:
    pink = np.fft.irfft(np.r_[0, np.arange(1, 1501) ** -0.5] * np.fft.rfft(rng.normal(size=3000)))
    return _quiet(rng.normal(2 * pink / pink.std()))


@kind
def steep_short_curve(rng: Generator) -> Record:
    return _quiet(7e7 * np.exp(-6667 / np.linspace(273, 633, 19)) * rng.normal(1, 0.01, 19))


@kind
def step_in_a_steady_climb(rng: Generator) -> Record:
    y = np.cumsum(200 + _memory(rng, 600, 0.9, 1)) + np.repeat([0, 1600], 300)
    return Record(y, y, np.array([300]))


@kind
def pass_or_fail(rng: Generator) -> Record:
    chances = np.repeat([0.1, 0.5, 0.1], 300)
    return Record(rng.binomial(1, chances) * 1.0, chances, np.array([300, 600]), 40)


@kind
def flickering_channel(rng: Generator) -> Record:
    """It closes for an instant, or for long, in filtered noise."""
    dwells = rng.geometric(np.where(rng.random(200) < 0.5 * (np.arange(200) % 2), 0.3, 0.02))
    state = np.repeat(np.arange(200) % 2, dwells)[:4000]
    y = 4.5 * state + _memory(rng, state.size, 0.5, 0.87)
    return Record(y, 4.5 * state, np.flatnonzero(np.diff(state)) + 1, 1, 2)


@kind
def six_levels_on_a_drift(rng: Generator, count: int = 4000) -> Record:
    opened = np.logical_xor.accumulate(rng.random((5, count)) < 0.09, axis=1).sum(axis=0)
    truth = 4.3 * opened + 2 * np.sin(np.linspace(0, 6, count) + rng.uniform(0, 6))
    return Record(rng.normal(truth), truth, np.flatnonzero(np.diff(opened)) + 1, 0, 6)
