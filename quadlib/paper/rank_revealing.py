"""Section 3.2, the rank-revealing selection of terms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.checks import EPS, Interval
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation, Step
from quadlib.paper.dictionary import MOST_POWER, Dictionary, terms_up_to
from quadlib.paper.nearest_root import assess, error_in_f, represent
from quadlib.paper.sampling import NODES, Samples, sample
from quadlib.paper.stopping import POOR, stopping_rule, warn_if_short

POOLS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 50, 64, 80, 100)
PATIENCE = 4  # pools, within which a fair fit to samples must halve its error


class _Selection(NamedTuple):
    relation: Relation
    error: float
    history: list[Step]


def fit_rank_revealing(
    f: Callable[..., Any] | ArrayLike,
    tol: float | None = None,
    *,
    size: int | None = None,
    degree: int = 2,
    pool: int | None = None,
    domain: Interval | None = None,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    nodes: int = NODES,
) -> Representation:
    """Rank a pool of terms Lₙ fʲ by pivoted QR, and fit with the leading ones (Section 3.2).

    Parameters
    ----------
    f, domain, x, weights, nodes
        As in `fit`.
    tol, size
        Keep the pivots above `tol` times the first, or the first `size` of them, but none
        beyond the numerical rank. With neither, `tol` is 1e-10.
    degree
        The degree in f, 1 or more.
    pool
        The highest Legendre degree on offer. The ranking never looks at the target, so a large
        pool wastes terms. By default this is the smallest pool whose error in f is within `tol`,
        or failing that the pool with the least error. On samples, that is the error between them.

    Examples
    --------
    >>> model = fit_rank_revealing(lambda x: np.sqrt(2 + x), tol=1e-12)
    >>> round(float(model(0.25)), 10)
    1.5
    """
    size, tol = stopping_rule(size, tol)
    degree = checks.integer("degree", degree, 1, MOST_POWER)
    samples = sample(f, x, weights, domain, nodes)
    samples.require(size or 1, "size")
    dictionary = Dictionary(samples.x, samples.y, samples.domain)
    if pool is not None:
        pools = [checks.integer("pool", pool)]
        samples.require(pool + 1, "pool")
    elif size is not None:
        pools = np.unique(np.geomspace(max(1, -(-size // (degree + 1))), size, 6).round()).tolist()
    else:
        pools = [each for each in POOLS if each < samples.x.size] or [0]
    selections, errors = [], []
    for each in pools:
        selections.append(last := _select(dictionary, samples, degree, int(each), size, tol))
        # A large pool can match samples and be far off between them.
        errors.append(
            last.error if samples.function else assess(last.relation, samples).errors.max()
        )
        has_stalled = min(errors[:-PATIENCE], default=np.inf) < min(POOR, 2 * min(errors))
        if tol is not None and (last.error <= tol or (has_stalled and not samples.function)):
            break
    best = selections[int(np.argmin(errors))]
    model = represent(best.relation, samples, best.history)
    warn_if_short(model, samples, tol)
    return model


def _select(
    dictionary: Dictionary,
    samples: Samples,
    degree: int,
    pool: int,
    size: int | None,
    tol: float | None,
) -> _Selection:
    """A Π = Q R of Section 3.2, cut at `size` or `tol`."""
    terms = [term for term in terms_up_to([pool] * (degree + 1)) if term != (degree, 0)]
    # The plain polynomials all have length 1. Let the lower degree win that tie, not rounding.
    preference = 1 - 1e-8 * np.array(terms)[:, 1]
    matrix = dictionary.columns(terms) * samples.row_weights[:, None] * preference
    target = dictionary.columns([(degree, 0)])[:, 0] * samples.row_weights
    q, r, pivots = scipy.linalg.qr(matrix, mode="economic", pivoting=True)
    along = q.T @ target
    beyond = np.sum((target - q @ along) ** 2)
    left_over = np.r_[np.cumsum(along[:0:-1] ** 2)[::-1], 0]
    residuals = np.sqrt(beyond + left_over) / (np.linalg.norm(target) or 1)
    kept = int(np.sum(np.abs(np.diag(r)) > max(8 * EPS, tol or 0) * abs(r[0, 0])))
    kept = max(1, min(kept, size or kept))
    chosen = [terms[pivot] for pivot in pivots[:kept]]
    solution = scipy.linalg.solve_triangular(r[:kept, :kept], along[:kept])
    history = [Step(k + 1, j, n, float(residuals[k])) for k, (j, n) in enumerate(chosen)]
    weights = np.r_[-solution * preference[pivots[:kept]], 1]
    relation = dictionary.relation([*chosen, (degree, 0)], weights)
    return _Selection(relation, error_in_f(relation, samples), history)
