from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import quadlib as ql
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.examples import correlated_noise
from quadlib.suite.lessons import measuring

N = 2000
T = np.linspace(-1, 1, N)
CUTS = [230, 500, 640, 1000, 1350, 1500, 1800]
STATE = np.searchsorted(CUTS, np.arange(N), side="right") % 2


def many_draws(*values):
    return pytest.param(*values, marks=pytest.mark.many_draws)


def places(result):
    return result.jumps["place"].to_numpy() + 0.5


def spikes(rng):
    return rng.normal(0, 0.15, N) + (rng.random(N) < 0.02) * rng.choice([-3, 3], N)


NOISES = {
    "white": lambda rng: rng.normal(0, 0.25, N),
    "correlated": lambda rng: 0.25 * correlated_noise(rng, N, 0.6),
    "low-pass": lambda rng: np.convolve(rng.normal(0, 0.07, N), np.hanning(13), "same"),
    "by level": lambda rng: rng.normal(0, 0.05 + 0.3 * STATE),
    "by stretch": lambda rng: rng.normal(0, np.where(abs(T) < 0.2, 0.35, 0.05)),
    "heavy tails": lambda rng: 0.1 * rng.standard_t(2, N),
    "outliers": spikes,
    "quantised": lambda rng: np.round(3 * rng.normal(0.1, 0.12, N)) / 3,
    "one flat stretch": lambda rng: rng.normal(0, 0.2, N) * (abs(T + 0.2) > 0.15),
}


@pytest.mark.parametrize("needed", [2, many_draws(7)])
@pytest.mark.parametrize("noise", NOISES)
def test_two_levels_under_each_kind_of_noise(noise, needed):
    def right(seed):
        found = places(ql.denoise(STATE + NOISES[noise](np.random.default_rng(seed))))
        return found.size == 7 and abs(found - CUTS).max() <= 5

    # One draw may fail in three, or two in nine. The last are drawn only if they are needed.
    assert len(list(islice(filter(right, range(needed + 1 + needed // 7)), needed))) == needed


def test_drifting_levels_pool_their_visits_and_beat_the_tuned_peers():
    draws = [examples.SIGNALS["drifting levels"](seed) for seed in range(6)]
    results = [ql.denoise(draw.y) for draw in draws]
    ours = np.mean([draw.rmse(each.values) for draw, each in zip(draws, results, strict=True)])
    assert ours < 0.95 * min(
        measuring.tuned_rmse(draws, *peer) for peer in measuring.PEERS.values()
    )
    assert np.median([each.representation.degree for each in results]) == 2


def test_pieces_with_levels_of_their_own_keep_them(rng):
    truth = np.array([0, 3, -2, 5, 1, 8, -4, 6.5])[
        np.searchsorted(CUTS, np.arange(N), side="right")
    ]
    result = ql.denoise(rng.normal(truth, 0.3))
    assert (places(result).tolist(), result.representation.degree) == (CUTS, 8)
    assert abs(result.values - truth).max() < 0.1


def test_brief_visits_are_found_under_hum(rng):
    time = np.arange(12_000)
    state = (np.cumsum(rng.random(time.size) < 0.2) % 2) * (time // 1000 % 4 == 1)
    result = ql.denoise(rng.normal(state + 0.4 * np.sin(time / 30), 0.25))
    assert np.mean((result.values > 0.5) != state) < 0.015


def test_slow_noise_is_not_cut_into_pieces():
    for rng in map(np.random.default_rng, range(12)):
        result = ql.denoise(3 * STATE + 0.3 * correlated_noise(rng, N, 0.9))
        assert result.sigma == pytest.approx(0.3, rel=0.2)
        assert places(result).tolist() == CUTS


def test_an_edge_that_a_filter_has_smeared_is_one_jump(rng):
    smeared = lfilter(np.hanning(11) / np.hanning(11).sum(), 1, rng.normal(STATE, 0.25))
    np.testing.assert_allclose(places(ql.denoise(smeared)), np.add(CUTS, 5), atol=3)


def test_a_short_staircase_whose_noise_falls_with_it():
    dyes = np.repeat(np.arange(7, -1, -1), [12, 20, 15, 35, 25, 50, 70, 200])
    noises = (correlated_noise(np.random.default_rng(seed), dyes.size, 0.6) for seed in range(6))
    found = [len(ql.denoise(5 * dyes + np.sqrt(0.05 + dyes / 3) * each).jumps) for each in noises]
    assert found.count(7) >= 5


@pytest.mark.parametrize(("pole", "rate"), [(0.5, 0.08), (0.75, 0.03)])
def test_switching_behind_a_low_pass_filter_is_no_noise_with_memory(pole, rate, rng):
    state = np.cumsum(rng.random(N) < rate) % 2
    result = ql.denoise(lfilter([1 - pole], [1, -pole], rng.normal(state, 0.3)))
    assert result.representation.degree == 2
    assert np.mean(result.branch == state) > 0.95


@pytest.mark.parametrize(("lag_one", "count"), [(0, 50), (0, 500), (0.6, 50), many_draws(0.6, 500)])
def test_pure_noise_rarely_gives_a_jump(lag_one, count, rng):
    assert (
        sum(len(ql.denoise(correlated_noise(rng, count, lag_one)).jumps) > 0 for _ in range(100))
        <= 5
    )


@pytest.mark.parametrize("curve", [np.sin(4 * T), abs(T - 0.2), np.exp(-50 * T**2), np.sin(60 * T)])
def test_a_continuous_curve_is_followed_without_jumps(curve, rng):
    results = [ql.denoise(rng.normal(curve, 0.2)) for _ in range(10)]
    assert sum(len(each.jumps) > 0 for each in results) <= 1
    assert max(np.std(each.values - curve) for each in results) < 0.07


@pytest.mark.parametrize(
    ("lag_one", "drift", "most_stairs", "least_covered"),
    [
        (0, 0 * T, 2, 90),
        many_draws(0.6, 0 * T, 2, 90),
        many_draws(0, np.sin(3 * T), 20, 75),  # the manual states these two as limits
        many_draws(0, 0.3 * T, 2, 80),
    ],
)
def test_the_intervals_cover_and_are_not_idle(lag_one, drift, most_stairs, least_covered, rng):
    truth = (2 * (T > 0.3) + drift)[::4]
    with collected_warnings() as doubts:
        tables = [
            ql.denoise(truth + 0.5 * correlated_noise(rng, 500, lag_one)).jumps for _ in range(100)
        ]
    # Steps that follow the drift may win now and then, but not in silence.
    assert len(doubts) <= min(sum(len(table) > 1 for table in tables), most_stairs)
    found = [t.loc[t["size"].idxmax()] for t in tables if len(t)]  # a miss covers nothing
    place, place_error, size, size_error = np.array(found).T
    assert least_covered <= np.sum(abs(size - 2) <= 1.96 * size_error) <= 99
    assert np.sum(abs(place - 324.5) <= 1.96 * place_error) >= 90
    assert size_error.mean() < 2.2 * size.std()


def test_the_nile_drops_once():
    result = ql.denoise(flow := ql.read_signal(examples.nile_path()))
    assert result.jumps["place"].tolist() == [1898.5]
    assert result.jumps["size"][0] == pytest.approx(
        flow.loc[1899:].mean() - flow.loc[:1898].mean(), rel=0.03
    )
    assert result.segments.to_numpy().tolist() == [[1, 1871, 27.5], [0, 1898.5, 71.5]]
    labels = [layer.label for layer in next(iter(result.plot()))]
    assert labels == ["observed", "denoised", "major jump"]


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=60))
def test_any_short_input_gives_finite_values(y):
    result = ql.denoise(y)
    assert np.isfinite([*result.values, result.sigma]).all()
    assert len(result.jumps) < len(y)


def test_a_curve_stays_in_range_beyond_its_ends_and_across_a_long_gap(rng):
    wave, gap = np.sin(np.arange(300) / 20), np.full(400, np.nan)
    result = ql.denoise(rng.normal(np.r_[gap, wave, gap, 5 + wave, gap], 0.05))
    np.testing.assert_allclose(result.values[[699, 1100]], [wave[-1], 5], atol=0.3)
    assert abs(result.values[:400]).max() < 2.5  # a cycle goes on
    assert -1.3 < result.values[700:1100].min() < result.values[700:1100].max() < 6.3
    assert result.jumps.empty


def test_many_repeats_at_two_places_show_the_step(rng):
    x = np.repeat([0, 1], 100)
    assert ql.denoise(rng.normal(x, 0.5), x).jumps["size"].tolist() == [pytest.approx(1, abs=0.2)]


def test_eight_samples_with_an_obvious_step():
    assert places(ql.denoise([0.1, -0.2, 0, 0.1, 5, 5.2, 4.9, 5])).tolist() == [4]


@pytest.mark.parametrize(
    ("y", "cuts"),
    [
        (np.repeat([500, 1100], [22, 13]), [22]),
        (np.full(9, 0.1), []),
        (np.arange(300) % 100, [100, 200]),
        (np.sin(9 * T) + STATE, CUTS),
        (abs(T - 0.1234), []),
    ],
)
def test_data_without_noise_come_back_unchanged(y, cuts):
    result = ql.denoise(y)
    assert places(result).tolist() == cuts
    np.testing.assert_allclose(
        result.values, y, rtol=0, atol=0 if len(y) < 50 else 1e-5 * np.ptp(y)
    )


def test_the_overrides(rng):
    y = rng.normal(np.repeat([0, 3, 0, 6, 3, 6], 200), 0.5)
    assert [ql.denoise(y, levels=k).representation.degree for k in (None, 1, 2, 3)] == [3, 1, 2, 3]
    assert (ql.denoise(y, sigma=0.6).sigma, len(ql.denoise(y, sigma=0.6).jumps)) == (0.6, 5)
    assert ql.denoise(y, sigma=1e200).jumps.empty
    with pytest.warns(ql.QuadlibWarning, match="support only 1"):
        ql.denoise(np.ones(50), levels=3)
    faint = [rng.normal(0.25 * (T > 0), 1) for _ in range(20)]
    found = [sum(len(ql.denoise(each, sensitivity=s).jumps) for each in faint) for s in (0.3, 1, 4)]
    assert found[0] < found[1] < found[2]


def test_progress_is_reported_in_order(rng, capsys):
    shares = []
    ql.denoise(rng.normal(STATE, 0.2), progress=lambda share, stage: shares.append(share))
    assert shares == sorted(shares)
    assert shares[-1] == 1
    ql.denoise(rng.normal(STATE, 0.2), progress=True)
    assert "segmenting" in capsys.readouterr().err


def test_sensitivity_moves_the_count_of_stays_and_keeps_the_levels(rng):
    y = rng.normal(np.cumsum(rng.random(4000) < 0.05) % 2, 0.45)
    results = [ql.denoise(y, sensitivity=each) for each in (0.3, 1, 3)]
    assert [len(each.levels) for each in results] == [2, 2, 2]
    assert np.all(np.diff([len(each.jumps) for each in results]) > 0)
