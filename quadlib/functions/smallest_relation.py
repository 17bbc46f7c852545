"""The smallest single relation that follows f on a region."""

from collections.abc import Callable
from itertools import islice

import numpy as np
import scipy.linalg
from numpy.polynomial.legendre import legvander

from quadlib.core.basis import to_unit
from quadlib.core.checks import Floats, Interval
from quadlib.core.relation import Relation
from quadlib.functions.probe import NODES
from quadlib.functions.region import Curve, Points, Region
from quadlib.paper.dictionary import Dictionary, terms_up_to
from quadlib.paper.reweighting import reweighted

Shape = tuple[int, ...]  # the degree of each power's coefficient; -1 leaves the power out

MOST_POWER = 6
POLYNOMIAL_SIZES = (24, 72, 160, 320)
MOST_TERMS = 56  # beyond this a relation loses more to rounding than it gains
MOST_PANELS = 64
FEW_TERMS = 8
QUICKENING = 1.12  # of the pace at which coefficients fall, from their first half to the second
ROWS = 400
ROUNDS = 6
HIGH_POWER_SAVING = 0.75  # roots of degree three and up are slow, so they must save a quarter


def smallest(region: Region, budget: int, most_power: int = MOST_POWER) -> Curve | None:
    """The smallest curve with at most `budget` coefficients, if one is found.

    A `most_power` of 0 allows polynomials only, and 1 rational functions too.
    """
    best = polynomial(region, budget)
    if best and len(region.spans) == 1 and is_entire(best.relation.series[0]):
        return best
    stride = max(1, region.training.x.size // max(ROWS, 12 * len(region.spans)))
    search = Search(
        Points(*(row[::stride] for row in region.training)), region.domain, region.verified
    )
    for power in range(1, most_power + 1):
        limit = budget if best is None else best.relation.size - 1
        if power > 2:
            limit = int(HIGH_POWER_SAVING * limit)
        found = search.at_power(power, limit)
        # Away from any singular point, a power that gains nothing is followed by none that does.
        if best and not found and power > 1 and region.is_even:
            break
        best = found or best
    return best


def is_entire(series: Floats) -> bool:
    """Whether the coefficients fall ever faster. Then there is no pole or branch point nearby, and
    no other relation would save more than a few of them."""
    if series.size < FEW_TERMS:
        return False
    envelope = np.maximum.accumulate(np.abs(series[:1:-1]))[::-1]
    first, middle, last = np.log(envelope[[0, envelope.size // 2, -1]] + 1e-300)
    pace = (first - middle) / (envelope.size // 2), (middle - last) / ((envelope.size - 1) // 2)
    return bool(pace[1] > QUICKENING * pace[0])


def polynomial(region: Region, budget: int) -> Curve | None:
    """One QR factorisation gives the least-squares polynomial of every degree at once."""
    x, y, slack = region.training
    t = to_unit(x, region.domain)
    # The Chebyshev measure makes least squares nearly minimax.
    angles = np.arccos(np.clip(t, -1, 1)).reshape(-1, NODES.size)
    rows = np.sqrt(np.abs(np.gradient(angles, axis=1)).ravel() + 1e-12) * (slack.min() / slack)
    most = min(budget, x.size * 3 // 4)
    # No polynomial within reach resolves so narrow a panel, or so many.
    hopeless = region.widths.min() < 1e-4 * region.widths.sum() or region.panels.size > MOST_PANELS
    level = y[y.size // 2]
    for size in POLYNOMIAL_SIZES[: 1 if hopeless else None]:
        if (size := min(size, most)) < 1:
            break
        columns = legvander(t, size - 1)
        q, r = scipy.linalg.qr(columns * rows[:, None], mode="economic", check_finite=False)
        along = ((y - level) * rows) @ q
        misses = np.abs(np.cumsum(q * along, axis=1).T - (y - level) * rows)
        for count in np.flatnonzero((misses <= 2 * slack * rows).all(axis=1))[:6] + 1:
            if not np.diag(r)[:count].all():
                break
            series = scipy.linalg.solve_triangular(r[:count, :count], along[:count])
            series[0] += level
            if curve := region.verified(Relation.polynomial(series, region.domain)):
                return curve
        if size == most:
            break
    return None


def _size(shape: Shape) -> int:
    return sum(shape) + len(shape) - 1


class Search:
    """For one power, find the lowest equal degrees that fit, then lower each degree in turn."""

    def __init__(
        self, training: Points, domain: Interval, verified: Callable[[Relation], Curve | None]
    ) -> None:
        (self.x, self.y, self.slack), self.verified = training, verified
        self.dictionary = Dictionary(self.x, self.y, domain, shift=True)
        self.fits: dict[Shape, Floats] = {}

    def at_power(self, power: int, limit: int) -> Curve | None:
        # Equal degrees overshoot, as pruning is still to come; only a little for a rational.
        reach = min(limit + 1 if power == 1 else 2 * limit, MOST_TERMS, self.x.size * 2 // 3)
        top = (reach + 1) // (power + 1) - 1
        if top < 1 or limit < 2:
            return None
        self.fits = {}
        # Spare degrees leave a high power's equation undetermined, so those start from the bottom.
        failing, degree = 0, min(top, 24 // (power + 1) if power < 3 else 1)
        while not self._fits((degree,) * (power + 1)):
            if degree == top:
                return None
            failing, degree = degree, min(top, degree * 3 // 2 + 1)
        degree = _least(failing, degree, lambda n: self._fits((n,) * (power + 1)))
        shape = [degree] * (power + 1)
        for j in reversed(range(power + 1)):

            def fits_with(n: int, j: int = j) -> bool:
                return self._fits((*shape[:j], n, *shape[j + 1 :]))

            if (degree > 0 or j < power) and fits_with(degree - 1):
                shape[j] = _least(-1 if j == power else -2, degree - 1, fits_with)
        for found in sorted(self.fits, key=_size):
            relation = self.dictionary.relation(terms_up_to(found), self.fits[found])
            if relation.size <= limit and (curve := self.verified(relation)):
                return curve
        return None

    def _fits(self, shape: Shape) -> bool:
        """Whether reweighting brings the error in f within the slack at every training point."""
        terms, previous = terms_up_to(shape), np.inf
        rounds = reweighted(self.dictionary, terms, self.dictionary.scale / self.slack)
        for done, (weights, errors) in enumerate(islice(rounds, ROUNDS)):
            worst = errors.max()
            if worst <= 0.9 and weights[-shape[-1] - 1 :].any():
                self.fits[shape] = weights
                return True
            if done and worst > max(30, previous / 4):
                break
            previous = worst
        return False


def _least(failing: int, passing: int, passes: Callable[[int], bool]) -> int:
    while passing - failing > 1:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if passes(middle) else (middle, passing)
    return passing
