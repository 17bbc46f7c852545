"""Samples without noise. Every gap would be significant, so they are followed, not searched."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from quadlib.core.checks import Floats
from quadlib.core.denoising.scale import robust_scale
from quadlib.signals.model.shapes import Shapes
from quadlib.signals.record import FLAT_RUN, RESOLUTION, Record, lively, summary
from quadlib.signals.reporting.findings import Findings

TOLERANCE = 10 * RESOLUTION
VISIBLE = 1e-3  # of the range: a smaller step is a ripple
SOLVER_ERROR = 3e-4  # of the range: the roughness that a numerical solution may have


def is_computed(record: Record) -> bool:
    """Differences of noise grow with their order; those of a computed curve shrink."""
    y = summary(record.y)
    y = moving if (moving := lively(y)).size >= 2 * FLAT_RUN else y
    if y.size < 8 or (record.lattice and record.floor > VISIBLE):
        return False
    second, fourth, eighth = (robust_scale(np.diff(y, order)) for order in (2, 4, 8))
    smooth = y.size >= 20 and fourth < second / 2 and min(3 * fourth, eighth) < SOLVER_ERROR
    return smooth or fourth < TOLERANCE


def follow(record: Record) -> Findings:
    """The samples themselves, as steps on a baseline."""
    steps, spread = _jump_sizes(record.t, record.y)
    cuts = np.flatnonzero(steps) + 1
    sizes, spacing = steps[cuts - 1], np.diff(record.t)[cuts - 1]
    shapes = Shapes(record.span).with_levels(np.r_[0, np.cumsum(sizes)])
    errors, labels = TOLERANCE + spread[cuts - 1], np.arange(cuts.size + 1)
    doubts = errors, spacing / 12**0.5
    return Findings(
        record.y,
        shapes,
        labels,
        cuts,
        sizes,
        *doubts,
        RESOLUTION,
        np.array([VISIBLE / 10]),
        settling=2,
    )


def _jump_sizes(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """For each step between samples: how far it stands out of the slopes around it, or 0; and how
    much those slopes differ."""
    usual = median_filter(np.diff(y) / np.diff(x), 7, mode="nearest") * np.diff(x)
    excess, sizes = np.diff(y) - usual, np.zeros(usual.size)
    stands_out = np.abs(excess) > np.maximum(VISIBLE, np.abs(usual) / 2)
    for sign in (-1, 1):  # a solver spreads a shock over a few samples; count it once
        steps = np.where(stands_out & (sign * excess > 0), sign * excess, 0)
        peaks = (steps > 0) & (steps == maximum_filter1d(steps, 5))
        sizes[peaks] = sign * np.convolve(steps, np.ones(5), "same")[peaks]
    return sizes, np.abs(np.gradient(usual))
