"""The compiled filters against plain linear algebra, and the search against the truth."""

import itertools
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm

from quadlib.signals.inference.scoring import settled
from quadlib.signals.kernels.emission import COUNTED, ROUNDED
from quadlib.signals.kernels.gaussian_sum import Channels, gaussian_sum_filter
from quadlib.signals.kernels.kalman import densities
from quadlib.signals.model.edge import Edge
from quadlib.signals.model.index_prior import Levels, Path, Steps
from quadlib.signals.model.noise import Noise
from quadlib.signals.model.trend import LocalTrend
from quadlib.signals.record import Lattice, Record, make_record, standardise
from quadlib.signals.search.one_record import explain, plainest


def plain(y, t=None, **more):
    t = np.arange(len(y), dtype=float) if t is None else t
    return plainest(Record(t, np.array(y, dtype=float), t[-1], np.ones(1), **more))


def test_along_a_path_the_filter_is_a_gaussian_process(rng):
    t, y, cuts = np.cumsum(rng.uniform(0.5, 2, 40)), rng.normal(size=40), np.array([12, 30])
    fit = plain(y, t).changed(
        Path.steady(40).with_jumps(cuts, 0, [0, 0, 0]),
        index=Steps(step_priors=np.array([[0.0, 2.0]])),
        trend=LocalTrend(1, 0.05),
        edge=Edge(0.6, 0.5, 1e-9),
        noise=Noise(0.7, first=0.5, second=-0.3),
    )
    correlations = [1, 0.5]
    for _ in range(38):
        correlations.append(0.65 * correlations[-1] - 0.3 * correlations[-2])
    ages = np.arange(40)[:, None] - cuts
    steps = (ages >= 0) * (1 - 0.5 * 0.6 ** ages.clip(0))
    signal = 1 + 0.05 * (np.minimum.outer(t, t) - t[0]) + 2 * steps @ steps.T
    total = signal + 0.49 * toeplitz(correlations)
    pull = np.linalg.solve(total, y - y[0])
    expected = multivariate_normal(np.full(40, y[0]), total).logpdf(y)
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-3)
    np.testing.assert_allclose(fit.smoothed.values, y[0] + signal @ pull, atol=1e-4)
    np.testing.assert_allclose(fit.smoothed.sizes, 2 * steps.T @ pull, atol=1e-4)
    variances = 2 - 4 * np.diag(steps.T @ np.linalg.solve(total, steps))
    np.testing.assert_allclose(fit.smoothed.variances, variances, atol=1e-4)


def test_the_error_of_a_huge_step_keeps_its_digits():
    fit = plain(np.repeat([0, 1], 500)).changed(
        Path.steady(1000).with_jumps(np.array([500]), 0, [0, 0]),
        index=Steps(step_priors=np.array([[0.0, 1.0]])),
        noise=Noise(1e-4),
    )
    assert fit.smoothed.variances[0] == pytest.approx(2e-8 / 500, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_gaussian_sum_filter_sums_over_all_paths(seed):
    rng = np.random.default_rng(seed)
    y, levels = rng.normal(size=6), np.array([-0.5, 0.0, 0.6])
    fit = plain(y).changed(index=Levels.guess(3, 0.3), noise=Noise(1.0))
    fit = fit.changed(shapes=fit.explanation.shapes.with_levels(levels))
    moves = np.log(0.15 + 0.55 * np.eye(3))
    paths = np.array(list(itertools.product(range(3), repeat=6)))
    logs = norm.logpdf(y, levels[paths]).sum(1) + moves[paths[:, :-1], paths[:, 1:]].sum(1)
    found, _ = gaussian_sum_filter(
        Channels.single(fit.samples, fit.system), fit.explanation.chances(fit.record)
    )
    # Light hypotheses start no jump, so the sum is close but not exact. The best path is far below.
    assert found == pytest.approx(logsumexp(logs) - np.log(3), abs=0.05)
    assert found > logs.max() + 1


@pytest.mark.parametrize(
    "noise",
    [
        Noise(0.2, ROUNDED),
        Noise(0.1, ROUNDED, outliers=0.2),
        Noise(1.0, COUNTED),
    ],
)
def test_each_law_gives_its_readings_a_total_chance_of_one(noise):
    def chance(reading):
        fit = plain([1.5, 1.0] * 60 + [reading], lattice=Lattice(0.0, 0.5)).changed(noise=noise)
        return 0.5 * densities(fit.samples, fit.system, fit.path.entries)[-1]

    lowest = 0 if noise.law == COUNTED else -40
    assert sum(map(chance, np.arange(lowest, 40, 0.5))) == pytest.approx(1, abs=5e-3)


@pytest.mark.parametrize(("height", "stay"), [(2, 40), (2.9, 25), (6, 8)])
def test_on_a_staircase_the_search_does_as_well_as_the_truth(height, stay, rng):
    jumps = rng.random(2000) < 1 / stay
    jumps[0] = False
    y = standardise(rng.normal(height * np.cumsum(jumps)))[0]
    record = make_record(np.arange(2000.0), y, 1999.0, None, None)
    steps, cuts = Steps.guess(record, record.roughness, 1 / stay), np.flatnonzero(jumps)
    path = Path.steady(2000).with_jumps(cuts, 1, np.zeros(cuts.size + 1))
    truth = settled(replace(plainest(record), path=path).changed(index=steps))
    found = explain(record)
    assert isinstance(found.explanation.index, Steps)
    # The Gaussian-sum filter's merging of hypotheses moves a score by about a third for each jump.
    assert found.score < truth.score + cuts.size / 2


LOOP = """
import pathlib, sys
from numba.core import caching
from quadlib.signals.kernels import compiling

compiling.__file__ = str(pathlib.Path("kernels/compiling.py").absolute())
sys.stderr.isatty = lambda: "terminal" in sys.argv
if "full" in sys.argv:
    def refuse(*_):
        raise OSError("no space left")
    caching.IndexDataCacheFile.save = refuse
from kernels.outer import loop
print(loop(1.0))
"""


def test_the_cache_follows_every_source_and_is_never_needed(tmp_path):
    def run(factor, *options):
        (tmp_path / "kernels/piece.py").write_text(
            f"{imports}@inner\ndef piece(x):\n    return {factor} * x\n"
        )
        command = [sys.executable, "-B", "-c", LOOP, *options]
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.stdout.strip(), "compiling" in done.stderr

    imports = "from quadlib.signals.kernels.compiling import compiled, inner\n"
    (tmp_path / "kernels").mkdir()
    (tmp_path / "kernels/outer.py").write_text(
        f"{imports}from kernels.piece import piece\n@compiled\ndef loop(x):\n    return piece(x)\n"
    )
    assert run(2, "terminal") == ("2.0", True)
    assert run(2, "terminal") == ("2.0", False)
    assert run(3) == ("3.0", False)
    assert run(4, "full") == ("4.0", False)
    for path in (tmp_path / "cache").rglob("*.nbi"):
        path.write_bytes(path.read_bytes()[:40])
    assert run(3) == ("3.0", False)
