"""Candidates for a cycle: lines that stand out of a spectrum."""

import math
from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from quadlib.core.checks import Floats

MOST_HARMONICS = 12
FEWEST_PERIODS = 2.5
FINER = 4  # frequencies tried within the width of a line
LARGEST_GRID = 2**21
STANDS_OUT = 3.0  # beyond the tallest peak that noise is expected to have, in mean powers


def strongest_line(t: Floats, y: Floats) -> float | None:
    """The fundamental, in radians a spacing, of the line that stands out most."""
    cells = np.round(t[t - t[0] < LARGEST_GRID - 1] - t[0]).astype(np.intp)
    if cells.size < 16:
        return None
    # Differences flatten the spectrum of jumps and drift, whose leaks would bury a line.
    steps = np.diff(y[: cells.size]) * (np.diff(cells) <= 2)
    grid = np.bincount(cells[1:], steps - steps.mean())
    finer = FINER if grid.size < LARGEST_GRID / 16 else 2
    length = fft.next_fast_len(finer * grid.size, real=True)
    power = np.abs(fft.rfft(grid * tukey(grid.size, 0.3), length)) ** 2
    # Across a long gap, the cycles could be miscounted.
    ends = np.r_[-1, np.flatnonzero(np.diff(cells) > grid.size / 10), cells.size - 1]
    lowest = math.ceil(
        FEWEST_PERIODS * length / (1 + np.max(cells[ends[1:]] - cells[ends[:-1] + 1]))
    )
    bands = np.unique(np.geomspace(10 * finer, power.size + 9 * finer, 30).astype(int)) - 9 * finer
    spans = [(max(low - 5 * finer, 1), high + 5 * finer) for low, high in pairwise(bands)]
    usual = [np.sort(power[low : high : 1 + (high - low) // 2000]) for low, high in spans]
    usual = [band[2 * band.size // 5] for band in usual]
    middles = (bands[1:] + bands[:-1]) / 2
    power /= np.interp(np.arange(power.size), middles, usual) / -math.log(0.6) + 1e-300
    if lowest >= power.size or power[lowest:].max() < math.log(grid.size) + STANDS_OUT:
        return None
    peak = lowest + int(power[lowest:].argmax())
    if peak < 2 * lowest and power[lowest // 2 : lowest].max() > power[peak]:
        return None  # the flank of a slower line
    if peak < power.size - 1:
        before, top, after = np.log(power[peak - 1 : peak + 2] + 1e-300)
        peak += np.clip((after - before) / (4 * top - 2 * before - 2 * after + 1e-300), -1, 1)

    def support(divisor: int) -> float:
        """The peak may be a harmonic. Each one that a lower fundamental adds has its price."""
        bins = np.round(peak / divisor * np.arange(1, MOST_HARMONICS + 1)).astype(int)
        gains = np.minimum(power[bins[bins < power.size]], 20) - 4
        return float(np.cumsum(gains)[min(divisor, gains.size) - 1 :].max())

    divisors = [k for k in range(1, 7) if k == 1 or peak / k >= lowest]
    return 2 * math.pi * peak / max(divisors, key=support) / length
