"""`denoise_image` on real pictures that other packages ship, each with a known fault added.

A peer gets its best setting for each picture.
"""

import gzip
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import bm3d
import imageio.v3 as iio
import matplotlib
import numpy as np
import pywt.data
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from skimage import color, data, restoration

import quadlib as ql
from benchmarks.timing import row, target
from quadlib.core.checks import Floats, collected_warnings
from quadlib.examples.images import ripples

SAMPLES = Path(matplotlib.get_data_path(), "sample_data")
HELD_OUT: dict[str, Callable[[], np.ndarray]] = {  # tune nothing on these
    "astronaut": data.astronaut,
    "coffee": data.coffee,
    "rocket": data.rocket,
    "aerial view": pywt.data.aero,
    "staircase": pywt.data.ascent,
    "portrait": lambda: iio.imread(SAMPLES / "grace_hopper.jpg"),
    "MRI of a head": lambda: np.frombuffer(
        gzip.decompress((SAMPLES / "s1045.ima.gz").read_bytes()), ">u2"
    ).reshape(256, 256),
    "terrain": lambda: np.load(SAMPLES / "jacksboro_fault_dem.npz")["elevation"],
}
WORSE = 1.25  # times the peer's error


class Trial(NamedTuple):
    image: Floats
    error: Callable[[Floats], float]
    peers: Iterator[Floats]  # computed only when asked for
    judged: str = "values"  # the attribute of our result

    def ours(self) -> float:
        return self.error(getattr(ql.denoise_image(self.image), self.judged))


def middle(image: np.ndarray, side: int = 256) -> Floats:
    """In grey, over its standard deviation."""
    image = color.rgb2gray(image) if image.ndim == 3 else image.astype(float)
    image = image[*(slice(max(n - side, 0) // 2, (n + side) // 2) for n in image.shape)]
    return image / image.std()


def _filters(y: Floats, *sigmas: float) -> Iterator[Floats]:
    for share in 0.25, 0.5, 1, 2:
        yield restoration.denoise_tv_chambolle(y, share * sigmas[0])
    for sigma in sigmas:
        yield bm3d.bm3d(y, sigma)


def _noisy(y: Floats, truth: Floats, peers: Iterator[Floats]) -> Trial:
    return Trial(y, lambda values: np.std(values - truth), peers)


def white_noise(truth: Floats, rng: Generator) -> Trial:
    y = rng.normal(truth, 0.4)
    return _noisy(y, truth, _filters(y, 0.4))


def correlated_noise(truth: Floats, rng: Generator) -> Trial:
    """BM3D takes it for white, as its code for spectra fails on NumPy 2.4."""
    y = truth + 0.4 * ripples(rng, 1, truth.shape)
    return _noisy(y, truth, _filters(y, 0.7, 1.0))


def counts(truth: Floats, rng: Generator) -> Trial:
    """Three to a pixel, on average. The peers work on Anscombe's transform."""
    rates = 3 * truth / truth.mean()
    y = rng.poisson(rates).astype(float)
    return _noisy(y, rates, ((a / 2) ** 2 - 1 / 8 for a in _filters(2 * np.sqrt(y + 3 / 8), 1.0)))


def masked_and_rounded(truth: Floats, rng: Generator) -> Trial:
    """Zero outside a disc, and rounded to twice the noise."""
    inside = np.hypot(*np.ix_(*(np.linspace(-1, 1, side) for side in truth.shape))) < 0.8
    y = 0.4 * np.round(rng.normal(truth, 0.2) * inside / 0.4)
    return _noisy(y, truth * inside, _filters(y, 0.23))


def scan_lines(truth: Floats, rng: Generator) -> Trial:
    """The peers subtract each row's median, or the medians of the differences between rows."""
    y = rng.normal(truth + rng.normal(0, 1, (len(truth), 1)), 0.05)
    rises = np.median(np.diff(y, axis=0, prepend=y[:1]), axis=1)
    peers = (y - offsets[:, None] for offsets in (np.median(y, axis=1), rises.cumsum()))
    return Trial(y, lambda flat: np.std(np.mean(flat - truth, axis=1)), peers, "flattened")


def shading(truth: Floats, rng: Generator) -> Trial:
    """The peers divide by a blurred copy. Brightness and contrast are matched to the truth's."""
    down, across = np.ix_(*(np.linspace(-1, 1, side) for side in truth.shape))
    turn = rng.uniform(0, 2 * np.pi)
    y = truth * np.exp(0.4 * (np.cos(turn) * down + np.sin(turn) * across) - 0.1 * across**2)

    def error(flat: Floats) -> float:
        wide = (gaussian_filter(each, 2).ravel() for each in (flat, truth))  # without the grain
        return np.sqrt(1 - np.corrcoef(*wide)[0, 1] ** 2)

    peers = (y / gaussian_filter(y, len(y) / share).clip(1e-9) for share in (3, 6, 12))
    return Trial(y, error, peers, "flattened")


FAULTS = white_noise, correlated_noise, counts, masked_and_rounded, scan_lines, shading


def _outcome(trial: Trial) -> tuple[float, bool]:
    """Our error over the best peer's, and whether a warning came."""
    with collected_warnings() as warnings:
        ours = trial.ours()
    return ours / min(map(trial.error, trial.peers)), bool(warnings)


def run() -> None:
    row("picture", *(fault.__name__.replace("_", " ") for fault in FAULTS))
    row("---", *["--:"] * len(FAULTS))
    table = []
    for seed, (name, load) in enumerate(HELD_OUT.items()):
        trials = (fault(middle(load()), np.random.default_rng(seed)) for fault in FAULTS)
        table.append([_outcome(trial) for trial in trials])
        row(name, *(f"{ratio:.2f}{' !' * warned}" for ratio, warned in table[-1]))
    ratios, warned = np.moveaxis(table, -1, 0)
    row("geometric mean", *(f"{r:.2f}" for r in np.exp(np.log(ratios).mean(axis=0))))
    for name, part in ("over", ratios > WORSE), ("up to", ratios <= WORSE):
        print(f"warnings (!) with ratios {name} {WORSE}: {warned[part].sum():.0f} of {part.sum()}")
    target("geometric mean on the held-out pictures", np.exp(np.log(ratios).mean()), most=1.05)
