"""The paper's functions and noise models, harder ones beside them, and the Nile series."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from quadlib.core import checks
from quadlib.core.checks import Floats, Interval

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


def nile_path() -> Path:
    """A CSV file of the Nile's yearly flow at Aswan, 1871-1970 (Cobb 1978; public domain)."""
    return Path(str(files("quadlib") / "data" / "nile.csv"))
