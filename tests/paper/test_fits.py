import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quadlib as ql
from quadlib import examples
from quadlib.core.basis import gauss, normalised_legendre
from quadlib.suite.lessons.measuring import l2_error, max_error

X = np.linspace(-0.999, 0.999, 1234)
FITS = {
    "fit": lambda f, **options: ql.fit(f, (2, 1, 0), **options),
    "reweighted": lambda f, **options: ql.fit(f, (2, 1, 0), reweight=True, **options),
    "greedy": lambda f, **options: ql.fit_greedy(f, tol=1e-11, **options),
    "rank-revealing": lambda f, **options: ql.fit_rank_revealing(f, 1e-11, **options),
}
every_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


def two_lines(x, at=0.3):
    return np.where(x < at, x - 2, 2 - x / 2)


def test_degree_0_is_the_legendre_projection():
    series = -ql.fit(np.exp, (5,)).coefficients[0].coef
    exact = [
        (n + 0.5) * mpmath.quad(lambda x, n=n: mpmath.exp(x) * mpmath.legendre(n, x), [-1, 1])
        for n in range(6)
    ]
    np.testing.assert_allclose(series, np.array(exact, dtype=float), atol=1e-13)


def test_degree_1_recovers_a_rational_function():
    model = ql.fit(lambda x: 1 / (1 + 25 * x**2), (0, 2))
    np.testing.assert_allclose(model(X), 1 / (1 + 25 * X**2), atol=1e-13)


def test_degree_2_is_exact_to_rounding_on_the_papers_function():
    model = ql.fit(examples.kink, (8, 8, 8))
    assert (model.size, model.degree, model.jumps.size) == (26, 2, 0)
    assert l2_error(model, examples.kink) < 1e-12


def test_degree_3_takes_three_levels_with_their_jumps_to_the_float():
    model = ql.fit(lambda x: np.digitize(x, [-0.2, 0.6]) ** 2, (0, 0, 0, 0))
    assert model.jumps.tolist() == [-0.2, 0.6]
    np.testing.assert_allclose(model.branches(0), [0, 1, 4], atol=1e-12)


@given(st.floats(-0.9, 0.9), st.integers(-100, 100), st.floats(-1e3, 1e3), st.floats(0.1, 1e6))
def test_any_place_scale_and_domain(share, power, start, half_width):
    def f(x):
        return 10.0**power * two_lines((x - start) / half_width - 1, share)

    model = ql.fit(f, (2, 1, 0), (start, start + 2 * half_width))
    (jump,) = model.jumps
    assert f(jump) > 0 > f(np.nextafter(jump, -np.inf))
    assert model.error < 1e-10


@every_fit
def test_the_model_does_not_call_f_again(fit):
    calls = []
    model = fit(lambda x: calls.append(x) or two_lines(x))
    calls.clear()
    np.testing.assert_allclose(model(X), two_lines(X), atol=1e-9)
    assert (calls, model.jumps.tolist()) == ([], [0.3])


@every_fit
def test_the_order_of_uneven_and_repeated_samples_is_of_no_account(fit, rng):
    x = np.repeat(rng.uniform(-1, 1, 100), 2)
    weights, order = rng.uniform(1, 2, 200), np.argsort(x)
    shuffled = fit(two_lines(x), x=x, weights=weights)
    np.testing.assert_array_equal(
        shuffled(x), fit(two_lines(x)[order], x=x[order], weights=weights[order])(x)
    )
    np.testing.assert_allclose(shuffled(x), two_lines(x), atol=1e-9)


def test_weights_are_those_of_the_squared_residuals(rng):
    y, weights = X + rng.normal(0, 0.01, X.size), rng.uniform(0, 5, X.size)
    expected = np.polynomial.Polynomial.fit(X, y, 2, w=np.sqrt(weights))(X)
    np.testing.assert_allclose(ql.fit(y, (2,), x=X, weights=weights)(X), expected, atol=1e-13)


def test_two_valued_samples_give_both_halves_of_an_ellipse(rng):
    angle = rng.uniform(0, 2 * np.pi, 60)
    model = ql.fit(1 + 2 * np.sin(angle), (2, 0, 0), (-3, 3), x=3 * np.cos(angle))
    half = 2 * np.sqrt(1 - X**2)
    np.testing.assert_allclose(model.branches(3 * X), [1 - half, 1 + half], atol=1e-11)


def test_reweighting_gains_three_digits_on_the_sigmoid():
    plain, reweighted = (
        ql.fit(examples.sigmoid, (6, 6, 6), reweight=each) for each in (False, True)
    )
    assert l2_error(reweighted, examples.sigmoid) < 1e-6 < 1e-3 < l2_error(plain, examples.sigmoid)


@pytest.mark.parametrize("step", [1, 3, 5])
def test_each_greedy_step_is_the_one_that_solving_afresh_picks(step):
    x, weights = gauss(1000)
    f = examples.two_jumps(np.pi * x)
    streams = [
        np.sqrt(weights)[:, None] * normalised_legendre(x, 35) * f[:, None] ** j for j in range(3)
    ]
    target, used = streams[2][:, 0], [0, 0, 1]
    model = ql.fit_greedy(examples.two_jumps, 30, step, domain=examples.two_jumps.domain)

    def residual(power):
        ends = [count + step * (j == power) for j, count in enumerate(used)]
        matrix = np.hstack([streams[j][:, j // 2 : ends[j]] for j in range(3)])
        return np.linalg.norm(matrix @ np.linalg.lstsq(matrix, target)[0] - target)

    for taken in model.history:
        assert taken.power == min(range(3), key=residual)
        assert taken.residual == pytest.approx(
            residual(taken.power) / np.linalg.norm(target), rel=1e-3
        )
        used[taken.power] += step
    assert [each.size for each in model.history] == list(range(step, 31, step))


def test_the_seed_decides_ties_and_nothing_else():
    def path(f, seed):
        return tuple(each.power for each in ql.fit_greedy(f, 6, seed=seed).history)

    assert len({path(np.sign, 3) for _ in range(3)}) == 1
    assert len({path(np.sign, seed) for seed in range(6)}) > 1
    assert len({path(np.exp, seed) for seed in range(6)}) == 1


def test_the_two_axis_search_raises_the_power_for_three_levels():
    def levels(x):
        return np.digitize(x, [-0.4, 0.5]) + 0.5

    model = ql.fit_greedy(levels, degree=1, max_degree=3)
    assert (model.degree, model.jumps.tolist()) == (3, [-0.4, 0.5])
    assert model.size <= 8
    np.testing.assert_allclose(model(X), levels(X), atol=1e-10)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_rank_revealing_recovers_the_relation_at_any_degree(degree):
    f = examples.Example(lambda x: (2 + x) ** (1 / degree), "")
    model = ql.fit_rank_revealing(f, 1e-12, degree=degree)
    assert model.degree == degree
    assert max_error(model, f) < 1e-11
    np.testing.assert_allclose(
        sum(a(X) * f(X) ** j for j, a in enumerate(model.coefficients)), 0, atol=1e-9
    )


def test_the_size_asked_is_the_size_stored():
    assert ql.fit_rank_revealing(examples.sigmoid, size=20, pool=9).size == 20
    assert ql.fit_greedy(examples.sigmoid, 20, step=3).size == 20


def test_a_pole_an_unresolved_fit_and_a_missed_tolerance_warn():
    with pytest.warns(ql.QuadlibWarning, match="pole at x = 0.3"):
        assert ql.fit(lambda x: 1 / (x - 0.3), (0, 1)).error == np.inf
    with pytest.warns(ql.QuadlibWarning, match="unresolved"):
        ql.fit(examples.oscillation, (10,))
    with pytest.warns(ql.QuadlibWarning, match="tol = 1e-12"):
        ql.fit_greedy(examples.sigmoid, 12, tol=1e-12)


@every_fit
@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        ([], {"x": []}, "x is empty"),
        (X, {}, "pass their places as x="),
        (X * np.nan, {"x": X}, "f is all NaN"),
        (np.r_[X[1:], np.inf], {"x": X}, "f is infinite at position 1233"),
        (X * 1j, {"x": X}, "f is complex"),
        (np.c_[X, X], {"x": X}, "f must be one-dimensional"),
        (X[1:], {"x": X}, "x has length 1234 but f has length 1233"),
        (X, {"x": X, "weights": X}, "weights must be zero or more"),
        (X, {"x": X, "domain": (0, 1)}, "x reaches outside the domain"),
        (np.log, {}, "f is nan at x = -0.99"),
        (np.sin, {"domain": (1, 0)}, "domain must be two finite numbers"),
        (lambda x: np.array([x, x]), {}, "f must return one number for each x"),
    ],
)
def test_bad_input_names_the_argument(fit, f, options, message):
    with pytest.raises(ValueError, match=message):
        fit(f, **options)


@pytest.mark.parametrize("degrees", [4, (), (1, -1), (1.5,), (2000,)])
def test_bad_degrees_are_refused(degrees):
    with pytest.raises(ValueError, match="degrees"):
        ql.fit(np.sin, degrees)
