"""The paper's functions and noise models, harder ones beside them, and the Nile series."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

import quadlib as ql
from quadlib.core import checks
from quadlib.core.checks import Floats, Interval
from quadlib.real_data import RECORDS

LOW, HIGH = 25.0, 255.0  # the two levels of the paper's step
LAST_LOW = 140


@dataclass(frozen=True)
class Example:
    """A function with its domain, its true breakpoints, and its formula as one would type it."""

    f: Callable[[Floats], Floats]
    formula: str
    domain: Interval = (-1.0, 1.0)
    breakpoints: tuple[float, ...] = ()

    def __call__(self, x: Floats) -> Floats:
        return self.f(x)


def _sign(x: Floats) -> Floats:
    """The paper's 2H(x) - 1, which is 1 at zero."""
    return np.where(x >= 0, 1.0, -1.0)


kink = Example(lambda x: np.sin(x) * _sign(x), "sin(x) * where(x >= 0, 1, -1)", breakpoints=(0,))
one_jump = Example(
    lambda x: np.cos(x) * _sign(x), "cos(x) * where(x >= 0, 1, -1)", (-np.pi, np.pi), (0,)
)
two_jumps = Example(
    lambda x: np.cos(x) * _sign(x + np.pi / 3) - np.sin(x) * (x >= np.pi / 2),
    "cos(x) * where(x >= -pi/3, 1, -1) - sin(x) * (x >= pi/2)",
    (-np.pi, np.pi),
    (-np.pi / 3, np.pi / 2),
)
oscillation = Example(lambda x: np.sin(10 * np.pi * x), "sin(10 * pi * x)")
sigmoid = Example(lambda x: expit(60 * x), "1 / (1 + exp(-60 * x))")
relu = Example(lambda x: np.maximum(x, 0), "maximum(x, 0)", breakpoints=(0,))

FUNCTIONS = {
    "kink": kink,
    "one jump": one_jump,
    "two jumps": two_jumps,
    "oscillation": oscillation,
    "sigmoid": sigmoid,
    "ReLU": relu,
}

HARDER = {
    "square wave times exp": Example(
        lambda x: np.sign(np.sin(20 * x + 0.1)) * np.exp(x),
        "sign(sin(20 * x + 0.1)) * exp(x)",
        breakpoints=tuple((np.arange(-6, 7) * np.pi - 0.1) / 20),
    ),
    "half circle": Example(lambda x: np.sqrt(1 - x**2), "sqrt(1 - x**2)"),
    "cube root": Example(np.cbrt, "cbrt(x)", (-1, 2), (0,)),
    "arcsine": Example(np.arcsin, "arcsin(x)"),
    "spike": Example(lambda x: 1 / np.cosh(30 * x), "1 / cosh(30 * x)"),
    "logarithm": Example(np.log, "log(x)", (0.001, 1)),
}


def walsh(number: int) -> Callable[[Floats], Floats]:
    """The Walsh function on [-1, 1] that changes sign `number` times."""
    gray = checks.integer("number", number) ^ (number >> 1)

    def f(x: Floats) -> Floats:
        cells = 2 ** gray.bit_length()
        cell = np.clip(np.floor(x * (cells / 2)) + cells // 2, 0, cells - 1).astype(int)
        mask = int(f"{gray:b}"[::-1], 2)  # the lowest bit goes with the slowest square wave
        return np.where(np.bitwise_count(cell & mask) % 2, -1.0, 1.0)

    return f


class Draw(NamedTuple):
    """Noisy samples `y` of a known `truth`."""

    x: Floats
    truth: Floats
    y: Floats

    def rmse(self, values: Floats) -> float:
        return float(np.sqrt(np.mean((values - self.truth) ** 2)))


def noisy_step(sigma: float, seed: int = 0) -> Draw:
    """Cases 1, 3 and 4: the step from 25 to 255 on 0 ... 400, plus white noise."""
    x = np.arange(401.0)
    truth = np.where(x <= LAST_LOW, LOW, HIGH)
    sigma = checks.positive("sigma", sigma, or_zero=True)
    return Draw(x, truth, truth + sigma * np.random.default_rng(seed).standard_normal(x.size))


def noisy_manifold(sigma: float, seed: int = 0) -> Draw:
    """Case 2: y solves (y - 25)(y - 255) = white noise.

    Noise below -115² leaves no real solution. There y is 140, the real part of both roots.
    """
    x, truth, y = noisy_step(sigma, seed)
    middle, half = (HIGH + LOW) / 2, (HIGH - LOW) / 2
    away = np.sqrt(np.maximum(half**2 + (y - truth), 0))
    return Draw(x, truth, middle + np.sign(truth - middle) * away)


class Case(NamedTuple):
    """One of the paper's denoising experiments, with its settings."""

    draw: Callable[[float, int], Draw]
    method: Callable[..., ql.Denoised]
    sigma: float
    neighbours: int

    def options(self, sigma: float, neighbours: int) -> dict[str, float]:
        """Only the method of case 3 is told sigma."""
        told = {"sigma": sigma} if self.method is ql.denoise_debiased else {}
        return {**told, "neighbours": neighbours}

    def denoise(self, y: Floats, sigma: float, neighbours: int) -> ql.Denoised:
        return self.method(y, **self.options(sigma, neighbours))


CASES = {
    "1: small noise": Case(noisy_step, ql.denoise_least_squares, 30.0, 0),
    "2: noise on the equation": Case(noisy_manifold, ql.denoise_least_squares, 5000.0, 0),
    "3: known variance": Case(noisy_step, ql.denoise_debiased, 150.0, 40),
    "4: general noise": Case(noisy_step, ql.denoise_iterative, 200.0, 40),
}

_T = np.linspace(0, 1, 1500)
_Maker = Callable[[np.random.Generator], Floats]


def _signal(truth: _Maker, noise: _Maker) -> Callable[[int], Draw]:
    def draw(seed: int) -> Draw:
        rng = np.random.default_rng(seed)
        f = truth(rng)
        return Draw(np.arange(f.size, dtype=float), f, f + noise(rng))

    return draw


def _telegraph(rng: np.random.Generator, switches: int = 20) -> Floats:
    return (np.searchsorted(np.sort(rng.random(switches)), _T) % 2).astype(float)


def _own_levels(rng: np.random.Generator) -> Floats:
    return rng.normal(0, 1, 13)[np.searchsorted(np.sort(rng.random(12)), _T)]


def _settling(values: Floats) -> Floats:
    """As a sensor shows them that takes about ten samples to respond."""
    return np.convolve(values, 0.1 * 0.9 ** np.arange(200))[: values.size]


def _heartbeat(rng: np.random.Generator) -> Floats:
    since = _T - np.cumsum(rng.normal(0.06, 0.005, (16, 1)), axis=0)
    return (np.exp(-((500 * since) ** 2)) + 0.35 * np.exp(-((170 * since - 3) ** 2))).sum(axis=0)


def _white(size: float) -> _Maker:
    return lambda rng: rng.normal(0, size, _T.size)


def correlated_noise(rng: np.random.Generator, count: int, lag_one: float) -> Floats:
    """A first-order autoregression of unit variance."""
    from scipy.signal import lfilter

    start = [lag_one * rng.normal()]
    return lfilter([(1 - lag_one**2) ** 0.5], [1, -lag_one], rng.normal(size=count), zi=start)[0]


# Each takes a seed.
SIGNALS = {
    "two levels": _signal(_telegraph, _white(0.35)),
    "drifting levels": _signal(
        lambda rng: _telegraph(rng) * (1 + _T) + np.sin(3 * _T), _white(0.3)
    ),
    "correlated noise": _signal(
        lambda rng: _telegraph(rng, 10), lambda rng: 0.3 * correlated_noise(rng, _T.size, 0.6)
    ),
    "outliers": _signal(_telegraph, lambda rng: 0.15 * rng.standard_t(2, _T.size)),
    "curve with a jump": _signal(lambda _: np.cos(7 * _T) + (_T > 0.6), _white(0.2)),
    "no jump": _signal(lambda _: np.sin(9 * _T**2), _white(0.3)),
    "a level for each piece": _signal(_own_levels, _white(0.3)),
    "staircase": _signal(
        lambda rng: np.cumsum(rng.random(_T.size) < 0.03, dtype=float), _white(0.35)
    ),
    "shift under a cycle": _signal(lambda _: 2 * np.sin(150 * _T) - (_T > 0.7), _white(0.4)),
    "slow sensor": _signal(lambda rng: _settling(_telegraph(rng, 8)), _white(0.1)),
    "narrow peaks": _signal(
        lambda rng: (1 / (1 + 300 * np.abs(_T - rng.random((8, 1)))) ** 2).sum(axis=0), _white(0.1)
    ),
    "heartbeat": _signal(_heartbeat, _white(0.05)),
    "random walk": _signal(lambda rng: np.cumsum(rng.normal(0, 0.05, _T.size)), _white(0.2)),
}


def nile_path() -> Path:
    """A CSV file of the Nile's yearly flow at Aswan, 1871-1970 (Cobb 1978; public domain)."""
    return RECORDS["Nile"].path
