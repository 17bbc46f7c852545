"""The likelihood of one reading, under each law of noise."""

import math

from quadlib.signals.kernels.compiling import inner
from quadlib.signals.kernels.state_space import Table

NORMAL, ROUNDED, COUNTED = 0, 1, 2
FAR = 400.0  # squared deviations, past which the density falls like a power and cannot underflow
FAR_CELL = 6.0  # deviations, past which a cell's probability is lost to rounding
LEAST_RATE = 1e-4  # counts a sample; a rate of zero could never be left


@inner
def emit(
    system: Table, y: float, mean: float, doubt: float, noise: float
) -> tuple[float, float, float, float]:
    """The density of `y`; the slope and curvature of its log in `mean`; and the surprise.

    `doubt` is the variance of the states' prediction, and `noise` that of the noise. A mixture
    shapes only the density: the update stays linear, so that the states are means of y.
    """
    miss, variance = y - mean, doubt + system.white * noise
    deviation, weight = math.sqrt(variance), 1 / variance
    density, pull = 0.0, miss * weight
    if system.law == COUNTED:
        density, pull, weight = _counted(system, y, mean, doubt)
    else:
        for k in range(system.components):
            own_miss = miss - system.mixture[k, 1] * deviation
            width = system.mixture[k, 2] * deviation
            if system.law == ROUNDED:  # its last component is the plain normal
                own, pull, weight = _rounded(system.quantum, own_miss, width)
            else:
                own = _bell(own_miss * own_miss / (width * width)) / width
            density += system.mixture[k, 0] * own
    if system.outliers > 0:
        # Outliers follow Student's t with three degrees of freedom, and say nothing of the states.
        width = variance + system.reach * noise + system.quantum * system.quantum
        tame, tail = (1 - system.outliers) * density, width + miss * miss
        wild = system.outliers * 2 * width * math.sqrt(width) / (math.pi * tail * tail)
        density = tame + wild
        excess = noise + wild / density * variance
        trust = tame / (tame + wild * excess * weight)
        pull, weight = pull * trust, weight * trust
    return density, pull, weight, pull * deviation


@inner
def _bell(square: float) -> float:
    height = math.exp(-square / 2) if square < FAR else math.exp(-FAR / 2) * FAR / square
    return height / math.sqrt(2 * math.pi)


@inner
def _rounded(quantum: float, miss: float, deviation: float) -> tuple[float, float, float]:
    """A normal value, of which only the cell is known."""
    variance = deviation * deviation
    near = (math.fabs(miss) - quantum / 2) / deviation
    far = near + quantum / deviation
    if near > FAR_CELL or far - near < 1e-3:
        near = max(near, 0.0)
        chance = _bell(near * near) / (near + 1 / (far - near))
        return chance / quantum, math.copysign(near, miss) / deviation, 1 / variance
    chance = (math.erfc(near / math.sqrt(2)) - math.erfc(far / math.sqrt(2))) / 2
    inner_edge, outer_edge = _bell(near * near) / chance, _bell(far * far) / chance
    shift = inner_edge - outer_edge
    shrink = shift * shift - near * inner_edge + far * outer_edge
    return chance / quantum, math.copysign(shift, miss) / deviation, shrink / variance


@inner
def _counted(system: Table, y: float, mean: float, doubt: float) -> tuple[float, float, float]:
    """A Poisson count whose rate has a gamma distribution: a negative binomial."""
    count, rate = (y - system.origin) / system.quantum, (mean - system.origin) / system.quantum
    rate, doubt = max(rate, LEAST_RATE), doubt / (system.quantum * system.quantum)
    if system.most:  # Bernoulli's law, whose chance has a beta distribution
        rate = min(rate, 1 - LEAST_RATE)
        weight = 1 / (doubt + rate * (1 - rate))
        chance = rate if count > 0.5 else 1 - rate
        return (
            chance / system.quantum,
            (count - rate) * weight / system.quantum,
            weight / (system.quantum * system.quantum),
        )
    excess = doubt / rate
    if excess < 1e-6:
        log_chance = count * math.log(rate) - rate
    else:
        shape = rate / excess
        log_chance = count * math.log(excess) - (shape + count) * math.log1p(excess)
        log_chance += math.lgamma(shape + count) - math.lgamma(shape)
    chance = math.exp(max(log_chance - math.lgamma(count + 1), -FAR / 2))
    pull = (count - rate) / (doubt + rate)
    weight = 1 / (doubt + max(rate + doubt * pull, LEAST_RATE))
    return (
        chance / system.quantum,
        pull / system.quantum,
        weight / (system.quantum * system.quantum),
    )
