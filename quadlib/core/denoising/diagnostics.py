"""Tests of whether estimated noise is white, and independent of x and of the signal."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtrc

from quadlib.core.basis import binary_scale, to_unit
from quadlib.core.checks import Floats

LAGS = 10
TREND_DEGREE = 3
BLOCK = 65536


class NoiseTests(NamedTuple):
    """All but `lag_one` are p-values: a small one rejects the property. NaN means untestable."""

    lag_one: float  # correlation of neighbouring residuals
    white: float  # Ljung-Box, over 10 lags
    independent_of_x: float  # no cubic trend in x
    independent_of_f: float  # no linear trend in the denoised value
    constant_variance: float  # Koenker's test: the square has no such trend in x or the value

    def described(
        self, level: float = 0.05, powerless: Collection[str] = ()
    ) -> dict[str, tuple[str, str]]:
        """For a reader: each test's name, its figure, and what that means at `level`.

        The fields in `powerless` are those that the method cannot fail, and get no verdict.
        """
        names = "White", "Independent of x", "Independent of f", "Constant variance"
        rows = {
            "Lag-one correlation": ("–" if np.isnan(self.lag_one) else f"{self.lag_one:.2f}", "")
        }
        for name, field, p in zip(names, self._fields[1:], self[1:], strict=True):
            figure = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
            rows[name] = figure, "rejected" if p < level else "passes"
            if np.isnan(p) or field in powerless:
                rows[name] = "–", "no power" if field in powerless else "untestable"
        return rows


def noise_tests(x: Floats, values: Floats, residual: Floats) -> NoiseTests:
    """Test `residual`, given in order of `x` and without gaps."""
    count = residual.size
    if count <= LAGS or np.ptp(residual) == 0 or x[0] == x[-1]:
        return NoiseTests(*[np.nan] * 5)
    noise, level = _standardised(residual), _standardised(values)
    lags = np.arange(1, LAGS + 1)
    correlations = np.array([noise[lag:] @ noise[:-lag] for lag in lags]) / count
    ljung_box = count * (count + 2) * np.sum(correlations**2 / (count - lags))
    # Columns of the Gram matrix: the trends in x, the value, the noise and its square.
    gram = np.zeros((TREND_DEGREE + 4,) * 2)
    for start in range(0, count, BLOCK):
        block = slice(start, start + BLOCK)
        trends = legvander(to_unit(x[block], (x[0], x[-1])), TREND_DEGREE)
        columns = np.column_stack([trends, level[block], noise[block], noise[block] ** 2 - 1])
        gram += columns.T @ columns
    in_x, in_f = list(range(TREND_DEGREE + 1)), TREND_DEGREE + 1
    return NoiseTests(
        float(correlations[0]),
        float(chdtrc(LAGS, ljung_box)),
        _trend_test(gram, in_x, -2),
        _trend_test(gram, [0, in_f], -2),
        _trend_test(gram, [*in_x, in_f], -1),
    )


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean()
    centred /= binary_scale(centred)
    centred /= centred.std() or 1
    return centred


def _trend_test(gram: Floats, regressors: list[int], target: int) -> float:
    """The score test of a regression: n R² is chi-squared if there is no trend."""
    moments = gram[regressors, target]
    slopes, _, rank, _ = np.linalg.lstsq(gram[np.ix_(regressors, regressors)], moments, rcond=1e-10)
    if rank < 2 or gram[target, target] < 1e-12:
        return np.nan
    return float(chdtrc(rank - 1, gram[0, 0] * (slopes @ moments) / gram[target, target]))
