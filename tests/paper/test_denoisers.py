import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import quadlib as ql
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.core.denoising.diagnostics import noise_tests
from quadlib.paper.voting import vote

DRAW = examples.noisy_step(60)


def b_and_c(result, x):
    constant, linear, _ = result.representation.coefficients
    return -linear(x), -constant(x)


@pytest.mark.parametrize("sigma", [0, 60])
def test_the_equation_solves_the_papers_linear_system(sigma):
    x, _, y = DRAW
    s = [np.sum(x**p) for p in range(3)]
    f1 = [np.sum(x**p * y) for p in range(3)]
    f2 = [np.sum(x**p * y**2) - sigma**2 * s[p] for p in range(3)]
    f3 = [np.sum(x**p * y**3) - 3 * sigma**2 * f1[p] for p in range(2)]
    matrix = [[*f1[:2], *s[:2]], [*f1[1:], *s[1:]], [*f2[:2], *f1[:2]], [*f2[1:], *f1[1:]]]
    b0, b1, c0, c1 = np.linalg.solve(matrix, [*f2[:2], *f3])
    result = ql.denoise_debiased(y, sigma=sigma) if sigma else ql.denoise_least_squares(y)
    np.testing.assert_allclose(b_and_c(result, x), [b0 + b1 * x, c0 + c1 * x], rtol=1e-7)


def test_debiasing_is_consistent_at_higher_degree_and_estimates_sigma(rng):
    x = np.linspace(-1, 1, 100_000)
    truth = np.where(np.sin(9 * x) < 0, x - 2, 2 + x**2)
    y = rng.normal(truth, 1)
    debiased = ql.denoise_debiased(y, x, degrees=(3, 2))
    assert debiased.sigma == pytest.approx(1, rel=0.01)
    assert np.median(abs(debiased.values - truth)) < 0.03
    assert (
        np.median(abs(ql.denoise_least_squares(y, x, degrees=(3, 2), neighbours=40).values - truth))
        > 0.15
    )


def test_case_2_solves_its_equation_or_takes_the_real_part():
    noise = examples.noisy_step(9000).y - DRAW.truth
    y = examples.noisy_manifold(9000).y
    real = noise > -(115**2)
    np.testing.assert_allclose(((y - 25) * (y - 255))[real], noise[real], atol=1e-8)
    assert set(y[~real]) == {140}


@given(st.integers(0, 1000), st.integers(0, 12))
def test_voting_on_uneven_x_is_the_majority_of_the_nearest(seed, neighbours):
    rng = np.random.default_rng(seed)
    x, labels = np.sort(rng.lognormal(size=40)), rng.integers(2, size=40)
    nearest = np.argsort(abs(x - x[:, None]), axis=1)[:, : neighbours + 1]
    with collected_warnings() as cycled:
        voted = vote(x, labels, neighbours)
    states = []
    for _ in range(100):
        share = labels[nearest].mean(axis=1)
        labels = np.where(share == 0.5, labels, share > 0.5)
        states.append(labels.tolist())
    assert voted.tolist() in states[-2:]
    assert bool(cycled) == (states[-1] != states[-2])


@pytest.mark.parametrize("correction", ["legendre", "projection"])
def test_a_converged_iteration_nearly_meets_the_conditions_that_its_start_breaks(correction):
    def worst_product(result):
        t, f = DRAW.x / 400, result.values / 255
        return max(
            abs(t**p * f**q @ result.residual) for p in range(3) for q in range(3) if p + q < 4
        )

    result = ql.denoise_iterative(DRAW.y, correction=correction)
    assert result.converged
    assert worst_product(result) < 0.02 * worst_product(
        ql.denoise_least_squares(DRAW.y, neighbours=40)
    )


def test_the_users_own_conditions_are_met():
    conditions = [lambda x, f: 1, lambda x, f: f]
    result = ql.denoise_iterative(
        DRAW.y, conditions=conditions, degrees=(0, 0), correction="projection"
    )
    means = [DRAW.y[result.branch == branch].mean() for branch in (0, 1)]
    np.testing.assert_allclose(result.representation.branches(0), means, rtol=1e-5)


def test_an_iteration_that_does_not_settle_says_so():
    with pytest.warns(ql.QuadlibWarning, match="did not settle in 2 rounds"):
        result = ql.denoise_iterative(DRAW.y, max_iterations=2)
    assert (result.converged, result.iterations) == (False, 2)


def test_under_white_noise_each_p_value_is_uniform(rng):
    tests = np.array(
        [noise_tests(DRAW.x, DRAW.truth, rng.normal(size=401))[1:] for _ in range(400)]
    )
    assert stats.kstest(tests, "uniform").pvalue.min() > 0.001


def test_each_noise_test_sees_its_own_fault(rng):
    x, f, white = DRAW.x, DRAW.truth, rng.normal(size=401)
    assert noise_tests(x, f, examples.correlated_noise(rng, 401, 0.6)).white < 1e-6
    assert noise_tests(x, f, white + x / 300).independent_of_x < 1e-6
    assert noise_tests(x, f, white + f / 200).independent_of_f < 1e-6
    assert noise_tests(x, f, white * (1 + x / 80)).constant_variance < 1e-6


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (ql.denoise_least_squares, {"degrees": (1,)}, "degrees must be those of c and b"),
        (ql.denoise_least_squares, {"neighbours": -1}, "neighbours must be"),
        (ql.denoise_debiased, {"sigma": -1}, "sigma must be"),
        (ql.denoise_debiased, {"sigma": 22500}, "exceeds the whole range"),
        (ql.denoise_iterative, {"conditions": []}, "conditions must be"),
        (ql.denoise_iterative, {"correction": "other"}, "correction must be"),
        (ql.denoise, {"levels": 0}, "levels must be"),
        (ql.denoise, {"sensitivity": 0}, "sensitivity must be"),
    ],
)
def test_bad_settings_are_refused(method, options, message):
    with pytest.raises(ValueError, match=message):
        method(DRAW.y, **options)


def test_a_vote_of_all_the_samples_is_warned_of():
    y = examples.noisy_step(10).y[120:160]
    with pytest.warns(ql.QuadlibWarning, match="lets all 40 samples vote"):
        ql.denoise_debiased(y, sigma=10, neighbours=40)
