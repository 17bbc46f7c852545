"""Changes of the noise's size: those that are large and abrupt."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import softmax

from quadlib.core.checks import Floats, Integers
from quadlib.signals.changes.forms import CLIP, Change, chance
from quadlib.signals.record import run_bounds

LEAST_RATIO = 1.3  # of the deviations: less shows in long records, and matters to nobody
PLACE_PENALTY = 6.0  # of a break over a steady growth


def noise_changes(t: Floats, residual: Floats, noise: Floats, jumps: Integers) -> Iterator[Change]:
    """`noise` is the model's deviation at each sample, and `jumps` the first sample after each.

    Each change of it is placed afresh from the residual, and must beat a steady growth.
    """
    bounds = run_bounds(noise)
    for start, first_cut, end in zip(bounds, bounds[1:], bounds[2:], strict=False):
        own, middles = noise[start:end], t[start + 1 : end] / 2 + t[start : end - 1] / 2
        squares = np.minimum(residual[start:end] ** 2, (CLIP * own.max()) ** 2) + 1e-9 * own**2
        # -2 log likelihood of a cut at each place, with the best variance on each side.
        counts = np.arange(1, squares.size)
        left, right = np.cumsum(squares)[:-1] / counts, np.cumsum(squares[::-1])[:-1] / counts
        right = right[::-1]
        deviances = counts * np.log(left) + counts[::-1] * np.log(right)
        reach = min(first_cut - start, end - first_cut) / 2
        deviances[np.abs(start + counts - first_cut) > reach] = np.inf
        chances = softmax(-deviances / 2)
        # A jump is the likelier place, and else the median of the posterior.
        at_jump = np.flatnonzero(
            np.isin(start + counts, jumps) & (deviances < deviances.min() + PLACE_PENALTY)
        )
        cut = at_jump[0] if at_jump.size else np.searchsorted(np.cumsum(chances), 0.5)
        before, after = math.sqrt(left[cut]), math.sqrt(right[cut])
        gain = _steady_deviance(squares) - deviances.min() - PLACE_PENALTY
        if gain > 0 and max(before / after, after / before) > LEAST_RATIO:
            spacing = t[start + cut + 1] - t[start + cut]
            place_error = math.sqrt(chances @ (middles - middles[cut]) ** 2 + spacing**2 / 12)
            size_error = math.sqrt((left[cut] / counts[cut] + right[cut] / counts[-1 - cut]) / 2)
            yield Change(
                middles[cut], place_error, "noise", after - before, size_error, 0.0, chance(gain)
            )


def _steady_deviance(squares: Floats) -> float:
    """The same, if the deviation grows exponentially by up to a hundredfold."""
    along = np.linspace(-0.5, 0.5, squares.size)
    means = [np.mean(squares * np.exp(growth * along)) for growth in np.linspace(-9, 9, 61)]
    return squares.size * math.log(min(means))
