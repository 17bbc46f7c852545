"""Proposals for the noise: its law, its outliers, its memory and its changes of size."""

import math
from dataclasses import replace

import numpy as np

from quadlib.core.denoising.scale import NORMAL_MAD
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import scored
from quadlib.signals.kernels.emission import COUNTED, NORMAL
from quadlib.signals.model.index_prior import Steps
from quadlib.signals.model.innovations import Innovations
from quadlib.signals.model.noise import Noise
from quadlib.signals.proposals import HINT, Proposals

MOST_COUNTS = 10  # a sample: more are as good as normal


def noises(fit: Fit) -> Proposals:
    yield from _laws(fit)
    yield from _outliers(fit)


def _laws(fit: Fit) -> Proposals:
    record, noise = fit.record, fit.explanation.noise
    if record.lattice and record.sigma is None:
        few = record.y.mean() - record.lattice.origin < MOST_COUNTS * record.lattice.quantum
        if noise.law != COUNTED and record.period is None and few:
            bare = fit.explanation.shapes.resized([0] * len(fit.explanation.shapes.extents))
            yield (
                "counts",
                fit.changed(
                    noise=Noise(noise.size, COUNTED), shapes=bare, innovations=Innovations()
                ),
            )


def _outliers(fit: Fit) -> Proposals:
    record, noise = fit.record, fit.explanation.noise
    if noise.law == COUNTED:
        return
    surprise = fit.track.surprise
    if noise.outliers:
        if noise.outliers * record.size < 20 or noise.reach < 10:
            yield "no outliers", fit.changed(noise=replace(noise, outliers=0.0))
    else:
        squares = surprise**2 / (np.mean(surprise**2) + 1e-300)
        heavy = (np.mean(squares**2) - 3) * math.sqrt(record.size / 24) > HINT
        # Outliers may also have been taken for two jumps each.
        if heavy or (isinstance(fit.explanation.index, Steps) and (fit.path.lengths == 1).any()):
            bulk = float(np.median(np.abs(surprise))) / NORMAL_MAD if noise.law == NORMAL else 1
            size = record.sigma or max(noise.size * bulk, noise.least(record))
            spikes = fit.jumps[fit.path.lengths[1:] == 1]
            width = max(noise.size, float(np.abs(spikes).mean()) if spikes.size else 0)
            wild = replace(noise, size=size, outliers=0.03, reach=max(4, (width / size) ** 2))
            yield "outliers", scored(fit.changed(noise=wild))


def memories(fit: Fit) -> Proposals:
    noise, count = fit.explanation.noise, fit.record.size
    if noise.law == COUNTED:
        return
    surprise = np.clip(fit.track.surprise, -3, 3)
    one, two = (surprise[k:] @ surprise[:-k] / (surprise @ surprise + 1e-300) for k in (1, 2))
    hint = HINT / math.sqrt(count)
    if noise.first is None:
        # False jumps and a trend both soak up memory, and then leave no hint of it.
        if abs(one) > hint or fit.explanation.has_trend or fit.doubtful:
            yield "memory", fit.changed(noise=replace(noise, first=float(one)))
    elif noise.second is None and max(abs(one), abs(two)) > hint:
        yield "longer memory", fit.changed(noise=replace(noise, second=float(two) / 2))
