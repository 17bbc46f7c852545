import gc
import weakref

import numpy as np
import pytest

import quadlib as ql
from quadlib.core.relation import Relation
from quadlib.functions.operations import formula

x = ql.approximate(lambda t: t)
POINTS = np.random.default_rng(0).uniform(-1, 1, 20_000)


def true_error(model, exact):
    return np.abs(model(POINTS) - exact).max() / (np.abs(exact).max() or 1)


@pytest.mark.parametrize(
    ("expression", "jumps"),
    [
        ("np.floor(2 * x)", [-0.5, 0, 0.5]),
        ("np.sign(np.sin(3 * np.pi * x))", np.arange(-2, 3) / 3),
        ("np.round(3 * x)", np.arange(-2.5, 3) / 3),
        ("np.round(x / 10, 1)", [-0.5, 0.5]),
        ("np.sign((x - 0.3) ** 2 - 1e-9)", [0.3 - 1e-9**0.5, 0.3 + 1e-9**0.5]),
        ("np.sign(x**3)", [0]),
        ("np.floor(np.cos(x) - 1)", []),
        ("x > 0", [0]),
        ("(x > 0.3) & ~(x > 0.30001)", [0.3, 0.30001]),
        ("np.clip(x, -np.inf, 0.25) >= 0.25", [0.25]),
        ("np.where(x, 1, 2)", []),
        ("np.select([x < 0, x < 0.5], [0, x], 2)", [0.5]),
        ("abs(x) + 1e-6 * (x > 0)", [0]),
        ("np.arctan2(x, 0)", [0]),
        ("np.arctan2(np.sin(5 * x), np.cos(5 * x))", [-np.pi / 5, np.pi / 5]),
        ("np.sqrt(x * (x > 0))", []),
        ("np.polyval([1, 0, -2], x)", []),
        ("1 / np.cosh(20 * x)", []),
        ("1 / np.exp(40 * x)", []),
        ("np.sqrt(np.exp(-50 * x**2))", []),
    ],
)
def test_values_jumps_and_error(expression, jumps):
    model = eval(expression)
    np.testing.assert_allclose(model.jumps, jumps, atol=1e-12)
    assert (
        max(true_error(model, eval(expression, {"np": np, "x": POINTS}) * 1.0), model.error) < 2e-12
    )


def test_a_threshold_that_is_crossed_within_the_error_makes_one_jump():
    np.testing.assert_allclose(np.sign(ql.approximate(lambda t: t**3)).jumps, [0], atol=1e-4)


def test_a_peak_between_all_the_points_of_a_scan_is_kept():
    with pytest.warns(ql.QuadlibWarning, match=r"near x = 0\.(3|2999)"):  # it magnifies rounding
        peak = np.exp(-1e12 * (x - 0.3) ** 2)
    assert peak.integral() == pytest.approx(np.pi**0.5 * 1e-6, rel=1e-8)


def chebyshev(t):
    before, now = 1, t
    for _ in range(39):
        before, now = now, 2 * t * now - before
    return now


def sines(t):
    for _ in range(40):
        t = np.sin(t)
    return t


@pytest.mark.parametrize(
    ("repeated", "start"), [(chebyshev, np.positive), (sines, lambda t: 1 + t / 2)]
)
def test_errors_do_not_pile_up(repeated, start):
    model = repeated(start(x))
    error = true_error(model, repeated(start(POINTS)))
    assert error < 1e-11
    assert error / 10 < model.error < 10 * error


def test_nor_do_they_in_picards_iteration():
    model = np.ones_like(x)
    for _ in range(40):
        model = 1 + model.antiderivative()
    assert max(true_error(model, np.exp(POINTS + 1)), model.error) < 1e-12


def test_a_formula_that_is_cut_short_keeps_its_error_and_is_freed(monkeypatch):
    monkeypatch.setattr(formula, "LONGEST", 3)
    model, exact = x, POINTS
    for _ in range(8):
        model, exact = np.exp(model / 3), np.exp(exact / 3)
    assert true_error(model, exact) <= model.error < 1e-12
    kept = weakref.ref(model)
    del model
    gc.collect()
    assert kept() is None


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("np.sqrt(ql.approximate(lambda t: np.exp(-50 * t * t)))", "sqrt of the model.*may be off"),
        ("ql.approximate(lambda t: np.cos(t / 100), tol=1e-10) - 1", "may be off"),
        ("np.exp(x).derivative().derivative().derivative()", "derivative may be off"),
        ("np.sin(x) ** 2 + np.cos(x) ** 2 > 1", "uncertain between"),
        ("np.copysign(1, np.round(x))", "uncertain between x = -0.49"),
    ],
)
def test_digits_that_are_lost_get_a_warning(expression, message):
    with pytest.warns(ql.QuadlibWarning, match=message):
        assert eval(expression).error > 1e-10


def test_composition():
    assert true_error(np.sin(x)(x / 2), np.sin(POINTS / 2)) < 1e-12
    outer = ql.approximate(lambda t: np.where(t < 2, t, np.exp(-t)), (0, 4))
    model = outer(4 * x * x)
    np.testing.assert_allclose(model.jumps, [-(0.5**0.5), 0.5**0.5])
    inner = 4 * POINTS**2
    assert true_error(model, np.where(inner < 2, inner, np.exp(-inner))) <= model.error < 1e-11
    with pytest.raises(ValueError, match="is -1 at x = -1, outside"):
        outer(x)


def test_too_many_jumps_are_refused():
    with pytest.raises(ValueError, match="over 10000 jumps"):
        np.floor(1e6 * x)


@pytest.mark.parametrize(
    "f",
    [
        lambda t: 1 + 1e-13 * np.sin(20 * t),
        lambda t: np.exp(30 * t) + np.sin(50 * t),
        lambda t: np.exp(-100 * t * t) * np.cos(30 * t),
    ],
)
def test_extrema_warn_where_f_varies_by_less_than_the_error(f):
    with pytest.warns(ql.QuadlibWarning, match="varies by less than the model's error"):
        ql.approximate(f).extrema()


@pytest.mark.parametrize(
    ("f", "tol", "places"),
    [
        (lambda t: 1 / (1 + 1e4 * t * t), 1e-13, [0]),
        (lambda t: t**4, 1e-12, [0]),
        (np.cos, 1e-3, [0]),
        (lambda t: np.maximum(np.cos(3 * t), 0), 1e-6, [0]),
    ],
)
def test_a_plain_extremum_is_listed_once_with_no_warning(f, tol, places):
    found = ql.approximate(f, tol=tol).extrema().query("side == 'inside'")
    np.testing.assert_allclose(found["place"], places, atol=1e-2)


def test_the_extent_of_a_model_with_a_pole_comes_with_a_warning():
    pole = ql.Representation([Relation([[-1], [1, 3]], (-1, 1))], x.index_function, (-1, 1))
    with pytest.warns(ql.QuadlibWarning, match="pole at x = -0.333"):
        pole.max()
    with pytest.raises(ValueError, match="ord must be"):
        x.norm(0)
