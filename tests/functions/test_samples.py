"""`approximate` on a table of values, judged between the samples."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import quadlib as ql
from tests.support import error_between


def one_jump(x):
    return np.where(x < 0.3137, np.exp(x), np.sin(3 * x) - 1)


# f, the number of its jumps, and the error that 300 exact samples allow
KINDS = {
    "smooth": (lambda x: np.exp(x) * np.sin(4 * x), 0, 1e-11),
    "oscillation": (lambda x: np.sin(30 * x), 0, 1e-9),
    "one jump": (one_jump, 1, 1e-11),
    "faint jump": (lambda x: np.sin(2 * x) + 1e-6 * (x > 0.21), 1, 1e-11),
    "saw": (lambda x: np.exp(x) * ((x + 1.013) % 0.7), 2, 1e-11),
    "staircase": (lambda x: np.floor(10 * x + 0.123), 20, 1e-14),
    "kink": (lambda x: np.cos(x) + np.abs(x - 0.213) * np.exp(x), 0, 1e-10),
    "pieces that touch": (lambda x: np.maximum(x - 0.213, 0) ** 2, 0, 1e-11),
    "cusp": (lambda x: np.sqrt(np.abs(x - 0.213)), 0, 1e-9),
    "cube root": (lambda x: np.cbrt(x - 0.1), 0, 1e-9),
    "square root at an end": (lambda x: np.sqrt(x + 1) * np.exp(x), 0, 1e-8),
    "avoided crossing": (lambda x: np.sin(x) / 3 - np.hypot(x - 0.1, 0.004), 0, 1e-10),
    "steep front": (lambda x: expit(30 * x - 3), 0, 1e-9),
}


@pytest.mark.parametrize("kind", KINDS)
def test_uneven_samples_give_the_function_between_them(kind):
    f, jumps, bound = KINDS[kind]
    x = np.linspace(-1, 1, 300)
    x[1:-1] += np.random.default_rng(0).uniform(-0.003, 0.003, 298)
    model = ql.approximate(f(x), x=x)
    assert model.jumps.size == jumps
    assert error_between(model, f, x) < bound
    assert model.error < 100 * bound


@pytest.mark.parametrize("noise", [1e-9, 1e-5])
def test_slight_noise_is_averaged_and_is_the_error(noise):
    rng = np.random.default_rng(1)
    x = rng.uniform(-1, 1, 1000)
    model = ql.approximate(one_jump(x) + noise * rng.normal(size=x.size), x=x)
    assert model.jumps == pytest.approx([0.3137], abs=0.01)
    assert error_between(model, one_jump, np.sort(x)) < 3 * noise
    assert noise < model.error < 10 * noise
    assert model.size < 24


def test_the_order_and_the_units_do_not_matter():
    x = np.linspace(-1, 1, 200)
    shuffled = np.random.default_rng(0).permutation(x)
    model = ql.approximate(1e100 * one_jump(shuffled), x=1e9 + 1e8 * shuffled)
    t = np.array([-0.777, 0.1, 0.9])
    np.testing.assert_allclose(model(1e9 + 1e8 * t), 1e100 * one_jump(t), rtol=1e-10)


def test_a_series_is_placed_by_its_index_and_may_have_gaps(tmp_path):
    days = pd.date_range("2020-01-01", periods=60)
    series = pd.Series(np.arange(60.0) ** 2, days)
    series.iloc[20] = np.nan
    ql.approximate(series).save(tmp_path / "model.json")
    assert ql.load(tmp_path / "model.json")(days[20]) == pytest.approx(400)


def test_a_looser_tolerance_gives_a_smaller_model():
    x = np.linspace(-1, 1, 200)
    loose = ql.approximate(one_jump(x), tol=1e-4, x=x)
    assert error_between(loose, one_jump, x) < 1e-4
    assert loose.size < 0.7 * ql.approximate(one_jump(x), x=x).size


@pytest.mark.parametrize("digits", [3, 6])
def test_the_last_digit_of_a_table_makes_no_jumps(digits):
    x = np.linspace(-1, 1, 1000)
    model = ql.approximate(np.tanh(12 * x).round(digits), x=x)
    assert not model.jumps.size
    assert error_between(model, lambda x: np.tanh(12 * x), x) < 3 * 10.0**-digits


@pytest.mark.parametrize("edge", [[0], [-0.97, 0.1, 0.95]])
def test_samples_part_way_up_a_jump_belong_to_it(edge):
    y = np.r_[np.full(30, -1.0), edge, np.ones(30)]
    model = ql.approximate(y, x=np.arange(y.size))
    assert model.jumps.tolist() == [(y.size - 1) / 2]
    assert model([10.5, 50.5]).tolist() == [-1, 1]


def test_what_samples_cannot_give_is_a_warning():
    x = np.linspace(-1, 1, 201)
    noise = np.random.default_rng(0).normal(size=x.size)
    with pytest.warns(ql.QuadlibWarning, match="noisy.*use denoise"):
        ql.approximate(one_jump(x) + 0.03 * noise, x=x)
    with pytest.warns(ql.QuadlibWarning, match="do not resolve f near x = 0.2"):
        ql.approximate(np.exp(x) + (np.arange(x.size) == 120), x=x)
    with pytest.warns(ql.QuadlibWarning, match="do not resolve"):
        ql.approximate(1 / (x - 0.2013), x=x)
    with pytest.warns(ql.QuadlibWarning, match="tol = 1e-10 is not met"):
        ql.approximate(np.exp(x) + 1e-7 * noise, tol=1e-10, x=x)
    with pytest.warns(ql.QuadlibWarning, match="noisy"):  # two values at each x
        ql.approximate(np.r_[x, x + 1], x=np.r_[x, x])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"f": [1, 2, 3]}, "pass their places as x="),
        ({"f": [1, 2], "x": [0, 1]}, "at least 3"),
        ({"f": [1, 2, 3], "x": [0, 1]}, "length"),
        ({"f": [1, np.inf, 3], "x": [0, 1, 2]}, "infinite"),
        ({"f": [1, 2, 3], "x": [0, 1, 2], "domain": (0, 5)}, "leave domain out"),
    ],
)
def test_bad_samples_are_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        ql.approximate(**arguments)


def burgers_fan(cells):
    """A rarefaction by the MUSCL scheme, whose limiter leaves its corners rough."""
    u = np.where(np.arange(cells) < cells // 2, -0.7, 0.9)
    for _ in range(cells // 2):
        before, after = np.diff(u)[:-1], np.diff(u)[1:]
        slope = np.pad(np.min([2 * before, 2 * after, (before + after) / 2], axis=0).clip(0), 1)
        left, right = (u + slope * (1 - u / 2) / 2)[:-1], (u - slope * (1 + u / 2) / 2)[1:]
        u[1:-1] -= np.diff(np.maximum(left.clip(0) ** 2, right.clip(max=0) ** 2) / 2) / 2
    return u


@pytest.mark.parametrize("cells", [200, 382])
def test_a_solvers_fan_is_followed_between_its_samples_with_no_step_to_speak_of(cells):
    u, x = burgers_fan(cells), np.arange(cells)
    model = ql.approximate(u[::2], x=x[::2])
    assert np.abs(model(x[1:-1:2]) - u[1:-1:2]).max() < 5e-3
    assert np.abs(model(model.jumps) - model(model.jumps - 1e-9)).max(initial=0) < 5e-3
