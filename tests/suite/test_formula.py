import numpy as np
import pytest
from scipy import special

from quadlib import examples
from quadlib.suite.dashboard import formula
from quadlib.suite.plots import signals

X = np.linspace(0.01, 0.99, 50)


@pytest.mark.parametrize(
    "f", (examples.FUNCTIONS | examples.HARDER).values(), ids=lambda f: f.formula
)
def test_each_examples_formula_is_its_function(f):
    x = np.linspace(*f.domain, 101)
    np.testing.assert_allclose(formula.parse(f.formula)(x), f(x), atol=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 1", 1 - X**2),
        ("-(x > .5) + H(x - .5)", 0 * X),
        ("erf(x) % 0.3", special.erf(X) % 0.3),
        (" 2*π", 0 * X + 2 * np.pi),
    ],
)
def test_a_formula_and_the_python_shown_for_it_agree(text, expected):
    parsed = formula.parse(text)
    np.testing.assert_array_equal(parsed(X), expected)
    np.testing.assert_array_equal(
        eval(parsed.source, {"np": np, "special": special, "x": X}), expected
    )


def test_a_tower_of_powers_is_only_infinite():
    assert np.isinf(formula.parse("9**9**9**9")(X)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (text, "not allowed")
            for text in [
                "__import__('os')",
                "x.real",
                "[x]",
                "y",
                "'a'",
                "1j",
                "x[0]",
                "lambda: 1",
                "sin(x, out=x)",
                "sin(*x)",
                "0 < x < 1",
                "1" * 390,
            ]
        ),
        ("sin(x, x)", "takes 1 argument"),
        ("", "no formula"),
        ("2 x", "no formula"),
        ("x\0", "no formula"),
        ("x" + " " * 400, "400 characters"),
        ("-" * 40 + "x", "nested 30 deep"),
        ("+".join(["(x+x+x+x)"] * 20), "60 operations"),
    ],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        formula.parse(text)


def test_thinning_keeps_a_lone_spike_and_zooming_keeps_everything(rng):
    x, y = np.arange(1e6), rng.normal(size=10**6)
    y[654_321] = 50
    kept, _ = signals.thinned(x, y)
    assert 654_321 in kept
    assert kept.size <= 2002
    np.testing.assert_array_equal(signals.thinned(x, y, (1000, 2000))[0], np.arange(999, 2001))
