"""Tables: several channels on one index."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import bessel, lfilter

import quadlib as ql
from benchmarks.records import f1

T = np.arange(1000)
STAYS = np.repeat(np.arange(20), np.random.default_rng(3).multinomial(800, np.ones(20) / 20) + 10)
CUTS, STATE = np.flatnonzero(np.diff(STAYS)) + 1, STAYS % 2


def places(result):
    return result.segments["start"].to_numpy()[1:] + 0.5


def test_each_channel_has_its_own_levels_units_noise_and_gaps(rng):
    truth = pd.DataFrame({"donor": 1e6 * (8 - 5 * STATE), "acceptor": 1e-3 * STATE})
    table = truth + rng.normal(0, [5e5, 2e-4], truth.shape)
    table.loc[200:400, "acceptor"], table.loc[700:703, "donor"] = np.nan, np.nan
    result = pickle.loads(pickle.dumps(ql.denoise(table)))
    np.testing.assert_allclose(places(result), CUTS, atol=1)
    np.testing.assert_allclose(result.sigma, [5e5, 2e-4], rtol=0.1)
    assert (np.abs(result.values - truth) / [5e6, 1e-3] > 0.05).sum().max() <= 2
    assert result.gaps.tolist() == [4, 201]
    assert result.jumps["channel"].tolist() == ["donor", "acceptor"] * 19
    np.testing.assert_allclose(result.jumps["size"][:2], [-5e6, 1e-3], rtol=0.05)
    assert result.levels["visits"].tolist() == [10] * 4
    for name in table:
        assert isinstance(result[name], ql.Denoised)
        np.testing.assert_array_equal(result[name].branch, result.branch)
    with pytest.raises(KeyError, match="choose from"):
        result["other"]


@pytest.mark.parametrize("seed", range(2))
def test_four_faint_channels_beside_noise_do_as_well_as_one_of_twice_the_contrast(seed):
    way = np.array([1, -1, 1, 1, 0])
    y = np.random.default_rng(seed).normal(np.outer(STATE, way))
    joint, single = (f1(CUTS, places(ql.denoise(each)), 3) for each in (y, y @ way))
    assert joint >= single - 0.06 > 0.7


def test_states_that_no_one_mixture_tells_apart(rng):
    result = ql.denoise(rng.normal(np.array([[0, 0], [4, 0], [0, 4], [4, 4]])[STAYS % 4]))
    assert len(result.levels) == 4 * 2
    np.testing.assert_allclose(places(result), CUTS, atol=1)


def test_one_step_on_walks_and_a_size_that_a_channel_missed(rng):
    y = rng.normal(np.cumsum(rng.normal(0, 0.1, (1000, 3)), axis=0) + np.outer(T >= 800, [9, 0, 5]))
    y[700:, 2] = np.nan
    jumps = ql.denoise(y).jumps
    assert jumps["place"].tolist() == [799.5] * 3
    np.testing.assert_allclose(jumps["size"], [9, 0, np.nan], atol=1.5)


@pytest.mark.parametrize("own", [0, 0.4, 5])
def test_noise_that_the_channels_share_is_no_switching(own, rng):
    assert ql.denoise(rng.normal(rng.normal(size=(1000, 1)), own, (1000, 4))).changes.empty


def test_channels_without_noise_do_not_drown_the_others(rng):
    result = ql.denoise(np.c_[rng.normal(5 * STATE), np.ones(1000), T])
    np.testing.assert_allclose(places(result), CUTS, atol=1)
    np.testing.assert_allclose(result.values[:, 1:], np.c_[np.ones(1000), T], rtol=0, atol=1)


def test_a_ramp_in_two_channels(rng):
    changes = ql.denoise(rng.normal(np.outer(np.interp(T, [500, 580], [0, 1]), [9, -7]))).changes
    assert changes["kind"].tolist() == ["ramp"] * 2
    np.testing.assert_allclose(changes.sort_values("channel")["size"], [9, -7], atol=0.6)


def test_filtered_channels(rng):
    y = rng.normal(np.outer(np.repeat(STATE, 6), [3, -2]), 2)
    result = ql.denoise(lfilter(*bessel(4, 0.12), y, axis=0))
    np.testing.assert_allclose(places(result), 6 * CUTS + 5, atol=10)


def test_what_the_user_knows_holds_for_channels(rng):
    y = rng.normal(np.outer(STATE, [4, -4]) + np.outer(np.sin(T * np.pi / 6), [1, 2]))
    result = ql.denoise(y, sigma={1: 1.0}, levels=2, degree=0, min_dwell=5, period=12)
    np.testing.assert_allclose(places(result), CUTS, atol=1)
    assert result.sigma[1] == 1 != result.sigma[0]
    assert ql.denoise(y, levels=1).jumps.empty


def test_columns_that_share_no_index_are_told_the_remedy(rng):
    y = rng.normal(4 * (np.cumsum(rng.random((1000, 3)) < 0.007, axis=0) % 2))
    with pytest.warns(ql.QuadlibWarning, match="share no index.*one by one.*denoise_traces"):
        ql.denoise(y)


def test_a_data_array_is_placed_by_its_coordinate(rng):
    y, times = (
        rng.normal(np.outer(T >= 300, [8, -8])),
        pd.date_range("2020", periods=1000, freq="h"),
    )
    array = xr.DataArray(y, {"time": times, "dye": ["donor", "acceptor"]})
    assert ql.denoise(array).channels == ["donor", "acceptor"]
    assert ql.denoise(array[:, 0]).jumps["place"].tolist() == [times[300] - pd.Timedelta("30min")]


def test_a_single_column_is_a_plain_signal(rng):
    y = rng.normal(5 * STATE)
    for column in y[:, None], pd.DataFrame({"y": y}):
        pd.testing.assert_frame_equal(ql.denoise(column).jumps, ql.denoise(y).jumps)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.ones((3, 100)), {}, "looks transposed"),
        (np.ones((9, 3, 3)), {}, "denoise_image"),
        ([T, T[:50]], {}, "unequal length.*denoise_traces"),
        (np.ones((0, 3)), {}, "is empty"),
        (np.c_[T, T * np.nan], {}, "channel 1 of y is all NaN"),
        (pd.DataFrame({"a": T, "when": "noon"}), {}, "channel 'when' of y must hold real numbers"),
        (pd.DataFrame(np.c_[T, T], columns=["a", "a"]), {}, "two columns named 'a'"),
        (np.c_[T, T], {"sigma": [1, 2, 3]}, "one for each channel"),
    ],
)
def test_a_table_that_will_not_do(y, options, message):
    with pytest.raises(ValueError, match=message):
        ql.denoise(y, **options)


def test_each_channel_may_be_told_its_own_noise(rng):
    y = rng.normal(np.c_[4 * STATE, -40 * STATE], [0.5, 5])
    result = ql.denoise(y, sigma=[0.5, 5])
    assert np.asarray(result.sigma) == pytest.approx([0.5, 5])
    assert np.array_equal(result.x, T)
    assert np.array_equal(result.observed, y)
    assert result.values + result.residual == pytest.approx(y)
    assert repr(result) == "DenoisedChannels(samples=1000, channels=2, branches=2, jumps=19)"
