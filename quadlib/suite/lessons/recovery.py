"""What it means to recover the step, which the paper says of three cases but leaves open."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

import quadlib as ql
from quadlib.examples import HIGH, LOW, Draw
from quadlib.suite.lessons.telling import about

CRITERION = (
    "a fit has the step's shape if nine samples in ten are nearer to their own level than to the "
    "other, and its values if the RMSE is below a tenth of the jump"
)
# For each reading: the sense, and the share of the draws that must have it.
READINGS = {
    "its shape, in most draws": ("shape", 0.5),
    "its values, in most draws": ("values", 0.5),
    "its values, in one run: a draw in ten or more": ("values", 0.1),
}


def shares(draws: Iterable[Draw], results: Iterable[ql.Denoised]) -> pd.Series:
    """Of the draws whose result has the step's `shape`, and its `values`."""
    jump, rows = HIGH - LOW, []
    for draw, result in zip(draws, results, strict=True):
        on_own_level = np.mean(abs(result.values - draw.truth) < jump / 2)
        rows.append((on_own_level >= 0.9, draw.rmse(result.values) < jump / 10))
    return pd.DataFrame(rows, columns=["shape", "values"], dtype=float).mean()


def readings(
    settings: Sequence[pd.Series], exact: bool = True
) -> dict[str, tuple[list[bool], str]]:
    """For `claim`, from the `shares` of each setting that was tried."""
    found = {}
    for name, (sense, least) in READINGS.items():
        own = [each[sense] for each in settings]
        written = (f"{share:.0%}" if exact else about(share, ".0%") for share in own)
        found[name] = [share >= least for share in own], f"in {', '.join(written)} of the draws"
    return found
