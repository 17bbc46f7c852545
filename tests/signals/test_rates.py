"""The rates of one record, and the chain that they come from."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.stats import norm

import quadlib as ql
from quadlib.examples.switching import occupancies
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.detector import DETECTORS, INSTANT, Switching
from quadlib.signals.levels.traces import Traces

RATES = np.array([[0, 0.04], [0.08, 0]])


def assert_near(rates, truth, widest=1.6):
    """Within half as much again as the interval, which must not be idle."""
    truth = np.asarray(truth)[rates["source"], rates["target"]]
    assert (np.abs(truth - rates["rate"]) < 0.75 * (rates["high"] - rates["low"])).all()
    assert (rates["high"] < widest * rates["low"])[truth > truth.max() / 4].all()


def test_the_likelihood_is_the_sum_over_all_paths(rng):
    t, y, rates = np.array([0.0, 1, 2, 5, 6, 7]), rng.normal(size=6), 5 * RATES
    traces = Traces(t, y[None], np.array([0, 6]), 0)
    chain = Chain.guess(traces, np.array([-1.0, 1])[:, None, None], 0 * traces.y, INSTANT)
    chain = chain.changed(rates=rates, outliers=0.0)
    moves = [expm((rates - np.diag(rates.sum(axis=1))) * each) for each in np.r_[1, np.diff(t)]]
    total = 0
    for path in itertools.product([0, 1], repeat=7):
        chance = np.prod([move[i, j] for move, i, j in zip(moves, path, path[1:], strict=False)])
        noise = chain.variances.item() ** 0.5
        total += chance / 2 * norm.pdf(y, 2 * np.array(path[1:]) - 1, noise).prod()
    found = np.log(chain.posterior.likelihoods).sum() + traces.log_outlier.sum()
    assert found == pytest.approx(np.log(total), abs=1e-6)


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_courses_of_a_frame_share_out_the_transition_matrix(detector):
    rates = np.array([[0, 0.3, 0.1], [0.2, 0, 0], [0.05, 0.4, 0]])
    switching = Switching(rates, detector, np.array([1.5]), np.zeros(1))
    totals = np.bincount(switching.courses.ends, switching.chances[0]).reshape(3, 3)
    np.testing.assert_allclose(totals, expm(1.5 * (rates - np.diag(rates.sum(axis=1)))))


def test_a_faint_record_gives_its_rates_though_its_path_misses_stays(rng):
    y = rng.normal(occupancies(rng, RATES, 6000) @ [0, 2])
    result = ql.denoise(y, pd.to_timedelta(np.arange(y.size), "ms"))
    assert list(result.rates) == ["source", "target", "rate", "low", "high"]
    assert_near(result.rates, 1000 * RATES)
    levels, second = result.levels, pd.Timedelta("1s")
    np.testing.assert_allclose(second / levels["mean_dwell"], result.rates["rate"], 1e-5)
    assert (levels["mean_dwell_error"] / levels["mean_dwell"]).between(0.05, 0.15).all()
    assert result.segments["dwell"].mean() > 1.2 * levels["mean_dwell"].mean()


def test_a_frame_between_two_levels_is_no_visit_to_the_one_between(rng):
    rates = np.array([[0, 0.01, 0.08], [0.05, 0, 0.05], [0.08, 0.01, 0]])
    assert_near(
        ql.denoise(rng.normal(occupancies(rng, rates, 16000) @ [0, 5, 10])).rates, rates, 2.5
    )


def test_uneven_spacing_and_gaps_count_by_their_length(rng):
    y = rng.normal(occupancies(rng, RATES, 12000, exposure=1e-6) @ [0, 6])
    kept = np.flatnonzero((rng.random(y.size) < 0.3) & (np.arange(y.size) // 1000 != 4))
    assert_near(ql.denoise(y[kept], kept / 10).rates, 10 * RATES)


def test_channels_have_the_rates_of_their_index(rng):
    y = rng.normal(occupancies(rng, RATES, 1500) @ [[0, 3], [3, 0]])
    y[200:300, 1] = np.nan
    assert_near((result := ql.denoise(y)).rates, RATES, 2.2)
    pd.testing.assert_frame_equal(result[1].rates, result.rates)


@pytest.mark.parametrize("truth", [np.zeros(300), np.repeat([0, 9, 20], 100)])
def test_without_levels_that_recur_there_are_no_rates(truth, rng):
    result = ql.denoise(rng.normal(truth))
    assert result.rates.empty
    assert list(result.rates) == ["source", "target", "rate", "low", "high"]
    assert result.levels["mean_dwell_error"].isna().all()


def test_stays_under_a_clock_get_a_warning_with_their_rates(rng):
    result = ql.denoise(rng.normal(6 * (np.arange(2000) // 40 % 2)))
    np.testing.assert_allclose(result.levels["mean_dwell"], 40, 0.06)
    with pytest.warns(ql.QuadlibWarning, match="not exponential: they are more alike"):
        assert len(result.rates) == 2
