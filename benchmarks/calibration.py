"""Whether the `probability` of a jump is the share of such jumps that are true."""

import multiprocessing
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

import quadlib as ql
from benchmarks import public_records
from benchmarks.records import Record
from benchmarks.timing import row, target
from quadlib.core.checks import Floats, collected_warnings
from quadlib.core.machine import cores
from quadlib.examples import correlated_noise

SEEDS = range(500, 800)
BINS = 0, 0.7, 0.8, 0.9, 0.98, 1


def faint(seed: int) -> Record:
    """Two levels, free steps, a staircase or steps on a walk, of 1 to 3.5 times the noise."""
    rng = np.random.default_rng(seed)
    count, size = round(80 * 12 ** rng.random()), rng.uniform(1, 3.5)
    stay = np.cumsum(rng.random(count) < 3 / count * (count / 40) ** rng.random())
    free, walk = rng.normal(0, size, count).cumsum()[stay], rng.normal(0, 0.15, count).cumsum()
    truth = [size * (stay % 2), free, size * stay, 2 * free + walk][seed % 4]
    noise = correlated_noise(rng, count, rng.choice([0, 0, 0.4]))
    return Record(truth + noise, truth, np.flatnonzero(np.diff(stay)) + 1)


def judged(record: Record) -> Floats:
    """A row for each jump: its probability, and whether a true one, of its own, lies near."""
    with collected_warnings():
        jumps = ql.denoise(record.y).changes.query("kind == 'jump'")
    apart = np.abs(np.subtract.outer(jumps["place"].to_numpy(float) + 0.5, record.jumps))
    apart[apart > np.maximum(3, 2 * jumps["place_error"].to_numpy(float))[:, None]] = np.inf
    true = np.zeros(len(jumps))
    while np.isfinite(apart).any():
        found, given = np.unravel_index(apart.argmin(), apart.shape)
        true[found], apart[found], apart[:, given] = 1, np.inf, np.inf
    return np.c_[jumps["probability"].to_numpy(float), true]


def run() -> None:
    cases = [faint(seed) for seed in SEEDS]
    ways = "with a step", "with noise"
    cases += [
        public_records.draw(name, way, 500) for name in public_records.HELD_OUT for way in ways
    ]
    with multiprocessing.get_context("spawn").Pool(cores(), threadpool_limits, (1,)) as pool:
        stated, true = np.concatenate(pool.map(judged, cases, 4)).T
    row("probability", "jumps", "its mean", "share that is true")
    gaps = []
    for low, high in pairwise(BINS):
        own = (low < stated) & (stated <= high)
        row(f"{low} to {high}", own.sum(), f"{stated[own].mean():.2f}", f"{true[own].mean():.2f}")
        gaps.append(abs(stated[own].mean() - true[own].mean()))
    target("largest gap between the two", max(gaps), most=0.1)
