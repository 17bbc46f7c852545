"""Sections 2, 3 and 6: the fit with fixed degrees."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.checks import Interval
from quadlib.core.representation import Representation
from quadlib.paper.dictionary import (
    MOST_POWER,
    Dictionary,
    Term,
    can_shift,
    checked_degrees,
    terms_up_to,
)
from quadlib.paper.nearest_root import error_in_f, represent
from quadlib.paper.reweighting import reweighted
from quadlib.paper.sampling import NODES, Samples, sample

REWEIGHTING_ROUNDS = 10


def fit(
    f: Callable[..., Any] | ArrayLike,
    degrees: Sequence[int] | None = None,
    domain: Interval | None = None,
    *,
    terms: Sequence[Term] | None = None,
    x: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    nodes: int = NODES,
    reweight: bool = False,
) -> Representation:
    """Fit Σ aⱼ(x) fʲ = 0 by weighted least squares, with the degree of each aⱼ given.

    In the paper this is Eq. (2.1) for degree 0, (2.2) for 1, (3.1) for 2 and (6.1) for any.

    Parameters
    ----------
    f
        A callable, or its samples at `x`. Samples may be two-valued, like points on an ellipse.
    degrees
        ``(N0,)`` fits a polynomial, ``(N0, N1)`` a rational function, ``(N0, N1, N2)`` the
        paper's a f² - b f - c = 0 with c, b, a of those degrees, and so on.
    terms
        In place of `degrees`, any terms Lₙ fʲ as pairs (j, n). The term L₀ of the highest power is
        the one that the others approximate, so it is always in, and is not counted in the size.
    domain
        By default (-1, 1) for a callable, and the range of `x` for samples.
    x, weights
        The places of the samples, in any order, and the weights of their squared residuals.
    nodes
        How many Gauss nodes a callable is sampled at, up to 10,000. For more points, pass `x`.
    reweight
        Minimise the error in f, not the residual of the equation. This is not in the paper.

    Warns
    -----
    QuadlibWarning
        If the fit has a pole in its domain, or misses f by over 20% of its standard deviation.

    Examples
    --------
    >>> model = fit(lambda x: np.where(x < 0.25, x, 2.0), degrees=(1, 1, 0))
    >>> model.jumps.tolist(), model([-0.5, 0.5]).round(12).tolist()
    ([0.25], [-0.5, 2.0])
    """
    if (degrees is None) == (terms is None):
        raise ValueError("pass either degrees, such as (4, 4, 0), or terms")
    samples = sample(f, x, weights, domain, nodes)
    if terms is None:
        degrees = checked_degrees(degrees)
        samples.require(sum(degrees) + len(degrees) - 1, "degrees")
        terms, shift = terms_up_to(degrees), can_shift(degrees)
    else:
        terms, shift = _checked_terms(terms, samples), False
    top = max(power for power, _ in terms)
    dictionary = Dictionary(samples.x, samples.y, samples.domain, shift=shift)
    relation = dictionary.least_squares(terms, top, samples.row_weights)
    if reweight and len(terms) <= samples.x.size:
        rounds = islice(reweighted(dictionary, terms, samples.row_weights), REWEIGHTING_ROUNDS)
        leads = np.array(terms)[:, 0] == top
        found = [dictionary.relation(terms, each) for each, _ in rounds if each[leads].any()]
        relation = min([relation, *found], key=lambda each: error_in_f(each, samples))
    return represent(relation, samples)


def _checked_terms(terms: Any, samples: Samples) -> list[Term]:
    """Each term once, with L₀ of the highest power among them."""
    pairs = list(terms) if isinstance(terms, Iterable) else []
    if not pairs or any(np.shape(pair) != (2,) for pair in pairs):
        raise ValueError(
            "terms must be pairs of a power of f and a Legendre degree, such as "
            f"[(0, 0), (1, 3), (2, 0)]; got {terms!r}"
        )
    chosen = {(checks.integer("terms", j), checks.integer("terms", n)) for j, n in pairs}
    top, highest = np.max(list(chosen), axis=0).tolist()
    if top > MOST_POWER or highest >= samples.x.size:
        raise ValueError(
            f"terms may have powers up to {MOST_POWER}, and degrees below the number of samples, "
            f"{samples.x.size}; got {top} and {highest}"
        )
    chosen.add((max(top, 1), 0))
    if len(chosen) == 1:
        raise ValueError("terms has only the term that the others approximate; add some")
    samples.require(len(chosen) - 1, "terms")
    return sorted(chosen)
