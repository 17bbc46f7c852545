"""Noise with two modes, as timings often have. States with no memory are no index."""

import numpy as np

from quadlib.core.checks import Floats

CLEAR = 3.3  # deviations between two levels or modes, from which a deep valley lies between them
FORGETFUL = 0.15  # the correlation of neighbours' modes
RAREST = 0.1  # share of a mode; a rarer one is outliers


def modes(residual: Floats) -> Floats:
    """What the choice between two modes adds to each sample; zeros if there are no such modes."""
    centres = np.quantile(residual, [RAREST, 1 - RAREST])
    for _ in range(5):  # Lloyd's k-means
        upper = residual > centres.mean()
        if min(upper.sum(), (~upper).sum()) < max(RAREST * upper.size, 1 / RAREST):
            return 0 * residual
        centres = np.array([residual[~upper].mean(), residual[upper].mean()])
    added = centres[upper * 1]
    is_clear = np.ptp(centres) > (CLEAR + 1) * np.std(residual - added)
    return added * (is_clear and abs(np.corrcoef(upper[1:], upper[:-1])[0, 1]) < FORGETFUL)
