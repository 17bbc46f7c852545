"""Proposals for the scale and the shape of the prediction errors."""

import math
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from quadlib.signals.inference.fit import Fit
from quadlib.signals.kernels.emission import COUNTED
from quadlib.signals.proposals import HINT, Proposals


def scales(fit: Fit) -> Proposals:
    old = fit.explanation
    if fit.record.sigma is not None or old.noise.law == COUNTED or old.innovations.reaction:
        return
    z = fit.track.surprise.clip(-4, 4)
    sizes = np.abs(z) - np.abs(z).mean()
    # The score tests of a reaction and of a leverage, for a quick and for a slow scale.
    best = 0.0, old.innovations
    for persistence in 0.8, 0.97:
        pasts = lfilter([0, 1], [1, -persistence], [sizes, z - z.mean()])
        size, sign = pasts @ sizes / np.sqrt(np.sum(pasts**2, axis=1) * sizes.var() + 1e-300)
        if (hint := math.hypot(max(size, 0), sign)) > best[0]:
            leverage = math.copysign(0.03, sign) * (abs(sign) > HINT)
            best = (
                hint,
                replace(old.innovations, reaction=0.2, persistence=persistence, leverage=leverage),
            )
    if best[0] > 1.25 * HINT:
        yield "scale", fit.changed(innovations=best[1], noise=old.noise.even())


def mixtures(fit: Fit) -> Proposals:
    old, count = fit.explanation, fit.record.size
    if old.noise.law == COUNTED or old.innovations.share:
        return
    z = fit.track.surprise
    z = z[np.abs(z) < 4] if old.noise.outliers else z.clip(-5, 5)
    z = (z - z.mean()) / (z.std() + 1e-300)
    skewness, excess = float(np.mean(z**3)), float(np.mean(z**4)) - 3
    jarque_bera = count * (skewness**2 / 6 + excess**2 / 24)
    if jarque_bera > math.log(count) + HINT:
        skew = float(np.clip(skewness, -0.7, 0.7))
        share, wide = (0.3, 1.6) if excess > skewness**2 else (0.5, 0.7)
        skew = skew if excess > skewness**2 else math.copysign(0.8, skewness)
        yield (
            "mixture",
            fit.changed(innovations=replace(old.innovations, share=share, wide=wide, skew=skew)),
        )
