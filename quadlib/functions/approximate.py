"""From a black box to a small model that is within a tolerance everywhere."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.black_box import Function
from quadlib.core.checks import Interval
from quadlib.core.representation import Representation
from quadlib.functions.building import SURVEY_SHARE, build
from quadlib.functions.frugal import SCAN_SHARE, sparing
from quadlib.functions.memory import BudgetSpent, Memory
from quadlib.functions.probe import SCAN, Probe

LEAST_BUDGET = 50
AMPLE = 2 * SURVEY_SHARE * SCAN  # evaluations, with fewer than which they are spent sparingly
PLENTY = 1_000_000  # and with fewer than these, that way gets a turn if the other runs out


def approximate(
    f: Callable[..., Any],
    domain: Interval = (-1, 1),
    tol: float = 1e-12,
    *,
    max_evaluations: int = 5_000_000,
) -> Representation:
    """A small model of a piecewise-smooth `f`, with its jumps, kinks and branch points found.

    Parameters
    ----------
    f
        A real function. It may take arrays, or only scalars.
    domain
        The closed interval to approximate on.
    tol
        The largest error allowed, over the largest |f|. Beside a branch point the error may also
        be as large as the change in f over a few roundings of x.
    max_evaluations
        The most points at which f is evaluated, from 50; none is evaluated twice. By default a
        smooth f takes about 8,300. For a costly f, allow about 150, and 400 for each jump. A
        feature narrower than 11 / `max_evaluations` of the domain, or 1 / 4,500, may be missed.

    Warns
    -----
    QuadlibWarning
        If `tol` is not met, with the place and the cause. The model's `error` is what was met.

    Raises
    ------
    ValueError
        If f is unbounded, or undefined on a stretch of the domain.

    Examples
    --------
    >>> model = approximate(lambda x: np.where(x < 0.3, np.exp(x), np.sin(3 * x) - 1))
    >>> model.jumps.tolist(), model.error < 1e-12
    ([0.3], True)
    """
    domain, tol = checks.interval("domain", domain), checks.positive("tol", tol)
    if tol >= 1:
        raise ValueError(f"tol is relative to the largest |f|, so must be below 1; got {tol:g}")
    budget = checks.integer("max_evaluations", max_evaluations, LEAST_BUDGET)
    memory, built = Memory(Function(f), budget), None
    if budget >= AMPLE:
        with suppress(BudgetSpent):
            built = build(Probe(memory, domain, tol), np.empty(0))
    if not built or (not built.resolved and budget < PLENTY):
        memory.budget = min(budget, memory.evaluations + AMPLE)
        other = sparing(Probe(memory, domain, tol, min(budget // SCAN_SHARE, SCAN)))
        built = other if other.resolved or not built else built
    if built.complaint:
        checks.warn(built.complaint)
    return built.model
