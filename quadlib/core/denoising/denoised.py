"""What every denoiser returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from quadlib.core import checks, plotting
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.diagnostics import NoiseTests, noise_tests
from quadlib.core.denoising.signal import Signal
from quadlib.core.representation import Representation
from quadlib.core.times import to_durations, to_timestamps

if TYPE_CHECKING:
    import pandas as pd

    from quadlib.signals.rates import Rates

CHANGE_COLUMNS = ["place", "place_error", "kind", "size", "size_error", "width", "probability"]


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
    # Finds the rows of `changes` that are no jumps, in seconds if x holds times.
    other_changes: Callable[[], Sequence[tuple[Any, ...]]] = tuple
    find_rates: Callable[[], "Rates"] | None = None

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
    def verdicts(self) -> dict[str, tuple[str, str]]:
        """`diagnostics` for a reader: each test's figure, and what it means at the 5% level."""
        # The automatic method, which alone has estimates, leaves nothing that goes with its values.
        return self.diagnostics.described(powerless=["independent_of_f"] if self.estimates else [])

    @property
    def jumps(self) -> "pd.DataFrame":
        """A row for each jump: `place`, `size`, and their standard errors where known."""
        return self._in_units_of_x(self._jumps().drop(columns=["kind", "width", "probability"]))

    @property
    def changes(self) -> "pd.DataFrame":
        """A row for each jump, ramp, kink and change of the noise, in order of place.

        The `size` of a kink is the change of slope, a second if x holds times; that of the noise
        is the change of its standard deviation. Only a ramp has a `width` above zero: its size
        over its steepest slope. The paper's methods find only jumps.

        `probability` is that such a change lies near there; the paper's methods give none. A change
        is `major` if it stands out at the scale of the whole record.
        """
        return self._in_units_of_x(self._changes)

    @cached_property
    def kinetics(self) -> "Rates":
        from quadlib.signals.rates import Rates

        return self.find_rates() if self.find_rates else Rates.none()

    @property
    def rates(self) -> "pd.DataFrame":
        """A row for each ordered pair of levels that recur: `source`, `target`, `rate`, and its 95%
        interval from `low` to `high`. A rate is per unit of x, or a second if x holds times.

        They come from the likelihood over all paths, so stays too brief to be reported count too.
        A warning says if the dwell times are plainly not exponential.
        """
        if self.kinetics.doubt:
            checks.warn(self.kinetics.doubt)
        return self.kinetics.table

    @property
    def levels(self) -> "pd.DataFrame":
        """A row for each branch: `level`, `share` of the time, `visits`, `mean_dwell` and
        its standard error, `mean_dwell_error`.

        The level is the branch's mean where it is taken, without the baseline. The mean dwell is
        one over the sum of its `rates`. That is infinite if it is never left. Without rates it is
        that of its stays, and has no error.
        """
        import pandas as pd

        model, x = self.representation, self.signal.position
        stays, count, branch = model.index_function.branches, model.degree, self.branch
        heights = self.values if model.baseline is None else self.values - model.baseline(x)
        visits, time = (
            np.bincount(stays, None, count),
            np.bincount(stays, np.diff(model.edges), count),
        )
        with np.errstate(invalid="ignore"):  # the paper's methods may leave a root unvisited
            dwells = self.kinetics.mean_dwells(time / visits)
            return pd.DataFrame(
                {
                    "level": np.bincount(branch, heights, count) / np.bincount(branch, None, count),
                    "share": time / time.sum(),
                    "visits": visits,
                    "mean_dwell": self._as_length(dwells[0]),
                    "mean_dwell_error": self._as_length(dwells[1]),
                }
            ).rename_axis("branch")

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
        """A HoloViews layout of the signal with its changes, its noise, levels and dwells."""
        return plotting.plot(self)

    def __repr__(self) -> str:
        model = self.representation
        return (
            f"Denoised(samples={self.observed.size}, gaps={self.gaps}, branches={model.degree}, "
            f"jumps={model.jumps.size}, sigma={self.sigma:.4g}"
            f"{'' if self.converged else ', converged=False'})"
        )

    def _jumps(self) -> "pd.DataFrame":
        import pandas as pd

        model = self.representation
        places, (left, right) = model.jumps, model.limits()
        sizes = (right - left)[np.isin(model.breakpoints, places)]
        columns = {"place": places, "kind": "jump", "size": sizes, "width": 0.0, **self.estimates}
        return pd.DataFrame(columns).reindex(columns=CHANGE_COLUMNS)

    @cached_property
    def _changes(self) -> "pd.DataFrame":
        import pandas as pd

        from quadlib.signals.changes.major import is_major

        table = self._jumps()
        if others := self.other_changes():
            others = pd.DataFrame(others, columns=CHANGE_COLUMNS)
            table = pd.concat([table, others]) if len(table) else others
        # A change of the noise at a jump has the same place but for rounding, and comes second.
        ranks = (table["place"] - self.signal.domain[0]) / np.ptp(self.signal.domain)
        ranks += 1e-12 * (table["kind"] != "jump")
        table = table.iloc[np.argsort(ranks.to_numpy(), kind="stable")].reset_index(drop=True)
        return table.assign(major=is_major(table, self.signal, self.representation))

    def _in_units_of_x(self, table: "pd.DataFrame") -> "pd.DataFrame":
        table = table.assign(place=self._as_x(table["place"].to_numpy()))
        if self.x.dtype.kind in "mM":
            for name in table.columns.intersection(["place_error", "width"]):
                # A duration prints all its digits.
                table[name] = to_durations(np.array([float(f"{each:.3g}") for each in table[name]]))
        return table

    def _as_x(self, numbers: Floats) -> np.ndarray:
        origin = self.signal.origin
        return self._as_length(numbers) if origin is None else to_timestamps(numbers, origin)

    def _as_length(self, numbers: Floats) -> np.ndarray:
        return to_durations(numbers) if self.x.dtype.kind in "mM" else numbers
