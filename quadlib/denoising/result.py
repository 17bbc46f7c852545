"""What every denoiser returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.core.representation import Representation
from quadlib.core.times import to_durations, to_timestamps
from quadlib.denoising.diagnostics import NoiseTests, noise_tests
from quadlib.denoising.signal import Signal

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Denoised:
    """A denoised signal. Its arrays have one entry for each input sample, in input order.

    Attributes
    ----------
    representation
        The model, which evaluates anywhere between the first and the last sample.
    sigma
        The standard deviation of the noise, given or estimated.
    converged, iterations
        Whether an iterative method settled, and in how many rounds.
    """

    signal: Signal
    representation: Representation
    sigma: float
    converged: bool = True
    iterations: int = 0
    # Columns for `jumps`, from a method that can tell how sure it is.
    estimates: dict[str, Floats] = field(default_factory=dict)

    @property
    def x(self) -> np.ndarray:
        return self.signal.given_x

    @property
    def observed(self) -> Floats:
        return self.signal.observed

    @cached_property
    def values(self) -> Floats:
        """The denoised signal, with gaps filled from the model."""
        values = self.representation(self.signal.position)
        values.flags.writeable = False
        return values

    @property
    def residual(self) -> Floats:
        """The estimated noise; NaN at gaps."""
        return self.observed - self.values

    @property
    def branch(self) -> Integers:
        return self.representation.index(self.signal.position)

    @property
    def gaps(self) -> int:
        """How many samples were missing."""
        return self.observed.size - self.signal.y.size

    @cached_property
    def diagnostics(self) -> NoiseTests:
        fitted = self.representation(self.signal.x)
        return noise_tests(self.signal.x, fitted, self.signal.y - fitted)

    @property
    def jumps(self) -> "pd.DataFrame":
        """A row for each jump: `place`, `size`, and their standard errors where known."""
        import pandas as pd

        model = self.representation
        places, (left, right) = model.jumps, model.limits()
        unknown = np.full(places.size, np.nan)
        doubt = self.estimates.get("place_error", unknown)
        if self.x.dtype.kind in "mM":  # a duration prints all its digits
            doubt = np.array([float(f"{seconds:.3g}") for seconds in doubt])
        return pd.DataFrame(
            {
                "place": self._as_x(places),
                "place_error": self._as_length(doubt),
                "size": self.estimates.get(
                    "size", (right - left)[np.isin(model.breakpoints, places)]
                ),
                "size_error": self.estimates.get("size_error", unknown),
            }
        )

    @property
    def segments(self) -> "pd.DataFrame":
        """A row for each stay on one branch: `branch`, `start` and `dwell`."""
        import pandas as pd

        edges = self.representation.edges
        return pd.DataFrame(
            {
                "branch": self.representation.index_function.branches,
                "start": self._as_x(edges[:-1]),
                "dwell": self._as_length(np.diff(edges)),
            }
        )

    def plot(self) -> Any:
        """A HoloViews layout of the signal above its estimated noise."""
        from quadlib.suite import plots, showing

        return showing.holoviews(plots.denoised(self))

    def __repr__(self) -> str:
        model = self.representation
        return (
            f"Denoised(samples={self.observed.size}, gaps={self.gaps}, branches={model.degree}, "
            f"jumps={model.jumps.size}, sigma={self.sigma:.4g}"
            f"{'' if self.converged else ', converged=False'})"
        )

    def _as_x(self, numbers: Floats) -> np.ndarray:
        origin = self.signal.origin
        return self._as_length(numbers) if origin is None else to_timestamps(numbers, origin)

    def _as_length(self, numbers: Floats) -> np.ndarray:
        return to_durations(numbers) if self.x.dtype.kind in "mM" else numbers
