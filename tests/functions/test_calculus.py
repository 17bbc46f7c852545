import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import quadlib as ql
from quadlib import examples

FUNCTIONS = examples.FUNCTIONS | examples.HARDER


def approximated(name):
    return ql.approximate(FUNCTIONS[name], FUNCTIONS[name].domain)


@pytest.mark.parametrize(
    ("name", "integral", "zeros", "slope_at_half"),
    [
        ("kink", 2 - 2 * np.cos(1), [0], np.cos(0.5)),
        ("one jump", 0, [-np.pi / 2, np.pi / 2], -np.sin(0.5)),
        ("oscillation", 0, np.linspace(-1, 1, 21), -10 * np.pi),
        ("ReLU", 0.5, [-1, 0], 1),
        ("half circle", np.pi / 2, [-1, 1], -(3**-0.5)),
        ("cube root", 0.75 * (2 ** (4 / 3) - 1), [0], 0.5 ** (-2 / 3) / 3),
        ("arcsine", 0, [0], 0.75**-0.5),
    ],
)
def test_against_closed_forms(name, integral, zeros, slope_at_half):
    model = approximated(name)
    assert model.integral() == pytest.approx(integral, abs=1e-11)
    np.testing.assert_allclose(model.zeros(), zeros, atol=1e-10)
    assert model.derivative(0.5) == pytest.approx(slope_at_half, rel=1e-8)


def test_a_partial_integral_of_a_steep_front_against_mpmath():
    exact = float(mpmath.quad(lambda x: 1 / (1 + mpmath.exp(-60 * x)), [-0.2, 0, 0.7]))
    model = approximated("sigmoid")
    assert model.integral(-0.2, 0.7) == pytest.approx(exact, abs=1e-11)
    assert model.integral(0.7, -0.2) == -model.integral(-0.2, 0.7)
    assert model.integral(0.3, 0.3) == 0
    with pytest.raises(ValueError, match="high must be one point of the domain"):
        model.integral(0, 2)


def test_a_double_zero_counts_once_and_a_jump_not_at_all():
    zeros = ql.approximate(lambda x: np.sin(5 * x) ** 2).zeros()
    np.testing.assert_allclose(zeros, [-np.pi / 5, 0, np.pi / 5], atol=1e-6)
    assert ql.approximate(np.sign).zeros().size == 0


def test_the_derivative_of_a_complex_pair_is_that_of_its_real_part():
    t = np.linspace(0, 2 * np.pi, 50)
    sheared = ql.fit(np.sin(t) + 3 * np.cos(t), (2, 1, 0), (-2, 2), x=np.cos(t))
    assert sheared.derivative(1.5) == pytest.approx(3)


@pytest.mark.parametrize(
    ("f", "domain", "zeros"),
    [
        (lambda x: 1e-10 * x**3 + x * x - 1e-8, (-1, 1), [-1e-4, 1e-4]),
        (lambda x: x**0.3, (0, 1), [0]),
        (lambda x: x**0.75, (0, 1), [0]),
        (lambda x: np.maximum(np.sin(5 * x), 0), (-1, 1), [-np.pi / 5, 0, np.pi / 5, 1]),
    ],
)
def test_zeros_that_lie_close_at_a_branch_point_or_on_a_whole_stretch(f, domain, zeros):
    np.testing.assert_allclose(ql.approximate(f, domain).zeros(), zeros, atol=2e-10)


def test_two_zeros_are_told_apart_to_the_rounding_of_f():
    zeros = ql.approximate(lambda x: 1e-10 * x**3 + x * x - 1e-12).zeros()
    np.testing.assert_allclose(zeros, [-1e-6, 1e-6], atol=4 * np.finfo(float).eps / 2e-6)


def call_price(spot):
    return spot * ndtr((np.log(spot / 100) + 0.07) / 0.2) - 95.12 * ndtr(
        (np.log(spot / 100) + 0.03) / 0.2
    )


@pytest.mark.parametrize(
    ("f", "domain", "tol", "stretch"),
    [
        (np.exp, (0, 30), 1e-12, r"0(\.\d+)? to 2"),
        (lambda x: np.exp(-100 * x * x), (-1, 1), 1e-12, "1 more"),
        (call_price, (1, 200), 1e-12, "to 2"),
        (lambda r: 4 * (r**-12 - r**-6), (0.3, 5), 1e-6, "0.88"),
    ],
)
def test_a_stretch_below_the_error_has_no_zeros_but_a_warning(f, domain, tol, stretch):
    with pytest.warns(ql.QuadlibWarning, match=f"{stretch}.*below the model's error"):
        assert ql.approximate(f, domain, tol).zeros().size == 0


@given(
    st.floats(1, 25),
    st.floats(-0.9, 0.9),
    st.floats(-0.9, 0.9),
    st.floats(1.1, 3),
    st.integers(6, 12),
)
def test_zeros_and_errors_agree_with_dense_sampling(pace, shift, jump, pole, digits):
    def f(x):
        return np.sin(pace * x + 0.123) / (pole - x) + shift / 3 + 0.5 * (x > jump)

    model, x = ql.approximate(f, tol=10.0**-digits), np.linspace(-1, 1, 20_001)
    y, zeros = f(x), model.zeros()
    assert np.abs(model(x) - y).max() / np.abs(y).max() <= 1.2 * model.error + 1e-14
    changes = x[1:][(y[1:] * y[:-1] < 0) & ((x[1:] > jump) == (x[:-1] > jump))]
    assert all(np.abs(zeros - place).min() < 1.01e-4 for place in changes)
    assert (np.abs(f(zeros + np.array([[-1e-15], [1e-15]]))).min(axis=0) < 30 * 10.0**-digits).all()


OPERANDS = {
    "s": lambda x: np.sin(5 * x),
    "j": lambda x: np.where(x < 0.3, np.exp(x), 2 + x),
    "c": lambda x: np.sqrt(1 - x * x),
}


@pytest.fixture(scope="module")
def models():
    return {name: ql.approximate(f, tol=1e-8) for name, f in OPERANDS.items()}


@pytest.mark.parametrize(
    ("expression", "jumps"),
    [
        ("s + j", 1),
        ("s * j - 1", 1),
        ("s / j", 1),
        ("2 - j / 3", 1),
        ("np.float64(-3) * c", 0),
        ("abs(s)", 0),
        ("j**s + 2**s", 1),
        ("np.sqrt(s**2)", 0),
        ("np.tanh(np.maximum(s, c))", 0),
        ("np.sign(s)", 3),
    ],
)
def test_arithmetic_gives_models_with_an_honest_error(models, expression, jumps, rng):
    x = rng.uniform(-1, 1, 20_000)
    model = eval(expression, globals(), models)
    exact = eval(expression, globals(), {name: f(x) for name, f in OPERANDS.items()})
    assert np.abs(model(x) - exact).max() / np.abs(exact).max() <= model.error < 1e-4
    assert model.jumps.size == jumps


@pytest.mark.parametrize(
    ("expression", "error", "message"),
    [
        ("1 / s", ValueError, "divisor has a zero.*-0.628"),
        ("s**-2", ValueError, "divisor has a zero"),
        ("j / 0", ValueError, "divided by zero"),
        ("np.log(s)", ValueError, "log of the model is nan"),
        ("c.derivative()", ValueError, "the derivative is unbounded"),
        ("s + ql.approximate(np.sin, (0, 1))", ValueError, "different domains"),
        ("s + np.nan", ValueError, "finite number"),
        ("s + np.ones(3)", TypeError, "not with ndarray.*sample the model"),
    ],
)
def test_arithmetic_that_is_refused(models, expression, error, message):
    with pytest.raises(error, match=message):
        eval(expression, globals(), models)


def test_derivatives_and_antiderivatives_are_models(models):
    x, model = np.linspace(-1, 1, 1001), models["j"]
    area = np.where(x < 0.3, np.exp(x), np.exp(0.3) + 2 * (x - 0.3) + (x * x - 0.09) / 2) - np.exp(
        -1
    )
    for found, exact in (
        (model.derivative(), np.where(x < 0.3, np.exp(x), 1)),
        (model.antiderivative(), area),
    ):
        assert np.abs(found(x) - exact).max() / np.abs(exact).max() <= found.error < 1e-5
    assert model.antiderivative().jumps.size == 0
    np.testing.assert_allclose((model - 1.2).zeros(), [np.log(1.2)], atol=1e-7)


def test_extrema_include_the_ends_and_the_limits_at_a_jump():
    extrema = ql.approximate(lambda x: np.cos(5 * x) + 3 * (x >= 0.3)).extrema()
    np.testing.assert_allclose(
        extrema["place"], [-1, -np.pi / 5, 0, 0.3, 0.3, np.pi / 5, 1], atol=1e-9
    )
    np.testing.assert_allclose(
        extrema["value"][1:6], [-1, 1, np.cos(1.5), np.cos(1.5) + 3, 2], atol=1e-10
    )
    assert extrema["kind"].tolist() == ["maximum", "minimum"] * 3 + ["maximum"]
    assert extrema["side"][2:5].tolist() == ["inside", "left limit", "right limit"]


def test_calculus_on_a_denoised_model_keeps_its_baseline_and_jump(rng):
    t = np.arange(300)
    model = ql.denoise(rng.normal(np.sin(t / 30) + 3 * (t > 100), 0.1)).representation
    np.testing.assert_allclose((1 - model)(t), 1 - model(t), atol=1e-14)
    np.testing.assert_allclose((square := model * model)(t), model(t) ** 2, atol=1e-9)
    assert (square.jumps.tolist(), square.error) == ([100.5], None)
    np.testing.assert_array_equal((model > 2.5)(t), model(t) > 2.5)
    assert np.mean(model) == pytest.approx(model(np.linspace(0, 299, 100_001)).mean(), abs=1e-4)
