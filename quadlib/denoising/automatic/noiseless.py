"""Samples without noise. Every gap would be significant, so they are followed, not searched."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.curves import Curve, Weighted, fit_curve, residuals, tabulate
from quadlib.denoising.automatic.hypothesis import Layout
from quadlib.denoising.automatic.jumps import Findings
from quadlib.denoising.automatic.record import RESOLUTION, Record, excerpt, run_cuts
from quadlib.denoising.scale import robust_scale

TOLERANCE = 10 * RESOLUTION
VISIBLE = 1e-3  # of the range: a smaller step is a ripple


def is_steps(y: Floats) -> bool:
    """Whether y is constant in runs. Quantised noise is not: many of its runs are one sample."""
    lengths = np.diff(run_cuts(y))
    return lengths.size == 1 or np.mean(lengths == 1) < 0.25


def is_computed(record: Record) -> bool:
    """Differences of noise grow with their order; those of a computed curve shrink."""
    y = excerpt(record.y if record.lively is None else record.y[record.lively])
    if y.size < 8 or record.floor > VISIBLE:
        return False
    second, fourth, eighth = (robust_scale(np.diff(y, order)) for order in (2, 4, 8))
    smooth = y.size >= 20 and fourth < second / 2 and min(3 * fourth, eighth) < 3e-4
    return smooth or fourth < TOLERANCE


def follow(record: Record) -> Findings:
    """Polynomials within the tolerance of every sample, broken at the jumps."""
    x, jump_sizes = record.x, _jump_sizes(record.x, record.y)
    data = Weighted(x, record.y, np.full(x.size, (TOLERANCE / 10) ** -2))
    cuts = np.r_[0, np.flatnonzero(jump_sizes) + 1, x.size]
    waiting, pieces = list(pairwise(cuts)), {}
    while waiting:
        start, end = waiting.pop()
        curve = fit_curve(data, np.array([[start, end]]), 0, count=x.size * 8)
        if _largest_miss(data, curve, start, end) <= TOLERANCE:
            pieces[start] = curve
        else:
            cut = start + _roughest(record.y[start:end])
            waiting += [(start, cut), (cut, end)]
    cuts = np.array([*sorted(pieces), x.size])
    sizes, spacing = jump_sizes[cuts[1:-1] - 1], np.diff(x)[cuts[1:-1] - 1]
    layout, curves = Layout(cuts, np.arange(len(pieces))), [pieces[start] for start in cuts[:-1]]
    slip = [
        right.at(at) - left.at(at)
        for left, right, at in zip(curves, curves[1:], x[cuts[1:-1]] - spacing / 2, strict=False)
    ]
    # The pieces give the size best, unless the step is spread over several of them.
    sharp = (layout.lengths[:-1] > 2) & (layout.lengths[1:] > 2)
    errors = np.where(sharp, TOLERANCE, np.abs(sizes - slip))
    return Findings(
        layout, curves, sizes != 0, np.where(sharp, slip, sizes), errors, spacing / 12**0.5
    )


def _jump_sizes(x: Floats, y: Floats) -> Floats:
    """For each step between samples: how far it stands out of the slopes around it, or 0."""
    usual = median_filter(np.diff(y) / np.diff(x), 7, mode="nearest") * np.diff(x)
    excess, sizes = np.diff(y) - usual, np.zeros(usual.size)
    stands_out = np.abs(excess) > np.maximum(VISIBLE, np.abs(usual) / 2)
    for sign in (-1, 1):  # a solver spreads a shock over a few samples; count it once
        steps = np.where(stands_out & (sign * excess > 0), sign * excess, 0)
        peaks = (steps > 0) & (steps == maximum_filter1d(steps, 5))
        sizes[peaks] = sign * np.convolve(steps, np.ones(5), "same")[peaks]
    return sizes


def _largest_miss(data: Weighted, curve: Curve, start: int, end: int) -> float:
    whole: Integers = np.array([0, end - start])
    misses = residuals(data.x[start:end], data.y[start:end], whole, whole[:1], tabulate([curve]))
    return float(np.abs(misses).max())


def _roughest(y: Floats) -> int:
    """Where to cut: at a kink if one stands out, and otherwise in the middle."""
    third = np.abs(np.diff(y, 3))
    if third.size < 8 or third.max() < 20 * np.median(third) + TOLERANCE:
        return y.size // 2
    # A kink between two samples shows in the three third differences that straddle it.
    return int(np.convolve(third, [1, 2, 1], "same").argmax()) + 2
