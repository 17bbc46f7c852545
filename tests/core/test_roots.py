import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quadlib.core.basis import gauss, normalised_legendre
from quadlib.core.index import first_change
from quadlib.core.roots import real_roots

magnitudes = st.builds(
    lambda sign, power: sign * 10.0**power, st.sampled_from([-1, 1]), st.floats(-12, 12)
)


def roots_of(*coefficients):
    return real_roots([np.array([float(each)]) for each in coefficients]).ravel()


@given(magnitudes, magnitudes, magnitudes)
def test_quadratic_matches_the_formula_in_high_precision(a, b, c):
    with mpmath.workdps(80):
        root = mpmath.sqrt(mpmath.mpf(b) ** 2 + 4 * mpmath.mpf(a) * c)
        exact = [float(((b + sign * root) / (2 * a)).real) for sign in (-1, 1)]
    double = abs(root) < 1e-3 * abs(b)  # a double root has only half the digits
    np.testing.assert_allclose(roots_of(-c, -b, a), exact, rtol=1e-7 if double else 1e-12)


@pytest.mark.parametrize("a", [1e-20, 0.0, -1e-20])
def test_the_finite_root_keeps_its_place_where_a_vanishes(a):
    assert roots_of(-6, 2, a)[1] == 3


def test_a_negative_discriminant_gives_the_real_part():
    assert roots_of(5, -2, 1).tolist() == [1, 1]


def test_small_roots_of_a_quartic_keep_their_digits():
    exact = [-3e8, -2e-7, 1.0, 5e4]
    np.testing.assert_allclose(roots_of(*np.poly(exact)[::-1]), exact, rtol=1e-13)


def test_a_cubic_without_its_leading_term_keeps_the_other_roots():
    np.testing.assert_allclose(roots_of(2, -3, 1, 0)[1:], [1, 2], rtol=1e-12)


def test_the_basis_is_orthonormal_and_is_legendres():
    t, weights = gauss(30)
    basis = normalised_legendre(t, 20)
    np.testing.assert_allclose(basis.T @ (weights[:, None] * basis), np.eye(21), atol=1e-13)
    assert basis[3, 17] == pytest.approx(float(mpmath.legendre(17, t[3])) * 17.5**0.5, rel=1e-12)


@given(st.floats(-1e300, 1e300))
def test_a_change_is_found_to_the_float(place):
    assert first_change(lambda x: x < place, np.array([-2e300]), np.array([2e300]))[0] == place
