import json

import numpy as np
import pytest
from scipy.integrate import quad

import quadlib as ql
from quadlib.core.baseline import Baseline
from quadlib.core.index import IndexFunction
from quadlib.core.relation import Relation
from tests.support import ROOT

X = np.linspace(0, 10, 2001)


def f(x):
    return np.sin(x) + np.where(x < 5, 0.05 * x, 1.5 - 0.1 * x)


@pytest.fixture
def model():
    """f, with half of its jump in the branches and half in a break of the baseline."""
    left, right = X[:1001], X[1000:]
    baseline = Baseline.through(np.r_[left, right], np.r_[np.sin(left), np.sin(right) + 0.5], 1e-7)
    branches = [Relation.polynomial(row, (0, 10)) for row in ([0.25, 0.25], [0.5, -0.5])]
    return ql.Representation(branches, IndexFunction([5], [0, 1]), (0, 10), baseline=baseline)


def test_the_value_the_branches_and_the_jump(model, rng):
    x = np.r_[rng.uniform(0, 10, 500), 0, 5, 10]
    np.testing.assert_allclose(model(x), f(x), atol=2e-7)
    np.testing.assert_array_equal(model.branches(x)[model.index(x), np.arange(x.size)], model(x))
    np.testing.assert_allclose(np.ravel(model.limits()), np.sin(5) + np.array([0.25, 1]))
    assert model.jumps.tolist() == [5]
    assert model.size == 4 + 2 * model.baseline.knots.size < 1000


def test_calculus(model, rng):
    x = rng.uniform(0.1, 4.9, 200) + rng.choice([0, 5], 200)
    np.testing.assert_allclose(model.derivative(x), np.cos(x) + 0.05 - 0.15 * (x > 5), atol=1e-4)
    assert model.integral(8.3, 0.7) == pytest.approx(-quad(f, 0.7, 8.3, points=[5])[0], abs=1e-6)
    # f changes sign at the jump too, which is no zero.
    np.testing.assert_allclose(model.zeros(), [0, 3.3078, 10], atol=0.5)
    np.testing.assert_allclose(f(model.zeros()), 0, atol=1e-6)


def test_zeros_between_two_knots_and_where_the_value_only_touches():
    def zeros(values, slopes):
        flat = [Relation.polynomial([0], (0, 1))], IndexFunction([], [0]), (0, 1)
        return ql.Representation(*flat, baseline=Baseline([0, 1], values, slopes)).zeros()

    cubic = np.polynomial.Polynomial.fromroots([0.2, 0.21, 0.9])
    np.testing.assert_allclose(zeros(cubic([0, 1]), cubic.deriv()([0, 1])), [0.2, 0.21, 0.9])
    np.testing.assert_allclose(zeros([0.25, 0.25], [-1, 1]), [0.5], atol=1e-7)
    assert zeros([0, 0], [0, 0]).tolist() == [0, 1]


def test_only_a_baseline_needs_version_2(model, tmp_path):
    model.save(path := tmp_path / "model.json")
    assert json.loads(path.read_text())["version"] == 2
    np.testing.assert_array_equal(ql.load(path)(X), model(X))
    ql.approximate(np.exp).save(path)
    assert json.loads(path.read_text())["version"] == 1


def test_a_file_of_version_2_opens_whole():
    model = ql.load(ROOT / "tests/data/version_2.json")
    assert model([0, 0.5, 1, 2]).tolist() == [1, 1.25, 8, 8]
    assert (model.jumps.tolist(), model.integral()) == ([1], pytest.approx(9 + 1 / 3))


@pytest.mark.parametrize(
    ("knots", "message"),
    [
        ([0, 1, 0.5, 2], "must ascend"),
        ([0, 1, 1, 3], "from end to end"),
        ([0, 0.5, 0.5, 2], "only at a breakpoint"),
        ([0, 2], "has 2 knots, but 4 values"),
    ],
)
def test_a_damaged_baseline_is_explained(knots, message, tmp_path):
    document = json.loads((ROOT / "tests/data/version_2.json").read_text())
    document["baseline"]["knots"] = knots
    (path := tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=message):
        ql.load(path)
