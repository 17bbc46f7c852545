"""The shading: the smooth term or factor without which the histogram is sharpest.

That is least entropy, found by Fisher scoring on the histogram. It needs no labels, so it also
holds where the branches do not.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.ndimage import gaussian_filter1d

from quadlib.core.checks import Floats, Integers
from quadlib.core.image_model import Shading, centres, graded, legendre
from quadlib.paper.image_moments import as_tensor

SAMPLED, PAIRS = 10_000, 4000  # pixels, and pairs of neighbours among them
DEGREES = 1, 2, 3, 4, 6, 8
MOST_TERMS = 56  # which holds the shading of a volume to the fifth degree
STEPS, BINS = 12, 4096
# A coefficient must gain so many times what those past the third degree do, as any texture gives
# that much. Its price stays between these, in nats a pixel.
CHANCE, PRICES = 6.0, (0.005, 0.04)
DARK = 0.1  # of the bright end: darker pixels say nothing of a factor


def found(image: Floats, least: float, stiff: bool = False) -> Shading:
    """Of one channel, whose values mean nothing below the size `least`. NaN is a gap.

    A `stiff` shading is a term of low degree.
    """
    step = math.ceil((image.size / SAMPLED) ** (1 / image.ndim))
    every = tuple(slice(None, None, max(min(step, side // 16), 1)) for side in image.shape)
    grid, degrees = image[every].astype(float), DEGREES[:3] if stiff else DEGREES
    terms = graded(image.ndim, degrees[-1])[:MOST_TERMS]
    terms = terms[(3 * terms < grid.shape).all(axis=1)]
    tables = [
        legendre(centres(side)[part], degrees[-1] + 1)[:, own]
        for side, part, own in zip(image.shape, every, terms.T, strict=True)
    ]
    columns = reduce(lambda table, other: table[..., None, :] * other, tables)
    sizes = np.unique(np.searchsorted(terms.sum(axis=1), degrees, "right"))
    gain, coefficients = _fitted(grid / least, columns, sizes, 1)
    is_factor, coefficients, limits = False, coefficients * least, (-np.inf, np.inf)
    low, top = np.nanquantile(grid, [0.01, 0.99])
    if not stiff and low > -DARK * top and top > 0:
        bright = grid > DARK * top
        other, logs = _fitted(np.log(np.where(bright, grid, np.nan)), columns, sizes, least / top)
        if other > gain:
            field = columns[bright] @ logs
            limits = max(field.min(), field.max() + np.log(DARK)), field.max()
            is_factor, coefficients = True, logs
    return Shading(as_tensor(terms, coefficients[:, None])[0], is_factor, limits)


def described(shadings: Sequence[Shading]) -> str:
    """Such as "a factor of degree 2", with each kind that some channel has; or "none"."""
    kinds = {
        f"a {'factor' if is_factor else 'term'} of degree {np.argwhere(series).sum(axis=1).max()}"
        for series, is_factor, _ in shadings
        if series.any()
    }
    return " and ".join(sorted(kinds)) or "none"


def histogram(u: Floats, width: float) -> tuple[float, Floats]:
    """The entropy of `u` seen through a kernel, and the slope of -log density at each value."""
    step = width / 2
    at = np.clip((u - np.median(u)) / step, -BINS, BINS)
    at -= at.min() - 10
    below, count = at.astype(int), int(at.max()) + 12
    share = at - below
    counts = np.bincount(below, 1 - share, count) + np.bincount(below + 1, share, count)
    density = gaussian_filter1d(counts / u.size, 2) + 1e-12
    surprise = gaussian_filter1d(-np.log(density / step), 2)
    slope = np.gradient(surprise, step)
    return float(counts @ surprise) / u.size, slope[below] * (1 - share) + slope[below + 1] * share


def _sharpened(u: Floats, basis: Floats, start: Floats, width: float) -> tuple[float, Floats]:
    """The least entropy of `u - basis @ c` near `start`, and its c. `basis` is orthonormal."""
    entropy, scores = histogram(u - basis @ start, width)
    stride = 1.0
    for _ in range(STEPS):
        trial = start + stride * (scores @ basis) / (np.mean(scores**2) + 1e-9 / width**2)
        new, others = histogram(u - basis @ trial, width)
        if new < entropy:
            start, scores, entropy, gain = trial, others, new, entropy - new
            if gain < 2e-4:
                break
        else:
            stride /= 2
    return entropy, start


def _from_slopes(rises: Floats, terms: Floats) -> Floats:
    """Fitted to the differences of neighbours, among which edges are outliers."""
    misses, ridge = rises, 1e-9 * np.eye(terms.shape[1])
    for _ in range(6):
        weighted = terms.T / (1 + (misses / (2 * np.median(np.abs(misses)) + 1e-12)) ** 2)
        fit = np.linalg.solve(weighted @ terms + ridge, weighted @ rises)
        misses = rises - terms @ fit
    return fit


def _fitted(grid: Floats, columns: Floats, sizes: Integers, least: float) -> tuple[float, Floats]:
    """What the best term gains beyond its price, in nats a pixel; and its coefficients.

    It is a sum of the first `columns`, as many as one of `sizes`.
    """
    count, both = columns.shape[-1], np.concatenate([grid[..., None], columns], axis=-1)
    steps = np.concatenate([np.diff(both, axis=k).reshape(-1, count + 1) for k in range(grid.ndim)])
    steps = steps[~np.isnan(steps[:, 0])]
    if len(steps) < 8 * count or count == 1:
        return 0.0, np.zeros(count)
    steps, known = steps[:: 1 + len(steps) // PAIRS], ~np.isnan(grid)
    u, columns = grid[known], columns[known]
    gram = columns.T @ columns + 1e-9 * u.size * np.eye(count)
    change = np.triu(np.linalg.inv(np.linalg.cholesky(gram)).T)[:, 1:]
    basis, rises, terms = columns @ change, steps[:, 0], steps[:, 1:] @ change
    starts = [_from_slopes(rises, terms[:, : size - 1]) for size in sizes]
    width = max(np.median(np.abs(rises - terms @ starts[-1])) / 2, least)
    fits = [(histogram(u, width)[0], np.zeros(0))]
    fits += [_sharpened(u, basis[:, : start.size].copy(), start, width) for start in starts]
    entropies, used = np.array([entropy for entropy, _ in fits]), np.r_[0, sizes - 1]
    chance = np.ptp(entropies[-4:]) / np.ptp(used[-4:])
    # A picture's own layout, such as a bright middle, is seldom a mere tilt. So that costs half.
    prices = np.clip(CHANCE * chance, *PRICES) * (used - np.minimum(used, grid.ndim) / 2)
    gains = entropies[0] - entropies - prices
    best = fits[gains.argmax()][1]
    return gains.max() * known.mean(), change[:, : best.size] @ best
