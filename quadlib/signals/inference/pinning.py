"""The channels' fits along a path that is given."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist

from quadlib.core.checks import Floats, Integers
from quadlib.signals.inference.admissible import FLEETING, RESOLVED, without_index
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.joint import Joint
from quadlib.signals.inference.joint import scored as scored_jointly
from quadlib.signals.inference.scoring import HOPELESS, MOST_ROUNDS, SETTLED, learned, scored
from quadlib.signals.model.index_prior import Index, Levels, Path, Steps
from quadlib.signals.model.trend import Relaxation, Trend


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
        steps = Steps.guess(record, old.noise.size, index.rate)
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


def along(
    joint: Joint, index: Index, path: Path, every: bool = False, spares: bool = True
) -> Joint:
    """Each channel with the parts that suit the path best, of its own and its `spares`.

    If `every` channel must follow the index, each keeps its parts. Else one may stay without it.
    """
    sources, fits = [joint.fits, *(joint.spares if spares and not every else ())], []
    for rows, *choices in zip(joint.rows, *sources, strict=True):
        trials = [pinned(fit, index, path, rows) for fit in dict.fromkeys(choices)]
        if path.cuts.size and not every:
            trials += [fit for fit in choices if not fit.explanation.index.rate]
        fits.append(min(trials, key=lambda fit: fit.score))
    return replace(joint, fits=fits, index=index, path=path, score=math.inf)


def on_steps(joint: Joint, cuts: Integers, every: bool = False) -> Joint:
    index = Steps.of_widths(1.5, 100, cuts.size / joint.t.size) if cuts.size else Index()
    path = Path.steady(joint.t.size).with_jumps(cuts, 0, np.zeros(cuts.size + 1))
    return along(joint, index, path, every)


def on_levels(joint: Joint, branch: np.ndarray, every: bool = False) -> Joint:
    cuts = np.flatnonzero(np.diff(branch)) + 1
    used, labels = np.unique(branch[np.r_[0, cuts]], return_inverse=True)
    index = Levels.guess(used.size, cuts.size / branch.size) if cuts.size else Index()
    return along(joint, index, Path.steady(branch.size).with_jumps(cuts, 0, labels), every)


def settled(joint: Joint, rival: float = math.inf, fixed_levels: bool = False) -> Joint:
    """Score and learn in turn. The result's fits are along its path."""
    best, last = replace(joint, score=math.inf), math.inf
    for _ in range(MOST_ROUNDS if joint.index.rate else 0):
        swept = scored_jointly(joint)
        if not (math.isfinite(swept.score) and _admitted(swept)):
            break
        joint = along(swept, swept.index, swept.path, spares=False)
        best = min(best, replace(joint, score=swept.score), key=lambda each: each.score)
        gain, last = last - swept.score, swept.score
        if gain < SETTLED or swept.score - rival > HOPELESS * gain:
            break
    return best


def _admitted(joint: Joint) -> bool:
    """As for one channel: an index jumps, and levels recur, last, and can be told apart."""
    path, count = joint.path, joint.index.branches
    if not path.cuts.size or not any(fit.explanation.index.rate for fit in joint.fits):
        return False
    visits = np.bincount(path.labels, minlength=count)
    stays = np.bincount(path.labels, path.lengths, count) / visits.clip(1)
    found = [fit.explanation for fit in joint.fits]
    levels = np.transpose(
        [np.broadcast_to(e.shapes.branches[:, 0], count) / e.noise.size for e in found]
    )
    evidence = (
        pdist(levels, "sqeuclidean") * np.minimum.outer(stays, stays)[np.triu_indices(count, 1)]
    )
    return count == 1 or (visits.max() > 1 and stays.min() > FLEETING and evidence.min() > RESOLVED)


def without_baseline(fit: Fit) -> Floats:
    return fit.record.y - fit.smoothed.values + fit.stays
