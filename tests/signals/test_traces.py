"""Many traces of one system."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import bessel, lfilter

import quadlib as ql
from quadlib.examples.switching import fret_traces, occupancies, traces
from quadlib.suite.plots import showing
from tests.signals.test_rates import RATES, assert_near

LINEAR = np.array([[0, 0.04, 0], [0.02, 0, 0.03], [0, 0.05, 0]])


def noise(rng, f):
    return rng.normal(size=f.size)


DISGUISES = {
    "own offset and gain": lambda rng, f: rng.lognormal() * rng.normal(f) + rng.normal(0, 20),
    "own noise": lambda rng, f: rng.normal(f, rng.uniform(0.3, 2)),
    "own slope": lambda rng, f: rng.normal(f) + np.linspace(0, rng.normal(0, 8), f.size),
    "memory": lambda rng, f: f + lfilter([0.9], [1, -0.4], noise(rng, f)),
    "spikes": lambda rng, f: rng.normal(f, np.where(rng.random(f.size) < 0.01, 40, 1)),
    "few photons": lambda rng, f: rng.poisson(0.5 + 1.5 * f),
    "gaps": lambda rng, f: np.where(np.arange(f.size) // 20 % 3 == 1, np.nan, rng.normal(f)),
    "no noise": lambda rng, f: f,
    "far from zero": lambda rng, f: 1e-9 * (1e7 + rng.normal(f)),
}


@pytest.mark.parametrize("disguise", DISGUISES)
def test_the_rates_show_through(disguise, rng):
    truths = [occupancies(rng, RATES, int(n)) @ [0, 5] for n in rng.uniform(100, 500, 20)]
    group = ql.denoise_traces([DISGUISES[disguise](rng, f) for f in truths])
    assert_near(group.rates, RATES)
    right = np.concatenate([group[k].branch == (f > 2.5) for k, f in enumerate(truths)])
    assert right.mean() > (0.88 if disguise == "gaps" else 0.97)


def test_the_intervals_cover_on_short_faint_traces():
    tables = [ql.denoise_traces(traces(seed, RATES, [0, 3], 40, 40)).rates for seed in range(80)]
    rates, truth = pd.concat(tables), np.tile([0.04, 0.08], 80)
    assert 0.9 <= np.mean((rates["low"] < truth) & (truth < rates["high"])) < 0.995
    assert np.mean(np.log(rates["rate"] / truth)) == pytest.approx(0, abs=0.06)
    assert np.median(rates["high"] / rates["low"]) < 2.2


def test_fast_switching_among_three_levels_that_skips_none():
    group = ql.denoise_traces(traces(0, 4 * LINEAR, [0, 6, 12], 12, 500))
    assert_near(group.rates, 4 * LINEAR)
    assert group.rates.query("abs(source - target) == 2")["high"].max() < 0.02


def test_traces_with_frames_of_their_own_and_behind_a_filter(rng):
    frames = [1, 4, 0.5] * 5
    ys = [rng.normal(occupancies(rng, each * RATES, 300) @ [0, 5]) for each in frames]
    series = [pd.Series(y, each * np.arange(300)) for y, each in zip(ys, frames, strict=True)]
    assert_near(ql.denoise_traces(series).rates, RATES)
    ys = [lfilter(*bessel(4, 0.2), y)[30:] for y in traces(0, RATES / 5, [0, 4], 8, 2000)]
    assert_near((group := ql.denoise_traces(ys)).rates, RATES / 5, 1.8)
    assert group[0].values.shape == ys[0].shape


def test_a_level_that_one_trace_of_many_visits_once():
    ys = traces(0, RATES, [0, 5], 30, 600)
    ys[17][300:340] = np.random.default_rng(1).normal(12, 1, 40)
    group = ql.denoise_traces(ys)
    assert np.flatnonzero(group[17].branch == 2).tolist() == list(range(300, 340))
    assert group.levels["visits"][2] == 1


def test_fret_tables_their_results_and_a_new_trace():
    given = fret_traces(count=16)
    given["molecule 2"] = given["molecule 2"][["acceptor", "donor"]]
    group = pickle.loads(pickle.dumps(ql.denoise_traces(given)))
    assert_near(group.rates, [[0, 0.6], [1.2, 0]], 2)
    assert list(group) == list(given)
    assert group["molecule 2"].channels == ["donor", "acceptor"]
    levels, segments = group.levels, group.segments
    np.testing.assert_allclose(
        levels[["level_donor", "level_acceptor"]], [[33, 57], [57, 33]], 0.15
    )
    np.testing.assert_allclose(levels["mean_dwell"], 1 / group.rates["rate"])
    assert segments["branch"].value_counts().sort_index().tolist() == levels["visits"].tolist()
    assert list(segments) == ["trace", "branch", "start", "dwell"]
    key = max(given, key=lambda name: len(given[name]))
    again = group.apply(100 * given[key] + 1e5)
    assert np.mean(again.branch == group[key].branch) > 0.98
    pd.testing.assert_frame_equal(again.rates, group.rates)
    assert len(showing.bokeh_figure(group.plot()).children) == 6
    with pytest.warns(ql.QuadlibWarning, match="placed at 0, 1, 2"):
        group.apply(given[key].to_numpy())
    with pytest.raises(ValueError, match="it has one channel, and the others have the channels"):
        group.apply(given[key]["donor"])


def test_a_new_trace_that_stays_on_one_level_gets_that_one(rng):
    group = ql.denoise_traces(traces(0, LINEAR, [0, 5, 10], 8, 400))
    for branch in range(3):
        assert (group.apply(rng.normal(5 * branch, 1, 30)).branch == branch).all()


def test_a_constant_channel_beside_one_that_switches():
    group = ql.denoise_traces([np.c_[y, np.ones(y.size)] for y in traces(0, RATES, [0, 5], 9, 400)])
    assert_near(group.rates, RATES)


def test_bad_traces_are_named_and_cost_the_others_nothing():
    good = dict(enumerate(traces(0, RATES, [0, 5], 5, 200)))
    bad = {
        "empty": [],
        "flat": np.ones(9),
        "words": ["a", "b"],
        "none": None,
        "two": np.eye(9)[:, :2],
    }
    bad["timed"] = pd.Series([1.0, 2, 3], pd.to_timedelta([1, 2, 3], "s"))
    with pytest.warns(ql.QuadlibWarning, match="left out 6 of 11 traces: trace 'empty'.*'timed'"):
        group = ql.denoise_traces(bad | good)
    assert list(group.skipped) == list(bad)
    pd.testing.assert_frame_equal(group.rates, ql.denoise_traces(good).rates)
    with pytest.raises(KeyError, match="left out: it is constant"):
        group["flat"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "is empty"),
        (np.arange(9.0), "is one trace"),
        (pd.DataFrame(np.eye(3)), "is one table"),
        ("a.csv", "a list or a mapping"),
        ([[1, 1], []], "no trace can be used: trace 0 .it is constant"),
    ],
)
def test_traces_that_will_not_do(given, message):
    with pytest.raises(ValueError, match=message):
        ql.denoise_traces(given)


@pytest.mark.parametrize("shape", [lambda z: z, np.exp, lambda z: lfilter([1], [1, -0.85], z)])
def test_noise_has_no_levels_and_says_so(shape, rng):
    with pytest.warns(ql.QuadlibWarning, match="no levels are found to recur"):
        group = ql.denoise_traces([shape(z) for z in rng.normal(0, 0.7, (12, 200))])
    assert (len(group.levels), len(group.rates), len(group.segments)) == (1, 0, 12)


def test_a_level_that_hides_two_states_gets_a_warning():
    hidden = [[0, 0.04, 0.02], [0.15, 0, 0], [0.008, 0, 0]]
    with pytest.warns(ql.QuadlibWarning, match="branch 1 are not exponential: brief and long"):
        ql.denoise_traces(traces(0, hidden, [0, 5, 5], 10, 800))


def test_levels_and_progress():
    shares, given = [], traces(0, LINEAR, [0, 5, 10], 4, 300)
    with ql.core.checks.collected_warnings():
        group = ql.denoise_traces(given, levels=2, progress=lambda share, _: shares.append(share))
    assert len(group.levels) == 2
    assert shares == sorted(shares)
    assert shares[-1] == 1 > shares[0]


def flips(rng, shape, chance):
    return np.cumsum(rng.random(shape) < chance, axis=1)


def lit(rng, mean):
    return np.arange(200) < rng.exponential(mean, (16, 1))


def test_dyes_that_bleach_are_levels_that_mean_the_same_in_every_trace(rng):
    transfer = (0.35 + 0.25 * (flips(rng, (16, 200), 0.04) % 2)) * lit(rng, 200)
    y = rng.normal(np.dstack([1 - transfer, transfer]) * lit(rng, 300)[..., None], 0.12)
    levels = ql.denoise_traces(list(y)).levels[["level_0", "level_1"]]
    np.testing.assert_allclose(levels, [[0, 0], [0.4, 0.6], [0.65, 0.35], [1, 0]], atol=0.03)


def test_steps_one_way_have_no_rates_back(rng):
    group = ql.denoise_traces(list(rng.normal(flips(rng, (30, 150), 0.04).clip(0, 4), 0.25)))
    np.testing.assert_allclose(group.levels["level"], range(5), atol=0.06)
    assert group.rates.query("target < source")["low"].max() == 0


def test_the_time_of_traces_that_never_switch_counts(rng):
    y = flips(rng, (40, 50), 0.01) % 2 ^ rng.integers(0, 2, (40, 1))
    group = ql.denoise_traces(list(y))
    assert (len(group), group.skipped) == (40, {})
    assert group.rates.eval("low < 0.01 < high").all()
    assert group.rates["rate"].mean() == pytest.approx(np.mean(np.diff(y) != 0), rel=0.15)


def test_a_level_that_is_never_left_lasts_for_ever(rng):
    y = rng.normal(0.25 + 0.5 * (flips(rng, (16, 200), 0.04) % 2), 0.08)
    group = ql.denoise_traces(list(y * (np.arange(200) < rng.integers(60, 200, (16, 1)))))
    assert np.isinf(group.levels["mean_dwell"]).tolist() == [True, False, False]


def test_the_ratio_of_the_channels_is_free_of_their_brightness(rng):
    transfer = 0.25 + 0.5 * (flips(rng, (16, 200), 0.04) % 2)
    brightness = 1 - 0.3 * (flips(rng, (16, 200), 0.05) % 2)
    y = rng.normal(np.dstack([1 - transfer, transfer]) * brightness[..., None], 0.06)
    assert len(ql.denoise_traces(list(y)).levels) == 4
    ratios = ql.denoise_traces(list(y[..., 1] / y.sum(axis=2)))
    np.testing.assert_allclose(ratios.levels["level"], [0.25, 0.75], atol=0.01)


def test_a_trace_that_switches_at_its_own_pace_is_named():
    given = dict(enumerate(traces(0, RATES, [0, 5], 12, 600)))
    given["slow"] = traces(1, RATES / 5, [0, 5], 1, 600)[0]
    with pytest.warns(ql.QuadlibWarning, match="the rates are pooled.*: 'slow';"):
        ql.denoise_traces(given)
