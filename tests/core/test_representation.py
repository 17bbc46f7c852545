import dataclasses
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import Legendre

import quadlib as ql
from quadlib import examples
from quadlib.core import atomic
from tests.support import ROOT

NOISY = examples.noisy_step(30).y
MAKERS = {
    "polynomial": lambda: ql.fit(np.exp, (8,), (2, 5)),
    "rational": lambda: ql.fit(np.tanh, (3, 3)),
    "quadratic": lambda: ql.fit(examples.one_jump, (6, 6, 0), (-np.pi, np.pi)),
    "cubic": lambda: ql.fit(examples.two_jumps, (9, 9, 9, 0), (-np.pi, np.pi)),
    "offset": lambda: ql.fit(lambda x: 1e9 + np.sign(x), (0, 0, 0)),
    "greedy": lambda: ql.fit_greedy(examples.sigmoid, 15),
    "sparse": lambda: ql.fit_rank_revealing(examples.kink, size=12),
    "product": lambda: ql.approximate(examples.two_jumps, (-np.pi, np.pi)),
    "paper's denoiser": lambda: ql.denoise_debiased(NOISY).representation,
    "timestamps": lambda: ql.denoise(NOISY, pd.date_range("2020", periods=401)).representation,
}


@pytest.fixture(params=MAKERS, scope="module")
def model(request):
    return MAKERS[request.param]()


def test_the_value_is_the_branch_that_the_index_picks(model):
    x = np.linspace(*model.domain, 701)
    branches = model.branches(x)
    assert branches.shape == (model.degree, 701)
    np.testing.assert_array_equal(branches[model.index(x), np.arange(701)], model(x))


def test_any_shape_evaluates_and_outside_is_nan(model):
    low, high = model.domain
    x = np.linspace(low, high, 24)
    np.testing.assert_array_equal(model(x.reshape(2, 3, 4)), model(x).reshape(2, 3, 4))
    assert isinstance(model(low), float)
    assert model(x[5]) == model(np.tile(x, 100))[5]
    assert model([]).shape == (0,)
    outside = [np.nextafter(low, -np.inf), high + 1, np.nan, np.inf]
    assert np.isnan([model(outside), model.derivative(outside), *model.branches(outside)]).all()
    assert model.index(outside).tolist() == [-1] * 4


def test_reloading_is_exact_and_size_counts_what_is_stored(model, tmp_path):
    model.save(path := tmp_path / "model.json")
    loaded, x = ql.load(path), np.linspace(*model.domain, 701)
    np.testing.assert_array_equal(loaded(x), model(x))
    np.testing.assert_array_equal(loaded.jumps, model.jumps)
    for name in "domain", "size", "error", "origin", "history":
        assert getattr(loaded, name) == getattr(model, name)
    relations = json.loads(path.read_text())["relations"]
    stored = [value for each in relations for row in each["series"] for value in row]
    assert model.size == len(stored) - stored.count(None) + sum(r["offset"] != 0 for r in relations)


def test_it_is_immutable_and_describes_itself(model):
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.domain = (0, 1)
    with pytest.raises(ValueError, match="read-only"):
        model.relations[0].series[0][0] = 1
    assert f"size {model.size}" in repr(model)
    assert "= 0" in model._repr_latex_()
    assert [layer.label for layer in next(iter(model.plot()))][-1] == "model"


def test_coefficients_are_legendre_series_in_the_units_of_f():
    model = ql.fit(lambda x: np.where(x < 3, 25, 255), (0, 0, 0), (0, 10))
    assert all(isinstance(each, Legendre) for each in model.coefficients)
    np.testing.assert_allclose([each(7) for each in model.coefficients], [25 * 255, -280, 1])
    assert model._repr_latex_() == r"$$f^{2} - 280\, f + 6375 = 0$$"


def test_a_file_of_format_version_1_opens_whole():
    model = ql.load(ROOT / "tests" / "data" / "version_1.json")
    np.testing.assert_allclose(model([0, 1, 2.5, 4]), [8, 8, 12, 3])
    assert (model.size, model.error, model.jumps.tolist()) == (4, 1e-3, [1.5])
    assert model(np.datetime64("2020-01-01T00:00:04")) == 3
    assert model.history[0].residual == 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:50], "not complete JSON"),
        (lambda text: "[1]", "not a quadlib model"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "upgrade quadlib"),
        (lambda text: text.replace('"branches"', '"other"'), "'branches' is missing"),
        (lambda text: text.replace("[0, 1, 2]", "[0, 1, 9]"), "branch 9"),
        (lambda text: text.replace("[1.5, 3.0]", "[3.0, 1.5]"), "increasing"),
    ],
)
def test_a_bad_model_file_is_explained(change, message, tmp_path):
    (path := tmp_path / "bad.json").write_text(
        change((ROOT / "tests/data/version_1.json").read_text())
    )
    with pytest.raises(ValueError, match=message):
        ql.load(path)


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    (path := tmp_path / "model.json").write_text("old")
    with pytest.raises(UnicodeEncodeError):
        atomic.write_text(path, "new\ud800")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("model.json", "old")]


def test_importing_and_fitting_load_nothing_heavy():
    script = "import sys, quadlib; quadlib.approximate(abs); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {
        "numba",
        "pandas",
        "holoviews",
        "bokeh",
        "matplotlib",
        "panel",
        "IPython",
        "quadlib.suite",
    }
    assert heavy.isdisjoint(loaded.stdout.split())
