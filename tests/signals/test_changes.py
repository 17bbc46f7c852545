"""Every kind of change, the levels, and what the user knows."""

import numpy as np
import pandas as pd
import pytest

import quadlib as ql

T = np.arange(1000.0)
TELEGRAPH = 4.0 * (np.cumsum(np.random.default_rng(5).random(1000) < 0.03) % 2)


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


def check(result, *rows, slack):
    """Each row is a kind, a place and a size, which must lie within its own errors too."""
    changes, (kinds, places, sizes) = result.changes, zip(*rows, strict=True)
    assert changes["kind"].tolist() == list(kinds), changes
    np.testing.assert_allclose(changes["place"], places, atol=slack)
    np.testing.assert_allclose(changes["size"], sizes, rtol=0.4)
    assert (np.abs(changes["size"] - list(sizes)) < 4 * changes["size_error"]).all()
    assert len(result.jumps) == kinds.count("jump")


def test_slow_transitions_are_ramps_and_no_jumps(rng):
    t = np.arange(1200)
    result = ql.denoise(
        rng.normal(32 - 4.5 * (np.tanh((t - 615) / 10) - np.tanh((t - 925) / 10)), 0.45)
    )
    check(result, ("ramp", 615, -9), ("ramp", 925, 9), slack=2)
    np.testing.assert_allclose(result.changes["width"], 22, atol=6)


@pytest.mark.parametrize(("size", "width"), [(20, 25), (8, 40), (100, 150)])
def test_a_straight_drop_is_one_ramp(size, width, rng):
    result = ql.denoise(rng.normal(np.interp(T, [500, 500 + width], [size, 0])))
    check(result, ("ramp", 500 + width / 2, -size), slack=4)


def test_a_quick_drop_is_one_jump(rng):
    check(
        ql.denoise(rng.normal(np.interp(T, [500, 507], [20, 0]))), ("jump", 503.5, -20), slack=3.5
    )


def test_kinks_have_their_changes_of_slope_in_the_units_of_x(rng):
    y = rng.normal(np.interp(T, [0, 300, 700, 1000], [0, 30, 190, 430]), 5)
    check(ql.denoise(y), ("kink", 300, 0.3), ("kink", 700, 0.4), slack=12)
    check(ql.denoise(1e6 * y, 5 + T / 10), ("kink", 35, 3e6), ("kink", 75, 4e6), slack=1.2)


def test_a_kink_at_uneven_times_with_a_gap(rng):
    hours = np.delete(np.sort(rng.uniform(0, 1000, 900)), np.s_[100:200])
    times = np.datetime64("2024-01-01") + (hours * 3600).astype("m8[s]")
    (kink,) = ql.denoise(rng.normal(np.maximum(hours - 600, 0) / 10), times).changes.itertuples()
    assert abs(kink.place - pd.Timestamp("2024-01-26")) < pd.Timedelta("10h")
    assert kink.size == pytest.approx(0.1 / 3600, rel=0.05)
    assert kink.place_error < pd.Timedelta("5h")


@pytest.mark.parametrize("sigma", [0, 0.001])
def test_a_steep_start_is_no_change_but_its_end_is(sigma, rng):
    t = np.arange(1, 401)
    result = ql.denoise(rng.normal(np.log(np.minimum(t, 200)), sigma), t)
    check(result, ("kink", 200, -1 / 200), slack=2)


@pytest.mark.parametrize("seed", range(12))
def test_changes_of_the_noise(seed):
    rng = np.random.default_rng(seed)
    result = ql.denoise(rng.normal(np.repeat([0, 0, 1], 100), np.repeat([0.1, 0.01, 0.05], 100)))
    check(result, ("noise", 99.5, -0.09), ("jump", 199.5, 1), ("noise", 199.5, 0.04), slack=3)


@pytest.mark.parametrize("curve", [0 * T, T / 50, 20 * np.sin(T / 150), 50 * np.exp(-T / 300)])
def test_noise_and_gentle_curves_have_no_changes(curve, rng):
    changes = ql.denoise(rng.normal(curve)).changes
    assert changes.empty
    old = ["place", "place_error", "kind", "size", "size_error", "width"]
    assert list(changes) == [*old, "probability", "major"]


def test_the_table_of_levels():
    y = np.repeat([5, 1, 5, 1, 9], [11, 20, 30, 40, 100])
    expected = {"level": [1, 5, 9], "share": [0.3, 0.2025, 0.4975], "visits": [2, 2, 1]}
    levels = ql.denoise(y).levels
    np.testing.assert_allclose(levels[list(expected)], pd.DataFrame(expected))
    # A little under the stays that were seen, as others may have passed between two samples.
    np.testing.assert_allclose(levels["mean_dwell"], [30, 20.25, np.inf], 0.06)
    np.testing.assert_allclose(levels["mean_dwell_error"], [30 / 2**0.5, 20 / 2**0.5, np.nan], 0.1)
    timed = ql.denoise(y, pd.to_timedelta(np.arange(y.size), "ms")).levels["mean_dwell"]
    np.testing.assert_allclose(
        timed / pd.Timedelta("1ms"), [*levels["mean_dwell"][:2], np.nan], 1e-5
    )


def test_levels_leave_out_the_drift(rng):
    levels = ql.denoise(rng.normal(TELEGRAPH + (T - 500) / 100, 0.5)).levels
    np.testing.assert_allclose(levels["level"], [0, 4], atol=0.15)


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_between_changes_the_values_keep_to_the_degree(degree, rng):
    truth = 8 * (T // 250 % 2) + np.array([2, -3, 1, 4])[(T // 250).astype(int)] * (
        T % 250
    ) / 250 * (degree > 0)
    result = ql.denoise(rng.normal(truth + 0.3 * np.sin(T / 100)), degree=degree)
    assert set(result.jumps["place"]) >= {249.5, 499.5, 749.5}
    bends = np.abs(np.diff(result.values, degree + 1)) > 1e-7
    assert bends.sum() <= (degree + 1) * (len(result.changes) + degree)
    assert degree or result.representation.baseline is None


def test_a_broken_line_of_degree_one_has_kinks_and_no_jumps(rng):
    y = rng.normal(np.interp(T, [0, 300, 700, 1000], [0, 30, 190, 430]), 5)
    check(ql.denoise(y, degree=1), ("kink", 300, 0.3), ("kink", 700, 0.4), slack=12)


@pytest.mark.parametrize("sigma", [0, 0.3])
def test_blips_below_the_least_dwell_go_and_leave_the_levels_alone(sigma, rng):
    truth = np.repeat([0.0, 5, 0, 5], 250)
    y = truth.copy()
    y[100:104], y[400:403], y[600:606] = 5, 0, 5
    result = ql.denoise(rng.normal(y, sigma), T / 100, min_dwell=0.1)
    assert result.jumps["place"].tolist() == pytest.approx([2.495, 4.995, 7.495])
    np.testing.assert_allclose(result.values, truth, atol=0.1)


def test_a_least_dwell_that_overrules_much_is_obeyed_with_a_warning(rng):
    with pytest.warns(ql.QuadlibWarning, match="lower min_dwell"):
        result = ql.denoise(rng.normal(TELEGRAPH), pd.to_timedelta(T, "s"), min_dwell="1min")
    assert result.segments["dwell"].min() >= pd.Timedelta("1min")


def test_a_given_period_finds_a_cycle_too_faint_to_be_found(rng):
    months = pd.date_range("2000", periods=120, freq="MS")
    cycle = 0.6 * np.sin(np.arange(120) * np.pi / 6)
    y = rng.normal(cycle + 5 * (np.arange(120) >= 80))
    for result in (
        ql.denoise(y, months, period="1 year"),
        ql.denoise(y, degree=0, min_dwell=5, period=12),
    ):
        assert len(result.jumps) == 1
        assert np.corrcoef(result.values[:80], cycle[:80])[0, 1] > 0.75
    np.testing.assert_allclose(result.values[:60], result.values[12:72], atol=0.01)


@pytest.mark.parametrize(
    ("x", "known", "message"),
    [
        (T, {"degree": -1}, "degree must be a whole number"),
        (T, {"min_dwell": 0}, "min_dwell must be"),
        (T, {"min_dwell": 2000}, "longer than the whole record"),
        (T, {"min_dwell": "5ms"}, "x holds numbers"),
        (T, {"period": "soon"}, "or a duration such as"),
        (T, {"period": 1.5}, "pass from 2 to"),
        (T, {"period": 700}, "two cycles"),
        (pd.to_timedelta(T, "s"), {"period": 12}, "needs a unit"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(x, known, message):
    with pytest.raises(ValueError, match=message):
        ql.denoise(TELEGRAPH, x, **known)


def test_a_test_without_power_gives_no_verdict(rng):
    y = rng.normal(TELEGRAPH)
    assert ql.denoise(y).verdicts["Independent of f"] == ("–", "no power")
    assert ql.denoise_debiased(y).verdicts["Independent of f"][1] in ("passes", "rejected")


def test_a_faint_jump_is_less_probable_and_a_small_one_is_not_major(rng):
    changes = ql.denoise(rng.normal(np.repeat([0, 60, 62, 61.35], [300, 300, 300, 150]))).changes
    assert changes["major"].tolist() == [True, False, False]
    plain, small, faint = changes["probability"]
    assert min(plain, small) > 0.999 > faint > 0.4


@pytest.mark.parametrize(("stays", "major"), [(8, 7), (60, 0)])
def test_jumps_that_only_repeat_are_not_major(rng, stays, major):
    changes = ql.denoise(rng.normal(np.repeat(np.arange(stays) % 2, 30), 0.1)).changes
    assert (len(changes), changes["major"].sum()) == (stays - 1, major)
