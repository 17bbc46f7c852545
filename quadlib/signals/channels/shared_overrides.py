"""What the user asks of a shared index, and the steps that are worth reporting."""

import numpy as np
from scipy.special import chdtri, ndtr

from quadlib.signals.channels.guesses import as_levels, as_steps
from quadlib.signals.channels.joint import Joint, scored
from quadlib.signals.channels.pinning import along
from quadlib.signals.channels.shared_proposals import clustered, stay_levels
from quadlib.signals.channels.shared_search import with_better_parts
from quadlib.signals.known import Known
from quadlib.signals.model.index_prior import Levels, Path, Steps
from quadlib.signals.search.overrides import CAUTION, LEAST_SIZE, jump_odds


def reported(joint: Joint, known: Known) -> Joint:
    """Every channel along the path to report."""
    if known.levels is not None and known.levels != _branches(joint):
        labels = clustered(*stay_levels(joint), known.levels, 0.0)
        joint = along(joint, *as_levels(joint.path, labels), every=True)
        joint = with_better_parts(joint)
    elif not joint.index.rate and known.sensitivity > 1 and known.levels is None:
        steps = Steps.of_widths(1.5, 100, 1 / joint.t.size)
        joint = along(joint, steps, Path.steady(joint.t.size), every=True)
    if joint.index.rate:
        free = isinstance(joint.index, Steps) and known.levels is None
        # A trend that the channels partly share makes a faint step look surer than it is.
        has_trend = any(fit.explanation.has_trend for fit in joint.fits)
        # And noise with memory does that to a brief stay, unless such stays are known to be common.
        blips = any(fit.explanation.noise.memory for fit in joint.fits) and not joint.index.bursts
        doubts = 1 + has_trend if free else blips
        odds = jump_odds(known.sensitivity, CAUTION**doubts, joint.index.rate)
        path = scored(joint, odds).path
        if isinstance(joint.index, Levels):
            return along(joint, *as_levels(path, path.labels), every=True)
        joint = along(joint, *as_steps(path.cuts, joint.t.size), every=True)
    return (
        joint if known.levels is not None else _significant(joint, LEAST_SIZE / known.sensitivity)
    )


def _branches(joint: Joint) -> int:
    return joint.index.branches if isinstance(joint.index, Levels) else joint.path.labels.size


def _significant(joint: Joint, least: float) -> Joint:
    """Without steps that may as well be zero in every channel."""
    while isinstance(joint.index, Steps):
        sizes, variances = joint.raw_sizes
        squares, tail = sizes**2 / variances, 2 * ndtr(-least)
        # Plain in all the channels together, or in any one.
        scores = np.maximum(
            squares.sum(axis=0) / chdtri(len(squares), tail),
            squares.max(axis=0) / chdtri(1, tail / len(squares)),
        )
        beside = np.r_[np.inf, scores, np.inf]
        kept = (scores >= 1) | (scores >= beside[:-2]) | (scores > beside[2:])
        if kept.all():
            break
        joint = along(joint, *as_steps(joint.path.cuts[kept], joint.t.size), every=True)
    return joint
