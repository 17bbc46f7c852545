"""Signal that the search left in the noise: wander above a white floor.

A record that is short or has a trend already may not pay for one more part, and yet show it. So
the spectrum of the noise is compared with a grid of others, each a white floor and one resonance,

    S(ω) = floor · (1 + height · resonance(ω; centre, width)),

and the residual passes through their Wiener filters, averaged by their posterior.
"""

import math

import numpy as np
from scipy.fft import dct, idct
from scipy.special import expit, logsumexp, softmax

from quadlib.core.checks import Floats
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import TUNED
from quadlib.signals.kernels.emission import NORMAL
from quadlib.signals.record import FEWEST_SAMPLES

BANDS = 128
WIDTHS = np.geomspace(0.04, 0.37, 6)  # radians a sample; what is broader is short memory
HEIGHTS = np.geomspace(0.1, 1, 5)  # variances of the floor; the search finds more by itself
QUICKEST = 2.2  # radians a sample
CYCLIC = 0.25  # the prior chance of a centre above zero
# Log odds. A baseline that moves at all is likely to move on other scales too.
MEMORY_ODDS, MOVING_ODDS = -0.8, 3.2
DECISIVE = 3.0  # the power of the odds, as made-up wiggles mislead more than their size says
LEAST_CHANCE = 0.2


def wander(fit: Fit, residual: Floats) -> Floats | float:
    """The part of the residual that is likely to be signal."""
    record, found = fit.record, fit.explanation
    free = found.noise.law == NORMAL and record.degree is None and record.sigma is None
    if not (free and FEWEST_SAMPLES <= record.size <= TUNED):
        return 0.0
    edges = np.unique(np.linspace(1, record.size, BANDS + 1).round().astype(np.intp))
    counts, omega = np.diff(edges), np.pi * (edges[1:] + edges[:-1] - 1) / 2 / record.size
    # The residual lacks what the trend has taken. The prediction errors have no such hole.
    power = np.add.reduceat(dct(fit.track.surprise.clip(-4, 4), norm="ortho") ** 2, edges[:-1])
    memories = [(first, 0.0) for first in np.linspace(0.1, 0.9, 17)]
    if memory := found.noise.memory:
        power *= _autoregressive(omega, *memory.coefficients)
        # A second lag that is positive is what a floor looks like. A negative one is a filter's.
        memories += [memory.coefficients] * ((memory.second or 0) <= 0)

    def whittle(spectra: Floats) -> Floats:
        """Their log likelihoods, each at its best size."""
        return (
            -(counts.sum() * np.log((1 / spectra) @ power + 1e-300) + np.log(spectra) @ counts) / 2
        )

    spectra, priors = _resonances(omega)
    signal = whittle(spectra) + np.log(priors)
    remembered = whittle(np.array([_autoregressive(omega, *each) for each in memories]))
    noise = np.logaddexp(
        whittle(np.ones(omega.size)), logsumexp(remembered, b=1 / len(memories)) + MEMORY_ODDS
    )
    odds = logsumexp(signal) - noise - 1.5 * math.log(record.size / 120) - fit.path.cuts.size
    shaped = (found.shapes.drift.size or found.shapes.cycles) and not fit.path.cuts.size
    odds += MOVING_ODDS * bool(found.has_trend or shaped)
    if (chance := expit(DECISIVE * odds)) < LEAST_CHANCE:
        return 0.0
    gains = chance * softmax(signal) @ (1 - 1 / spectra)
    return idct(dct(residual) * np.interp(np.linspace(0, np.pi, record.size), omega, gains))


def _autoregressive(omega: Floats, one: float, two: float) -> Floats:
    return np.abs(1 - one * np.exp(1j * omega) - two * np.exp(2j * omega)) ** -2


def _resonances(omega: Floats) -> tuple[Floats, Floats]:
    """A row for each spectrum of the grid, and their priors."""
    shapes, priors = [], []
    for width in WIDTHS:
        centres = np.arange(0, QUICKEST, width)[:, None]
        shapes.append(sum(1 / (width**2 + (omega + side * centres) ** 2) for side in (-1, 1)))
        priors += [1 - CYCLIC] + [CYCLIC / (centres.size - 1)] * (centres.size - 1)
    rows = np.concatenate(shapes) * np.cos(omega / 2) ** 2  # the top frequency is all floor
    spectra = 1 + np.kron(HEIGHTS[:, None], rows / rows.mean(axis=1, keepdims=True))
    return spectra, np.tile(priors, HEIGHTS.size) / (HEIGHTS.size * WIDTHS.size)
