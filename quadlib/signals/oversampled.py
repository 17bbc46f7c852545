"""Behind a low-pass filter the noise is as smooth as a signal, and no edge is sharp. In the means
of blocks, both are as the stages have them."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.scale import robust_scale
from quadlib.signals.findings import Findings
from quadlib.signals.record import RESOLUTION, Record, block_means, even_blocks, excerpt, per_sample

LAGS = 1, 2, 3, 4, 6, 8, 12, 16, 24
FEWEST_BLOCKS = 80


def oversampling(y: Floats) -> int:
    """How many samples a low-pass filter has smeared each one over; 1 if none has.

    The size of second differences grows with their lag by up to √2 an octave for rough noise,
    and by up to 4 for smooth. Filtered noise starts smooth and turns rough; a curve stays smooth,
    and a cycle falls back at its period.
    """
    y = y[excerpt(y.size)]

    def size(lag: int) -> float:
        return robust_scale(y[2 * lag :] - 2 * y[lag:-lag] + y[: -2 * lag])

    for lag in LAGS:
        if FEWEST_BLOCKS * lag <= y.size and size(2 * lag) <= 1.75 * size(lag):
            is_noise = lag > 1 and size(lag) > RESOLUTION
            is_noise = is_noise and min(map(size, range(lag, 12 * lag, lag))) > 0.6 * size(lag)
            return lag if is_noise else 1
    return 1


def averaged(t: Floats, y: Floats, block: int) -> tuple[Floats, Floats]:
    """With a block as the unit of t."""
    if block == 1:
        return t, y
    bounds = even_blocks(t.size, block)
    return block_means(t, bounds) / block, block_means(y, bounds)


def coarse_record(record: Record) -> tuple[Record, int]:
    """The means of its blocks, and their length. What the user has stated is of single samples."""
    if record.period or any(record.sigmas) or np.isnan(record.y).any():
        return record, 1
    block = min(map(oversampling, record.y))
    t, y = averaged(record.t, record.y, block)
    return replace(record, t=t, y=y, counts=np.ones(y.shape), span=record.span / block), block


def sharpened(branch: Integers, y: Floats, levels: Floats, block: int) -> Integers:
    """From the branch of each block to that of each sample. Each cut moves by up to half a block,
    to where least squares put it. `levels` go by branch and channel, and y has no baseline."""
    if block == 1:
        return branch
    cuts = np.flatnonzero(np.diff(branch)) + 1
    before, after = levels[branch[cuts - 1]].T[..., None], levels[branch[cuts]].T[..., None]
    rows = block * cuts[:, None] + np.arange(block - 1) - block // 2
    gains = np.nansum((y[:, rows] - before) ** 2 - (y[:, rows] - after) ** 2, axis=0)
    shifts = np.cumsum(np.pad(gains, [(0, 0), (1, 0)]), axis=1).argmin(axis=1)
    return per_sample(branch[np.r_[0, cuts]], rows[:, 0] + shifts, y.shape[1])


def refined(founds: list[Findings], coarse: Record, record: Record, block: int) -> list[Findings]:
    """From the findings on blocks to those on samples, with the mean shape of an edge."""
    t, first = record.t / block, founds[0]
    stay = per_sample(np.arange(first.labels.size), first.cuts, coarse.t.size)
    inner = np.convolve(np.diff(stay, prepend=0), np.ones(2 * first.settling + 3), "same") == 0
    inner |= not inner.any()
    baselines = [(each.values - each.on_branches(coarse.t))[inner] for each in founds]
    baselines = [np.interp(t, coarse.t[inner], each) for each in baselines]
    middles = block_means(coarse.t, np.r_[0, first.cuts, stay.size])
    levels = np.transpose([each.on_branch(middles, each.labels) for each in founds])
    cuts = np.flatnonzero(np.diff(sharpened(stay, record.y - baselines, levels, block))) + 1
    fine = []
    for found, y, baseline in zip(founds, record.y, baselines, strict=True):
        values = baseline + replace(found, cuts=cuts).on_branches(t)
        sizes = np.bincount(cuts, np.nan_to_num(found.sizes), t.size)
        # The residual near a jump, over its size, is the same for all of them.
        edges = np.array([np.roll(sizes, lag) for lag in range(-2 * block, 2 * block)])
        values += np.linalg.lstsq(edges @ edges.T, edges @ (y - values))[0] @ edges
        fine.append(
            replace(
                found,
                values=values,
                noise=np.interp(t, coarse.t, found.noise),
                cycles=record.cycles,
                cuts=cuts,
                place_errors=block * found.place_errors,
                settling=2 * block,
            )
        )
    return fine
