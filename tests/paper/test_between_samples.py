"""The paper's fits tell how far off they are, also between samples and where a curve folds."""

import numpy as np
import pytest

import quadlib as ql
from quadlib.core.checks import collected_warnings
from quadlib.suite import plots
from tests.support import error_between

CASES = {
    "smooth": (lambda x: np.exp(x) * np.sin(4 * x), 0),
    "crossing branches": (lambda x: np.where(x < 0.437, np.sin(2 * x), x * x - 0.1), 1),
    "saw": (lambda x: np.exp(x) * ((x + 1.013) % 0.7), 2),
    "kink": (lambda x: np.abs(x - 0.213) * np.exp(x), 0),
}


@pytest.mark.parametrize("select", [ql.fit_greedy, ql.fit_rank_revealing])
@pytest.mark.parametrize("case", CASES)
def test_a_selection_is_right_between_samples_or_warns(select, case):
    (f, jumps), x = CASES[case], np.linspace(-1, 1, 200)
    with collected_warnings() as said:
        model = select(f(x), x=x)
    error = error_between(model, f, x)
    assert error < 10 * model.error + 1e-12
    assert said or (model.jumps.size == jumps and error < 1e-6)


def test_greedy_returns_the_best_model_that_it_met():
    def f(x):
        return np.where(x < 0.3137, np.exp(x), np.sin(3 * x) - 1)

    x = np.linspace(-1, 1, 1000)
    with pytest.warns(ql.QuadlibWarning, match="unresolved"):
        model = ql.fit_greedy(f(x), x=x)
    assert error_between(model, f, x) < 0.2
    assert model.history[-1].size == model.size


def test_a_fit_that_only_interpolates_has_a_large_error():
    x = np.linspace(-1, 1, 30)
    with pytest.warns(ql.QuadlibWarning, match="unresolved"):
        assert ql.fit(np.abs(x), (27,), x=x).error > 1


def test_the_error_of_a_function_includes_the_peak_where_branches_cross():
    f, _ = CASES["crossing branches"]
    model, x = ql.fit(f, (10, 8, 0)), np.linspace(-1, 1, 1_000_003)
    assert model.error == pytest.approx(np.abs(model(x) - f(x)).max(), rel=0.5)
    assert model.jumps == pytest.approx([0.437])


def test_a_circle_has_two_folds_and_no_jumps(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 300)
    ql.fit(np.sin(angle), (2, 0, 0), x=np.cos(angle)).save(tmp_path / "circle.json")
    circle = ql.load(tmp_path / "circle.json")
    assert circle.many_valued
    assert not circle.jumps.size
    assert circle.folds == pytest.approx([-1, 1])


def test_an_s_is_drawn_as_its_real_branches():
    u = np.linspace(-1.5, 1.5, 200)
    model = ql.fit(u, (1, 0, 0, 0), x=u**3 - u)
    assert not model.jumps.size
    assert model.folds == pytest.approx(np.array([-2, 2]) / 27**0.5)
    assert np.isfinite(model.branches([-1, 0, 1], real=True)).sum(axis=0).tolist() == [1, 3, 1]
    ((line,),) = (frame.layers for frame in plots.model(model))
    assert np.nanmax(np.abs(line.y**3 - line.y - line.x)) < 1e-9
    assert np.nanmax(np.abs(np.diff(line.y))) < 0.1


def test_branches_that_only_cross_do_not_fold():
    assert not ql.fit(np.abs, (2, 0, 0)).folds.size


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: ql.fit(np.sin, (3,), nodes=20_000), "nodes"),
        (lambda: ql.fit(np.sin, (0,) * 500), "degrees"),
        (lambda: ql.fit_greedy(abs, degree=10**9), "degree"),
        (lambda: ql.fit_rank_revealing(abs, degree=10**9), "degree"),
    ],
)
def test_an_absurd_size_is_refused_by_name(call, name):
    with pytest.raises(ValueError, match=f"^{name} .*at most"):
        call()


@pytest.mark.parametrize("seed", range(3))
def test_steps_between_two_branches_that_share_out_the_noise_are_no_jumps(seed):
    x = np.linspace(0, 1, 400)
    model = ql.fit(np.random.default_rng(seed).normal(x > 0.4, 0.05), (4, 4, 0), x=x)
    assert model.breakpoints.size > 5
    assert model.jumps == pytest.approx([0.4], abs=0.003)
