"""`denoise_image` on scikit-image's real pictures, each with a known fault added.

A peer gets its best setting for each picture.
"""

from collections.abc import Callable

import bm3d
import numpy as np
from numpy.random import Generator
from quadlib.image_examples import ripples
from scipy.ndimage import gaussian_filter
from skimage import color, data, restoration

import quadlib as ql
from benchmarks.timing import row, target
from quadlib.core.checks import Floats

UNSEEN = ("astronaut", "coffee", "rocket", "stereo_motorcycle")  # not used in development
SEEN = ("microaneurysms", "immunohistochemistry", "hubble_deep_field", "retina", "clock", "cat")
SIDE = 256

Errors = tuple[float, float]  # ours, and the best peer's


def _picture(name: str) -> Floats:
    """The middle, in grey, over its standard deviation."""
    image = getattr(data, name)()
    image = image[0] if isinstance(image, tuple) else image
    image = color.rgb2gray(image) if image.ndim == 3 else image / 255
    image = image[*(slice(max(n - SIDE, 0) // 2, (n + SIDE) // 2) for n in image.shape)]
    return image / image.std()


def _denoised(truth: Floats, noise: Floats, sigmas: tuple[float, ...]) -> Errors:
    y = truth + noise
    peers = [restoration.denoise_tv_chambolle(y, weight) for weight in (0.1, 0.2, 0.4, 0.8)]
    peers += [bm3d.bm3d(y, sigma) for sigma in sigmas]
    return np.std(ql.denoise_image(y).values - truth), min(np.std(each - truth) for each in peers)


def white_noise(truth: Floats, rng: Generator) -> Errors:
    return _denoised(truth, rng.normal(0, 0.4, truth.shape), (0.4,))


def correlated_noise(truth: Floats, rng: Generator) -> Errors:
    """BM3D takes it for white, as its code for spectra fails on NumPy 2.4."""
    return _denoised(truth, 0.4 * ripples(rng, 1, truth.shape), (0.7, 1.0))


def scan_lines(truth: Floats, rng: Generator) -> Errors:
    """The peers subtract each row's median, or the medians of the differences between rows."""
    y = rng.normal(truth + rng.normal(0, 1, (len(truth), 1)), 0.05)
    rises = np.median(np.diff(y, axis=0, prepend=y[:1]), axis=1)
    peers = (y - offsets[:, None] for offsets in (np.median(y, axis=1), rises.cumsum()))

    def error(flat: Floats) -> float:
        return np.std(np.mean(flat - truth, axis=1))

    return error(ql.denoise_image(y).flattened), min(map(error, peers))


def shading(truth: Floats, rng: Generator) -> Errors:
    """The peers divide by a blurred copy. Brightness and contrast are matched to the truth's."""
    down, across = np.ix_(*(np.linspace(-1, 1, side) for side in truth.shape))
    turn = rng.uniform(0, 2 * np.pi)
    y = truth * np.exp(0.4 * (np.cos(turn) * down + np.sin(turn) * across) - 0.1 * across**2)

    def error(flat: Floats) -> float:
        wide = (gaussian_filter(each, 2).ravel() for each in (flat, truth))  # without the grain
        return np.sqrt(1 - np.corrcoef(*wide)[0, 1] ** 2)

    peers = (y / gaussian_filter(y, len(y) / share) for share in (3, 6, 12))
    return error(ql.denoise_image(y).flattened), min(map(error, peers))


FAULTS: tuple[Callable[[Floats, Generator], Errors], ...] = (
    white_noise,
    correlated_noise,
    scan_lines,
    shading,
)


def run() -> None:
    row("error over the best peer's", *(fault.__name__.replace("_", " ") for fault in FAULTS))
    row("---", *["--:"] * len(FAULTS))
    logs = []
    for seed, name in enumerate(SEEN + UNSEEN):
        errors = [fault(_picture(name), np.random.default_rng(seed)) for fault in FAULTS]
        logs.append([np.log(ours / theirs) for ours, theirs in errors])
        row(name.replace("_", " "), *(f"{ratio:.2f}" for ratio in np.exp(logs[-1])))
    for name, part in ("all", logs), ("the unseen", logs[len(SEEN) :]):
        row(f"geometric mean of {name}", *(f"{r:.2f}" for r in np.exp(np.mean(part, axis=0))))
    target("geometric mean on the unseen pictures", np.exp(np.mean(logs[len(SEEN) :])), most=1.05)
