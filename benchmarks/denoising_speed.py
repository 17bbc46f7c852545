"""`denoise`, warm, beside ruptures' KernelCPD given its penalty and hmmlearn told the levels."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import ruptures

import quadlib as ql
from benchmarks.peers import hidden_markov
from benchmarks.timing import seconds, target
from quadlib.core.checks import Floats

SIGMA = 0.3


def _two_levels(count: int, switches: int) -> Floats:
    rng = np.random.default_rng(0)
    cuts = np.sort(rng.choice(count, switches, replace=False)) if switches > 1 else [count // 2]
    return rng.normal(np.repeat(np.arange(switches + 1) % 2, np.diff([0, *cuts, count])), SIGMA)


def _ours(y: Floats) -> Floats:
    return ql.denoise(y, progress=False).values


def _peer(y: Floats) -> list[int]:
    return ruptures.KernelCPD("linear").fit(y).predict(pen=2 * SIGMA**2 * np.log(y.size))


def _ten_million() -> tuple[float, float]:
    """In a process of its own: the seconds, and the peak memory in GB."""
    _ours(_two_levels(20_000, 40))
    taken = seconds(partial(_ours, _two_levels(10**7, 20_000)), 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return taken, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def _first_call() -> float:
    """The seconds that an empty cache adds to a new process."""
    code = (
        "import quadlib, benchmarks.records as records; "
        "quadlib.denoise(records.draw('blinking', 0).y)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        call = partial(subprocess.run, [sys.executable, "-c", code], env=environment, check=True)
        return seconds(call, 1) - seconds(call, 1)


def run() -> None:
    target("seconds of compiling at the first call", _first_call(), most=10)
    _ours(_two_levels(20_000, 40))
    times = {}
    for count, switches, most in (40_000, 1, 0.2), (10**6, 2000, 0.5):
        y = _two_levels(count, switches)
        times[count], theirs = seconds(partial(_ours, y)), seconds(partial(_peer, y), 2)
        name = f"{count} samples, {switches} switches: {times[count]:.2f} s over {theirs:.2f} s"
        target(name, times[count] / theirs, most=most)
    rng = np.random.default_rng(0)
    y = rng.normal((np.cumsum(rng.random((5, 10**5)) < 0.03, axis=1) % 2).sum(axis=0), 0.25)
    ours, theirs = seconds(partial(_ours, y)), seconds(partial(hidden_markov, y / 0.25, 6))
    target(f"1e5 samples of five channels: {ours:.2f} s over {theirs:.2f} s", ours / theirs, most=1)
    tenth = seconds(partial(_ours, _two_levels(10**5, 200)))
    target("time for 1e6 samples over 1e5", times[10**6] / tenth, most=13)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        taken, peak = pool.apply(_ten_million)
    target(f"time for 1e7 samples ({taken:.0f} s) over 1e6", taken / times[10**6], most=13)
    target("peak memory for 1e7 samples, GB", peak, most=2)
