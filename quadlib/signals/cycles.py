"""Cycles: lines of the periodogram, each with its harmonics and an amplitude that may drift."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import median_filter

from quadlib.core.checks import Floats, Integers, Interval

HARMONICS = 6  # enough for any cycle of twelve samples
AMPLITUDE_DEGREE = 2
FEWEST_CYCLES = 4.0  # with fewer, a cycle is a bend of the baseline
BESIDE = 15  # frequencies on each side, whose median is the noise's own power
LINE = 1.5  # times log n, by which a line passes that; noise's highest peak passes it by log n
PADDING = 4  # frequencies in each that the record resolves


class Cycles(NamedTuple):
    span: float
    frequencies: tuple[float, ...] = ()  # in radians, with the harmonics
    coefficients: Floats = np.empty(0)
    sampled: Interval = (0.0, math.inf)  # beyond which the amplitudes hold
    is_given: bool = False  # whether the first is the user's, and so is kept however faint
    is_sought: bool = True  # whether others may be added, and amplitudes may drift

    def __call__(self, t: Floats) -> Floats:
        return self.coefficients @ self.columns(t)

    @property
    def degree(self) -> int:
        return AMPLITUDE_DEGREE if self.is_sought else 0

    def columns(self, t: Floats) -> Floats:
        """Pₖ(t) cos ωt and Pₖ(t) sin ωt, for each frequency ω and Legendre polynomial Pₖ."""
        if not self.frequencies:
            return np.empty((0, t.size))
        angles = np.outer(self.frequencies, t)
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        amplitudes = legvander(2 * t.clip(*self.sampled) / self.span - 1, self.degree).T
        return (waves[:, None] * amplitudes[:, None]).reshape(-1, t.size)

    @property
    def groups(self) -> Integers:
        pairs = np.arange(2 * len(self.frequencies) * (self.degree + 1)) // 2
        return np.where(self.is_given & (pairs == 0), 0, pairs + 1)

    def plus(self, frequency: float) -> "Cycles":
        """With this one and its harmonics, but for those that it has."""
        multiples = frequency * np.arange(1, HARMONICS + 1)
        new = multiples[(multiples < np.pi + frequency / 4) & self.lacks(multiples)]
        return self._replace(frequencies=(*self.frequencies, *new))

    def lacks(self, frequencies: np.ndarray) -> np.ndarray:
        distances = np.abs(np.subtract.outer(frequencies, self.frequencies))
        return np.all(distances * self.span > 4 * np.pi, axis=1)


def strongest_line(t: Floats, y: Floats, known: Cycles) -> float | None:
    """Of the frequencies that stand out of the periodogram beside them, as in Fisher's test."""
    if not (known.is_sought and 4 * FEWEST_CYCLES <= np.ptp(t) < 10 * t.size):
        return None
    # The moves have a flatter spectrum than y, so less of a trend leaks into the lines.
    moves = np.diff(np.interp(np.arange(t[0], t[-1] + 0.5), t, y))
    length = next_fast_len(PADDING * moves.size, real=True)
    power = np.abs(rfft(moves - moves.mean(), length)) ** 2 + 1e-300
    frequencies = 2 * np.pi * np.arange(power.size) / length
    power /= (np.sin(frequencies / 2) ** 2).clip(1 / known.span**2)
    usual = median_filter(power[::PADDING], 2 * BESIDE + 1, mode="mirror") / math.log(2)
    # A very long record has faint lines by chance, which are costly to try and could not matter.
    least = max(LINE * math.log(known.span), math.sqrt(t.size) / 8)
    stands_out = power > least * np.repeat(usual, PADDING)[: power.size]
    stands_out &= (power >= np.roll(power, 1)) & (power >= np.roll(power, -1))
    lines = np.flatnonzero(stands_out & (frequencies * known.span > 2 * np.pi * FEWEST_CYCLES))
    lines = lines[known.lacks(frequencies[lines])]
    if not lines.size:
        return None
    line = lines[power[lines].argmax()]
    before, peak, after = np.log(power.take([line - 1, line, line + 1], mode="clip"))
    return (line + (before - after) / (2 * (before - 2 * peak + after) - 1e-300)) * frequencies[1]
