"""The entry point. It loads the compiler only when it is called."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from quadlib.core import checks
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.signal import prepare_channels
from quadlib.core.progress import Report, reporter
from quadlib.signals.denoised_channels import DenoisedChannels
from quadlib.signals.known import Known

LONG = 2_000_000  # samples, from which a run shows its progress unasked


# pandas has no types of its own, so its two classes are told apart by a method of each.
class _Series(Protocol):
    def to_frame(self) -> Any: ...


class _Table(Protocol):
    def iterrows(self) -> Any: ...


class _Options(TypedDict, total=False):
    sigma: float | Sequence[float] | Mapping[Any, float] | None
    levels: int | None
    sensitivity: float
    degree: int | None
    min_dwell: Any
    period: Any
    progress: bool | Report | None


_Vector = np.ndarray[tuple[int], Any] | Sequence[float] | _Series
_Matrix = np.ndarray[tuple[int, int], Any] | Sequence[Sequence[float]] | _Table


@overload
def denoise(y: _Vector, x: ArrayLike | None = None, **options: Unpack[_Options]) -> Denoised: ...
@overload
def denoise(
    y: _Matrix, x: ArrayLike | None = None, **options: Unpack[_Options]
) -> DenoisedChannels: ...
@overload
def denoise(
    y: ArrayLike, x: ArrayLike | None = None, **options: Unpack[_Options]
) -> Denoised | DenoisedChannels: ...
def denoise(
    y: Any,
    x: ArrayLike | None = None,
    *,
    sigma: float | Sequence[float] | Mapping[Any, float] | None = None,
    levels: int | None = None,
    sensitivity: float = 1.0,
    degree: int | None = None,
    min_dwell: Any = None,
    period: Any = None,
    progress: bool | Report | None = None,
) -> Denoised | DenoisedChannels:
    """Explain a signal as branches, an index that switches between them, a baseline and noise.

    The index may move among levels that recur, or take steps. The baseline may drift, trend and
    have cycles. The plain jumps are found first, and a baseline around them. Fainter steps and
    levels are kept only if what they leave is noise. The result is deterministic and independent
    of units. If the residual is plainly not noise, a warning says where.

    Parameters
    ----------
    y
        The samples, or a table of them with a column for each channel. Channels share their
        index. NaN or masked entries are gaps, and are filled from the model.
    x
        Their places: numbers, timestamps or durations, in any order, repeats allowed. By default
        the index of a pandas Series or DataFrame, or else 0, 1, 2, ...
    sigma
        The standard deviation of the noise, if it is known and the same everywhere. For a table:
        one for all the channels, a list, or a mapping from their names.
    levels
        The number of branches, if it is known.
    sensitivity
        Its cube multiplies the odds of a jump: 2 finds fainter and falser ones, 0.5 fewer.
    degree
        Between changes the values are polynomials of at most this degree, with no baseline but
        the cycle of `period`. So 0 gives flat steps.
    min_dwell
        The briefest stay to report. A briefer one is given to its neighbours.
    period
        That of a cycle. This and `min_dwell` are numbers in the units of x; or, if x holds
        times, durations such as "5ms", "1 year" or a timedelta.
    progress
        True or False for a bar on stderr, or a function of the share done and the stage. By
        default there is a bar from two million samples.

    Returns
    -------
    Denoised, or DenoisedChannels for a table of more than one column

    Examples
    --------
    >>> noisy = np.repeat([0, 4, 0, 4], 100) + np.random.default_rng(0).normal(0, 0.5, 400)
    >>> result = denoise(noisy)
    >>> result.jumps["place"].tolist(), result.segments["branch"].tolist()
    ([99.5, 199.5, 299.5], [0, 1, 0, 1])
    """
    signals = prepare_channels(y, x)
    first = next(iter(signals.values()))
    knowns = [
        Known(each, levels, sensitivity, degree, min_dwell, period).along(first)
        for each in _for_each(sigma, list(signals))
    ]
    from quadlib.signals.solving import solve

    is_long = first.observed.size * len(signals) >= LONG
    with reporter(is_long if progress is None else progress) as report:
        results = solve(signals, knowns, report)
    one = next(iter(results.values()))
    checks.warn_of_fewer_levels(levels, one.representation.degree)
    return one if len(results) == 1 else DenoisedChannels(results)


def _for_each(sigma: Any, names: list[Hashable]) -> list[Any]:
    if hasattr(sigma, "keys"):
        if unknown := [name for name in list(sigma.keys()) if name not in names]:
            raise ValueError(f"sigma names the channel {unknown[0]!r}; choose from {names}")
        return [sigma.get(name) for name in names]
    if np.ndim(sigma) == 0:
        return [sigma] * len(names)
    if len(sigma) != len(names):
        raise ValueError(
            f"sigma must be one number, or one for each channel; got {len(sigma)} for {len(names)}"
        )
    return list(sigma)
