"""Is there a ramp or a kink in a window of even bins?

A window is a line, plus a random curve, plus white noise. The curve may be rough or smooth, and of
any size. A change counts only by what it gains over the best such curve, so that neither a gentle
bend nor a random walk has any.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import least_squares

from quadlib.core.checks import Floats, Integers
from quadlib.signals.changes.forms import RAMPS, Change, Form, kink

FLANK = 0.2  # of the window: the least that lies on each side of a change
KINK_PRICE, RAMP_PRICE = 8.0, 15.0  # for the place, and the width; the size is priced by itself
CURVE_PRICE = 2.0  # for a change that needs a curve beside it
BACKGROUND = 0.3  # of the change's own square: with more beside it, it is a ripple on something
SIZES = np.r_[0, np.geomspace(3, 1e12, 20)]  # of the curve's variance over the noise's


class Tables(NamedTuple):
    candidates: list[tuple[Form, float, float]]  # each with its place and width, in bins
    prices: Floats
    bent: Floats  # a basis of what is no line
    forms: Floats  # the candidates in that basis
    axes: Floats  # for each kind of curve, the directions in which it is uncorrelated
    weights: Floats  # and for each size too, the precision along them


class Verdicts(NamedTuple):
    gain: Floats  # in -2 log likelihood, after the price
    candidate: np.ndarray
    curve: np.ndarray
    size: np.ndarray  # of the curve


@cache
def tables(bins: int) -> Tables:
    at, margin = np.arange(bins) + 0.5, max(FLANK * bins, 3)
    candidates: list[tuple[Form, float, float]] = [
        (kink, float(place), 0.0) for place in at if margin <= place <= bins - margin
    ]
    for width in np.geomspace(2, 16, 7):
        reach = width / 2 + max(margin, width)
        places = [float(place) for place in range(bins) if reach <= place <= bins - reach]
        candidates += [(form, place, float(width)) for form in RAMPS for place in places]
    bent = null_space(np.vander(at, 2).T)
    forms = np.array([form(at - place, np.array(width)) for form, place, width in candidates])
    apart = np.abs(at[:, None] - at)
    thrice = np.tril(apart**2 + np.eye(bins) / 4)  # white noise, integrated three times
    curves = [-apart, apart**3, thrice @ thrice.T]
    curves += [np.exp(-apart / 2), *(np.exp(-((apart * k / bins) ** 2)) for k in (1.5, 3, 6))]
    variances, axes = np.linalg.eigh([bent.T @ curve @ bent for curve in curves])
    variances = variances.clip(0) / variances.max(axis=1, keepdims=True)
    weights = 1 / (1 + SIZES[:, None] * variances[:, None, :])
    prices = np.array([KINK_PRICE if form is kink else RAMP_PRICE for form, _, _ in candidates])
    return Tables(candidates, prices, bent, forms @ bent, axes, weights)


def judge(windows: Floats) -> tuple[Integers, Verdicts]:
    """The rows that one candidate all but explains, and the best of its kind for each.

    The noise is 1, or more if a row shows that.
    """
    table, free = tables(windows.shape[1]), windows.shape[1] - 2
    data = windows @ table.bent
    own = (data @ table.forms.T) ** 2 / np.sum(table.forms**2, axis=1)
    rest = np.sum(data**2, axis=1) - own.max(axis=1) - 2 * free
    rows = np.flatnonzero(rest < BACKGROUND * own.max(axis=1))
    data, prices = data[rows], table.prices[own[rows].argmax(axis=1)]
    alike = table.prices == prices[:, None]

    def misfit(squares: Floats) -> Floats:
        variance = np.maximum(squares / free, 1)
        return free * np.log(variance) + squares / variance

    without, scores, candidates = np.inf, [], []
    for axes, weights in zip(table.axes, table.weights, strict=True):
        y, forms, volumes = data @ axes, table.forms @ axes, -np.log(weights).sum(axis=1)
        squares, norms = y**2 @ weights.T, weights @ forms.T**2
        without = np.minimum(without, (misfit(squares) + volumes).min(axis=1))
        explained = ((y * weights[:, None]) @ forms.T) ** 2 * alike / norms[:, None]
        most = explained.max(axis=2)
        left = np.maximum(squares.T - most, 0)
        volumes += CURVE_PRICE * (SIZES > 0)
        scores += list(
            misfit(left) + volumes[:, None] + np.log1p(most / np.maximum(left / free, 1))
        )
        candidates += list(explained.argmax(axis=2))
    winners, each = np.argmin(scores, axis=0), np.arange(rows.size)
    gains = without - np.array(scores)[winners, each] - prices
    return rows, Verdicts(gains, np.array(candidates)[winners, each], *divmod(winners, SIZES.size))


def measure(window: Floats, verdict: Verdicts, points: int) -> Change:
    """The candidate, moved freely, in bins. Each bin is the mean of so many `points`."""
    table, at = tables(window.size), (np.arange(window.size * points) + 0.5) / points
    form, place, width = table.candidates[verdict.candidate]
    axes, weights = table.bent @ table.axes[verdict.curve], table.weights[verdict.curve]

    def shape(where: Floats) -> Floats:
        return form(at - where[0], where[-1]).reshape(-1, points).mean(axis=1) @ axes

    def misses(point: Floats, weight: Floats) -> Floats:
        return np.sqrt(weight) * (window @ axes - point[0] * shape(point[1:]))

    point, weight = np.array([0, place + 0.01, width][: 2 + (width > 0)]), weights[verdict.size]
    low, high = np.array([[-np.inf, np.inf], [place - 3, place + 3], [width / 3, 2 * width]]).T
    first = shape(point[1:])
    point[0] = (first * weight) @ (window @ axes) / (first**2 @ weight)
    for _ in range(2):  # off the grid of candidates, less is left for the curve
        bounds = low[: point.size], high[: point.size]
        fit = least_squares(misses, point, "3-point", bounds, x_scale="jac", args=(weight,))
        point, variance = fit.x, max(2 * fit.cost / (fit.fun.size - point.size), 1)
        squares = weights @ misses(point, np.ones(weight.size)) ** 2
        noises = np.maximum(squares / weight.size, 1)
        scores = weight.size * np.log(noises) + squares / noises - np.log(weights).sum(axis=1)
        weight = weights[scores.argmin()]
    lengths = np.linalg.norm(fit.jac, axis=0) + 1e-300
    unit = fit.jac / lengths
    errors = np.sqrt(variance * np.linalg.pinv(unit.T @ unit).diagonal()) / lengths
    kind, width = ("ramp", point[2]) if width else ("kink", 0.0)
    return Change(point[1], errors[1], kind, point[0], errors[0], width)
