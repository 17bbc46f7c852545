"""The entry point. It loads the compiler only when it is called."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.denoising.result import Denoised
from quadlib.denoising.signal import prepare

Report = Callable[[float, str], None]

LONG = 2_000_000  # samples, from which a run shows its progress unasked


def denoise(
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    sigma: float | None = None,
    levels: int | None = None,
    sensitivity: float = 1.0,
    progress: bool | Report | None = None,
) -> Denoised:
    """Explain a signal as branches, an index that switches between them, a baseline and noise.

    The index may move among levels that recur, or take steps. The baseline may drift, wander and
    have cycles. All parts are chosen together, by one score: the likelihood summed over all
    indices, and the price of each part. The result is deterministic and independent of units.
    If the residual is plainly not noise, a warning says where.

    Parameters
    ----------
    y
        The samples. NaN or masked entries are gaps, and are filled from the model.
    x
        Their places: numbers, timestamps or durations, in any order, repeats allowed. By default
        the index of a pandas Series, or else 0, 1, 2, ...
    sigma
        The standard deviation of the noise, if it is known and the same everywhere.
    levels
        The number of branches, if it is known.
    sensitivity
        Its cube multiplies the odds of a jump: 2 finds fainter and falser ones, 0.5 fewer.
    progress
        True or False for a bar on stderr, or a function of the share done and the stage. By
        default there is a bar from two million samples.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.repeat([0, 4, 0, 4], 100) + np.random.default_rng(0).normal(0, 0.5, 400)
    >>> result = denoise(noisy)
    >>> result.jumps["place"].tolist(), result.segments["branch"].tolist()
    ([99.5, 199.5, 299.5], [0, 1, 0, 1])
    """
    signal = prepare(y, x)
    overrides = checked_overrides(sigma, levels, sensitivity)
    from quadlib.denoising.automatic.solve import solve

    with _reporter(signal.y.size >= LONG if progress is None else progress) as report:
        result = solve(signal, report, **overrides)
        report(1.0, "done")
    if levels is not None and (found := result.representation.degree) < levels:
        checks.warn(
            f"levels = {levels} was asked for, but the data support only {found}; lower levels"
        )
    return result


def checked_overrides(
    sigma: float | None, levels: int | None, sensitivity: float
) -> dict[str, Any]:
    return {
        "sigma": None if sigma is None else checks.positive("sigma", sigma),
        "levels": None if levels is None else checks.integer("levels", levels, 1),
        "sensitivity": checks.positive("sensitivity", sensitivity),
    }


@contextmanager
def _reporter(progress: bool | Report) -> Iterator[Report]:
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda share, stage: None
    else:
        from tqdm import tqdm

        with tqdm(
            total=1.0, bar_format="{l_bar}{bar}| {elapsed}", leave=False, mininterval=0
        ) as bar:

            def report(share: float, stage: str) -> None:
                bar.n = share
                bar.set_description(stage)

            yield report
