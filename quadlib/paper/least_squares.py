"""Sections 2, 3 and 6: the fit with fixed degrees."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.checks import Interval
from quadlib.core.representation import Representation
from quadlib.paper.dictionary import Dictionary, can_shift, terms_up_to
from quadlib.paper.nearest_root import error_in_f, represent
from quadlib.paper.reweighting import reweighted
from quadlib.paper.sampling import NODES, sample

REWEIGHTING_ROUNDS = 10


def fit(
    f: Callable[..., Any] | ArrayLike,
    degrees: Sequence[int],
    domain: Interval | None = None,
    *,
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
    domain
        By default (-1, 1) for a callable, and the range of `x` for samples.
    x, weights
        The places of the samples, in any order, and the weights of their squared residuals.
    nodes
        How many Gauss nodes a callable is sampled at.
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
    if np.ndim(degrees) != 1 or len(degrees) == 0:
        raise ValueError(f"degrees must be a tuple such as (4, 4, 0); got {degrees!r}")
    degrees = [checks.integer("each of degrees", degree) for degree in degrees]
    degrees += [0] * (len(degrees) == 1)
    samples = sample(f, x, weights, domain, nodes)
    samples.require(sum(degrees) + len(degrees) - 1, "degrees")
    terms = terms_up_to(degrees)
    dictionary = Dictionary(samples.x, samples.y, samples.domain, shift=can_shift(degrees))
    relation = dictionary.least_squares(terms, len(degrees) - 1, samples.row_weights)
    if reweight and len(terms) <= samples.x.size:
        rounds = islice(reweighted(dictionary, terms, samples.row_weights), REWEIGHTING_ROUNDS)
        leads = np.array(terms)[:, 0] == len(degrees) - 1
        found = [dictionary.relation(terms, each) for each, _ in rounds if each[leads].any()]
        relation = min([relation, *found], key=lambda each: error_in_f(each, samples))
    return represent(relation, samples)
