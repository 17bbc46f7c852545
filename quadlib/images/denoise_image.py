"""The entry point."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.denoising.denoised_image import DenoisedImage
from quadlib.core.denoising.image import prepare_image
from quadlib.core.progress import Report, reporter

LARGE = 4_000_000  # pixels, from which a run shows its progress unasked
MOST_LEVELS = 250


def denoise_image(
    image: ArrayLike,
    *,
    sigma: float | Sequence[float] | None = None,
    levels: int | None = None,
    channel_axis: int | None = None,
    progress: bool | Report | None = None,
) -> DenoisedImage:
    """Explain an image as smooth branches, an index that picks one at each pixel, and noise.

    The branches, their number and degrees, the blur and the noise all come from the data. What the
    branches cannot explain and yet stands out of the noise is kept, and `detail` says how much
    that was. Hot pixels are replaced, and marked in `outliers`. A `QuadlibWarning` says when a
    standard filter or threshold may do better, and what to try. The result is deterministic, and
    independent of units.

    Parameters
    ----------
    image
        Two dimensions, or three for a volume or a film, of any real type. NaN or masked pixels are
        gaps, and are filled.
    sigma
        The standard deviation of the noise, if it is known and the same everywhere: one number,
        or one for each channel. Its spectrum still comes from the data.
    levels
        The number of branches, if it is known; at most 250.
    channel_axis
        The axis of colours or other channels, which share one index.
    progress
        True or False for a bar on stderr, or a function of the share done and the stage. By
        default there is a bar from four million pixels.

    Examples
    --------
    >>> row, column = np.mgrid[:80, :80]
    >>> disc = np.hypot(row - 40, column - 30) < 20
    >>> picture = denoise_image(np.random.default_rng(0).normal(3 * disc + column / 20))
    >>> picture.regions[["branch", "centre_column"]].round().to_numpy().tolist()
    [[0.0, 42.0], [1.0, 30.0]]
    """
    array, channel_axis = prepare_image(image, channel_axis)
    sigmas = None
    if sigma is not None:
        if np.ndim(sigma) > 1 or np.size(sigma) not in (1, len(array)):
            raise ValueError(f"sigma must be one number, or one for each channel; got {sigma!r}")
        sizes = [checks.positive("sigma", each) for each in np.ravel(sigma).tolist()]
        sigmas = np.broadcast_to(sizes, len(array))
    if levels is not None and checks.integer("levels", levels, 1) > MOST_LEVELS:
        raise ValueError(
            f"levels = {levels} is over the limit of {MOST_LEVELS}; lower it, or leave it out"
        )
    from quadlib.images.pipeline import solve

    with reporter(array.size >= LARGE if progress is None else progress) as report:
        result = solve(array, channel_axis, sigmas, levels, report)
    checks.warn_of_fewer_levels(levels, result.representation.degree)
    return result
