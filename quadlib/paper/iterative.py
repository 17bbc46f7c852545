"""Section 5, case 4: iterate until the estimated noise meets conditions known of the real one."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.basis import binary_scale, normalised_legendre, root_mean_square, to_unit
from quadlib.core.checks import Floats
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.signal import Signal, prepare
from quadlib.paper.dictionary import column_norms
from quadlib.paper.moments import checked_settings, manifold
from quadlib.paper.voting import with_voted_index

Condition = Callable[[Floats, Floats], ArrayLike]

# The paper's eight conditions <xᵖ f^q, noise> = 0, as (p, q).
PAPER_CONDITIONS = ((0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1), (0, 2), (1, 2))
RANK_CUTOFF = 1e-9
BLOWN_UP = 1e3  # estimated noise this many times the range of the data


def denoise_iterative(
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    neighbours: int = 40,
    degrees: Sequence[int] = (1, 1),
    conditions: Sequence[Condition] | None = None,
    correction: Literal["legendre", "projection"] = "legendre",
    tol: float = 1e-6,
    max_iterations: int = 100,
) -> Denoised:
    """Case 4: move what breaks the conditions from the noise into the data, refit, and repeat.

    This is the iteration of Section 5. It starts from least squares with voting. It need not
    converge: then it warns, and returns its last bounded iterate with `converged` false.

    Parameters
    ----------
    y, x, degrees, neighbours
        As in `denoise_least_squares`.
    conditions
        Functions g(x, f), each known to be orthogonal to the noise. By default the paper's
        1, x, x², f, xf, x²f, f² and xf², of which six are independent on the manifold.
    correction
        What is taken out of the noise: "legendre", a polynomial with a coefficient for each
        condition, as in the paper; or "projection", its projection on the conditions themselves.
    tol, max_iterations
        It has converged when no value moves by more than `tol` times the range of y.

    Examples
    --------
    >>> noisy = np.repeat([0, 4], 500) + np.random.default_rng(0).normal(size=1000)
    >>> result = denoise_iterative(noisy, correction="projection")
    >>> result.converged, len(result.jumps)
    (True, 1)
    """
    signal = prepare(y, x)
    degrees, neighbours = checked_settings(signal, degrees, neighbours)
    if correction not in ("legendre", "projection"):
        raise ValueError(f'correction must be "legendre" or "projection"; got {correction!r}')
    if conditions is not None and not (
        isinstance(conditions, Sequence) and conditions and all(map(callable, conditions))
    ):
        raise ValueError("conditions must be a list of functions g(x, f), with at least one")
    tol = checks.positive("tol", tol)
    max_iterations = checks.integer("max_iterations", max_iterations, 1)
    extent = float(np.ptp(signal.y)) or abs(signal.y[0]) or 1.0

    model = with_voted_index(manifold(signal, signal.y, degrees), signal, signal.y, neighbours)
    fitted, iterations = model(signal.x), 0
    failure = f"did not settle in {max_iterations} rounds"
    while iterations < max_iterations:
        iterations += 1
        tests = _condition_columns(signal, fitted, conditions)
        improved = fitted + _bias(signal, signal.y - fitted, tests, correction)
        refit = with_voted_index(manifold(signal, improved, degrees), signal, improved, neighbours)
        refitted = refit(signal.x)
        if not np.abs(refitted - signal.y).max() < BLOWN_UP * extent:
            failure = f"blew up in round {iterations}"
            break
        moved = np.abs(refitted - fitted).max()
        model, fitted = refit, refitted
        if moved <= tol * extent:
            failure = ""
            break
    if failure:
        checks.warn(f'the iteration {failure}; try correction="projection" or more neighbours')
    return Denoised(signal, model, root_mean_square(signal.y - fitted), not failure, iterations)


def _condition_columns(signal: Signal, f: Floats, conditions: Sequence[Condition] | None) -> Floats:
    if conditions is None:
        t, centred = to_unit(signal.x, signal.domain), f - f.mean()
        w = centred / binary_scale(centred)
        return np.column_stack([t**p * w**q for p, q in PAPER_CONDITIONS])
    columns = [checks.real_array("conditions", g(signal.x.copy(), f.copy())) for g in conditions]
    if any(g.shape not in ((), f.shape) or not np.isfinite(g).all() for g in columns):
        raise ValueError("each of conditions must return one finite number for each sample")
    return np.column_stack([np.broadcast_to(g / binary_scale(g), f.shape) for g in columns])


def _bias(signal: Signal, noise: Floats, tests: Floats, correction: str) -> Floats:
    """Case 4: the part of `noise` without which it is orthogonal to every column of `tests`."""
    basis = scipy.linalg.orth(tests / column_norms(tests), RANK_CUTOFF)
    if correction == "projection":
        return basis @ (basis.T @ noise)
    legendre = normalised_legendre(to_unit(signal.x, signal.domain), tests.shape[1] - 1)
    return legendre @ np.linalg.lstsq(basis.T @ legendre, basis.T @ noise, RANK_CUTOFF)[0]
