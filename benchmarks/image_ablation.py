"""Each part of `denoise_image`, switched off in turn. One that no image misses should go."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

import quadlib as ql
from benchmarks import photographs, scenes
from benchmarks.timing import row
from quadlib.core.checks import collected_warnings
from quadlib.examples.images import IMAGES, Scene, ripples
from quadlib.images import branch_search, labelling, lines, noise, pipeline, scene, shading

SIDE = 96
MOVED = 1.05  # ratio of errors
FEW_WRONG = 0.01  # a smaller share of wrong labels counts as this

Errors = tuple[float, float]  # of the image, and of its labels

# Each with what stands in for it.
PARTS: dict[str, tuple[Any, str, Any]] = {
    "offsets of lines": (lines, "offsets", lambda y, axis: np.zeros(y.shape[axis])),
    "hot pixels": (scene, "_outliers", lambda y, _: np.zeros(y.shape, bool)),
    "noise that grows with brightness": (noise, "_law", lambda *_: noise.EVEN),
    "a grain": (noise, "FALLING", np.inf),
    "the test for a lattice": (noise, "REGULAR", 0),
    "the start from edges": (branch_search, "regions", lambda _, size: np.zeros(size.shape, int)),
    "the start from a histogram": (branch_search, "_cut", lambda y, _: np.zeros(y.shape, int)),
    "other forms of the branches": (branch_search, "_reformed", lambda _, state: state),
    "the test that borders are edges": (branch_search, "_is_real", lambda *_: True),
    "weaker priors": (labelling, "PULLS", (labelling.PULLS[0],) * 2),
    "blur": (labelling, "BLURS", (0.0,)),
    "detail": (pipeline, "_with_detail", lambda _, model: model),
    "shading": (shading, "PRICES", (1e9, 1e9)),
}


def _errors(case: Scene) -> Errors:
    picture = ql.denoise_image(case.image)
    return case.rmse(picture.values), np.fmax(case.wrong(picture.branch), FEW_WRONG)


def _error(trial: photographs.Trial) -> Errors:
    return trial.ours(), FEW_WRONG


def _corner(case: Scene) -> Scene:
    box = (slice(SIDE if case.image.ndim == 2 else SIDE // 4),) * case.image.ndim
    return Scene(
        case.image[box], case.truth[box], None if case.labels is None else case.labels[box]
    )


def _cases() -> list[Callable[[], Errors]]:
    rng, (down, across) = np.random.default_rng(0), np.indices((SIDE, SIDE))
    disc = np.hypot(down - 40, across - 50) < 25
    atoms, soft = (
        30 * disc + np.cos(0.8 * down) * np.cos(0.7 * across),
        gaussian_filter(9.0 * disc, 2),
    )
    generated = [
        *(scenes.draw(kind, 0) for kind in scenes.KINDS),
        *(make(0) for make in IMAGES.values()),
        Scene(atoms + 0.2 * ripples(rng, 0.7, disc.shape), atoms, None),
        Scene(rng.normal(soft) + 50 * (rng.random(disc.shape) < 0.002), soft, 1 * disc),
    ]
    picture = photographs.middle(data.camera()[::4, ::4], SIDE)
    trials = [fault(picture, rng) for fault in photographs.FAULTS]
    return [partial(_errors, _corner(each)) for each in generated] + [
        partial(_error, t) for t in trials
    ]


def run() -> None:
    cases = _cases()
    row(f"without, on {len(cases)} images", "worse", "better", "error", "wrong labels")
    row("---", *["--:"] * 4)
    with collected_warnings():
        whole = np.array([case() for case in cases])
        for part, stand_in in PARTS.items():
            with patch.object(*stand_in):
                ratios = np.array([case() for case in cases]) / whole
            worse, better = (np.any(each > MOVED, axis=1).sum() for each in (ratios, 1 / ratios))
            row(part, worse, better, *(f"{ratio:.2f}" for ratio in ratios.max(axis=0)))
