"""What a step must gain: the prior odds against it, and the Occam factor of its size."""

import math
from collections.abc import Sequence

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.scale import robust_scale
from quadlib.signals.background import Background

FREEDOM = 4.0  # Student's, of a z that rests on one sample, as for real tails
SEVERAL = 8  # steps, which can show that they are alike
LIKE = 0.7  # the prior chance that such a step has their usual size
# A strong step has this z², beyond what a baseline's own flaws would give it. Those are taken to be
# of so many deviations of one sample; but no flaw explains a gain beyond the last figure.
STRONG, FLAW, BEYOND_FLAWS = 40.0, 1.7, 300.0


def step_penalties(
    backgrounds: Sequence[Background],
    cuts: Integers,
    sizes: Floats,
    variances: Floats,
    count: int,
    is_plain: np.ndarray,
    is_strict: bool,
) -> Floats:
    """What z² must pass, for steps of these sizes by channel, in a record of `count` steps."""
    occam, samples = [], []
    for background, size, variance in zip(backgrounds, sizes, variances, strict=True):
        occam.append(_size_costs(size, variance, background.sizes) - np.log(variance))
        # The number of samples that the size in effect rests on.
        own, scale = background.parameters, background.channel.scale
        noise = max(own.white + own.wander + own.level, 1 if is_strict else 0)
        samples.append(noise * np.maximum(scale[cuts], scale[cuts - 1]) / variance)
    # -2 log of the prior odds of a step at one place; a first step is the least expected.
    count = max(count, 1)
    rarity = 2 * (math.log(backgrounds[0].channel.t.size / count) + 1 / count)
    # Real tails are heavy. So z has Student's law, the more so the fewer samples it rests on.
    freedom = FREEDOM + np.sum(samples, axis=0)
    wary = np.minimum(freedom * np.expm1(rarity / freedom), STRONG)
    penalties = np.where(is_plain, rarity, wary) + np.sum(occam, axis=0)
    if not is_strict:
        return penalties
    flaws = np.minimum(FLAW**2 * np.mean(samples, axis=0), BEYOND_FLAWS)
    return np.maximum(penalties, STRONG) + flaws


def _size_costs(sizes: Floats, variances: Floats, others: Floats) -> Floats:
    """-2 log of each size's prior density, less log 2π.

    The prior is as wide as that size itself. Among several `others`, most of it lies at their
    usual size.
    """
    costs = np.log(sizes**2 + variances) + 1
    if others.size < SEVERAL:
        return costs
    usual, rising = np.median(np.abs(others)), (np.sum(others > 0) + 1) / (others.size + 2)
    spreads = np.maximum(robust_scale(np.abs(others) - usual) ** 2, variances)
    like = np.log(spreads) + (np.abs(sizes) - usual) ** 2 / spreads
    like -= 2 * np.log(np.where(sizes > 0, rising, 1 - rising))
    return -2 * (np.logaddexp(-costs / 2 + math.log(1 - LIKE), -like / 2 + math.log(LIKE)))
