"""The channels' fits along a path that is given."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.channels.joint import Joint
from quadlib.signals.inference.admissible import without_index
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import learned, scored
from quadlib.signals.model.index_prior import Index, Levels, Path
from quadlib.signals.model.trend import Relaxation, Trend
from quadlib.signals.proposals.for_edge import edges
from quadlib.signals.proposals.for_index import fresh_steps
from quadlib.signals.proposals.for_innovations import scales
from quadlib.signals.proposals.for_noise import memories, noises
from quadlib.signals.proposals.for_shapes import cycles, polynomials
from quadlib.signals.proposals.for_trend import slopes, trends, volatilities
from quadlib.signals.search.hill_climbing import Search

PARTS = noises, cycles, memories, scales, trends, edges, polynomials, slopes, volatilities


def pinned(fit: Fit, index: Index, path: Path, rows: Integers) -> Fit:
    """With the parts of `fit`, along what the channel's `rows` show of the shared path."""
    old, record, recurring = fit.explanation, fit.record, isinstance(index, Levels)
    stays = path.branch[rows] if recurring else np.searchsorted(path.cuts, rows, "right")
    cuts = np.flatnonzero(np.diff(stays)) + 1
    labels = path.branch[rows[np.r_[0, cuts]]]
    if not index.rate:
        return _learned(without_index(fit))
    if recurring:
        # A branch that the channel never sees gets its mean.
        rest = fit.samples.y if not old.has_trend else without_baseline(fit)
        counts = np.bincount(stays, minlength=index.branches) + 1e-9
        shapes, prior = old.shapes, Levels.guess(index.branches, index.rate)
        if not (record.pinned is not None and old.index.branches == index.branches):
            means = (np.bincount(stays, rest, index.branches) + 1e-9 * rest.mean()) / counts
            shapes = shapes.with_levels(means)
        own, kind = fit.changed(index=prior, shapes=shapes), 0
        if isinstance(old.trend, Relaxation) or old.bends:
            own = own.changed(fit.path.in_one_regime(), trend=Trend())
    else:
        steps = fresh_steps(fit, index.rate)
        own, kind = (
            fit.changed(index=steps, shapes=old.shapes.with_levels(np.zeros(1))),
            len(steps.step_priors) - 1,
        )
    if old.noise.by_branch is not None and old.noise.by_branch.size != index.branches:
        own = own.changed(noise=old.noise.even())
    own = own.changed(own.path.with_jumps(cuts, kind, labels))
    return _learned(Fit(replace(record, pinned=own.path.entries), own.explanation, own.path))


def _learned(fit: Fit) -> Fit:
    if not fit.explanation.index.rate:
        fit = Fit(replace(fit.record, pinned=None), fit.explanation, fit.path)
    try:
        return scored(learned(fit))
    except np.linalg.LinAlgError:
        return fit


def improved(fit: Fit) -> Fit:
    """With whichever parts beside the index lower its score."""
    return Search(fixed_levels=True).climb(fit, PARTS)


def along(
    joint: Joint, index: Index, path: Path, others: Sequence[Joint] = (), every: bool = False
) -> Joint:
    """Each channel with the parts that suit the path best, of those that it has in any source.

    Unless `every` channel must follow the index, a fit without one may stay as it is.
    """
    fits = []
    for c, rows in enumerate(joint.rows):
        sources = [each.fits[c] for each in (joint, *others)]
        trials = [pinned(fit, index, path, rows) for fit in sources]
        if path.cuts.size and not every:
            trials += [fit for fit in sources if not fit.explanation.index.rate]
        fits.append(min(trials, key=lambda fit: fit.score))
    return replace(joint, fits=fits, index=index, path=path, score=math.inf)


def without_baseline(fit: Fit) -> Floats:
    return fit.record.y - fit.smoothed.values + fit.stays
