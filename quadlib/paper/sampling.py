"""Section 3.2: the weighted samples that the fits work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.basis import gauss
from quadlib.core.black_box import Function
from quadlib.core.checks import Floats, Interval

NODES = 1000  # the paper's M
MOST_NODES = 10_000  # finding Gauss nodes takes a time that grows with the square of their number


@dataclass(frozen=True)
class Samples:
    """In order of x. `function` is None when the samples are all there is."""

    x: Floats
    y: Floats
    row_weights: Floats  # square roots of the quadrature weights, the largest being 1
    domain: Interval
    function: Function | None

    @cached_property
    def largest(self) -> float:
        """The largest |f|, by which errors are measured."""
        return float(np.abs(self.y).max()) or 1.0

    def require(self, size: int, name: str) -> None:
        if size > self.x.size:
            more = "raise nodes" if self.function else "pass more samples"
            raise ValueError(
                f"{name} asks for {size} coefficients from only {self.x.size} samples; "
                f"lower {name} or {more}"
            )


def sample(f: Any, x: Any, weights: Any, domain: Any, nodes: int) -> Samples:
    """A callable at the Gauss nodes of Section 3.2, or at `x`; or the values given, sorted."""
    function = Function(f) if callable(f) else None
    if x is None:
        if function is None:
            raise ValueError(
                "f is not callable, so it is taken as samples; pass their places as x="
            )
        if weights is not None:
            raise ValueError("weights go with samples; pass x= too, or leave weights out")
        domain = checks.interval("domain", (-1, 1) if domain is None else domain)
        x, weights = gauss(checks.integer("nodes", nodes, 2, MOST_NODES), domain)
    x = checks.real_vector("x", x)
    y = function.finite(x) if function else checks.real_vector("f", f)
    checks.same_length("x", x, "f", y)
    weights = np.ones(x.size) if weights is None else checks.real_vector("weights", weights)
    checks.same_length("weights", weights, "x", x)
    if weights.min() < 0 or not weights.any():
        raise ValueError("weights must be zero or more, and not all zero")
    if domain is None and x.min() == x.max():
        raise ValueError("x has the same value for every sample; pass distinct x, or a domain")
    domain = checks.interval("domain", (x.min(), x.max()) if domain is None else domain)
    if x.min() < domain[0] or x.max() > domain[1]:
        raise ValueError(f"x reaches outside the domain {domain}; widen domain or leave it out")
    order = np.lexsort((weights, y, x))
    order = order[weights[order] > 0]
    return Samples(x[order], y[order], np.sqrt(weights[order] / weights.max()), domain, function)
