"""`denoise_image`, told nothing, beside peers tuned with the truth; and its time and memory."""

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import bm3d
import bm4d
import numpy as np
from skimage import data, filters, restoration

import quadlib as ql
from benchmarks import photographs, scenes
from benchmarks.timing import row, target
from quadlib.core.checks import Floats, QuadlibWarning
from quadlib.examples.images import ripples

SEEDS = (300, 301)


def _peers(y: Floats) -> dict[str, list[Floats]]:
    """Each at a few settings, for noise of size 1."""
    return {
        "BM3D or BM4D": [(bm3d.bm3d if y.ndim == 2 else bm4d.bm4d)(y, 1.0)],
        "total variation": [restoration.denoise_tv_chambolle(y, w) for w in (0.5, 0.8, 1.3, 2.5)],
        "non-local means": [
            restoration.denoise_nl_means(y, 5, 12 // y.ndim, h, sigma=1.0) for h in (0.5, 0.7)
        ],
    }


def _compare(kind: str, seed: int) -> tuple[float, ...]:
    """The log of the ratio of errors; and the shares of wrong labels, ours and two thresholds'."""
    scene = scenes.draw(kind, seed)
    picture = ql.denoise_image(scene.image)
    best = min((fit for fits in _peers(scene.image).values() for fit in fits), key=scene.rmse)
    otsu = sauvola = np.nan
    if scene.labels is not None and scene.labels.max() == 1:  # they get the best peer's image
        otsu = scene.wrong(1 * (best > filters.threshold_otsu(best)))
        light = best - min(best.min(), 0)
        limits = (filters.threshold_sauvola(light, 31, k, light.max() / 2) for k in (0, 0.1, 0.2))
        sauvola = min(scene.wrong(1 * (light > limit)) for limit in limits)
    ratio = scene.rmse(picture.values) / scene.rmse(best)
    return np.log(ratio), scene.wrong(picture.branch), otsu, sauvola


def _two_phases(side: int) -> Floats:
    rng = np.random.default_rng(0)
    solid = np.tile(ripples(rng, 7, (512, 512)) > 0, (side // 512,) * 2)
    return rng.normal(2.5 * solid + np.linspace(0, 2, side))


def _processor_seconds(work: Callable[[], object]) -> float:
    """Summed over the cores, so that neither their number nor other work matters."""
    start = time.process_time()
    work()
    return time.process_time() - start


def _largest() -> tuple[float, float]:
    """The seconds and the peak GB of 4096 × 4096."""
    spent = _processor_seconds(partial(ql.denoise_image, _two_phases(4096), progress=False))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return spent, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def _generated() -> None:
    row("kind", "error over the best peer's", "wrong labels", "Otsu", "Sauvola")
    row("---", *["--:"] * 4)
    logs = []
    for kind in scenes.KINDS:
        log, *shares = np.mean([_compare(kind, seed) for seed in SEEDS], axis=0)
        row(kind, f"{np.exp(log):.2f}", *("" if np.isnan(s) else f"{s:.1%}" for s in shares))
        logs.append(log)
    target("geometric mean of the ratios", np.exp(np.mean(logs)), most=0.8)
    target("the worst kind", np.exp(max(logs)), most=1.2)


def _speed() -> None:
    for name, y in ("camera", data.camera() / 1.0), ("two phases", _two_phases(512)):
        ours, theirs = (
            _processor_seconds(work)
            for work in (partial(ql.denoise_image, y), partial(bm3d.bm3d, y, 1.0))
        )
        target(
            f"512 × 512, {name}: {ours:.1f} s over BM3D's {theirs:.1f} s", ours / theirs, most=0.2
        )
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        large, peak = pool.apply(_largest)
    target(f"time for 64 times the pixels ({large:.0f} s)", large / ours, most=80)
    target("peak memory for 4096 × 4096, GB", peak, most=3)


def run() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QuadlibWarning)  # `photographs` counts its own
        _generated()
        photographs.run()
        _speed()
