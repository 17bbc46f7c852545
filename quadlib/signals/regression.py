"""Cycles and branches, by generalised least squares against the background."""

from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.background import Background

GROUP_PENALTY = 3.0  # for the variance of a group of columns


class Regression(NamedTuple):
    coefficients: Floats
    covariance: Floats
    penalty: float  # what integrating over the coefficients adds to -2 log likelihood

    @classmethod
    def none(cls) -> "Regression":
        return cls(np.empty(0), np.empty((0, 0)), 0.0)


def regress(background: Background, columns: Floats, groups: Integers) -> Regression:
    """The columns of a group share a normal prior, whose variance is learned (MacKay 1992).

    So a group that the data do not show is shrunk away. Group 0 is never shrunk.
    """
    whitened = background.whitened(columns)
    known = background.whitened(np.broadcast_to(background.known, (1, columns.shape[1])).copy())
    gram, scores = whitened @ whitened.T, whitened @ (background.innovations + known[0])
    priors = (1e6 + scores**2 / gram.diagonal().clip(1e-30)) / gram.diagonal().clip(1e-30)
    for _ in range(8):
        # Σ = (G + Λ⁻¹)⁻¹, written so that a variance in Λ may be zero.
        roots = np.sqrt(np.outer(priors, priors))
        inner = np.eye(len(gram)) + roots * gram
        inverse = np.linalg.inv(inner)
        covariance = roots * inverse
        coefficients, used = covariance @ scores, priors
        freedom = np.bincount(groups, 1 - inverse.diagonal())
        priors = (np.bincount(groups, coefficients**2) / freedom.clip(1e-9))[groups]
        priors *= (freedom / np.bincount(groups).clip(1) > 0.5)[groups]
        priors[groups == 0] = used[groups == 0]
    misfit = np.sum(coefficients**2 / used.clip(1e-300))
    count = np.unique(groups[used > 0]).size
    return Regression(
        coefficients, covariance, np.linalg.slogdet(inner)[1] + misfit + GROUP_PENALTY * count
    )
