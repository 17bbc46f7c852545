"""From a black box, or its samples, to a small model that is within a tolerance everywhere."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.black_box import Function
from quadlib.core.checks import Interval
from quadlib.core.representation import Representation
from quadlib.functions.building import SURVEY_SHARE, build
from quadlib.functions.frugal import SCAN_SHARE, sparing
from quadlib.functions.memory import BudgetSpent, Memory
from quadlib.functions.probe import SCAN, Probe
from quadlib.functions.samples.from_samples import FINEST, from_samples

LEAST_BUDGET = 50
AMPLE = 2 * SURVEY_SHARE * SCAN  # evaluations, with fewer than which they are spent sparingly
PLENTY = 1_000_000  # and with fewer than these, that way gets a turn if the other runs out


def approximate(
    f: Callable[..., Any] | ArrayLike,
    domain: Interval | None = None,
    tol: float | None = None,
    *,
    x: ArrayLike | None = None,
    max_evaluations: int = 5_000_000,
) -> Representation:
    """A small model of a piecewise-smooth `f`, with its jumps, kinks and branch points found.

    Parameters
    ----------
    f
        A real function, which may take arrays or only scalars. Or its samples, exact or slightly
        noisy: an array with `x`, or a Series, placed by its index. NaN marks a missing sample.
    domain
        The closed interval to approximate a function on, by default (-1, 1).
    tol
        The largest error allowed, over the largest |f|. By default it is 1e-12, or for samples as
        near to that as they support. Beside a branch point the error may also be as large as the
        change in f over a few roundings of x.
    x
        The places of the samples, in any order and at any spacing; numbers or timestamps.
    max_evaluations
        The most points at which f is evaluated, from 50; none is evaluated twice. By default a
        smooth f takes about 8,300. For a costly f, allow about 150, and 400 for each jump. The
        narrowest feature that is sure to be seen is 1 / 4,500 of the domain wide, or
        11 / `max_evaluations` if that is more. A narrower one may be missed with no warning.

    Warns
    -----
    QuadlibWarning
        If `tol` is not met, with the place and the cause; or if samples are plainly noisy, or too
        few. The model's `error` is what was met, at points that its fit did not use.

    Raises
    ------
    ValueError
        If f is unbounded, or undefined on a stretch of the domain.

    Examples
    --------
    >>> model = approximate(lambda x: np.where(x < 0.3, np.exp(x), np.sin(3 * x) - 1))
    >>> model.jumps.tolist(), model.error < 1e-12
    ([0.3], True)
    >>> x = np.linspace(0, 1, 51)
    >>> approximate(np.abs(x - 0.333), x=x).breakpoints.round(9).tolist()
    [0.333]
    """
    if tol is not None and (tol := checks.positive("tol", tol)) >= 1:
        raise ValueError(f"tol is relative to the largest |f|, so must be below 1; got {tol:g}")
    budget = checks.integer("max_evaluations", max_evaluations, LEAST_BUDGET)
    if callable(f) and x is None:
        domain = checks.interval("domain", (-1, 1) if domain is None else domain)
        return _from_function(f, domain, tol or FINEST, budget)
    if x is None and not (hasattr(f, "to_numpy") or hasattr(f, "to_pandas")):
        raise ValueError("f is not callable, so it is taken as samples; pass their places as x=")
    if domain is not None:
        raise ValueError("the domain of samples is the range of x; leave domain out")
    values = Function(f).finite(checks.real_vector("x", x)) if callable(f) else f
    return from_samples(values, x, tol)


def _from_function(
    f: Callable[..., Any], domain: Interval, tol: float, budget: int
) -> Representation:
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
