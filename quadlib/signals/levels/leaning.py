"""A test of fit for levels: stairs that were cut into a slope lean."""

import numpy as np

from quadlib.signals.levels.chain import Chain

LEANING = 0.1  # of a jump, made before it and still lacking after it


def leans(chain: Chain) -> bool:
    """Whether the samples on both sides of the jumps are drawn toward them.

    The samples next to a jump may be on a sensor's edge, so the ones beyond them are asked.
    """
    noise = np.sqrt(chain.noise_variances.mean(axis=(0, 2)))[:, None]
    residual = np.nan_to_num(chain.residual) / noise
    sizes = np.diff(np.nan_to_num(chain.traces.y) / noise - residual)[:, chain.cuts - 1]
    before, after = (
        residual.take(chain.cuts[:, None] + lags, axis=1, mode="clip").mean(axis=2)
        for lags in ([-3, -2], [1, 2])
    )
    squares = np.sum(sizes**2)
    drawn = min(np.sum(before * sizes), -np.sum(after * sizes))
    return bool(drawn > LEANING * squares + np.sqrt(squares / 2))
