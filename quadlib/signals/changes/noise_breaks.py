"""Changes of the noise's size: those that are large and abrupt."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.scale import NORMAL_MAD
from quadlib.signals.reporting.forms import Change, chance

LEAST_RATIO = 1.3  # of the deviations: less shows in long records, and matters to nobody
LEAST_SCORE = 3.5  # standard errors
FEWEST = 8  # samples on each side
CLIP = 5.0  # deviations: a larger residual is an outlier
STEP_PRICE = 6.0  # of a step over a steady growth, for its place


def noise_changes(t: Floats, residual: Floats, noise: Floats, jumps: Integers) -> Iterator[Change]:
    """`noise` is the model's deviation at each sample, and `jumps` the first sample after each."""
    # The model's scale lags behind a rise, so the samples to come judge an outlier too.
    usual = np.maximum(noise, median_filter(np.abs(residual), 2 * FEWEST + 1) / NORMAL_MAD)
    squares = np.minimum(residual**2, (CLIP * usual) ** 2) + (noise / 100) ** 2
    bounds = _stretches(squares, jumps)
    for start, cut, end in zip(bounds, bounds[1:], bounds[2:], strict=False):
        sides = squares[start:cut], squares[cut:end]
        before, after = sizes = np.sqrt([side.mean() for side in sides])
        # Relative errors, from the squares' own scatter, as the tails may be heavy.
        scatter = np.mean(np.concatenate([side / side.mean() - 1 for side in sides]) ** 2)
        errors = np.sqrt([max(scatter, 2) / side.size for side in sides]) / 2
        contrast = abs(math.log(after / before))
        if contrast < max(math.log(LEAST_RATIO), LEAST_SCORE * math.hypot(*errors)):
            continue
        both, cut = squares[start:end], cut - start
        misfit = 2 * cut * math.log(before) + 2 * (both.size - cut) * math.log(after) + both.size
        if (gain := _steady_misfit(both) - misfit - STEP_PRICE) < 0:
            continue
        middles = t[start + 1 : end] / 2 + t[start : end - 1] / 2
        logs = np.cumsum(2 * math.log(after / before) + both * (after**-2 - before**-2))[:-1] / 2
        chances = np.exp(logs - logs.max())
        if start + cut not in jumps:
            cut = 1 + int(np.searchsorted(np.cumsum(chances), chances.sum() / 2))
        spacing = t[start + cut] - t[start + cut - 1]
        variance = np.average((middles - middles[cut - 1]) ** 2, weights=chances) + spacing**2 / 12
        size_error = math.hypot(*(errors * sizes))
        place = middles[cut - 1], math.sqrt(variance)
        yield Change(*place, "noise", after - before, size_error, 0.0, chance(gain))


def _stretches(squares: Floats, jumps: Integers) -> list[int]:
    """Their bounds, by binary segmentation of the variance. A jump is a cheap place to cut."""
    sums, count = np.r_[0, np.cumsum(squares)], squares.size
    centred = squares / uniform_filter1d(squares, 4 * FEWEST) - 1
    # Squares that are correlated or heavy-tailed say less.
    inflation = max(np.mean(centred**2) + 2 * np.mean(centred[1:] * centred[:-1]), 2) / 2

    def misfit(start: int | Integers, end: int | Integers) -> Floats:
        return (end - start) * np.log((sums[end] - sums[start]).clip(1e-300) / (end - start))

    def best_cut(start: int, end: int) -> list[int]:
        cuts = np.arange(start + FEWEST, end - FEWEST + 1, 1 + (end - start) // 2000)
        known = jumps[(start + FEWEST <= jumps) & (jumps <= end - FEWEST)]
        choices = np.repeat([1 + jumps.size, count], [known.size, cuts.size])
        cuts = np.r_[known, cuts]
        costs = misfit(start, cuts) + misfit(cuts, end) + inflation * np.log(count * choices**2.0)
        return [int(cuts[costs.argmin()])] if (costs < misfit(start, end)).any() else []

    bounds, waiting = [0, count], [(0, count)]
    while waiting:
        start, end = waiting.pop()
        for cut in best_cut(start, end):
            bounds.append(cut)
            waiting += [(start, cut), (cut, end)]
    # An early cut that had to serve two changes is misplaced, and leaves a sliver.
    kept, price = [0], inflation * 3 * math.log(count)
    for end in sorted(bounds)[1:]:
        kept.append(end)
        if len(kept) > 3:
            old, new = np.array(kept[-4:]), np.array([kept[-4], *best_cut(kept[-4], end), end])
            if misfit(new[:-1], new[1:]).sum() < misfit(old[:-1], old[1:]).sum() + price:
                kept[-4:] = new.tolist()
    return kept


def _steady_misfit(squares: Floats) -> float:
    """-2 log likelihood, less a constant, if the deviation grows like a line or an exponential."""
    u, best = np.linspace(0, 1, squares.size), math.inf
    for ratio in np.geomspace(1e-2, 1e2, 30):
        for variances in ratio ** (2 * u), (1 + (ratio - 1) * u) ** 2:
            misfit = squares.size * (1 + np.log(np.mean(squares / variances)))
            best = min(best, misfit + np.log(variances).sum())
    return best
