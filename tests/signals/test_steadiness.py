"""Records on which no model is exact, and very short ones. The answer must be right, and hold."""

import numpy as np
import pytest

import quadlib as ql
from benchmarks import hard_records, records
from quadlib.core.checks import collected_warnings
from quadlib.examples.real_data import RECORDS

t = np.arange


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def places(y, **options):
    return ql.denoise(y, **options).jumps["place"].to_numpy()


def major(y):
    return ql.denoise(y).changes.query("major")["place"].to_numpy()


def test_steps_with_samples_on_their_edges_beside_a_walk(rng):
    y = np.convolve(np.repeat([0, 400, 30, 400, 0], 120), [0.3, 0.5, 0.2], "same")
    y += np.cumsum(rng.normal(0, 2, 600)) * np.repeat([0, 1, 1, 1, 0], 120)
    np.testing.assert_allclose(places(rng.normal(y)), [119.5, 239.5, 359.5, 479.5], atol=1)


def test_brief_stays_in_loud_wild_noise_before_a_long_quiet_one(rng):
    stays = [6, 9, 18, 20, 20, 900]
    dyes = np.repeat([5, 4, 3, 2, 1, 0], stays)
    wild = np.convolve(rng.standard_t(3, 973), [1, 0.7, 0.4], "same")
    y = rng.normal(200 * dyes, 4) + 12 * np.sqrt(dyes) * wild
    assert records.f1(np.cumsum(stays)[:-1], places(y), 2) > 0.85  # a spike may hide one


def test_a_noisy_walk_between_quiet_stretches(rng):
    lit = rng.normal(420 + rng.normal(0, 2, 600).cumsum(), 5)
    assert places(rng.normal(np.r_[np.zeros(450), lit, np.zeros(390)], 0.1)).tolist() == [
        449.5,
        1049.5,
    ]


def test_two_modes_without_a_memory_are_the_shape_of_the_noise(rng):
    y = rng.normal(10 * (rng.random(300) < 0.4) + 4 * (t(300) >= 150))
    np.testing.assert_allclose(places(y), [149.5], atol=3)


def test_spikes_are_not_major_and_do_not_dilute_a_step(rng):
    y = rng.normal(8 * (t(1000) >= 500) + 300 * np.isin(t(1000) // 3, [40, 250, 300]))
    assert major(y).tolist() == [499.5]


def test_a_slope_does_not_absorb_a_staircase(rng):
    assert major(rng.normal(20 * np.repeat([4, 3, 2, 1, 0], [30, 30, 30, 30, 500]))).size == 4


def test_frequent_spikes_and_skewed_counts_are_noise(rng):
    hourly = rng.normal(1 + 12 * np.isin(t(3000) % 12, [0, 2]), 0.1)
    assert places(hourly).size == places(rng.negative_binomial(1.2, 0.02, 3000)).size == 0


@pytest.mark.parametrize("knots", [[0.2, -0.35, -1.55], [0, 1.3, 1.8]])
def test_ten_samples_of_a_line_come_back_no_worse(knots, rng):
    truth = np.interp(np.linspace(0, 1.8, 10), [0, 1.3, 1.8], knots)
    draws = rng.normal(truth, 0.04, (10, 10))
    results = [ql.denoise(y) for y in draws]
    assert sum(len(each.jumps) for each in results) <= 1
    assert np.std([each.values for each in results] - truth) < 1.1 * np.std(draws - truth)


def test_a_broken_line_without_noise_has_kinks():
    x = np.linspace(0, 10, 50)
    changes = ql.denoise(np.interp(x, [0, 3.3, 7, 10], [0, 5, 4, 9]), x).changes
    assert changes["kind"].tolist() == ["kink", "kink"]
    np.testing.assert_allclose(changes["place"], [3.3, 7], atol=0.1)


def test_a_small_step_beside_a_huge_one(rng):
    assert places(rng.normal(np.repeat([0, 1, 1e5], 30), 0.05)).tolist() == [29.5, 59.5]


def test_a_spike_does_not_hide_a_fresh_step(rng):
    assert places(rng.normal(np.repeat([267, 157, 267, 235], [10, 1, 4, 2]), 1.5)).tolist() == [
        14.5
    ]


def test_nine_samples_mostly_show_their_two_steps(rng):
    found = [places(rng.normal(np.repeat([1, 1.04, 1.08], 3), 0.005)).tolist() for _ in range(20)]
    assert found.count([2.5, 5.5]) >= 12


def test_long_stays_whose_noise_has_spikes_and_grows_with_them(rng):
    stays = [10400, 600, 700, 800, 900, 600, 1000]
    levels = np.repeat([20, 32, 17, 26, 15, 28, 19], stays)
    y = rng.normal(levels, levels / 5)
    y[rng.choice(y.size, 70)] += rng.gamma(3, 12, 70)
    np.testing.assert_allclose(places(y), np.cumsum(stays)[:-1], atol=6)


@pytest.mark.parametrize("count", [10, 24])
def test_too_many_levels_are_not_made_up(count, rng):
    with pytest.warns(ql.QuadlibWarning, match="support only 2"):
        assert places(rng.normal(t(400) // 50 % 2, 0.2), levels=count).size == 7


def test_sigma_is_obeyed_behind_a_filter_and_without_noise(rng):
    y = np.convolve(rng.normal(t(2000) // 200 % 2, 0.2), np.hanning(11) / 5, "same")
    result = ql.denoise(y, sigma=100)
    assert (result.sigma, len(result.jumps), ql.denoise(np.ones(50), sigma=2).sigma) == (100, 0, 2)


def test_the_error_of_a_size_is_that_of_the_stays_that_min_dwell_leaves(rng):
    y = rng.normal(np.repeat([0, 20, 10], [400, 3, 400]))
    jumps = ql.denoise(y, min_dwell=10, degree=0).jumps  # or the error would allow for a slope
    assert jumps["size_error"].tolist() == [pytest.approx((2 / 400) ** 0.5, rel=0.15)]
    assert jumps["size"][0] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("kind", ["interest rate", "Nile", "walk in spells", "flickering channel"])
def test_the_jumps_hold_still(kind, rng):
    is_real = kind in RECORDS
    y = ql.read_signal(RECORDS[kind].path).to_numpy() if is_real else hard_records.draw(kind, 0).y
    with collected_warnings():
        first, negated = ql.denoise(y), ql.denoise(-y)
        noisier = places(rng.normal(y, first.sigma / 20))
        backward = y.size - 1 - places(y[::-1])[::-1]
    np.testing.assert_array_equal(negated.jumps["place"], first.jumps["place"])
    np.testing.assert_allclose(negated.values, -first.values, atol=1e-9 * np.ptp(y))
    for other in noisier, backward:
        assert records.f1(first.jumps["place"].to_numpy(), other, 3) > 0.9
