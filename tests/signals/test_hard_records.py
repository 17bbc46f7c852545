"""The faults of real records: skew, bounds, uneven noise, shortness and fast switching."""

import numpy as np
import pytest

import quadlib as ql
from benchmarks import hard_records, records
from quadlib.core.checks import collected_warnings
from quadlib.examples import SIGNALS, correlated_noise

QUIET = [kind for kind in hard_records.KINDS if not hard_records.draw(kind, 0).jumps.size]


def f1(record, result):
    return records.f1(record.jumps, result.jumps["place"].to_numpy() + 0.5, record.slack)


@pytest.mark.parametrize("kind", QUIET)
def test_hardly_a_jump_is_made_up(kind):
    """The largest excursion of skewed or bounded noise may be listed."""
    counts = [len(ql.denoise(hard_records.draw(kind, seed).y).jumps) for seed in range(3)]
    assert sum(counts) <= (3 if kind in ("skewed", "bounded") else 0)


def test_heartbeats_have_no_jumps():
    with collected_warnings():  # that brief stays would do nearly as well
        results = [ql.denoise(SIGNALS["heartbeat"](seed).y) for seed in range(3)]
    assert [len(each.jumps) for each in results] == [0] * 3


@pytest.mark.parametrize("kind", [*QUIET[:5], "step in a steady climb"])
def test_a_plain_step_is_found_and_nothing_else(kind):
    record = hard_records.draw(kind, 2)
    y = record.y.copy()
    if not record.jumps.size:
        y[300:] += 8 * np.diff(y)[275:325].std()
    places = ql.denoise(y).jumps["place"].tolist()
    assert 299.5 in places
    assert len(places) <= 1 + (kind == "skewed")


def test_pass_or_fail_data_give_their_chances():
    drawn = [hard_records.draw("pass or fail", seed) for seed in range(4)]
    with collected_warnings():
        results = [ql.denoise(record.y) for record in drawn]
    # Jumps so faint may be left in the baseline, which then follows them.
    assert sum(f1(*pair) for pair in zip(drawn, results, strict=True)) > 1.5
    assert np.mean([(each.values - drawn[0].truth) ** 2 for each in results]) ** 0.5 < 0.08


@pytest.mark.parametrize("count", [3000, 30_000])
def test_six_levels_that_switch_fast_on_a_drift(rng, count):
    record = hard_records.six_levels_on_a_drift(rng, count)
    result = ql.denoise(record.y)
    assert result.representation.degree == 6
    assert np.mean(abs(result.values - record.truth) < 2) > 0.95


def test_a_channel_that_flickers():
    record = hard_records.draw("flickering channel", 0)
    assert f1(record, ql.denoise(record.y)) > 0.93


@pytest.mark.parametrize("count", [15, 30, 100])
def test_a_short_series_keeps_its_shape(rng, count):
    truth = 2 * np.sin(np.linspace(0, 3 + count / 5, count))
    with collected_warnings():
        errors = [ql.denoise(rng.normal(truth)).values - truth for _ in range(8)]
    assert np.mean(np.square(errors)) ** 0.5 < 0.65 * truth.std()


def test_wander_beside_a_trend_is_signal(rng):
    truth = 4 * np.sin(np.arange(700) / 60) + correlated_noise(rng, 700, 0.8)
    assert np.std(ql.denoise(rng.normal(truth)).values - truth) < 0.65


def test_doubtful_jumps_come_with_a_warning_and_plain_ones_do_not(rng):
    """Two levels that switch often are noise with memory, as they come closer."""
    said = {1.4: [], 4: []}
    for size, own in said.items():
        for _ in range(12):
            with collected_warnings() as warnings:
                ql.denoise(rng.normal(size * (np.cumsum(rng.random(400) < 0.04) % 2)))
            own += warnings
    assert said[1.4]
    assert all("levels=1" in text for text in said[1.4])
    assert not said[4]


@pytest.mark.parametrize("seed", [504, 534, 537])
@pytest.mark.parametrize("curve", [0, 1])
def test_a_clear_step_is_neither_vetoed_nor_joined_by_stairs_on_a_curve(curve, seed):
    """These seeds are those on which the step was once lost, or the curve cut into stairs."""
    t = np.linspace(-1, 1, 1000)
    y = np.random.default_rng(seed).normal(curve * np.sin(3 * t) + 2 * (t > 0.2), 0.7)
    assert ql.denoise(y).jumps["place"].tolist() == [pytest.approx(599.5, abs=3)]
