"""The joint density of one sample of all the channels, given one hypothesis."""

import math

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.kernels.compiling import inner
from quadlib.signals.kernels.emission import FAR, emit
from quadlib.signals.kernels.state_space import USUAL_SURPRISE, Table

STEEP = 300.0  # a log density past this is compressed, so that many channels cannot underflow


@inner
def weigh(
    table: np.ndarray,
    own: np.ndarray,
    values: Floats,
    variances: Floats,
    i: int,
    branch: int,
    goal: int,
    step_kind: int,
) -> float:
    """The density of sample `i`. Each system has its prediction, and gets its update.

    Of several channels, each density is in units of its usual one, and a Gaussian copula with one
    factor joins them: noise that they share must count only once.
    """
    log = shared = leaning = 0.0
    for c in range(table.size):
        system = table[c]
        shift, added = _step_moments(system, step_kind, values[c, goal] - values[c, branch])
        noise = system.scale * own[c].scale * variances[c, goal]
        system.renewal = system.innovation * noise if i else 0.0
        system.pull = system.curvature = 0.0
        system.surprise = USUAL_SURPRISE
        if math.isnan(system.reading):
            continue
        mean, doubt = system.mean + shift + values[c, goal], system.doubt + added + system.renewal
        density, system.pull, system.curvature, system.surprise = emit(
            system, system.reading, mean, doubt, noise
        )
        if table.size == 1:
            return density
        log += math.log(density + 1e-300) - usual_log_density(system, variances[c, 0])
        share = system.loading * system.loading * (system.renewal + system.white * noise)
        share *= system.curvature
        if 0 < share < 1:
            square = min(system.pull * system.pull / system.curvature, FAR)
            odds = share / (1 - share)
            log -= (math.log(1 - share) + square * odds) / 2
            shared += odds
            leaning += math.copysign(
                math.sqrt(square * share) / (1 - share), system.pull * system.loading
            )
    log += (leaning * leaning / (1 + shared) - math.log(1 + shared)) / 2
    if log < -STEEP:
        log = -STEEP * (1 + math.log(-log / STEEP) / 8)
    return math.exp(min(log, STEEP))


@inner
def usual_log_density(system: Table, variance: float) -> float:
    return -math.log(2 * math.pi * math.e * system.scale * variance) / 2


@inner
def _step_moments(system: Table, step_kind: int, switch: float) -> tuple[float, float]:
    """What a step adds to the mean and to the variance of the next reading."""
    if step_kind < 0:
        return 0.0, 0.0
    mean, variance = system.step_priors[step_kind, 0], system.step_priors[step_kind, 1]
    height, shown, blur = mean + switch, 1 - system.lag, system.blur
    added = shown * shown * variance + blur * blur * (height * height + variance)
    return mean - system.lag * height, added
