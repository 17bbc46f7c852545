"""Images with a known truth, for the lessons and the dashboard. Each takes a seed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats

_ROW, _COLUMN = np.mgrid[0:1:160j, 0:1:160j]


class Scene(NamedTuple):
    """The noise has a deviation near 1. `labels` is None where there is no true index."""

    image: Floats
    truth: Floats
    labels: np.ndarray | None

    def rmse(self, values: Floats) -> float:
        return root_mean_square(values - self.truth)

    def wrong(self, found: np.ndarray) -> float:
        """The share of pixels on a wrong branch, after the best matching."""
        from scipy.optimize import linear_sum_assignment

        if self.labels is None:
            return np.nan
        table = np.zeros((found.max() + 1, self.labels.max() + 1))
        np.add.at(table, (found, self.labels), 1)
        return float(1 - table[linear_sum_assignment(-table)].sum() / found.size)


def noisy(rng: Generator, truth: Floats, labels: np.ndarray | None) -> Scene:
    return Scene(rng.normal(truth), truth, None if labels is None else labels.astype(int))


def ripples(rng: Generator, width: float, shape: tuple[int, ...] = _ROW.shape) -> Floats:
    """A smooth random field of mean 0 and variance 1."""
    rough = gaussian_filter(rng.normal(size=shape), width)
    return (rough - rough.mean()) / rough.std()


def _two_materials(rng: Generator) -> Scene:
    solid = ripples(rng, 5) > 0
    return noisy(rng, solid * (2.2 + _ROW) + 4 * _COLUMN**2 - 2 * _ROW * _COLUMN, solid)


def _terraces(rng: Generator) -> Scene:
    layer = np.digitize(_ROW + 0.04 * ripples(rng, 7), [0.2, 0.45, 0.6, 0.8])
    return noisy(rng, 3 * layer - 11 * _ROW + 12 * (_COLUMN - 0.4) ** 2, layer)


def _blurred_particles(rng: Generator) -> Scene:
    kind = np.zeros(_ROW.shape, int)
    for number, (row, column, size) in enumerate(rng.random((24, 3))):
        kind[np.hypot(_ROW - row, _COLUMN - column) < 0.04 + 0.05 * size] = 1 + number % 2
    light = 1.3 - (_ROW - 0.3) ** 2 - (_COLUMN - 0.4) ** 2
    return noisy(rng, gaussian_filter(8.0 + 7 * kind, 1.2) * light, kind)


def _dividing_cell(rng: Generator) -> Scene:
    time, row, column = np.mgrid[0:1:16j, -1:1:64j, -1:1:64j]
    cell = np.hypot(row - 0.2 * column, np.abs(column) - 0.55 * time) < 0.42 - 0.1 * time
    return noisy(rng, cell * (2.2 - 0.8 * time) + row + time, cell)


def _weave(rng: Generator) -> Scene:
    bent = _COLUMN + 0.01 * ripples(rng, 12)
    return noisy(rng, 1.5 * np.sin(150 * bent) * np.sin(110 * _ROW) + 2 * ripples(rng, 9), None)


def _seeded(make: Callable[[Generator], Scene]) -> Callable[[int], Scene]:
    return lambda seed: make(np.random.default_rng(seed))


IMAGES = {
    "two materials": _seeded(_two_materials),
    "terraces": _seeded(_terraces),
    "blurred particles": _seeded(_blurred_particles),
    "a dividing cell, filmed": _seeded(_dividing_cell),
    "woven cloth": _seeded(_weave),
}
