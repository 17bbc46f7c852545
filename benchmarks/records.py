"""Random records of many kinds, with a known truth. The noise has a deviation near 1.

Each kind takes a generator, and draws its own length, pace and contrast.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import bessel, lfilter

from quadlib.core.checks import Floats, Integers
from quadlib.examples import correlated_noise

UNSEEN = 0.05  # added to each error in quadrature, so that no ratio rests on errors nobody can see


class Record(NamedTuple):
    y: Floats
    truth: Floats
    jumps: Integers  # the first sample after each
    slack: int = 3  # samples by which a reported jump may be off
    levels: int = 0  # how many recur, which the hidden Markov peer is told

    def error(self, values: Floats) -> float:
        return float(np.hypot(np.sqrt(np.nanmean((values - self.truth) ** 2)), UNSEEN))


KINDS: dict[str, Callable[[Generator], Record]] = {}
NO_JUMPS = np.empty(0, np.intp)


def kind(make: Callable[[Generator], Record]) -> Callable[[Generator], Record]:
    KINDS[make.__name__.replace("_", " ")] = make
    return make


def draw(name: str, seed: int) -> Record:
    return KINDS[name](np.random.default_rng([seed, *name.encode()]))


def f1(jumps: Integers, found: np.ndarray | list[int], slack: int) -> float:
    """Each true jump takes the first found one within its slack that is still free."""
    hits = at = 0
    for jump in jumps:
        while at < len(found) and found[at] < jump - slack:
            at += 1
        if at < len(found) and found[at] <= jump + slack:
            hits, at = hits + 1, at + 1
    total = len(found) + jumps.size
    return 2 * hits / total if total else 1.0


def _scale(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _stays(rng: Generator, mean: tuple[float, float], shape: float = 2.0) -> Integers:
    """The number of the stay at each of 500 to 3,000 samples. Their lengths are gamma variates."""
    usual = _scale(rng, *mean)
    count = round(max(_scale(rng, 500, 3000), 4 * usual))
    ends = np.cumsum(np.ceil(rng.gamma(shape, usual / shape, count)) + 1)
    return np.searchsorted(ends, np.arange(count), side="right")


def _noisy(rng: Generator, truth: Floats, index: np.ndarray | None = None, **known: int) -> Record:
    """The noise is white, white, correlated or heavy-tailed."""
    choice, count = rng.integers(4), truth.size
    noise = rng.normal(size=count) if choice < 3 else rng.standard_t(4, count) / 2**0.5
    if choice == 2:
        noise = correlated_noise(rng, count, rng.uniform(0.25, 0.65))
    return Record(truth + noise, truth, _cuts(index), **known)


def _cuts(index: np.ndarray | None) -> Integers:
    return NO_JUMPS if index is None else np.nonzero(index[1:] != index[:-1])[0] + 1


def _heights(rng: Generator, stay: Integers, low: float = 2.0, high: float = 7.0) -> Floats:
    steps = rng.uniform(low, high, stay[-1] + 1) * np.sign(rng.normal(size=stay[-1] + 1))
    return steps.cumsum()[stay]


def _smooth(rng: Generator, count: int, width: float) -> Floats:
    curve = gaussian_filter1d(rng.normal(size=count), width)
    return (curve - curve.mean()) / curve.std()


@kind
def motor_steps(rng: Generator) -> Record:
    stay = _stays(rng, (15, 70), rng.choice([1, 2, 8]))
    steps = _scale(rng, 2.2, 6) * rng.choice([1, 1, 1, 1, 1, 1, 2, -1], stay[-1] + 1)
    return _noisy(rng, steps.cumsum()[stay], stay)


@kind
def own_levels(rng: Generator) -> Record:
    return _noisy(rng, _heights(rng, stay := _stays(rng, (30, 200))), stay)


@kind
def several_channels(rng: Generator) -> Record:
    count, gates = 3000, rng.integers(2, 6)
    flips = rng.random((gates, count)) < _scale(rng, 0.005, 0.07)
    opened = np.logical_xor.accumulate(flips, axis=1).sum(axis=0)
    truth = _scale(rng, 3.2, 6) * opened
    return Record(rng.normal(truth), truth, _cuts(opened), 1, gates + 1)


@kind
def blinking(rng: Generator) -> Record:
    lit = _stays(rng, (15, 100), 1) % 2
    truth = _scale(rng, 3, 9) * lit
    return Record(rng.normal(truth, 0.4 + 0.95 * lit), truth, _cuts(lit), 2, 2)


@kind
def levels_on_a_drift(rng: Generator) -> Record:
    stay, levels = _stays(rng, (20, 80)), rng.integers(2, 5)
    state = (rng.integers(1, levels, stay[-1] + 1).cumsum() % levels)[stay]
    drift = rng.uniform(0.3, 1.5) * _smooth(rng, stay.size, stay.size / rng.uniform(5, 20))
    return _noisy(rng, _scale(rng, 3, 7) * (state + drift), state, levels=levels)


@kind
def steps_on_a_walk(rng: Generator) -> Record:
    stay = _stays(rng, (100, 400))
    walk = _scale(rng, 0.03, 0.3) * rng.normal(size=stay.size).cumsum()
    return _noisy(rng, _heights(rng, stay, 5, 10) + walk, stay)


@kind
def shifts_in_a_season(rng: Generator) -> Record:
    stay, period = _stays(rng, (200, 500), 4), _scale(rng, 6, 120)
    phase = 2 * np.pi * (np.arange(stay.size) / period + rng.random())
    season = _scale(rng, 1, 12) * np.exp(rng.uniform(0.2, 1.2) * (np.sin(phase) - 1))
    return _noisy(rng, _heights(rng, stay, 3, 6) + 3 * season, stay)


@kind
def sawtooth(rng: Generator) -> Record:
    stay = _stays(rng, (50, 250), 6)
    since = np.arange(stay.size) - np.searchsorted(stay, stay)
    return _noisy(rng, _scale(rng, 6, 30) * since / (2 * since.mean()), stay)


@kind
def transients(rng: Generator) -> Record:
    stay = _stays(rng, (80, 300))
    onsets = np.diff(stay, prepend=0) * _scale(rng, 6, 25) * rng.uniform(0.7, 1.5, stay.size)
    return _noisy(rng, lfilter([1], [1, -np.exp(-1 / _scale(rng, 8, 60))], onsets), stay)


@kind
def thermostat(rng: Generator) -> Record:
    settling = _scale(rng, 1, 12)
    state = _stays(rng, (30 * settling, 50 * settling), 8) % 2
    pole = np.exp(-1 / settling)
    truth = _scale(rng, 8, 40) * lfilter([1 - pole], [1, -pole], state)
    return _noisy(rng, truth, state, slack=round(2 + 2 * settling), levels=2)


@kind
def blurred_steps(rng: Generator) -> Record:
    stay = _stays(rng, (80, 250), 4)
    truth = gaussian_filter1d(_heights(rng, stay, 5, 20), _scale(rng, 0.4, 1.2))
    return _noisy(rng, truth, stay)


@kind
def filtered_recording(rng: Generator) -> Record:
    state, filter_ = _stays(rng, (80, 250), 3) % 2, bessel(4, _scale(rng, 0.15, 0.4), norm="mag")
    noise = lfilter(*filter_, rng.normal(size=state.size))
    truth = lfilter(*filter_, _scale(rng, 4, 10) * state)
    return Record(truth + noise / noise.std(), truth, _cuts(state), 8, 2)


@kind
def photon_counts(rng: Generator) -> Record:
    state, dark = _stays(rng, (150, 400), 4) % 2, _scale(rng, 0.05, 8)
    rates = dark + state * rng.uniform(1.2, 3) * (dark**0.5 + 0.2)
    unit = np.sqrt(rates.mean())
    return Record(rng.poisson(rates) / unit, rates / unit, _cuts(state), 15, 2)


@kind
def coarse_converter(rng: Generator) -> Record:
    stay, quantum = _stays(rng, (200, 500), 4), rng.uniform(1.5, 2.7)
    truth = _heights(rng, stay) + rng.choice([0, 2]) * _smooth(rng, stay.size, stay.size / 8)
    return Record(quantum * np.round(rng.normal(truth, 0.75) / quantum), truth, _cuts(stay), 8)


@kind
def changing_noise(rng: Generator) -> Record:
    truth = _heights(rng, stay := _stays(rng, (100, 300)), 4, 9)
    size = np.exp(0.7 * _smooth(rng, stay.size, stay.size / 12))
    return Record(rng.normal(truth, size / np.sqrt(np.mean(size**2))), truth, _cuts(stay))


@kind
def broken_line(rng: Generator) -> Record:
    slopes = _heights(rng, _stays(rng, (150, 400), 3), 0.02, 0.25)
    return _noisy(rng, slopes.cumsum())


@kind
def spectrum(rng: Generator) -> Record:
    x, lines = np.arange(1500), rng.integers(3, 14)
    widths = np.exp(rng.uniform(1, 3.2, (lines, 1)))
    shapes = np.exp(-(((x - rng.uniform(0, 1500, (lines, 1))) / widths) ** 2) / 2)
    truth = np.exp(rng.uniform(1.5, 4, lines)) @ shapes
    return Record(rng.normal(truth), truth, NO_JUMPS)


@kind
def smooth_curve(rng: Generator) -> Record:
    curve = _smooth(rng, round(_scale(rng, 300, 3000)), _scale(rng, 3, 60))
    return _noisy(rng, _scale(rng, 2, 40) * curve)


@kind
def chirp(rng: Generator) -> Record:
    u = np.linspace(0, 1, 1500)
    truth = (
        _scale(rng, 2, 20) * np.sin(_scale(rng, 40, 400) * u**2) * np.exp(-rng.uniform(0, 2) * u)
    )
    return Record(rng.normal(truth), truth, NO_JUMPS)


@kind
def heartbeat(rng: Generator) -> Record:
    beats = np.diff(_stays(rng, (60, 150), 100), prepend=0) * 1.0
    wave = np.roll(gaussian_filter1d(beats, 6), 25) + gaussian_filter1d(beats, _scale(rng, 1.5, 3))
    truth = _scale(rng, 10, 40) * wave / wave.max()
    return Record(rng.normal(truth), truth, NO_JUMPS)


@kind
def mean_reverting(rng: Generator) -> Record:
    truth = _scale(rng, 1, 6) * correlated_noise(rng, 2000, 1 - 1 / _scale(rng, 12, 200))
    return Record(rng.normal(truth), truth, NO_JUMPS)


@kind
def nothing(rng: Generator) -> Record:
    return _noisy(rng, np.zeros(round(_scale(rng, 50, 2000))))
