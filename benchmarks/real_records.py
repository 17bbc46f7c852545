"""`denoise` on public records that were not used to develop it."""

import multiprocessing

import numpy as np
from threadpoolctl import threadpool_limits

import quadlib as ql
from benchmarks import peers, public_records, records
from benchmarks.timing import row, target
from quadlib.core.checks import collected_warnings
from quadlib.core.machine import cores

SEEDS = range(100, 103)


def _try(name: str, way: str, seed: int) -> tuple[float, bool, float]:
    """Whether the jumps are all right, whether we warned, and our error over the best peer's."""
    record, ratio = public_records.draw(name, way, seed), np.nan
    with collected_warnings() as warnings:
        result = ql.denoise(record.y)
    if way == "with noise":
        fits = (peer(record.y, k) for peer, grid in peers.PEERS.values() for k in grid)
        ratio = record.error(result.values) / min(map(record.error, fits))
    right = records.f1(record.jumps, result.jumps["place"].to_numpy() + 0.5, record.slack) == 1
    return right, bool(warnings), ratio


def run() -> None:
    found = {}
    row("records", "tried", "jumps exactly right", "wrong, with a warning", "wrong in silence")
    with multiprocessing.get_context("spawn").Pool(cores(), threadpool_limits, (1,)) as pool:
        for way in public_records.WAYS:
            seeds = SEEDS[:1] if way == "as it is" else SEEDS
            cases = [(name, way, seed) for name in public_records.HELD_OUT for seed in seeds]
            right, warned, _ = found[way] = np.array(pool.starmap(_try, cases, 1), float).T
            counts = right.sum(), (1 - right) @ warned, (1 - right) @ (1 - warned)
            row(way, len(cases), *map(int, counts))
    ratios = found["with noise"][2]
    target("% with no jump, as they are", 100 * found["as it is"][0].mean(), least=90)
    target(
        "% with the step found, and nothing else", 100 * found["with a step"][0].mean(), least=85
    )
    print(
        f"with noise, error over the best peer's: {np.exp(np.log(ratios).mean()):.3f} in the mean, "
        f"{ratios.max():.2f} at worst, and over 1.3 in {np.sum(ratios > 1.3)} of {ratios.size}"
    )
