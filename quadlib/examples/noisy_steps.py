"""The paper's step, and its four experiments in denoising it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import quadlib as ql
from quadlib.core import checks
from quadlib.core.checks import Floats

LOW, HIGH = 25.0, 255.0  # the two levels of the paper's step
LAST_LOW = 140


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
