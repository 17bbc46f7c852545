"""A baseline that is rough in places, as at a peak or a kink, and smooth elsewhere."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from quadlib.signals.background import Background
from quadlib.signals.kernels.kalman import SLOPE
from quadlib.signals.likelihood import refined

ROUNDS = 8  # in each of which a variance may move tenfold
WINDOW = 6  # degrees of freedom of the baseline, over which its roughness is averaged
WINDOW_PENALTY = 7.0  # the BIC's for one more parameter among a thousand samples
SLOW = 0.75  # the memory from which a wander, or an edge, may be a bent baseline


def adapted(background: Background) -> tuple[Background, float]:
    """With a variance for each change of slope; and the penalty for that.

    Each variance q is multiplied by Σ q r² / Σ q N over a window (MacKay 1992). The sum of q N is
    the baseline's degrees of freedom, and the window holds a fixed number of those.
    """
    own = background.parameters
    walk = own.level + own.wander * (own.lag_one > SLOW)
    if not (walk or own.slope):
        return background, 0.0
    # A level that is rough in places would imitate steps, so the slope takes its part.
    own = own._replace(level=0.0, slope=own.slope + (walk / 2) ** 2 / (1 + walk))
    if own.lag_one > SLOW:
        own = own.without("wander")._replace(white=max(own.white, 0.5))
    trial = replace(background, parameters=own)
    for _ in range(ROUNDS):
        scores, information = trial.smoothed[:, SLOPE]
        variances = trial.variances(own._replace(first_slope=0))[SLOPE]
        freedom = np.cumsum((variances * information).clip(1e-12))
        squares = np.cumsum(variances * scores**2)
        grid = np.linspace(0, freedom[-1], int(4 * freedom[-1]) + 2)
        ratios = np.gradient(np.interp(grid, freedom, squares), grid)
        for _ in range(2):  # two means of half the window each
            ratios = uniform_filter1d(ratios, 2 * WINDOW + 1, mode="reflect")
        factors = np.interp(freedom, grid, ratios).clip(0.1, 10)
        trial = replace(trial, roughness=trial.roughness * factors)
    return refined(trial), WINDOW_PENALTY * (freedom[-1] / WINDOW + 2)
