"""Where the residual is plainly not noise."""

from typing import NamedTuple

import numpy as np

from quadlib.denoising.automatic.kernels.emission import COUNTED, NORMAL
from quadlib.denoising.automatic.search.fitting import Fit

PLAINLY = 7.0  # standard errors: chance gives this less than once in a thousand records of 1e7
CLIP = 3.0  # deviations, so that no one outlier counts
SHORTEST = 8  # samples in a window; each further one is twice as long
# Long records show the least flaw of a model. These are the least that could mislead a reader.
LEAST_CORRELATION, LEAST_EXCESS = 0.5, 1.0
LAGS = (1, 2, 4)


class Misfit(NamedTuple):
    strength: float  # in standard errors
    start: int
    end: int
    kind: str


def misfits(fit: Fit) -> list[Misfit]:
    """The worst window for each length and each test that fails, the worst first.

    If the explanation is right, the filter's surprises are white and of variance 1.
    """
    track, law = fit.track, fit.explanation.noise.law
    surprise = track.surprise
    if law != NORMAL:  # scores have mean zero under any law
        surprise = track.pull / (np.sqrt(np.mean(track.pull**2)) + 1e-300)
    surprise = np.clip(surprise, -CLIP, CLIP).astype(np.float32)
    found = _windows(surprise, 1.0, 0.0, "keeps to one side")
    for lag in LAGS if law != COUNTED else ():
        products = surprise[lag:] * surprise[:-lag]
        found += _windows(products, None, LEAST_CORRELATION, "is correlated")
    if law == NORMAL:
        # Outliers are allowed for, and raise both the mean of the squares and their scatter.
        squares = surprise**2
        usual = (squares.mean(), squares.std()) if fit.explanation.noise.outliers else (1, 2)
        excess = (squares - usual[0]) / usual[0]
        deviation = max(1.5 * usual[1] / usual[0], 2)
        found += _windows(excess, deviation, LEAST_EXCESS, "is larger than the noise")
    return sorted(found, reverse=True)


def _windows(terms: np.ndarray, deviation: float | None, least: float, kind: str) -> list[Misfit]:
    """Windows overlap by half. With no `deviation`, that of each window's own terms is used."""
    found, length = [], SHORTEST // 2
    sums, squares = terms, terms**2
    factor = length
    while sums.size >= 2 * factor:
        sums, squares = (_summed(each, factor) for each in (sums, squares))
        total = sums[1:] + sums[:-1]
        variance = 2 * length * deviation**2 if deviation else squares[1:] + squares[:-1] + 1e-30
        strength = np.abs(total) / np.sqrt(variance) * (np.abs(total) > least * 2 * length)
        if strength.max() > PLAINLY:
            worst = int(strength.argmax())
            found.append(Misfit(float(strength[worst]), worst * length, (worst + 2) * length, kind))
        factor = 2
        length *= factor
    return found


def _summed(terms: np.ndarray, factor: int) -> np.ndarray:
    return terms[: terms.size // factor * factor].reshape(-1, factor).sum(axis=1, dtype=float)
