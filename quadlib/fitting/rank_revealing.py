"""The paper's selection of terms by pivoted QR."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.dictionary import Dictionary, Term, terms_up_to
from quadlib.core.representation import Representation, Step
from quadlib.fitting.greedy import stopping_rule, warn_if_short
from quadlib.fitting.indexing import represent
from quadlib.fitting.samples import NODES, sample

POOLS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 50, 64, 80, 100)


class _Selection(NamedTuple):
    terms: list[Term]
    weights: Floats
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
    """Rank a pool of terms Lₙ fʲ by pivoted QR, and fit with the leading ones.

    Parameters
    ----------
    f, domain, x, weights, nodes
        As in `fit`.
    tol, size
        Keep pivots until the relative residual of the equation is `tol`, or until there are
        `size` of them or the rank is used up. With neither, `tol` is 1e-10.
    degree
        The degree in f, 1 or more.
    pool
        The highest Legendre degree on offer. The ranking never looks at the target, so a large
        pool wastes terms. By default this is the smallest pool that meets `tol`, or the one with
        the least residual at `size`.

    Examples
    --------
    >>> model = fit_rank_revealing(lambda x: np.sqrt(2 + x), tol=1e-12)
    >>> round(float(model(0.25)), 10)
    1.5
    """
    size, tol = stopping_rule(size, tol)
    degree = checks.integer("degree", degree, 1)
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
    selections = []
    for each in pools:
        selections.append(_select(dictionary, samples.row_weights, degree, int(each), size, tol))
        if tol is not None and selections[-1].history[-1].residual <= tol:
            break
    best = min(selections, key=lambda selection: selection.history[-1].residual)
    warn_if_short(best.history[-1], tol)
    return represent(dictionary.relation(best.terms, best.weights), samples, best.history)


def _select(
    dictionary: Dictionary,
    row_weights: Floats,
    degree: int,
    pool: int,
    size: int | None,
    tol: float | None,
) -> _Selection:
    terms = [term for term in terms_up_to([pool] * (degree + 1)) if term != (degree, 0)]
    # The plain polynomials all have length 1. Let the lower degree win that tie, not rounding.
    preference = 1 - 1e-8 * np.array(terms)[:, 1]
    matrix = dictionary.columns(terms) * row_weights[:, None] * preference
    target = dictionary.columns([(degree, 0)])[:, 0] * row_weights
    q, r, pivots = scipy.linalg.qr(matrix, mode="economic", pivoting=True)
    along = q.T @ target
    beyond = np.sum((target - q @ along) ** 2)
    left_over = np.r_[np.cumsum(along[:0:-1] ** 2)[::-1], 0]
    residuals = np.sqrt(beyond + left_over) / (np.linalg.norm(target) or 1)
    kept = int(np.sum(np.abs(np.diag(r)) > 8 * EPS * abs(r[0, 0])))
    kept = min(kept, size or kept, int(np.sum(residuals > (tol or -1))) + 1)
    chosen = [terms[pivot] for pivot in pivots[:kept]]
    solution = scipy.linalg.solve_triangular(r[:kept, :kept], along[:kept])
    history = [Step(k + 1, *term, float(residuals[k])) for k, term in enumerate(chosen)]
    weights = np.r_[-solution * preference[pivots[:kept]], 1]
    return _Selection([*chosen, (degree, 0)], weights, history)
