import mpmath
import numpy as np
import pytest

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
