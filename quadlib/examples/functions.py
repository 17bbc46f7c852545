"""The paper's functions, and harder ones beside them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from quadlib.core import checks
from quadlib.core.checks import Floats, Interval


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
