"""Whatever NumPy does to a model is right, or warns, or is refused with a remedy."""

import copy
import pickle
import pprint

import numpy as np
import pandas as pd
import pytest
from numpy.testing.overrides import get_overridable_numpy_array_functions

import quadlib as ql

x = ql.approximate(lambda t: t)
POINTS = np.random.default_rng(0).uniform(-1, 1, 5000)
UFUNCS = sorted({each.__name__ for each in vars(np).values() if isinstance(each, np.ufunc)})
REFUSED = """bitwise_and bitwise_count bitwise_or bitwise_xor invert left_shift right_shift gcd lcm
    frexp spacing isnat matmul matvec vecmat vecdot"""


@pytest.mark.parametrize("name", UFUNCS)
def test_every_ufunc(name):
    ufunc = getattr(np, name)

    def of(t):
        if name.startswith(("log", "arc", "sqrt", "cbrt", "recip")) or "power" in name:
            first = t / 4 + 0.5 + (name == "arccosh")
        else:
            first = 1.3 * t + 0.1
        return ufunc(*[first, 2 if name == "ldexp" else 0.7 - t / 5][: ufunc.nin])

    if name in REFUSED.split():
        with pytest.raises(TypeError, match=r"use |sample the model"):
            of(x)
        return
    models, values = (each if ufunc.nout > 1 else [each] for each in (of(x), of(POINTS)))
    for model, exact in zip(models, values, strict=True):
        np.testing.assert_allclose(model(POINTS), exact, atol=1e-11)
        assert model.error < 1e-11


def test_no_array_function_takes_a_model_for_one_number():
    results = {}
    for function in get_overridable_numpy_array_functions():
        reads = function.__name__.startswith(("from", "load", "genfrom"))
        if function.__module__ in ("numpy", "numpy.linalg", "numpy.fft") and not reads:
            try:
                results[function.__name__] = function(x)
            except (TypeError, ValueError):
                continue
    models = {name for name, each in results.items() if isinstance(each, ql.Representation)}
    numbers = {name for name, each in results.items() if isinstance(each, float)}
    roundings = {"around", "round", "fix", "clip", "isposinf", "isneginf", "nan_to_num"}
    assert models == roundings | {"real", "real_if_close", "imag", "zeros_like", "ones_like"}
    statistics = {
        start + end for start in ("", "nan") for end in ("max", "min", "mean", "std", "var")
    }
    assert numbers == statistics | {"amax", "amin", "average", "ptp", "norm"}


@pytest.mark.parametrize(
    ("expression", "exact"),
    [
        ("np.mean(x * x)", 1 / 3),
        ("np.max(np.sin(3 * x))", 1),
        ("np.min(x * x - x)", -0.25),
        ("(x % 0.75).max()", 0.75),
        ("np.ptp(np.floor(2 * x))", 3),
        ("np.std(x + 5)", 3**-0.5),
        ("np.linalg.norm(x)", (2 / 3) ** 0.5),
        ("np.linalg.norm(x - 0.5, 1)", 1.25),
        ("(x - 0.5).norm(np.inf)", 1.5),
        ("(1e200 * x).norm(3) / 1e200", 0.5 ** (1 / 3)),
        ("(x > 0.5).mean()", 0.25),
        ("np.all(x > -2) and np.any(x > 0.9) and not np.all(x > 0) and not np.any(0 * x)", True),
    ],
)
def test_reductions_are_those_of_the_function(expression, exact):
    assert eval(expression) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize(
    ("expression", "remedy"),
    [
        ("np.argmax(x)", "extrema"),
        ("np.cumsum(x)", "antiderivative"),
        ("np.sum(x)", "integral"),
        ("np.add.reduce(x)", "integral"),
        ("np.gradient(x)", "derivative"),
        ("np.dot(x, x)", r"\(f \* g\).integral"),
        ("np.where(x)", "zeros"),
        ("np.median(x)", "sample the model"),
        ("np.fft.fft(x)", "sample the model"),
        ("np.mean(x, axis=0)", "leave that out"),
        ("np.sin(x, where=True)", "np.where"),
        ("np.where(x > 0, [1, 2], 0)", "one number at a time"),
        ("max(x, 0)", "np.maximum"),
        ("0 < x < 0.5", "& or"),
        ("np.floor(4 * x) & 1", "for conditions"),
    ],
)
def test_a_refusal_names_what_to_use(expression, remedy):
    with pytest.raises(TypeError, match=remedy):
        eval(expression)


def test_models_are_still_plain_objects():
    other, elsewhere = np.exp(x), ql.approximate(np.sin, (0, 1))
    assert (x == x, x == copy.copy(x), x != other, x == 0, bool(0 * x)) == (1, 0, 1, 0, 1)
    assert np.isreal(x)
    assert [np.float64(3), other, x].index(x) == 2
    assert pprint.pformat({x: 1, other: 2, elsewhere: 3}).count("Representation") == 3
    held = np.append(np.full(2, x), other)
    np.putmask(held, [False, True, False], other)
    assert held.tolist() == np.where([True, False, False], x, other).tolist() == [x, other, other]
    assert np.mean(held)(0.0) == pytest.approx(2 / 3)
    table = pd.DataFrame({"model": [x, other, x, elsewhere], "n": [1, 2, 4, 8]})
    assert table.groupby("model", sort=False)["n"].sum().to_dict() == {x: 5, other: 2, elsewhere: 8}
    assert (table["model"] == x).tolist() == [True, False, True, False]
    assert pickle.loads(pickle.dumps(other % 1))(0.5) == (other % 1)(0.5)
