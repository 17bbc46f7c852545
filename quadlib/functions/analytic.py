"""The short way, for an f that is analytic well beyond its domain: one relation, and no survey."""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.legendre import legvander

from quadlib.core.basis import from_unit
from quadlib.core.index import IndexFunction
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.functions.probe import Probe
from quadlib.functions.region import Curve, Points
from quadlib.functions.smallest_relation import FEW_TERMS, Search, is_entire

POINTS, MOST_TERMS = chebpts1(128), 100
CONVERGING = 1e-7  # of the largest |f|: the most that the last Chebyshev coefficients may be
MOST_RATIONAL, MOST_QUADRATIC = 32, 7  # coefficients; anything larger is left to the long way
MARGIN = 0.85  # of the tolerance


def one_relation(probe: Probe) -> Representation | None:
    """Its error is measured on the scan, which it was not fitted to."""
    x, (to_chebyshev, to_legendre) = from_unit(POINTS, probe.domain), _transforms()
    y, goal = probe(x), MARGIN * probe.tol * probe.largest
    series = to_chebyshev @ (y - y[0])
    tails = np.cumsum(np.abs(series[::-1]))[::-1]
    if tails[-8] > CONVERGING * probe.largest or not goal:
        return None
    ends = probe.domain + probe.inset(np.array(probe.domain)) * [1, -1]  # the scan keeps off them
    misses: dict[Relation, float] = {}

    def verified(relation: Relation) -> Curve | None:
        # A spurious pole or crossing can be far narrower than the gaps in the scan.
        weak = ends if relation.is_polynomial else np.r_[ends, relation.weak_points().clip(*ends)]
        errors = np.abs(
            relation.roots(np.r_[probe.scan_x, weak]) - np.r_[probe.scan_y, probe(weak)]
        ).max(axis=1)
        misses[relation] = float(errors.min())
        has_pole = not relation.is_polynomial and relation.singular_points().size
        return (
            Curve(relation, (), (int(errors.argmin()),))
            if errors.min() <= goal and not has_pole
            else None
        )

    terms, best = max(int(np.sum(tails > goal)), 1), None
    if terms <= MOST_TERMS and (terms < FEW_TERMS or is_entire(series[:terms])):
        legendre = to_legendre[:terms, :terms] @ series[:terms] + y[0] * (np.arange(terms) == 0)
        best = verified(Relation.polynomial(legendre, probe.domain))
    else:
        search = Search(Points(x, y, np.full(x.size, goal)), probe.domain, verified)
        if best := search.at_power(1, min(terms - 1, MOST_RATIONAL)):
            best = search.at_power(2, min(best.relation.size - 1, MOST_QUADRATIC)) or best
    if not best:
        return None
    relation, index = best.relation, IndexFunction(np.empty(0), np.array(best.roots))
    in_units = replace(
        relation, offset=relation.offset * probe.unit, scale=relation.scale * probe.unit
    )
    return Representation([in_units], index, probe.domain, error=misses[relation] / probe.largest)


@cache
def _transforms() -> tuple[np.ndarray, np.ndarray]:
    chebyshev = chebvander(POINTS, POINTS.size - 1)
    return np.linalg.inv(chebyshev), np.linalg.solve(legvander(POINTS, POINTS.size - 1), chebyshev)
