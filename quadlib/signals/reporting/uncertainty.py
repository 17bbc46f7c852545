"""What the polynomials and the cycles add to the error of a jump's size."""

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.regression import whitened_columns
from quadlib.signals.kernels.kalman import smooth
from quadlib.signals.model.index_prior import Levels
from quadlib.signals.model.shapes import DRIFT
from quadlib.signals.model.trend import LocalTrend

# In standard errors. Less makes intervals on flat levels idle, and more fails on faint slopes.
SIGN_OF_DRIFT = 0.65


def shape_variances(fit: Fit) -> Floats | float:
    """What the shapes leave open about each jump's size.

    A drift too faint to pay for itself still biases a size. So the squared error under one more
    degree is added, once there is any sign of it.
    """
    explanation, path = fit.explanation, fit.path
    if not path.cuts.size:
        return 0.0
    extents, walk = explanation.shapes.extents, explanation.trend
    further = not (isinstance(walk, LocalTrend) and walk.order > 1)
    extents[DRIFT] += further
    fit = fit.changed(shapes=explanation.shapes.resized(extents))
    normal = fit.normal
    if not normal.free.any():
        return 0.0
    effects = _effects(fit)[:, normal.free]
    covariance = np.linalg.inv(normal.gram[np.ix_(normal.free, normal.free)])
    variances = np.einsum("ji,ik,jk->j", effects, covariance, effects)
    if not further:
        return variances
    last = int(np.flatnonzero(normal.groups[normal.free] == DRIFT)[-1])
    square = (covariance[last] @ normal.target[normal.free]) ** 2 / covariance[last, last]
    added = (effects @ covariance[last]) ** 2 / covariance[last, last]
    chance = -np.expm1(-((square / SIGN_OF_DRIFT**2) ** 2))
    return np.maximum(variances - added, 0) + chance * added * (1 + square)


def _effects(fit: Fit) -> Floats:
    """How much each jump's size moves with each coefficient."""
    explanation, path, t = fit.explanation, fit.path, fit.record.t
    if isinstance(explanation.index, Levels):
        columns = explanation.shapes.columns
        return columns(t[path.cuts], path.labels[1:]) - columns(t[path.cuts], path.labels[:-1])
    blocks = whitened_columns(t, explanation, path, fit.system, fit.track)
    misses = np.concatenate([block for _, block in blocks])
    priors = explanation.index.step_priors[path.step_kind[path.cuts], 1]
    effects = np.zeros((priors.size, misses.shape[1]))
    for k in range(1, misses.shape[1]):
        pull = fit.track.weight * misses[:, k]
        effects[:, k] = -priors * smooth(t, fit.system, path.entries, fit.track, pull)[1]
    return effects
