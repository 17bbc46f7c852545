"""A model's equation, taken away to SymPy; and its higher derivatives."""

import numpy as np
import pytest
import sympy

import quadlib as ql

X, F = sympy.symbols("x f")


def jumping(x):
    return np.where(x < 0.3, np.exp(x), 1 / (1 + 25 * x * x))


@pytest.mark.parametrize(
    ("f", "domain"),
    [(jumping, (-1, 1)), (np.sqrt, (0, 2)), (np.abs, (-1, 1)), (np.sin, (1000, 1003))],
)
def test_the_expression_has_the_models_values(f, domain):
    model, x = ql.approximate(f, domain), np.linspace(*domain, 102)[1:]
    expression = model.to_sympy()
    assert expression.free_symbols == {X}
    np.testing.assert_allclose(sympy.lambdify(X, expression)(x), model(x), atol=1e-12, rtol=0)
    assert float(expression.subs(X, x[7])) == pytest.approx(model(x[7]), abs=1e-12)


def test_a_denoised_signal_keeps_its_baseline():
    x = np.arange(200.0)
    y = np.sin(x / 30) + 3 * (x > 80) + np.random.default_rng(0).normal(0, 0.1, x.size)
    model = ql.denoise(y).representation
    np.testing.assert_allclose(sympy.lambdify(X, model.to_sympy())(x), model(x), atol=1e-10)


def test_a_cube_root_is_given_by_its_equation():
    equation = ql.approximate(np.cbrt, (0, 8)).to_sympy()
    assert abs(equation.lhs.subs({X: 3.375, F: 1.5})) < 1e-12 < equation.lhs.subs({X: 1, F: 2})


def test_powers_that_would_cancel_come_with_a_warning():
    model = ql.approximate(lambda x: np.sin(30 * x))
    with pytest.warns(ql.QuadlibWarning, match="would lose"):
        expression = model.to_sympy()
    assert float(expression.subs(X, sympy.Rational(9, 10))) == pytest.approx(np.sin(27), abs=1e-11)


def test_the_short_form_names_its_variable():
    assert r"\frac{x - 3}{2}" in ql.approximate(np.exp, (1, 5))._repr_latex_()


def test_order_gives_higher_derivatives_and_a_number_is_still_a_place():
    model = ql.approximate(np.sin, (0, 3))
    assert model.derivative(2) == pytest.approx(np.cos(2))
    assert model.derivative(2, order=2) == pytest.approx(-np.sin(2))
    assert model.derivative(order=2)(1.0) == pytest.approx(-np.sin(1))
    with pytest.raises(ValueError, match="order"):
        model.derivative(order=0)


def test_a_refused_step_of_a_formula_names_the_remedy():
    x = ql.approximate(lambda x: x, (0, 1))
    with pytest.raises(ValueError, match="whole formula to approximate"):
        x * np.log(x)
