"""The shading: the smooth term or factor without which the histogram is sharpest.

That is least entropy, found by Fisher scoring on the histogram. It needs no labels, so it also
holds where the branches do not.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from quadlib.core.checks import Floats, Integers
from quadlib.core.image_model import Shading, centres, graded, legendre

SAMPLED, PAIRS = 10_000, 4000  # pixels, and pairs of neighbours among them
DEGREES = {2: (1, 2, 3, 4, 6, 8), 3: (1, 2, 3, 5)}
STEPS, BINS = 12, 4096
# A coefficient must gain so many times what those past the third degree do, as any texture gives
# that much. Its price stays between these, in nats a pixel.
CHANCE, PRICES = 4.0, (0.005, 0.03)
DARK = 0.1  # of the bright end: darker pixels say nothing of a factor


def found(image: Floats, least: float, stiff: bool = False) -> Shading:
    """Of one channel, whose values mean nothing below the size `least`. NaN is a gap.

    A `stiff` shading is a term of low degree.
    """
    step = math.ceil((image.size / SAMPLED) ** (1 / image.ndim))
    every = tuple(slice(None, None, max(min(step, side // 16), 1)) for side in image.shape)
    places = [centres(side)[part] for side, part in zip(image.shape, every, strict=True)]
    grid, trials = image[every].astype(float), []
    known = ~np.isnan(grid)
    top = np.quantile(grid[known], 0.99) if known.any() else 0.0
    degrees = DEGREES[image.ndim][: 3 if stiff else None]
    for factor in (False,) if stiff else (False, True):
        if factor and (top <= 0 or np.quantile(grid[known], 0.01) < -DARK * top):
            continue
        u = np.log(np.where(grid > DARK * top, grid, np.nan)) if factor else grid
        tensor, field, price = _fitted(u, places, least / top if factor else least, degrees)
        limits = (field.min(), field.max()) if factor else (-np.inf, np.inf)
        flat = (grid / np.exp(field) if factor else grid - field)[known]
        trials.append((flat, price * np.mean(~np.isnan(u)), Shading(tensor, factor, limits)))
    if len(trials) == 1:
        return trials[0][2]
    width = max(least, min(np.median(np.abs(np.diff(trial[0], prepend=0))) for trial in trials))
    return min(trials, key=lambda trial: histogram(trial[0], width)[0] + trial[1])[2]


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
            start, scores, entropy, gain, stride = trial, others, new, entropy - new, 1.5 * stride
            if gain < 2e-4:
                break
        else:
            stride /= 3
    return entropy, start


def _from_slopes(u: Floats, basis: Floats, pairs: Integers) -> Floats:
    """Fitted to the differences of neighbours, among which edges are outliers."""
    rises, terms = u[pairs[1]] - u[pairs[0]], basis[pairs[1]] - basis[pairs[0]]
    misses, ridge = rises, 1e-9 * np.eye(basis.shape[1])
    for _ in range(6):
        weighted = terms.T / (1 + (misses / (2 * np.median(np.abs(misses)) + 1e-12)) ** 2)
        fit = np.linalg.solve(weighted @ terms + ridge, weighted @ rises)
        misses = rises - terms @ fit
    return fit


def _fitted(
    grid: Floats, places: list[Floats], least: float, degrees: Sequence[int]
) -> tuple[Floats, Floats, float]:
    """The Legendre tensor of an additive shading, its values on `grid`, and its price."""
    known = ~np.isnan(grid)
    at, u = np.nonzero(known), grid[known]
    terms = graded(grid.ndim, degrees[-1])
    terms = terms[(terms < np.maximum(np.array(grid.shape) // 3, 1)).all(axis=1)]
    tensor = np.zeros(terms.max(axis=0) + 1)
    if u.size < 4 * len(terms):
        return tensor, np.zeros(grid.shape), 0.0
    columns: Any = math.prod(
        legendre(t, degrees[-1] + 1)[:, own][where]
        for t, own, where in zip(places, terms.T, at, strict=True)
    )
    change = np.linalg.inv(
        np.linalg.cholesky(columns.T @ columns + 1e-9 * u.size * np.eye(len(terms)))
    ).T
    basis = (columns @ change)[:, 1:]
    numbers = np.where(known, np.cumsum(known).reshape(grid.shape) - 1, -1)
    pairs = np.concatenate(
        [
            [own[:-1].ravel(), own[1:].ravel()]
            for own in (numbers.swapaxes(0, axis) for axis in range(grid.ndim))
        ],
        axis=1,
    )
    pairs = pairs[:, pairs.min(axis=0) >= 0]
    pairs = pairs[:, :: 1 + pairs.shape[1] // PAIRS]
    sizes = np.unique(np.searchsorted(terms.sum(axis=1), degrees, "right") - 1)
    slopes = {
        size: _from_slopes(u, basis[:, :size], pairs) for size in sizes[sizes > 0] if pairs.size
    }
    rest = u - basis @ slopes[sizes[-1]] if slopes else u
    width = max(np.median(np.abs(np.diff(rest[pairs], axis=0))) / 2 if pairs.size else 0, least)
    fits = [(histogram(u, width)[0], np.zeros(0))]
    for size, start in slopes.items():
        own, last = np.ascontiguousarray(basis[:, :size]), fits[-1][1]
        trials = (
            _sharpened(u, own, c, width) for c in (start, np.pad(last, (0, size - last.size)))
        )
        fits.append(min(trials, key=lambda trial: trial[0]))
    low, high = fits[min(3, len(fits) - 1)], fits[-1]
    price = np.clip(CHANCE * (low[0] - high[0]) / max(high[1].size - low[1].size, 1), *PRICES)
    best = min(fits, key=lambda fit: fit[0] + price * fit[1].size)[1]
    coefficients = change[:, 1 : 1 + best.size] @ best
    tensor[*terms.T] = coefficients
    field = np.zeros(grid.shape)
    field[known] = columns @ coefficients
    return tensor, field, price * best.size
