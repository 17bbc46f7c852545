"""Proposals for the noise: its law, its outliers, its memory and its changes of size."""

import math
from dataclasses import replace

import numpy as np

from quadlib.core.denoising.scale import NORMAL_MAD
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import scored
from quadlib.signals.kernels.emission import COUNTED, NORMAL, ROUNDED
from quadlib.signals.model.index_prior import Steps
from quadlib.signals.model.noise import SHORTEST_STRETCH, Noise
from quadlib.signals.proposals import HINT, PLAIN, WARY, Proposals

COARSE = 1.5  # quanta: in more noise than this, rounding is lost


def noises(fit: Fit) -> Proposals:
    yield from _laws(fit)
    yield from _outliers(fit)


def _laws(fit: Fit) -> Proposals:
    record, noise = fit.record, fit.explanation.noise
    if record.lattice and record.sigma is None:
        if noise.law != COUNTED and record.period is None:
            bare = fit.explanation.shapes.resized([0] * len(fit.explanation.shapes.extents))
            yield "counts", fit.changed(noise=Noise(noise.size, COUNTED), shapes=bare)
        if noise.law != ROUNDED and noise.size < COARSE * record.lattice.quantum:
            yield "rounding", fit.changed(noise=replace(noise, law=ROUNDED))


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
            wild = replace(noise, size=size, outliers=0.03, reach=max(4, (noise.size / size) ** 2))
            yield "outliers", scored(fit.changed(noise=wild))
    yield from _spikes(fit)


def _spikes(fit: Fit) -> Proposals:
    """Spikes of one size would be cheaper as pairs of like steps than as outliers of any size."""
    record, noise = fit.record, fit.explanation.noise
    misses = np.abs(record.y - fit.smoothed.values)
    lone = (fit.path.lengths[1:-1] == 1) & (fit.jumps[1:] * fit.jumps[:-1] < 0)
    spikes = np.r_[np.abs(fit.jumps[1:][lone]), misses[misses > 2 * PLAIN * noise.size]]
    if spikes.size > 3 + 3 * np.sum(fit.path.lengths == 2) and not noise.spike:
        share, spike = min(spikes.size / record.size, 0.3), float(np.median(spikes))
        wild = replace(noise, outliers=share, reach=4.0, spike=spike)
        yield "spikes", scored(fit.changed(noise=wild), WARY)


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
    if noise.second is not None and abs(noise.second) < 2 * hint:
        yield "shorter memory", fit.changed(noise=replace(noise, second=None))
    elif noise.first is not None and abs(noise.first) < 2 * hint:
        yield "no memory", fit.changed(noise=replace(noise, first=None, second=None))


def unevenness(fit: Fit) -> Proposals:
    record, noise = fit.record, fit.explanation.noise
    if record.sigma is not None or noise.law == COUNTED:
        return
    squares = noise.squares(record, fit.path.branch, fit.track.surprise)
    if (
        noise.by_stretch is None
        and (own := noise.for_stretches(record, squares, fit.path.cuts)).factors_price
    ):
        yield "noise by stretch", fit.changed(noise=own)
    if noise.by_stretch is not None:
        yield "even noise", fit.changed(noise=noise.even())
        yield from _brief_stays(fit)


def _brief_stays(fit: Fit) -> Proposals:
    """Where the noise grows at a jump, its first few samples may pass for a quiet stay."""
    path, noise, sizes = fit.path, fit.explanation.noise, np.abs(fit.jumps)
    if noise.breaks is None or not isinstance(fit.explanation.index, Steps):
        return
    at_break = np.isin(fit.record.t[path.cuts], noise.breaks)
    brief = np.flatnonzero((path.lengths[1:-1] < SHORTEST_STRETCH) & (at_break[1:] | at_break[:-1]))
    if brief.size:
        cuts = np.delete(path.cuts, brief + (sizes[brief + 1] < sizes[brief]))
        fewer = path.with_jumps(cuts, path.step_kind[cuts], np.zeros(cuts.size + 1))
        yield "no brief stays", fit.changed(fewer)
