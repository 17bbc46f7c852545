"""The compiled loops against plain linear algebra and brute force; and their cache."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

from quadlib.signals.background import DIFFUSE, Background, Parameters
from quadlib.signals.channel import Channel
from quadlib.signals.kernels.kalman import STEP
from quadlib.signals.kernels.partition import partition


def even_channel(t, y, excess=0.0):
    ones, excess = np.ones(t.size), excess + np.zeros(t.size)
    return Channel(t, y, ones, ones, ~np.isnan(excess), excess, y, np.empty(0, int), None)


def test_the_background_is_a_gaussian_process(rng):
    t, y, cuts = np.cumsum(rng.uniform(0.5, 1, 40)), rng.normal(size=40), np.array([12, 30])
    excess = np.where(np.arange(40) == 20, np.nan, 3.0 * (np.arange(40) == 5))
    own = Parameters(0.5, 0.05, 0.01, 0.3, 0.2, lag_one=0.5, lag_two=-0.3, pole=0.6)
    background = Background(even_channel(t, y, excess), cuts, own)

    correlations = [1, 0.5]
    for _ in range(38):
        correlations.append(0.65 * correlations[-1] - 0.3 * correlations[-2])
    since = np.subtract.outer(t, t).clip(0)
    slopes = since * np.r_[0.2, 0.01 * np.diff(t)] @ since.T
    ages = np.subtract.outer(np.arange(40), np.arange(40))
    steps = (ages >= 0) * (1 - 0.6 ** (ages.clip(0) + 1))
    free = np.c_[np.ones(40), steps[:, cuts]]
    trend = 0.05 * (np.minimum.outer(t, t) - t[0]) + slopes + DIFFUSE * free @ free.T
    total = trend + own.wander_variance * toeplitz(correlations) + np.diag(0.5 + excess)
    seen = ~np.isnan(excess)
    total, mean = total[np.ix_(seen, seen)], free @ np.r_[y[0], background.first_sizes]
    scores = np.linalg.solve(total, (y - mean)[seen])

    log = multivariate_normal(mean[seen], total).logpdf(y[seen])
    expected = -2 * log - 39 * np.log(2 * np.pi) - 2 * np.log(DIFFUSE)
    assert background.deviance == pytest.approx(expected, abs=1e-5)
    np.testing.assert_allclose(background.trend, mean + trend[:, seen] @ scores, atol=1e-5)
    information = np.diag(steps[seen].T @ np.linalg.solve(total, steps[seen]))
    np.testing.assert_allclose(background.smoothed[0, STEP], steps[seen].T @ scores, atol=1e-6)
    np.testing.assert_allclose(background.smoothed[1, STEP], information, atol=1e-6)


def test_the_error_of_a_huge_step_keeps_its_digits():
    channel = even_channel(np.arange(1000.0), np.repeat([0, 1e9], 500))
    assert Background(channel, np.array([500])).size_variances == pytest.approx(2 / 500, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_partition_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    y, weights = rng.normal(size=(2, 8)), rng.uniform(0.5, 2, (2, 8))

    def cost(cuts):
        parts = zip(np.split(y, cuts, 1), np.split(weights, cuts, 1), strict=True)
        means = [(own, w, np.average(own, 1, w, keepdims=True)) for own, w in parts]
        return sum(np.sum(w * (own - mean) ** 2) for own, w, mean in means) + 3 * len(cuts)

    every = (list(c) for k in range(8) for c in itertools.combinations(range(1, 8), k))
    assert partition(y, weights, 3.0).tolist() == min(every, key=cost)


def test_a_long_staircase_is_cut_at_each_step(rng):
    y = rng.normal(np.arange(20_000) // 37, 0.01)
    assert partition(y[None], np.ones((1, y.size)), 0.1).tolist() == list(range(37, y.size, 37))


LOOP = """
import sys
from numba.core import caching
sys.stderr.isatty = lambda: True
if "full" in sys.argv:
    def refuse(*_):
        raise OSError("no space left")
    caching.IndexDataCacheFile.save = refuse
from kernel import loop
print(loop(1.0))
"""


def test_the_cache_is_never_needed_and_mends_itself(tmp_path):
    def run(*options):
        command = [sys.executable, "-B", "-c", LOOP, *options]
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.stdout.strip() == "2.0", done.stderr
        return "compiling" in done.stderr

    (tmp_path / "kernel.py").write_text(
        "from quadlib.signals.kernels.compiling import compiled\n"
        "@compiled\ndef loop(x):\n    return 2 * x\n"
    )
    assert [run("full"), run(), run()] == [True, True, False]
    for pattern in "*.nbi", "*.nbc":
        for path in (tmp_path / "cache").rglob(pattern):
            path.write_bytes(path.read_bytes()[:40])
        assert [run(), run()] == [True, False]
