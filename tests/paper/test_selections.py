"""Terms that the user chooses, and those that `fit_sparse` does."""

import numpy as np
import pytest
from scipy.special import erf

import quadlib as ql
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.suite.lessons import measuring

X = np.linspace(-1, 1, 20_001)


def error(method, f, size):
    with collected_warnings():
        return measuring.l2_error(method(f, size), f)


def test_terms_give_the_fit_of_the_same_degrees():
    terms = [(1, 1), (0, 0), (0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (0, 0)]
    f = examples.Example(examples.one_jump, "")
    for reweight in False, True:
        chosen = ql.fit(f, terms=terms, reweight=reweight)
        np.testing.assert_array_equal(chosen(X), ql.fit(f, (2, 2, 0), reweight=reweight)(X))


def test_terms_may_skip_degrees_and_leave_the_target_out(tmp_path):
    model = ql.fit(np.abs, terms=[(0, 0), (0, 2), (2, 0)])
    model.save(tmp_path / "model.json")
    assert (model.size, ql.load(tmp_path / "model.json").size) == (2, 2)
    assert model(-0.3) == pytest.approx(0.3)
    assert ql.fit(lambda x: x**3, terms=[(0, 1), (0, 3)])(0.5) == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either degrees"),
        ({"degrees": (1,), "terms": [(0, 0)]}, "either degrees"),
        ({"terms": [0, 1]}, "terms must be pairs"),
        ({"terms": []}, "terms must be pairs"),
        ({"terms": [(0, -1)]}, "whole number"),
        ({"terms": [(2, 0)]}, "add some"),
        ({"terms": [(0, 10**9)]}, "below the number of samples"),
        ({"terms": [(10**9, 0)]}, "powers up to 64"),
    ],
)
def test_bad_terms_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ql.fit(np.abs, **options)


@pytest.mark.parametrize("size", [8, 14, 20, 26])
def test_sparse_beats_greedy_and_aaa_on_fronts_and_uniform_degrees_at_jumps(size):
    ours = error(measuring.sparse(), examples.sigmoid, size)
    assert ours < error(measuring.aaa, examples.sigmoid, size + 1)
    front = examples.Example(lambda x: erf(20 * (x - 0.1)), "")
    for f in examples.sigmoid, front:
        assert error(measuring.sparse(), f, size) < error(measuring.greedy(), f, size) / 5
    for f in examples.one_jump, examples.two_jumps:
        assert error(measuring.sparse(), f, size) < error(measuring.uniform(2), f, size)


def test_sparse_meets_a_tolerance_with_its_leading_coefficient_away_from_zero():
    model = ql.fit_sparse(examples.sigmoid, tol=1e-9)
    assert abs(model(X) - examples.sigmoid(X)).max() < 1e-7
    assert model.coefficients[2](X).min() > 1e-5
    assert model.jumps.size == 0
    with pytest.warns(ql.QuadlibWarning, match="unresolved"):
        ql.fit_sparse(examples.sigmoid, size=6, tol=1e-9)
    with pytest.warns(ql.QuadlibWarning, match="far off in between"):
        ql.fit_sparse(np.arctan(9 * X[::700] - 2), size=14, x=X[::700])
    with pytest.raises(ValueError, match="size must be at most 100"):
        ql.fit_sparse(np.abs, size=10**6)


@pytest.mark.parametrize(("f", "size"), [(np.zeros_like, 1), (np.sign, 1), (np.abs, 2)])
def test_sparse_stops_at_an_exact_relation(f, size):
    model = ql.fit_sparse(f, size=10)
    assert (model.size, model(-0.5)) == (size, pytest.approx(f(-0.5)))


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_sparse_of_any_degree(degree):
    model = ql.fit_sparse(np.exp, size=12, degree=degree, domain=(0, 1))
    assert (model.degree, model(0.3)) == (max(degree, 1), pytest.approx(np.exp(0.3), rel=1e-9))


def test_on_samples_the_index_changes_where_the_branches_cross():
    x = np.linspace(-1, 1, 200)
    line = ql.fit(x - 0.3137, terms=[(0, 0), (0, 1), (0, 2), (2, 0)], x=x)  # f² = (x - 0.3137)²
    assert (line.breakpoints.tolist(), line.jumps.size) == ([pytest.approx(0.3137)], 0)
    smooth = ql.fit_sparse(np.exp(x) * np.sin(4 * x), size=14, x=x)
    assert abs(smooth(X) - np.exp(X) * np.sin(4 * X)).max() < 1e-6
