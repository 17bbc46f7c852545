"""`denoise_traces` beside hmmlearn, which is told the levels and starts from the true ones."""

import logging
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from hmmlearn.hmm import GaussianHMM
from scipy.linalg import logm
from scipy.signal import lfilter

import quadlib as ql
from benchmarks.timing import row, seconds, target
from quadlib.core.checks import Floats, collected_warnings
from quadlib.examples.switching import occupancies, traces

SEEDS = range(500, 510)
Rng = np.random.Generator


def _white(rng: Rng, f: Floats) -> Floats:
    return rng.normal(f)


def _photons(rng: Rng, f: Floats) -> Floats:
    """A donor and an acceptor, on a brightness that is the molecule's own and flickers."""
    flicker = 1 + 0.05 * lfilter([0.6], [1, -0.8], rng.normal(size=f.size))
    return rng.poisson(100 * rng.lognormal(0, 0.3) * flicker[:, None] * np.c_[f, 1 - f] + 20) * 1.0


class Kind(NamedTuple):
    levels: list[float]
    pace: float  # switches a frame
    count: int
    samples: int
    seen: Callable[[Rng, Floats], Floats] = _white


KINDS = {
    "clear": Kind([0, 6], 0.02, 15, 600),
    "faint": Kind([0, 2], 0.04, 15, 800),
    "fast": Kind([0, 5], 0.3, 15, 400),
    "short": Kind([0, 3.5], 0.06, 100, 50),
    "three levels": Kind([0, 4, 9], 0.1, 20, 500),
    "own offset and gain": Kind(
        [0, 4], 0.05, 20, 400, lambda r, f: r.normal(f) * r.lognormal(0, 0.3) + r.normal()
    ),
    "own slope": Kind(
        [0, 4],
        0.05,
        20,
        400,
        lambda r, f: r.normal(f) + r.normal(0, 2) * np.linspace(-1, 1, f.size),
    ),
    "few photons": Kind([0.5, 8], 0.05, 20, 400, lambda r, f: r.poisson(f) * 1.0),
    "FRET": Kind([0.3, 0.7], 0.08, 40, 200, _photons),
}


def hidden_markov(ys: list[Floats], levels: Floats) -> Floats:
    """Its rates. With two channels it gets the share of the first, as FRET tools do."""
    ys = [y if y.ndim == 1 else (y[:, 0] - 20) / (y.sum(axis=1) - 40) for y in ys]
    model = GaussianHMM(levels.size, "tied", n_iter=200, init_params="s", random_state=0)
    model.means_, model.covars_ = levels[:, None], np.eye(1) * np.diff(levels).min() ** 2 / 16
    model.transmat_ = 0.9 * np.eye(levels.size) + 0.1 / levels.size
    return logm(model.fit(np.concatenate(ys)[:, None], list(map(len, ys))).transmat_).real


def _peak_memory(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _accuracy() -> None:
    row("kind", "error", "hmmlearn's", "intervals that cover", "right number of levels", "warned")
    row("---", *["--:"] * 5)
    ratios, covered, right = [], [], 0
    for number, (name, kind) in enumerate(KINDS.items()):
        logs, covers, warned, levels = [], [], 0, np.array(kind.levels, float)
        for seed in SEEDS:
            rng, others = np.random.default_rng([seed, number]), ~np.eye(levels.size, dtype=bool)
            rates = others * rng.uniform(0.5, 1.5, others.shape) * kind.pace / (levels.size - 1)
            lengths = 10 + rng.exponential(kind.samples - 10, kind.count).astype(int)
            ys = [kind.seen(rng, occupancies(rng, rates, n) @ levels) for n in lengths]
            with collected_warnings() as warnings:
                found = ql.denoise_traces(ys).rates
            warned += bool(warnings)
            if len(found) == others.sum():
                both = found["rate"], hidden_markov(ys, levels)[others]
                logs.append(np.log(np.clip(np.array(both) / rates[others], 0.1, 10)))
                covers += list((found["low"] <= rates[others]) & (rates[others] <= found["high"]))
        ours, theirs = np.sqrt(np.mean(np.square(logs), axis=(0, 2)))
        row(name, f"{ours:.3f}", f"{theirs:.3f}", f"{np.mean(covers):.0%}", len(logs), warned)
        ratios, covered, right = [*ratios, ours / theirs], covered + covers, right + len(logs)
    target("geometric mean of the ratios", np.exp(np.mean(np.log(ratios))), most=0.7)
    target("the worst kind", max(ratios), most=1.15)
    target("share of the intervals that cover", np.mean(covered), least=0.9, most=0.99)
    target("share with the right number of levels", right / len(KINDS) / len(SEEDS), least=67 / 70)


def run() -> None:
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    _accuracy()
    pool = partial(ql.denoise_traces, progress=False)
    for levels in np.array([0, 4.0, 8]), np.array([0, 4.0]):
        rates = 0.05 * (1 - np.eye(levels.size)) / (levels.size - 1)
        ys = traces(0, rates, levels, 100, 1000)
        ours = seconds(lambda ys=ys: pool(ys).levels)  # type: ignore[misc]
        theirs = seconds(partial(hidden_markov, ys, levels))
        target(
            f"100 traces, {levels.size} levels ({ours:.1f} s), over hmmlearn", ours / theirs, most=5
        )
    few, many = partial(pool, ys), partial(pool, traces(0, rates, levels, 1000, 1000))
    target("time for 1,000 traces over 100", seconds(many, 2) / seconds(few), most=12)
    target("memory for 1,000 traces over 100", _peak_memory(many) / _peak_memory(few), most=12)
