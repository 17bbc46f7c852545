"""Kinds of record on which a denoiser can fail in silence."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import quadlib as ql
from benchmarks import records
from quadlib.core.checks import collected_warnings
from quadlib.examples import correlated_noise


def places(result):
    return result.jumps["place"].to_numpy() + 0.5


def rmse(values, truth):
    return np.sqrt(np.mean((values - truth) ** 2))


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def test_a_regular_staircase_keeps_every_step(rng):
    result = ql.denoise(rng.normal(np.arange(3000) // 40, 0.3))
    np.testing.assert_allclose(places(result), np.arange(40, 3000, 40), atol=3)


@pytest.mark.parametrize("stays", [(200, 5, 120, 675), (2000, 25, 1000, 2975)])
def test_a_flat_stay_is_a_level_however_brief(stays, rng):
    result = ql.denoise(rng.normal(np.repeat([60, 40, 20, 0], stays)))
    assert places(result).tolist() == np.cumsum(stays)[:-1].tolist()


def test_two_levels_whose_edges_and_noise_pass_one_filter(rng):
    state = np.cumsum(rng.random(1500) < 0.015) % 2
    result = ql.denoise(lfilter([0.25], [1, -0.75], rng.normal(4 * state)))
    assert records.f1(np.flatnonzero(np.diff(state)) + 1, places(result), 2) > 0.9


def test_steps_below_one_quantum_keep_their_size(rng):
    truth = np.repeat([32.2, 31.75, 32.2], [570, 400, 180])
    result = ql.denoise(np.round(rng.normal(truth, 0.25)))
    np.testing.assert_allclose(places(result), [570, 970], atol=50)
    np.testing.assert_allclose(result.jumps["size"], [-0.45, 0.45], atol=0.25)


def test_the_flicker_of_a_jittery_converter_is_noise(rng):
    truth = np.repeat([32.25, 29.2, 32.25], [600, 250, 200])
    result = ql.denoise(rng.normal(np.round(rng.normal(truth, 0.35)), 0.01))
    assert places(result)[abs(result.jumps["size"]) > 0.5].tolist() == [600, 850]
    assert rmse(result.values, truth) < 0.12


def test_rare_counts_give_rates_that_are_never_negative(rng):
    rates = np.repeat([0.05, 0.5, 0.05], 300)
    result = ql.denoise(rng.poisson(rates))
    # A burst of counts may be listed too.
    assert np.abs(places(result) - [[300], [600]]).min(axis=1).max() <= 25
    assert result.values.min() >= 0
    assert rmse(result.values, rates) < 0.13


def test_a_cycle_is_signal_and_goes_on_through_a_gap(rng):
    month = np.arange(192)
    truth = 2 * np.sin(np.pi * month / 6) + np.cos(np.pi * month / 3) - 2 * (month >= 169)
    result = ql.denoise(np.where(abs(month - 60) < 9, np.nan, rng.normal(truth, 0.6)))
    np.testing.assert_allclose(places(result), [169], atol=1)
    assert abs(result.values - truth)[abs(month - 169) > 1].max() < 0.6


@pytest.mark.parametrize("sigma", [0, 0.001])
def test_a_steep_start_is_no_jump_and_a_kink_stays_sharp(sigma, rng):
    truth = np.log(np.minimum(np.arange(1, 401), 200))
    result = ql.denoise(rng.normal(truth, sigma))
    assert result.jumps.empty
    assert rmse(result.values, truth) < max(sigma, 1e-5)
    slopes = result.representation.derivative([189, 209])
    np.testing.assert_allclose(slopes, [1 / 190, 0], atol=5e-4)


def test_five_fast_channels_are_six_levels(rng):
    opened = (np.cumsum(rng.random((5, 12_000)) < 0.07, axis=1) % 2).sum(axis=0)
    result = ql.denoise(rng.normal(opened, 0.23))
    assert result.representation.degree == 6
    assert np.mean(result.branch == opened) > 0.97


def test_a_slow_sensor_gives_whole_jumps_and_keeps_its_edge(rng):
    truth = lfilter([0.2], [1, -0.8], 12.0 * (np.arange(1200) // 150 % 2))
    result = ql.denoise(rng.normal(truth))
    np.testing.assert_allclose(places(result), np.arange(150, 1200, 150), atol=2)
    np.testing.assert_allclose(abs(result.jumps["size"]), 12, atol=0.4)
    assert rmse(result.values, truth) < 0.25


def test_wander_above_a_white_floor_is_signal_and_short_memory_is_noise(rng):
    walk = np.cumsum(rng.normal(0, 0.3, 1500))
    assert rmse(ql.denoise(rng.normal(walk)).values, walk) < 0.45
    assert np.ptp(ql.denoise(correlated_noise(rng, 1500, 0.8)).values) < 0.5


@pytest.mark.parametrize("kind", records.KINDS)
def test_no_kind_of_record_is_made_worse(kind):
    record = records.draw(kind, 0)
    with collected_warnings() as warnings:
        result = ql.denoise(record.y)
    assert not warnings or kind == "heartbeat"
    assert rmse(result.values, record.truth) < 0.75 * rmse(record.y, record.truth)
    assert abs(len(result.jumps) - record.jumps.size) <= np.ceil(0.1 * record.jumps.size)
    np.testing.assert_array_equal(result.values, result.representation(result.x))


def test_a_long_record_keeps_what_an_excerpt_would_miss():
    rng, time = np.random.default_rng(0), np.arange(300_000)
    truth = 4.0 * (np.cumsum(rng.random(time.size) < 0.002) % 2) + 0.3 * np.sin(time / 20_000)
    truth[123_400:123_460] = 2
    result = ql.denoise(rng.normal(truth, 0.5))
    assert rmse(result.values, truth) < 0.035
    assert result.values[123_430] == pytest.approx(2, abs=0.25)


def test_a_faint_jump_in_a_long_record():
    y = np.random.default_rng(0).normal(0.1 * (np.arange(200_000) >= 77_000))
    np.testing.assert_allclose(places(ql.denoise(y)), [77_000], atol=1500)


def test_a_residual_that_is_not_noise_is_located():
    rng, time = np.random.default_rng(0), np.arange(3000)
    burst = 4 * np.sin((time - 1700) ** 2 / 400) * (abs(time - 2000) < 200)
    y = rng.normal(burst + 30 * (time // 30 % 2))
    with pytest.warns(ql.QuadlibWarning, match=r"not noise: from x = 1[789]\d\d to 2[0-3]\d\d"):
        ql.denoise(y)
    dated = pd.Series(y, pd.date_range("2024-01-01", periods=y.size, freq="s"))
    with pytest.warns(ql.QuadlibWarning, match="from x = 2024-01-01T00:[23]"):
        ql.denoise(dated)
