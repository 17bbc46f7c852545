"""`denoise` on tables, beside ruptures and hmmlearn tuned with the truth on the same tables."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import ruptures
from hmmlearn.hmm import GaussianHMM

import quadlib as ql
from benchmarks.records import f1
from benchmarks.timing import row, seconds, target
from quadlib.core.checks import Floats, Integers

SEEDS = range(100, 108)
COUNT = 2000


def tables(seed: int) -> Iterator[tuple[str, Floats, Integers, int]]:
    """Each with its truth, its index, and how many levels recur. The noise will be of size 1."""
    rng, t = np.random.default_rng(seed), np.arange(COUNT)
    stay, seldom = (np.cumsum(rng.random(COUNT) < rate) for rate in (0.02, 0.005))
    yield "four faint channels and one idle", np.outer(stay % 2, [1, -1, 1, 1, 0]), stay, 2
    state = (np.cumsum(rng.integers(1, 3, COUNT)) % 3)[stay]
    yield "three states in two channels", np.array([[0, 0], [2.5, 0], [1, 2.5]])[state], stay, 3
    yield "steps every way, in four channels", rng.normal(0, 0.8, (COUNT, 4))[seldom], seldom, 0
    drifts = 4 * np.sin(np.outer(t, rng.uniform(1, 5, 3)) / COUNT + rng.uniform(0, 6, 3))
    yield "two levels on three drifts", np.outer(stay % 2, [1.5, -1.5, 1]) + drifts, stay, 2


def _pelt(y: Floats, price: float) -> list[int]:
    return ruptures.KernelCPD("linear", min_size=2).fit(y).predict(pen=price * np.log(len(y)))[:-1]


def _hidden_markov(y: Floats, levels: int, start: int) -> Integers:
    model = GaussianHMM(levels, "diag", n_iter=50, init_params="smc", random_state=start)
    model.transmat_ = 0.95 * np.eye(levels) + 0.05 / levels
    return np.flatnonzero(np.diff(model.fit(y).predict(y))) + 1


def _ours(y: Floats) -> Floats:
    return ql.denoise(y).segments["start"].to_numpy()[1:] + 0.5


def run() -> None:
    scores: dict[str, list[list[float]]] = {}
    single = []
    for seed in SEEDS:
        rng = np.random.default_rng([seed, 1])
        for name, truth, index, levels in tables(seed):
            y, score = rng.normal(truth), partial(f1, np.flatnonzero(np.diff(index)) + 1, slack=3)
            pelt = max(score(_pelt(y, price)) for price in (1, 1.5, 2, 3, 4, 6, 10))
            markov = (
                max(score(_hidden_markov(y, levels, k)) for k in range(3)) if levels else np.nan
            )
            times = [seconds(partial(work, y), 1) for work in (_ours, partial(_pelt, price=3))]
            scores.setdefault(name, []).append([score(_ours(y)), pelt, markov, times[0] / times[1]])
            if truth.shape[1] == 5:  # the same noise, as one channel of twice the contrast
                single.append(score(_ours(y @ truth[index == 1][0] / 2)))
    row("table", "F1", "ruptures", "hmmlearn", "time over ruptures'")
    row(*["---"] + ["--:"] * 4)
    for name, rows in scores.items():
        *means, ratio = np.mean(rows, axis=0)
        row(name, *("" if np.isnan(each) else f"{each:.2f}" for each in means), f"{ratio:.0f}")
    ours = np.mean(next(iter(scores.values())), axis=0)[0]
    target(
        "F1 lost to one channel of twice the contrast", np.mean(single) - ours, most=0.04, least=-1
    )
    rng = np.random.default_rng(0)
    y = rng.normal(np.outer(np.cumsum(rng.random(20_000) < 0.01) % 2, np.full(32, 3.0)))
    few, many = (seconds(partial(_ours, y[:, :count]), 2) for count in (4, 32))
    target(f"time for 32 channels ({many:.1f} s) over 4", many / few, most=8)
