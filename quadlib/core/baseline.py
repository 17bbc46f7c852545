"""A baseline: a piecewise cubic that is added to every branch."""

from dataclasses import dataclass

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats, Integers


@dataclass(frozen=True, eq=False)
class Baseline:
    """The cubic Hermite spline with `values` and `slopes` at `knots`.

    A knot that stands twice is a break: the first entry ends the piece on its left, and the second
    starts the piece on its right, to which the knot belongs.

    >>> Baseline([0, 1, 1, 2], [0, 1, 5, 5], [0, 2, 0, 0])(np.array([0.5, 1])).tolist()
    [0.25, 5.0]
    """

    knots: Floats
    values: Floats
    slopes: Floats

    def __post_init__(self) -> None:
        for name in "knots", "values", "slopes":
            array = checks.real_vector(f"the baseline's {name}", getattr(self, name))
            object.__setattr__(self, name, checks.frozen(array))
            if array.size != self.knots.size:
                raise ValueError(
                    f"the baseline has {self.knots.size} knots, but {array.size} {name}"
                )
        widths = np.diff(self.knots)
        if not widths.size or widths.min() < 0 or min(widths[0], widths[-1]) == 0:
            raise ValueError("the baseline's knots must ascend, with no break at either end")

    @classmethod
    def through(cls, x: Floats, y: Floats, tolerance: float) -> "Baseline":
        """Few of the points, with which the spline is within `tolerance` of them all.

        `x` ascends, and stands twice at a break.
        """
        slopes, kept = _slopes(x, y), np.zeros(x.size, dtype=bool)
        breaks = np.flatnonzero(x[1:] == x[:-1])
        kept[np.r_[0, breaks, breaks + 1, x.size - 1]] = True
        doubted = np.flatnonzero(~kept)
        while True:
            knots = np.flatnonzero(kept)
            spline = cls(x[knots], y[knots], slopes[knots])
            pieces = np.searchsorted(knots, doubted) - 1
            wrong = np.zeros(knots.size, dtype=bool)
            wrong[pieces[np.abs(spline.on_piece(x[doubted], pieces) - y[doubted]) > tolerance]] = 1
            if not wrong.any():
                return spline
            kept[(knots[:-1] + knots[1:])[wrong[:-1]] // 2] = True
            doubted = doubted[wrong[pieces] & ~kept[doubted]]

    @property
    def size(self) -> int:
        """Coefficients stored. Knots are not counted, as breakpoints are not."""
        return 2 * self.knots.size

    def __call__(self, x: Floats, side: str = "right") -> Floats:
        return self.on_piece(x, self._piece(x, side))

    def on_piece(self, x: Floats, piece: Integers) -> Floats:
        u, _, (start, one, two, three) = self.cubics(x, piece)
        return start + u * (one + u * (two + u * three))

    def derivative(self, x: Floats) -> Floats:
        u, width, (_, one, two, three) = self.cubics(x, self._piece(x))
        return (one + u * (2 * two + 3 * u * three)) / width

    def integral(self, low: float, high: float) -> float:
        """For `low` <= `high`. Simpson's rule is exact on each piece."""
        cuts = np.unique(np.r_[low, self.knots[(low < self.knots) & (self.knots < high)], high])
        starts, ends = cuts[:-1], cuts[1:]
        piece = self._piece(starts)
        start, middle, end = (
            self.on_piece(x, piece) for x in (starts, starts / 2 + ends / 2, ends)
        )
        return float((ends - starts) @ (start + 4 * middle + end) / 6)

    def inflections(self) -> Floats:
        """Between these and the knots, the slope is monotonic."""
        piece = np.flatnonzero(np.diff(self.knots))
        _, width, (_, _, two, three) = self.cubics(self.knots[piece], piece)
        inside = (np.sign(two) == -np.sign(three)) & (np.abs(two) < 3 * np.abs(three))
        return self.knots[piece][inside] - width[inside] * (two[inside] / (3 * three[inside]))

    def _piece(self, x: Floats, side: str = "right") -> Integers:
        after = np.searchsorted(self.knots, x, "left" if side == "left" else "right")
        return np.clip(after - 1, 0, self.knots.size - 2)

    def cubics(self, x: Floats, piece: Integers) -> tuple[Floats, Floats, tuple[Floats, ...]]:
        """In u, which runs from 0 to 1 across a piece, so that no unit of x can overflow."""
        width = self.knots[piece + 1] - self.knots[piece]
        start, rise = self.values[piece], self.values[piece + 1] - self.values[piece]
        first, last = self.slopes[piece] * width, self.slopes[piece + 1] * width
        series = start, first, 3 * rise - 2 * first - last, first + last - 2 * rise
        return (x - self.knots[piece]) / width, width, series


def _slopes(x: Floats, y: Floats) -> Floats:
    """Of the parabola through each point and its neighbours, but never across a break."""
    widths = np.r_[0, np.diff(x), 0]
    secants = np.divide(np.r_[0, np.diff(y), 0], widths, np.zeros(widths.size), where=widths > 0)
    before = np.where(widths[:-1] > 0, secants[:-1], secants[1:])
    after = np.where(widths[1:] > 0, secants[1:], secants[:-1])
    both = widths[:-1] + widths[1:]
    slopes = before + (after - before) * np.divide(widths[:-1], both, 0 * both, where=both > 0)
    for end, side, step in (widths[:-1] == 0, after, 1), (widths[1:] == 0, before, -1):
        ends = np.flatnonzero(end & (both > 0))
        slopes[ends] = 2 * side[ends] - slopes[ends + step]  # the same parabola, at its end
    # Fritsch and Carlson's bound keeps the spline from swinging across a wide gap.
    bound = 3 * np.minimum(np.abs(before), np.abs(after))
    uneven = np.maximum(widths[:-1], widths[1:]) > 3 * np.minimum(
        widths[:-1], widths[1:]
    )  # or an end
    return np.where(uneven, np.clip(slopes, -bound, bound), slopes)
