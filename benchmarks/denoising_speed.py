"""`denoise`, warm, beside ruptures' KernelCPD given its penalty."""

import multiprocessing
import resource
import sys
from functools import partial

import numpy as np
import ruptures

import quadlib as ql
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


def run() -> None:
    _ours(_two_levels(20_000, 40))
    times = {}
    for count, switches, most in (40_000, 1, 0.2), (10**6, 2000, 0.5):
        y = _two_levels(count, switches)
        times[count], theirs = seconds(partial(_ours, y)), seconds(partial(_peer, y), 2)
        name = f"{count} samples, {switches} switches: {times[count]:.2f} s over {theirs:.2f} s"
        target(name, times[count] / theirs, most=most)
    tenth = seconds(partial(_ours, _two_levels(10**5, 200)))
    target("time for 1e6 samples over 1e5", times[10**6] / tenth, most=13)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        taken, peak = pool.apply(_ten_million)
    target(f"time for 1e7 samples ({taken:.0f} s) over 1e6", taken / times[10**6], most=13)
    target("peak memory for 1e7 samples, GB", peak, most=2)
