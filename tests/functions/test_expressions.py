"""Random expressions in x, against NumPy at random points."""

import warnings

import numpy as np
import pytest

import quadlib as ql

TOL = 1e-12
# {a} and {b} are expressions, {c} is a number, and {k} a positive one.
FORMS = """
    {a} + {b}; {a} - {b}; {a} * {b}; {a} / ({k} + {b}**2); {k} * {a} + {c}; -{a}; {a}**2; {a}**3
    np.sin({k} * {a}); np.cos({a}); np.tanh({k} * {a}); np.exp(-{a}**2); np.arctan({a})
    np.sqrt({k} + {a}**2); np.log1p({a}**2); np.hypot({a}, {k}); np.arctan2({a}, {c})
    abs({a} - {c}); np.maximum({a}, {b}); np.minimum({a}, {c}); np.clip({a}, -{k} / 4, {k} / 3)
    np.sign({a} - {c}); np.floor({k} * {a}); np.ceil({a} + {c}); np.round({k} * {a})
    np.trunc({k} * {a}); {a} % {k}; {a} // {k}; np.fmod({a}, {k}); np.copysign({a}, {b} - {c})
    np.heaviside({a} - {c}, 0.5); 1.0 * ({a} > {c}); {b} * ({a} <= {b} + {c})
    np.where({a} > {c}, {a}, {b}); np.where(({a} < {c}) | ({b} > {k}), {c}, {a})
"""


def expression(rng, depth):
    if not depth:
        return "x"
    form = rng.choice([each.strip() for each in FORMS.strip().replace("\n", ";").split(";")])
    a, b = expression(rng, depth - 1), expression(rng, rng.integers(depth))
    c, k = round(rng.uniform(-1, 1), 3), round(rng.uniform(0.5, 3), 3)
    return f"({form.format(a=a, b=b, c=c, k=k)})"


def check(seed, depth=3):
    rng = np.random.default_rng(seed)
    text, low = expression(rng, depth), round(rng.uniform(-2, 0.5), 1)
    domain = low, low + 2
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ql.QuadlibWarning)
        model = eval(text, {"np": np, "x": ql.approximate(lambda t: t, domain)})
    x = np.sort(rng.uniform(*domain, 20_000))
    exact = eval(text, {"np": np, "x": x})
    size = np.abs(exact).max() or 1
    error = np.abs(model(x) - exact).max() / size
    if caught:
        return text, "warned"
    assert error <= 100 * TOL, text
    # Below a few dozen roundings, NumPy's own values are no truer than the model's.
    assert error / 10 - 1e-15 <= model.error <= 100 * max(error, 1e-14), text
    # Each jump is one of the expression's, and the model changes smoothly between them.
    sides = eval(text, {"np": np, "x": model.jumps + np.array([[-1e-9], [1e-9]])})
    left, right = model.limits()
    steps = (right - left)[np.isin(model.breakpoints, model.jumps)]
    np.testing.assert_allclose(sides[1] - sides[0], steps, rtol=0.1, err_msg=text)
    assert (np.abs(right - left)[np.isin(model.breakpoints, model.joins)] < 1e-6 * size).all(), text
    assert model.min() - 1e-9 * size <= exact.min() <= exact.max() <= model.max() + 1e-9 * size
    return text, "right"


@pytest.mark.parametrize("first", [0, 10])
def test_a_random_expression_is_right_or_seldom_warns(first):
    verdicts = [check(seed)[1] for seed in range(first, first + 10)]
    assert verdicts.count("warned") <= 1
