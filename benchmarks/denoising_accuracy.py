"""`denoise`, told nothing, beside peers whose settings are chosen with the truth on each record."""

import multiprocessing
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import quadlib as ql
from benchmarks import peers, records
from benchmarks.timing import row, target
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.core.machine import cores

# Seeds below 100 are for development. Keep these for the figures in the docs.
SEEDS = range(100, 106)
TRIALS = range(1000, 1150)


def _compare(kind: str, seed: int) -> tuple[float, ...]:
    """The log of the ratio of errors, our F1, the peers', and whether we harmed and warned."""
    record = records.draw(kind, seed)
    score = partial(records.f1, record.jumps, slack=record.slack)
    error = record.error
    with collected_warnings() as warnings:
        result = ql.denoise(record.y)
    fits = {name: [peer(record.y, k) for k in grid] for name, (peer, grid) in peers.PEERS.items()}
    fits["PELT"] += [peers.hidden_markov(record.y, record.levels)] if record.levels else []
    least = min(error(values) for each in fits.values() for values in each)
    return (
        np.log(error(result.values) / least),
        score(result.jumps["place"].to_numpy() + 0.5),
        max(score(np.flatnonzero(np.diff(steps)) + 1) for steps in fits["PELT"]),
        error(result.values) > error(record.y),
        bool(warnings),
    )


def _has_jump(count: int, lag_one: float, seed: int) -> bool:
    noise = examples.correlated_noise(np.random.default_rng(seed), count, lag_one)
    with collected_warnings():
        return len(ql.denoise(noise).jumps) > 0


def _covers(curve: float, slope: float, seed: int) -> bool:
    t = np.linspace(-1, 1, 1000)
    truth = curve * np.sin(3 * t) + slope * t + 2 * (t > 0.2)
    with collected_warnings():
        jumps = ql.denoise(np.random.default_rng(seed).normal(truth, 0.7)).jumps
    return bool((abs(jumps["size"] - 2) <= 1.96 * jumps["size_error"]).any())


def run() -> None:
    with multiprocessing.get_context("spawn").Pool(cores(), threadpool_limits, (1,)) as pool:
        row("kind", "error over the best peer's", "F1", "peers' F1", "made worse", "warned")
        table = []
        for kind in records.KINDS:
            draws = np.array(pool.starmap(_compare, [(kind, seed) for seed in SEEDS], 1), float)
            (log, ours, theirs), (harmed, warned) = draws.mean(axis=0)[:3], draws.sum(axis=0)[3:]
            jumpy = records.draw(kind, SEEDS[0]).jumps.size > 0
            marks = (f"{ours:.2f}", f"{theirs:.2f}") if jumpy else (f"no jump in {ours:.0%}", "")
            row(kind, f"{np.exp(log):.2f}", *marks, int(harmed), int(warned))
            table.append((log, ours - theirs if jumpy else np.nan, harmed))
        logs, leads, harmed = np.array(table).T
        target("geometric mean of the ratios", np.exp(logs.mean()), most=0.95)
        target("ratio on the worst kind", np.exp(logs.max()), most=1.35)
        target("lead in F1 on the kinds that jump", np.nanmean(leads), least=0.02)
        target("records made worse", harmed.sum(), most=0)

        for count, lag_one in (50, 0.0), (50, 0.6), (1000, 0.0), (1000, 0.6):
            false = pool.starmap(_has_jump, [(count, lag_one, seed) for seed in TRIALS])
            name = f"% of pure noise with a jump, {count} samples, lag-one {lag_one}"
            target(name, 100 * np.mean(false), most=5)
        levels = {"flat": (0, 0), "curved": (1, 0), "sloping": (0, 0.3), "barely sloping": (0, 0.1)}
        for name, shape in levels.items():
            covered = pool.starmap(_covers, [(*shape, seed) for seed in TRIALS])
            name = f"% of 95% intervals that cover, {name} levels"
            target(name, 100 * np.mean(covered), least=90, most=99)
