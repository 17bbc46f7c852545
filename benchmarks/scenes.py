"""Random images of many kinds, with a known truth. The noise has a deviation near 1."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from quadlib.core.checks import Floats, Integers
from quadlib.examples.images import Scene, noisy, ripples

SHAPE = (192, 192)


KINDS: dict[str, Callable[[Generator], Scene]] = {}


def kind(make: Callable[[Generator], Scene]) -> Callable[[Generator], Scene]:
    KINDS[make.__name__.replace("_", " ")] = make
    return make


def draw(name: str, seed: int) -> Scene:
    return KINDS[name](np.random.default_rng([seed, *name.encode()]))


def _random(rng: Generator, width: float, shape: tuple[int, ...] = SHAPE) -> Floats:
    return ripples(rng, width, shape)


def _light(rng: Generator, shape: tuple[int, ...] = SHAPE) -> Floats:
    """A bright patch off the centre, from 0 to 1. It is no polynomial."""
    offsets = [u - rng.random() for u in np.ix_(*(np.linspace(0, 1, side) for side in shape))]
    return np.exp(-2 * sum(each**2 for each in offsets))


def _discs(rng: Generator, count: int, radius: float) -> Integers:
    """The number of the disc at each pixel, from 1; the later ones lie on top."""
    (row, column), labels = np.indices(SHAPE), np.zeros(SHAPE, int)
    for number, (down, across, size) in enumerate(rng.random((count, 3)), 1):
        labels[
            np.hypot(row - down * SHAPE[0], column - across * SHAPE[1]) < radius * (0.5 + size)
        ] = number
    return labels


@kind
def pores(rng: Generator) -> Scene:
    solid = _random(rng, rng.uniform(2.5, 5)) > -0.6
    return noisy(rng, rng.uniform(1.5, 4) * solid * (0.6 + _light(rng)), solid)


@kind
def faint_particles(rng: Generator) -> Scene:
    particles = _discs(rng, 15, 12) > 0
    return noisy(rng, rng.uniform(0.8, 1.3) * particles + 4 * _light(rng), particles)


@kind
def blurred_alloy(rng: Generator) -> Scene:
    phases = np.where(_discs(rng, 12, 12) > 0, 2, _random(rng, 9) > 0)
    levels = rng.permutation(3) * rng.uniform(4, 12)
    return noisy(
        rng, gaussian_filter(levels[phases], rng.uniform(0.7, 1.6)) + 8 * _light(rng), phases
    )


@kind
def islands_on_a_slope(rng: Generator) -> Scene:
    layers = np.digitize(_random(rng, 12), [-0.9, 0, 0.9])
    tilt = np.tensordot(rng.normal(0, 0.06, 2), np.indices(SHAPE), 1)
    return noisy(rng, rng.uniform(2, 5) * layers + tilt + 3 * _light(rng), layers)


@kind
def objects_of_any_grey(rng: Generator) -> Scene:
    return noisy(rng, rng.uniform(-10, 10, 21)[_discs(rng, 20, 22)], None)


@kind
def fine_lines(rng: Generator) -> Scene:
    row, column = np.indices(SHAPE)
    lines = (row * rng.uniform(0, 0.5) + column) % rng.uniform(6, 10) < 2.5
    return noisy(rng, rng.uniform(3, 8) * lines + 6 * _light(rng), lines)


@kind
def stained_handwriting(rng: Generator) -> Scene:
    curves = _random(rng, 5)
    ink = (np.abs(curves) < 1.5 * np.hypot(*np.gradient(curves))) & (_random(rng, 8) > 0)
    paper = 30 + 15 * _light(rng) + 2.5 * _random(rng, 12) + 0.5 * _random(rng, 1)
    return noisy(
        rng, paper * (1 - gaussian_filter(ink * (0.55 + 0.07 * _random(rng, 6)), 0.7)), ink
    )


@kind
def counted_photons(rng: Generator) -> Scene:
    cells = _discs(rng, 14, 13) > 0
    rates = rng.uniform(2, 8) * (1 + 3 * cells) * (0.5 + _light(rng))
    return Scene(rng.poisson(rates) / rates.mean() ** 0.5, rates / rates.mean() ** 0.5, cells * 1)


@kind
def clouds(rng: Generator) -> Scene:
    return noisy(rng, 3 * _random(rng, 10) + _random(rng, 3), np.zeros(SHAPE))


@kind
def porous_volume(rng: Generator) -> Scene:
    solid = _random(rng, 3, (40, 48, 48)) > 0
    return noisy(rng, rng.uniform(1.5, 3) * solid + 3 * _light(rng, solid.shape), solid)
