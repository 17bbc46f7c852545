"""Where the residual is plainly not noise."""

from typing import NamedTuple

import numpy as np

from quadlib.signals.kernels.emission import COUNTED, NORMAL
from quadlib.signals.kernels.kalman import Track
from quadlib.signals.model.noise import Noise

PLAINLY = 7.0  # standard errors: chance gives this less than once in a thousand records of 1e7
CLIP = 3.0  # deviations, so that no one outlier counts
LAGS = (1, 2, 4)
# Long records show the least flaw of a model. These are the least that could mislead a reader.
LEAST_CORRELATION, LEAST_EXCESS = 0.5, 1.0


class Misfit(NamedTuple):
    strength: float  # in standard errors
    start: int
    end: int
    kind: str


def misfits(track: Track, noise: Noise) -> list[Misfit]:
    """The worst window for each length and each test that fails, the worst first.

    If the explanation is right, the filter's surprises are white and of variance 1.
    """
    surprise = track.surprise
    if noise.law != NORMAL:  # the slopes of the log likelihood have mean zero under any law
        surprise = track.pull / (track.pull.std() + 1e-300)
    surprise = np.clip(surprise, -CLIP, CLIP, out=np.empty(surprise.size, np.float32))
    found = _windows(surprise, 1.0, 0.0, "keeps to one side")
    for lag in LAGS if noise.law != COUNTED else ():
        products = surprise[lag:] * surprise[:-lag]
        found += _windows(products, None, LEAST_CORRELATION, "is correlated")
    if noise.law == NORMAL:
        # Outliers are allowed for, and raise both the mean of the squares and their scatter.
        squares = np.square(surprise, out=surprise)
        usual, scatter = (squares.mean() + 1e-9, squares.std()) if noise.outliers else (1, 0)
        squares /= usual
        squares -= 1
        deviation = max(1.5 * scatter / usual, 3)  # as squares are skewed, twice their deviation
        found += _windows(squares, deviation, LEAST_EXCESS, "is larger than the noise")
    return sorted(found, reverse=True)


def _windows(terms: np.ndarray, deviation: float | None, least: float, kind: str) -> list[Misfit]:
    """Windows of 16, 32, 64, ... terms, which overlap by half. With no `deviation`, that of each
    window's own terms is used."""
    found, half = [], 4
    sums, squares = (
        _pairs(_pairs(each)) for each in (terms, terms[: 0 if deviation else None] ** 2)
    )
    while sums.size >= 4:
        sums, squares, half = _pairs(sums), _pairs(squares), 2 * half
        total = np.abs(sums[1:] + sums[:-1])
        variance = 2 * half * deviation**2 if deviation else squares[1:] + squares[:-1] + 1e-30
        strength = total / np.sqrt(variance) * (total > least * 2 * half)
        if strength[worst := int(strength.argmax())] > PLAINLY:
            found.append(Misfit(float(strength[worst]), worst * half, (worst + 2) * half, kind))
    return found


def _pairs(terms: np.ndarray) -> np.ndarray:
    return terms[:-1:2] + terms[1::2]
