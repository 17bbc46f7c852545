"""Section 5, cases 1 to 3: f² - b(x) f - c(x) = 0 from the moments of noisy samples."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.scale import difference_scale
from quadlib.core.denoising.signal import Signal, prepare
from quadlib.core.relation import Relation
from quadlib.paper.dictionary import Dictionary, can_shift, solve, terms_up_to
from quadlib.paper.voting import with_voted_index


def denoise_least_squares(
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    degrees: Sequence[int] = (1, 1),
    neighbours: int = 0,
) -> Denoised:
    """Cases 1 and 2: fit the equation to the noisy samples as they are, and take the nearest root.

    This is Eq. (5.2) of Section 5. Where the fitted discriminant is negative, both branches
    are b/2.

    Parameters
    ----------
    y, x
        The samples, with NaN at gaps, and their places in any order.
    degrees
        The degrees of c and of b.
    neighbours
        If not 0, each sample's root is put to the vote of this many nearest neighbours.

    Examples
    --------
    >>> denoise_least_squares([1, 1, 1, 5, 5, 5]).representation.jumps.tolist()
    [2.5]
    """
    signal = prepare(y, x)
    degrees, neighbours = checked_settings(signal, degrees, neighbours)
    model = with_voted_index(manifold(signal, signal.y, degrees), signal, signal.y, neighbours)
    return Denoised(signal, model, root_mean_square(signal.y - model(signal.x)))


def denoise_debiased(
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    sigma: float | None = None,
    degrees: Sequence[int] = (1, 1),
    neighbours: int = 40,
) -> Denoised:
    """Case 3: take the bias of white noise out of the moments, solve, and vote on the index.

    This is Eq. (5.4) of Section 5. For symmetric noise, y, y² - σ² and y³ - 3σ²y have the means
    f, f² and f³.

    Parameters
    ----------
    y, x, degrees, neighbours
        As in `denoise_least_squares`.
    sigma
        The standard deviation of the noise. By default it is estimated from the differences
        of neighbouring samples.

    Examples
    --------
    >>> noisy = np.repeat([0, 4], 500) + np.random.default_rng(0).normal(size=1000)
    >>> denoise_debiased(noisy, sigma=1).representation([250, 750]).round().tolist() == [0, 4]
    True
    """
    signal = prepare(y, x)
    degrees, neighbours = checked_settings(signal, degrees, neighbours)
    if sigma is None:
        sigma = difference_scale(signal.x, signal.y)
    sigma = checks.positive("sigma", sigma, or_zero=True)
    if sigma > np.ptp(signal.y) > 0:
        raise ValueError(
            f"sigma = {sigma:g} exceeds the whole range of y; pass a standard deviation in the "
            "units of y, or leave it out"
        )
    relation = manifold(signal, signal.y, degrees, sigma)
    return Denoised(signal, with_voted_index(relation, signal, signal.y, neighbours), sigma)


def checked_settings(
    signal: Signal, degrees: Sequence[int], neighbours: int
) -> tuple[list[int], int]:
    """The degrees of c and b in Eq. (5.1), and the number of voters."""
    if np.shape(degrees) != (2,):
        raise ValueError(f"degrees must be those of c and b, such as (1, 1); got {degrees!r}")
    degrees = [checks.integer("each of degrees", degree) for degree in degrees]
    if sum(degrees) + 2 > signal.y.size:
        raise ValueError(
            f"y has {signal.y.size} samples, too few for {sum(degrees) + 2} coefficients; "
            "lower degrees, or use denoise"
        )
    neighbours = checks.integer("neighbours", neighbours)
    if neighbours + 1 >= signal.y.size:
        checks.warn(
            f"neighbours = {neighbours} lets all {signal.y.size} samples vote on each, which "
            "erases every jump; lower neighbours"
        )
    return degrees, neighbours


def manifold(signal: Signal, y: Floats, degrees: list[int], sigma: float = 0.0) -> Relation:
    """Eq. (5.1) through `y`: by Eq. (5.2), or corrected for noise of size `sigma` by Eq. (5.4)."""
    dictionary = Dictionary(signal.x, y, signal.domain, shift=can_shift(degrees))
    terms = terms_up_to(degrees)
    if sigma == 0:
        return dictionary.least_squares(terms, 2, np.ones(y.size))
    w, variance = dictionary.w, (sigma / dictionary.scale) ** 2
    unbiased_powers = [np.ones(w.size), w, w**2 - variance, w**3 - 3 * variance * w]
    legendre = dictionary.legendre(max(degrees))
    moments = np.array([(legendre * power) @ legendre.T for power in unbiased_powers])
    j, n = np.array(terms).T
    solution = solve(moments[j[:, None] + j, n[:, None], n], moments[j + 2, n, 0])
    return dictionary.relation([*terms, (2, 0)], np.r_[-solution, 1])
