"""Section 6, images and films: the de-biased equation of case 3, then the vote."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from quadlib.core import checks
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.denoised_image import DenoisedImage
from quadlib.core.denoising.image import prepare_image
from quadlib.core.denoising.scale import robust_scale
from quadlib.core.image_model import (
    ImageRepresentation,
    along_axes,
    centres,
    graded,
    legendre,
)
from quadlib.core.roots import real_roots
from quadlib.paper.dictionary import solve

MOST_UNKNOWNS = 2000
BLOCK = 16384  # pixels at a time


def denoise_image_debiased(
    image: ArrayLike,
    sigma: float | None = None,
    levels: int = 2,
    degree: int = 3,
    neighbours: int = 24,
) -> DenoisedImage:
    """Fit Σ cₖ(x, y) fᵏ = 0 to de-biased moments, take the nearest root, and vote on the index.

    This is the equation of Section 6, solved as in case 3. For Gaussian noise, σᵏ Heₖ(y / σ) has
    the mean fᵏ. Where two roots are complex, both branches are their real part.

    Parameters
    ----------
    image
        Two or three dimensions, with NaN at gaps.
    sigma
        The standard deviation of the noise. By default it is estimated, as white and even.
    levels
        The degree in f, which is the number of branches.
    degree
        The total degree of each cₖ. The last is 1.
    neighbours
        At least so many of the nearest pixels vote on each, with any that are equally near.

    Examples
    --------
    >>> halves = np.random.default_rng(0).normal(4.0 * (np.arange(60) >= 30), size=(60, 60))
    >>> denoise_image_debiased(halves, degree=0).regions["area"].tolist()
    [1800, 1800]
    """
    observed = prepare_image(image, None)[0]
    levels, degree = checks.integer("levels", levels, 1), checks.integer("degree", degree)
    neighbours, valid = checks.integer("neighbours", neighbours), ~np.isnan(observed[0])
    unknowns = levels * math.comb(degree + valid.ndim, degree)
    if unknowns > min(valid.sum(), MOST_UNKNOWNS):
        raise ValueError(
            f"{unknowns} coefficients are too many for an image of {valid.sum()} pixels, or over "
            f"the limit of {MOST_UNKNOWNS}; lower degree or levels"
        )
    if neighbours + 1 >= valid.size:
        raise ValueError(f"neighbours = {neighbours} lets every pixel vote on each; lower it")
    low, high = np.nanmin(observed), np.nanmax(observed)
    offset, scale = float(low / 2 + high / 2), float(high / 2 - low / 2) or 1.0
    y = (observed[0] - offset) / scale
    if sigma is None:
        sigma = scale * _noise(y)
    sigma = checks.positive("sigma", sigma, or_zero=True)
    if sigma > 2 * scale and high > low:
        raise ValueError(
            f"sigma = {sigma:g} exceeds the whole range of image; pass a standard deviation in its "
            "units, or leave it out"
        )
    series = _equation(y, sigma / scale, levels, degree)
    tables = [legendre(centres(side), degree + 1) for side in y.shape]
    flat = along_axes(series, tables).reshape(levels + 1, -1)
    blocks = (real_roots(list(flat[:, k : k + BLOCK])) for k in range(0, y.size, BLOCK))
    roots = np.sort(np.concatenate(list(blocks), axis=1), axis=0).reshape(levels, *y.shape)
    labels = np.abs(roots - np.nan_to_num(y)).argmin(axis=0)
    if not valid.all():
        labels = labels[*ndimage.distance_transform_edt(~valid, return_indices=True)[1]]
    labels = _voted(labels, levels, neighbours)
    nothing = np.zeros([1] * (y.ndim + 1))
    model = ImageRepresentation(
        labels, series[:, None], nothing, implicit=True, offset=offset, scale=scale
    )
    values = offset + scale * np.take_along_axis(roots, labels[None], axis=0)
    heights = offset + scale * roots.reshape(levels, -1).mean(axis=1, keepdims=True)
    return DenoisedImage(observed, values, model, np.array([sigma]), heights)


def _noise(y: Floats) -> float:
    """The size of white noise, from differences along two axes, among which edges are few."""
    for axis in np.flatnonzero(np.array(y.shape) > 1)[-2:]:
        y = np.diff(y, axis=axis) / math.sqrt(2)
    known = ~np.isnan(y)
    # Padding says nothing of the noise, unless nearly all of the image is as still.
    moving = known & ndimage.maximum_filter(np.abs(y) > 0, 3)
    return (
        robust_scale(y[moving if moving.sum() > known.sum() / 4 else known]) if y.size > 1 else 0.0
    )


def _equation(y: Floats, sigma: float, levels: int, degree: int) -> Floats:
    """Eq. (5.4) for the tensors of c₀ ... c_levels. The moments of a product separate by axis."""
    terms, valid = graded(y.ndim, degree), ~np.isnan(y)
    tables = [legendre(centres(side), degree + 1) for side in y.shape]
    products = [(table[:, :, None] * table[:, None]).reshape(len(table), -1).T for table in tables]
    pairs = tuple((degree + 1) * own[:, None] + own for own in terms.T)
    y, power, lower, moments = np.nan_to_num(y), valid * 1.0, 0.0 * valid, []
    for k in range(2 * levels):
        moments.append(along_axes(power, products)[pairs])
        power, lower = y * power - k * sigma**2 * lower, power  # Hermite's recurrence
    matrix = np.block([moments[j : j + levels] for j in range(levels)])
    target = np.concatenate([moments[j + levels][:, 0] for j in range(levels)])
    rows = np.vstack([-solve(matrix, target).reshape(levels, -1), np.eye(1, len(terms))])
    return as_tensor(terms, rows.T)


def as_tensor(terms: Integers, coefficients: Floats) -> Floats:
    """From a row for each of the `graded` terms, to a tensor for each column."""
    tensor = np.zeros((coefficients.shape[1], *terms.max(axis=0) + 1))
    tensor[:, *terms.T] = coefficients.T
    return tensor


def _voted(labels: np.ndarray, levels: int, neighbours: int) -> np.ndarray:
    """Each pixel takes the commonest label among itself and its neighbours. A tie keeps it."""
    reach = math.ceil((neighbours + 1) ** (1 / labels.ndim))
    distances = np.sum((np.indices([2 * reach + 1] * labels.ndim) - reach) ** 2, axis=0)
    voters = distances <= np.sort(distances.ravel())[neighbours]
    # Noise goes in a few rounds. Voting until nothing changes would also shrink every region away.
    changed, before = labels.size, math.inf
    while 0 < changed < before / 2:
        own = [(labels == k).astype(np.float32) for k in range(levels)]
        votes = [ndimage.correlate(each, voters, mode="constant") + each / 2 for each in own]
        voted = np.argmax(votes, axis=0)
        labels, changed, before = voted, int(np.sum(voted != labels)), changed
    return labels
