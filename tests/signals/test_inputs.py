"""What every denoiser must make of its input."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import quadlib as ql
from quadlib import examples

X, _, Y = examples.noisy_step(20)
METHODS = {
    "automatic": ql.denoise,
    "least squares": partial(ql.denoise_least_squares, neighbours=10),
    "de-biased": ql.denoise_debiased,
    "iterative": partial(ql.denoise_iterative, correction="projection"),
}
pytestmark = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def test_unsorted_uneven_and_repeated_x(method, rng):
    x, order = np.sort(rng.integers(0, 300, Y.size)) ** 1.2, rng.permutation(Y.size)
    shuffled = method(Y[order], x[order])
    np.testing.assert_array_equal(shuffled.values, method(Y, x).values[order])
    np.testing.assert_array_equal(shuffled.x, x[order])
    np.testing.assert_array_equal(shuffled.residual, Y[order] - shuffled.values)


def test_gaps_in_any_container_are_filled_and_counted(method):
    missing = np.isin(X, [0, 50, 51, 52, 300, 400])
    with_nan = np.where(missing, np.nan, Y)
    masked = np.ma.array(np.where(missing, 1e9, Y), mask=missing)
    results = [
        method(y)
        for y in (with_nan, masked, pd.Series(with_nan), pd.Series(with_nan, dtype="Float64"))
    ]
    for result in results:
        np.testing.assert_array_equal(result.values, results[0].values)
        np.testing.assert_array_equal(np.isnan(result.residual), missing)
        assert result.gaps == 6
    np.testing.assert_allclose(results[0].values[[51, 300]], [25, 255], atol=15)


@pytest.mark.parametrize("dtype", [np.int32, np.uint8, np.float32])
def test_narrow_types_give_the_float64_result(method, dtype):
    y = np.clip(Y * 0.6 + 40, 0, 255).astype(dtype)
    np.testing.assert_array_equal(method(y).values, method(y.astype(float)).values)


@pytest.mark.parametrize(
    ("scale", "shift", "step"), [(1e100, 0, 1), (1e-100, 0, 1), (1, 1e9, 1), (-1, 0, 6.25e7)]
)
def test_units_are_of_no_account(method, scale, shift, step):
    result, plain = method(Y * scale + shift, X * step), method(Y)
    np.testing.assert_allclose((result.values - shift) / scale, plain.values, atol=1e-3)
    np.testing.assert_allclose(result.jumps["place"] / step, plain.jumps["place"])
    assert result.sigma / abs(scale) == pytest.approx(plain.sigma, rel=1e-5)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_timestamps_come_back_as_timestamps(method, zone):
    times = pd.date_range("2024-03-01", periods=Y.size, freq="min", tz=zone)
    result = method(pd.Series(Y, index=times))
    np.testing.assert_allclose(result.values, method(Y).values, atol=1e-6)
    np.testing.assert_array_equal(result.representation(times), result.values)
    jump = pd.Timestamp("2024-03-01 02:20:30") - pd.Timedelta(hours=9 if zone else 0)
    assert result.jumps["place"].tolist() == [jump]
    assert result.segments["dwell"].sum() == pd.Timedelta(minutes=400)


def test_the_input_is_neither_changed_nor_held(method):
    y = Y.copy()
    result = method(y)
    np.testing.assert_array_equal(y, Y)
    y[:] = 0
    np.testing.assert_array_equal(result.observed, Y)


@pytest.mark.parametrize(
    ("y", "x", "message"),
    [
        ([], None, "y is empty"),
        (Y * np.nan, None, "y is all NaN"),
        (np.r_[Y, np.inf], None, "y is infinite at position 401; set such samples to NaN"),
        (Y * 1j, None, "y is complex"),
        (np.ones((9, 2, 2)), None, "y must be one-dimensional"),
        (["a", "b"], None, "y must hold real numbers"),
        (Y, X[1:], "x has length 400 but y has length 401"),
        (Y, np.r_[np.nan, X[1:]], "x is NaN at position 0"),
        (Y, X * 0, "x has the same value"),
    ],
)
def test_bad_input_names_the_argument_and_the_remedy(method, y, x, message):
    with pytest.raises(ValueError, match=message):
        method(y, x)
