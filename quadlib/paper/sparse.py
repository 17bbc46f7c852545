"""Section 6, a small set of terms that are nearly dependent.

The paper poses this as an open problem, so the search is our own reading of it.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.core.representation import Representation
from quadlib.paper.dictionary import column_norms
from quadlib.paper.greedy import DEPENDENT
from quadlib.paper.linearised import Fit, Linearised
from quadlib.paper.nearest_root import represent
from quadlib.paper.sampling import NODES, sample
from quadlib.paper.stopping import stopping_rule

MOST_TERMS, MOST_DEGREE = 100, 8
SAMPLES_A_TERM = 4  # with fewer, the search can find terms that suit the samples alone
LEAST_POOL = 12  # the highest Legendre degree on offer is the size, or this
SURPLUSES = (0, 1, 3, 8)  # an exchange adds so many terms too many, and then drops as many
DAMPINGS = (0.03, 1, 30)  # of changes to a(x), tried in turn as by Levenberg and Marquardt
EXCHANGES = 4  # at most, at one size


def fit_sparse(
    f: Callable[..., Any] | ArrayLike,
    size: int | None = None,
    *,
    tol: float | None = None,
    degree: int = 2,
    domain: Interval | None = None,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    nodes: int = NODES,
) -> Representation:
    """Choose any few terms Lₙ fʲ, by what they do for the error in f (Section 6).

    Terms are added and dropped as in stepwise regression. The leading coefficient, the paper's
    a(x), stays above 1e-5 of its mean; a rational function's denominator has no zero.

    Parameters
    ----------
    f, domain, x, weights, nodes
        As in `fit`.
    size, tol
        Stop at this many coefficients, at most 100, or once the RMS error is `tol` times the
        largest |f|. With neither, `tol` is 1e-10. If fewer terms do as well, it has fewer.
    degree
        The degree in f, up to 8: 0 for a polynomial, 1 for a rational function, 2 for a quadratic.

    Examples
    --------
    >>> model = fit_sparse(lambda x: np.tanh(30 * x), size=14)
    >>> model.size, model.error < 1e-4
    (14, True)
    """
    size, tol = stopping_rule(size, tol)
    if (size or 1) > MOST_TERMS or checks.integer("degree", degree) > MOST_DEGREE:
        raise ValueError(
            f"size must be at most {MOST_TERMS}, and degree at most {MOST_DEGREE}; got {size} and "
            f"{degree}. For more, use fit"
        )
    samples = sample(f, x, weights, domain, nodes)
    samples.require(size or 1, "size")
    most = size or min(MOST_TERMS, samples.x.size)
    problem = Linearised(samples, degree, max(most, LEAST_POOL))
    grown = best = problem.uniform(1, monic=True)
    for count in _sizes(most):
        reach = max(size or count, LEAST_POOL)
        grown = _exchanged(problem, grown, count, reach, rounds=1)
        fits = [grown]
        if count == most or tol is not None:
            # Growth does best on a steep front, and the paper's uniform degrees at a jump.
            starts = grown, problem.uniform(count, monic=True), problem.uniform(count, monic=False)
            fits = [_exchanged(problem, start, count, reach, EXCHANGES) for start in starts]
        best = min(best, *fits, key=lambda fit: fit.error)
        if best.error <= max(tol or 0, DEPENDENT):
            break
    if tol is not None and best.error > tol:
        checks.warn(
            f"the fit is unresolved: with up to {count} terms its error in f is {best.error:.1e}, "
            f"for tol = {tol:g}; raise tol or use approximate"
        )
    if samples.function is None and samples.x.size < SAMPLES_A_TERM * best.relation.size:
        checks.warn(
            f"{best.relation.size} terms chosen for only {samples.x.size} samples can match them "
            "and be far off in between; lower size, or pass more samples"
        )
    return represent(best.relation, samples)


def _sizes(most: int) -> Iterator[int]:
    """In steps of two, or of a tenth once that is more."""
    count = 2
    while count < most:
        yield count
        count += max(2, count // 10)
    yield most


def _exchanged(problem: Linearised, fit: Fit, size: int, reach: int, rounds: int) -> Fit:
    """Choose `size` terms by the linearised error and refit, for as long as that helps."""
    for _ in range(rounds):
        if fit.error <= DEPENDENT:
            break
        for damping in DAMPINGS:
            matrix, target = _compressed(*problem.system(fit, problem.up_to(reach), damping))
            added = _forward(matrix, target, fit.chosen, size + max(SURPLUSES))
            choices = {_backward(matrix, target, added[: 1 + size + k], size) for k in SURPLUSES}
            refits = (problem.refit(fit, each, damping) for each in sorted(choices))
            found = min(refits, key=lambda each: each.error)
            if found.error < fit.error:
                break
        is_growing = len(fit.chosen) <= size and math.isfinite(found.error)
        if not (found.error < fit.error or is_growing):
            break
        fit = found
    return fit


def _compressed(matrix: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The same least squares in as few rows as columns. A ridge of rounding size keeps its rank."""
    count = matrix.shape[1]
    both = np.column_stack([matrix / column_norms(matrix), target])
    ridge = EPS * np.eye(count, count + 1)
    triangle = np.asarray(np.linalg.qr(np.vstack([both, ridge]), mode="r"))
    return triangle[:, :-1], triangle[:, -1]


def _forward(matrix: Floats, target: Floats, start: tuple[int, ...], size: int) -> list[int]:
    """Add the column that lowers the residual most, until there are `size` besides fᵈ L₀."""
    chosen = list(start)
    while len(chosen) < min(1 + size, matrix.shape[1]):
        # A column d, less its part in the span of the chosen, takes ⟨r, d⟩ / ‖d‖ off the residual.
        complement = np.linalg.qr(matrix[:, chosen], mode="complete")[0][:, len(chosen) :]
        outside = complement.T @ matrix
        gain = np.abs(target @ complement @ outside) / column_norms(outside)
        gain[chosen] = -1
        chosen.append(int(gain.argmax()))
    return chosen


def _backward(matrix: Floats, target: Floats, start: list[int], size: int) -> tuple[int, ...]:
    """Drop the column that raises the residual least, but never the first, which is fᵈ L₀."""
    chosen = list(start)
    while len(chosen) > 1 + size:
        # Without term i, the residual gains ηᵢ / ‖row i of R⁻¹‖.
        q, r = np.linalg.qr(matrix[:, chosen])
        inverse = scipy.linalg.solve_triangular(r, np.eye(len(chosen)))
        loss = np.abs(inverse @ (q.T @ target)) / np.linalg.norm(inverse, axis=1)
        del chosen[1 + int(loss[1:].argmin())]
    return tuple(sorted(chosen))
