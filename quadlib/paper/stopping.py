"""Section 3.2: when a selection of terms stops, and what to say if it stopped short."""

import numpy as np

from quadlib.core import checks
from quadlib.core.representation import Representation
from quadlib.paper.nearest_root import error_in_f
from quadlib.paper.sampling import Samples

DEFAULT_TOL = 1e-10
FINE, POOR = 1e-6, 1e-3  # errors between samples: one that needs no warning, and one that does
PEAK = 20  # times the median second difference of the misses: noise explains no larger error


def stopping_rule(size: int | None, tol: float | None) -> tuple[int | None, float | None]:
    """Both selections of Section 3.2 stop at a size or at a tolerance."""
    if size is None and tol is None:
        return None, DEFAULT_TOL
    return (
        None if size is None else checks.integer("size", size, 1),
        None if tol is None else checks.positive("tol", tol),
    )


def warn_if_short(model: Representation, samples: Samples, tol: float | None) -> None:
    """Section 3.2 stops on the residual. Where two roots meet, the error in f is its root."""
    if tol is None:
        return
    last, error = model.history[-1], error_in_f(model.relations[0], samples)
    is_short = last.residual > tol or error > tol**0.5
    if samples.function is None:
        # Samples may be noisy. Unless a tolerance was named, only what lies between them counts.
        misses = model(samples.x) - samples.y
        noise = np.median(np.abs(np.diff(misses, 2))) / samples.largest if misses.size > 2 else 0
        allowed = np.clip(PEAK * noise, FINE, POOR) if tol == DEFAULT_TOL else max(tol**0.5, FINE)
        error = model.error or 0.0
        is_short = (is_short and tol != DEFAULT_TOL) or error > allowed
    if is_short:
        checks.warn(
            f"the fit is unresolved: at {last.size} terms its residual is {last.residual:.1e} and "
            f"its error in f {error:.1e}, for tol = {tol:g}; raise tol or use approximate"
        )
