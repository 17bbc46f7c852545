import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipk, erf, ndtri

import quadlib as ql
from quadlib import examples
from quadlib.examples import Example
from quadlib.suite.lessons.measuring import max_error, stored

FUNCTIONS = (
    examples.FUNCTIONS
    | examples.HARDER
    | {
        "front on a slope": Example(lambda x: erf(40 * x) + x, ""),
        "sawtooth": Example(lambda x: (2 * x + 0.3) % 1, ""),
        "root times cosine": Example(lambda x: np.sqrt(1 - x) * np.cos(x), ""),
        "cusp": Example(lambda x: np.sqrt(abs(x - 0.3)), ""),
        "x log x": Example(lambda x: x * np.log(x), "", (0, 1)),
        "narrow pulse": Example(lambda x: np.sin(x) + (abs(x - 0.3) < 5e-4), ""),
    }
)
# The most numbers stored at 1e-10, and the number of jumps.
EXPECTED = {
    "kink": (21, 0),
    "one jump": (27, 1),
    "two jumps": (37, 2),
    "oscillation": (60, 0),
    "sigmoid": (36, 0),
    "ReLU": (5, 0),
    "square wave times exp": (28, 13),
    "half circle": (6, 0),
    "cube root": (9, 0),
    "arcsine": (30, 0),
    "spike": (55, 0),
    "logarithm": (45, 0),
    "front on a slope": (70, 0),
    "sawtooth": (14, 4),
    "root times cosine": (30, 0),
    "cusp": (9, 0),
    "x log x": (90, 0),
    "narrow pulse": (20, 2),
}


def counted(f):
    def wrapper(x):
        wrapper.evaluations += np.size(x)
        return f(x)

    wrapper.evaluations = 0
    return wrapper


@pytest.mark.parametrize("name", FUNCTIONS)
def test_small_models_within_the_tolerance(name):
    f = FUNCTIONS[name]
    model = ql.approximate(f, f.domain, 1e-10)
    error = max_error(model, f, count=50_000)
    assert error <= 1e-10
    assert error <= 2 * model.error + 1e-14
    assert stored(model) <= EXPECTED[name][0]
    assert model.jumps.size == EXPECTED[name][1]


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-13])
@pytest.mark.parametrize("name", ["two jumps", "sigmoid"])
def test_other_tolerances(name, tol):
    f = FUNCTIONS[name]
    assert max_error(ql.approximate(f, f.domain, tol), f) <= tol


def test_pieces_on_one_curve_share_one_relation():
    model = ql.approximate(f := examples.HARDER["square wave times exp"])
    assert (len(model.relations), model.degree) == (1, 2)
    np.testing.assert_allclose(model.jumps, f.breakpoints, atol=1e-15)


@given(st.floats(-1 + 1e-9, 1 - 1e-9), st.floats(-8, 2))
def test_a_jump_of_any_size_anywhere_is_found_to_the_float(place, power):
    model = ql.approximate(lambda x: np.cos(2 * x) + 10**power * (x >= place), tol=1e-11)
    assert model.jumps.tolist() == [place]


@given(st.floats(-0.999, 0.999), st.floats(-4, 2))
def test_a_kink_is_found_as_nearly_as_rounding_shows_it(place, power):
    model = ql.approximate(lambda x: np.cos(2 * x) + 10**power * abs(x - place))
    assert model.jumps.size == 0
    assert abs(model.breakpoints - place).min() < 5e-14 * (1 + 10**-power)


def test_booleans_cost_the_same_wherever_the_jump_is():
    steps = [counted(lambda x, at=at: x > at) for at in (0, 0.9)]
    for step, at in zip(steps, (0, 0.9), strict=True):
        assert ql.approximate(step).jumps.tolist() == [np.nextafter(at, 1)]
    assert steps[0].evaluations == pytest.approx(steps[1].evaluations, rel=0.2)


def test_the_value_of_sign_at_zero_is_ignored():
    model = ql.approximate(np.sign)
    assert (model.size, model.jumps.tolist(), model([-1e-300, 1e-300]).tolist()) == (
        2,
        [0],
        [-1, 1],
    )


@pytest.mark.parametrize(
    ("f", "size"),
    [
        (abs, 4),
        (lambda x: 3, 1),
        (lambda x: 0 * x, 1),
        (math.exp, 12),
        (lambda x: 1 if x < 0.2 else x, 3),
        (lambda x: math.sin(x) / x, 12),
    ],
)
def test_simple_and_scalar_functions(f, size):
    model, x = ql.approximate(f), np.linspace(-1, 1, 100)
    np.testing.assert_allclose(model(x), [f(each) for each in x], atol=3e-12)
    assert model.size <= size


@pytest.mark.parametrize(("scale", "width"), [(1e200, 1), (1e-200, 1), (1, 1e-12), (1, 2.5e10)])
def test_units_are_of_no_account(scale, width):
    f = Example(lambda x: scale * np.where(x < 0.3 * width, np.exp(x / width), -1), "", (0, width))
    model = ql.approximate(f, f.domain)
    assert model.jumps.tolist() == [0.3 * width]
    assert max_error(model, f) <= 1e-12


def test_noise_below_the_tolerance_is_harmless_and_above_it_is_named(rng):
    clean = Example(lambda x: np.cos(3 * x) + (x >= 0.3), "")

    def noisy(x):
        return clean(x) + rng.normal(0, 1e-8, x.shape)

    model = ql.approximate(noisy, tol=1e-6)
    assert model.jumps.tolist() == [0.3]
    assert max_error(model, clean) <= 1e-6
    with pytest.warns(ql.QuadlibWarning, match="f has noise"):
        assert 1e-9 < ql.approximate(noisy, tol=1e-12).error < 1e-6


def test_pure_noise_warns(rng):
    with pytest.warns(ql.QuadlibWarning, match="f has noise"):
        assert ql.approximate(lambda x: rng.normal(size=x.shape)).error > 0.1


def test_endless_oscillation_stops_within_the_bound_and_says_where():
    f = counted(lambda x: np.sin(1 / (x - 0.5)))
    with pytest.warns(ql.QuadlibWarning, match=r"between x = 0\.4\d+ and 0\.5\d+.*oscillates"):
        model = ql.approximate(f, max_evaluations=400_000)
    assert f.evaluations <= 400_000
    assert model.error > 0.1
    assert model(0.0) == pytest.approx(np.sin(-2), abs=1e-11)


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x: 1 / x, {}, "unbounded near x = 0,"),
        (np.tan, {"domain": (0, 3)}, "unbounded near x = 1.570796"),
        (np.log, {"domain": (0, 1)}, "unbounded near x = 0,"),
        (ndtri, {"domain": (0, 1)}, "unbounded near x = 0,"),
        (abs, {"max_evaluations": 49}, "50 or more"),
        (np.log, {}, "nan between x = -0.99"),
        (math.log, {}, "nan between x = -0.99"),
        (lambda x: x * 1j, {}, "complex"),
        ([1, 2], {}, "f is not callable"),
        (abs, {"tol": 0}, "tol must be"),
        (abs, {"domain": (0, np.inf)}, "domain must be"),
    ],
)
def test_what_cannot_be_approximated_is_refused(f, options, message):
    with pytest.raises(ValueError, match=message):
        ql.approximate(f, **options)


def test_a_steep_end_is_within_the_tolerance_or_told():
    f = Example(lambda x: np.sin(1 / (1.05 - x)), "")
    assert max_error(ql.approximate(f), f, count=200_000) <= 1e-12
    with pytest.warns(ql.QuadlibWarning, match="near x = 1.*rounding"):
        assert ql.approximate(ellipk, (0, 1 - 1e-9)).error > 4e-11


@pytest.mark.parametrize("power", [0.1, 0.01])
def test_a_large_allowance_at_a_branch_point_is_told(power):
    with pytest.warns(ql.QuadlibWarning, match="near x = 0,.*branch point"):
        model = ql.approximate(lambda x: x**power, (0, 1), 1e-6)
    assert model.error == pytest.approx(model(0.0), rel=0.3)


@pytest.mark.parametrize(
    ("f", "exact", "domain", "tol"),
    [
        (lambda x: x / (np.exp(x) - 1), lambda x: x / np.expm1(x), (0, 1), 1e-12),
        (lambda x: (1 - np.cos(x)) / x**2, lambda x: 2 * (np.sin(x / 2) / x) ** 2, (-1, 1), 1e-8),
        (lambda x: np.log(1 + x) / x, lambda x: np.log1p(x) / x, (0, 1), 1e-12),
    ],
)
def test_where_f_loses_its_digits_is_named_and_bridged(f, exact, domain, tol):
    with pytest.warns(ql.QuadlibWarning, match=r"and 0\.00\d+.*f itself loses digits"):
        model = ql.approximate(f, domain, tol)
    assert model.size < 100
    assert model(1e-9) == pytest.approx(exact(1e-9), abs=100 * tol)


@pytest.mark.parametrize(
    ("f", "jumps", "budget"),
    [
        (np.exp, 0, 50),
        (lambda x: np.sin(8 * x) * np.exp(x), 0, 150),
        (lambda x: math.cos(x) + (x > 0.3), 1, 550),
        (lambda x: np.sin(8 * x) + 1e-4 * (x > 0.3), 1, 550),
        (lambda x: abs(np.sin(x - 0.2)), 0, 550),
        (lambda x: np.sign(np.sin(20 * x + 0.1)) * np.exp(x), 13, 150 + 13 * 400),
        (lambda x: np.cos(x) + (abs(x - 0.3) < 11 / 2000), 2, 2000),
        (lambda x: np.floor(15 * x + 0.2) * np.exp(x), 30, 90_000),
        (np.sign, 1, 5_000_000),
    ],
)
def test_a_budget_is_kept_and_no_point_is_asked_twice(f, jumps, budget):
    asked = []
    model = ql.approximate(
        lambda x: (asked.extend(np.ravel(x)), f(x))[1], tol=1e-8, max_evaluations=budget
    )
    assert len(set(asked)) == len(asked) <= budget
    assert model.jumps.size == jumps
    assert (
        max_error(model, Example(np.vectorize(f), ""), count=2000)
        <= 1.2 * model.error + 1e-14
        < 1.3e-8
    )


@pytest.mark.parametrize("budget", [50, 77, 300])
@pytest.mark.parametrize("f", [lambda x: np.floor(3 * x + 0.2), lambda x: np.tanh(90 * x), np.cbrt])
def test_a_budget_that_is_too_small_gives_the_best_so_far(f, budget):
    with pytest.warns(ql.QuadlibWarning, match="raise tol or max_evaluations"):
        model = ql.approximate(f := counted(f), tol=1e-8, max_evaluations=budget)
    assert f.evaluations <= budget
    x = np.linspace(-1, 1, 1000)
    assert np.median(np.abs(model(x) - f(x))) < 0.05
