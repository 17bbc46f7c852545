"""The noise is what the flattest blocks hold: its size, its law, its colours and its spectrum."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter, minimum_filter
from scipy.optimize import nnls
from scipy.special import gammaincinv

from quadlib.core.checks import Floats
from quadlib.images.spectrum import Spectrum, block_sides, cosines

BLOCKS = 6000  # enough to know the noise to a fraction of a percent
FEWEST = 100  # blocks, from which a spectrum is trusted, or the variance in a band of brightness
BANDS = 10
QUIET = 0.05, 0.4  # quantiles of the blocks' energies, which few edges reach
HIGH = 0.3  # of half the image's range: a lower edge may come of rounding
FLAT, EDGES = 0.4, 0.8  # in a drawing, shares: of pixels at their block's median, and of blocks
UNEVEN = 1.35  # ratio of variances, below which they are taken to be the same
# Blocks that differ less than blocks of noise would hold a lattice, and more a texture.
REGULAR, UNSTEADY = 0.87, 2.2
FALLING, STEEP = 1.7, 5.0  # a spectrum's typical power over its floor, which is its fall
SLIGHT, MOST = 0.02, 0.4  # of the image's variance, a grain may be the first times its fall

Law = tuple[Floats, Floats]  # brightnesses, and the variance at each over the usual one
EVEN: Law = np.zeros(1), np.ones(1)


class Noise(NamedTuple):
    mixing: Floats  # the image is this times channels whose noises are independent, and of size 1
    laws: list[Law]  # of each channel of the image
    spectrum: Spectrum  # of the independent channels
    is_doubtful: bool = False  # whether much of the image could be either a texture or a grain


class Frequencies:
    """Of a block's cosine coefficients, from 0 to 1 along each axis; and some sets of them."""

    def __init__(self, sides: tuple[int, ...]) -> None:
        self.sides, self.axes = sides, np.flatnonzero(np.array(sides) > 1)
        self.along = (np.indices(sides).reshape(len(sides), -1).T / sides).T[self.axes]
        self.mixed = self.along.all(axis=0)  # a slope or a level edge has none of these
        self.fine = self.mixed & (self.along.mean(axis=0) > 0.55)
        self.coarse = self.along.mean(axis=0) < 0.35


def measured(y: np.ndarray, valid: np.ndarray, least: float, sigma: Floats | None) -> Noise:
    """Of an image whose gaps are filled. No noise is taken to be smaller than `least`.

    A `sigma` for each channel only helps to tell a grain from a texture.
    """
    sides, laws = block_sides(valid.shape), [EVEN] * len(y)
    if max(sides) == 1 or not (blocks := _blocks(y, valid, sets := Frequencies(sides))):
        return Noise(least * np.eye(len(y)), laws, Spectrum(np.ones((len(y), *sides))))
    brightness, coefficients = blocks
    if sigma is None:
        laws = [_law(means, own**2 + least**2, sets) for means, own in zip(*blocks, strict=True)]
    coefficients /= np.sqrt(factors(laws, brightness))[:, None]

    unmixing = _unmixing(brightness, coefficients[..., sets.mixed], least)
    squares = np.tensordot(unmixing, coefficients, 1) ** 2
    squares += np.sum((least * unmixing) ** 2, axis=1)[:, None, None]
    whole = np.var(unmixing @ brightness, axis=1).sum() + len(y) * squares.mean()
    spectra, is_doubtful = [], False
    for own, weights in zip(squares, unmixing, strict=True):
        told = None if sigma is None else np.abs(weights) @ sigma
        powers, doubt = _powers(own, sets, whole, told)
        spectra.append(powers)
        is_doubtful |= doubt
    totals = np.mean(spectra, axis=1, keepdims=True)
    spectrum = Spectrum((spectra / totals).reshape(-1, *sides))
    return Noise(np.linalg.inv(unmixing / np.sqrt(totals)), laws, spectrum, is_doubtful)


def factors(laws: list[Law], image: np.ndarray) -> np.ndarray:
    """The variance at each place over the usual one, which the channels are taken to share."""
    return np.median([np.interp(own, *law) for own, law in zip(image, laws, strict=True)], axis=0)


def _blocks(y: np.ndarray, valid: np.ndarray, sets: Frequencies) -> tuple[Floats, Floats] | None:
    """The means and the cosine transforms of blocks from all over; None if there is no noise."""
    step = math.ceil((valid.size / BLOCKS) ** (1 / valid.ndim)) | 1  # odd, unlike JPEG's grid
    every = tuple(slice(None, None, min(step, side)) for side in sets.sides)
    windows = sliding_window_view(valid, sets.sides)[every]
    shares = windows.reshape(*windows.shape[: valid.ndim], -1).mean(axis=-1)
    blocks = sliding_window_view(y, (1, *sets.sides))[:, *every].reshape(len(y), *shares.shape, -1)
    moving = np.ptp(blocks, axis=-1).any(axis=0)
    kept = moving & (shares > 0.8 * shares.max())
    if not kept.any() or _is_drawing(blocks[:, kept], sets):
        return None
    # A wide flat area is a mask or padding. A block that overlaps one has too little noise.
    reach = 2 * math.ceil(max(sets.sides) / step) - 1
    inner = kept & minimum_filter(maximum_filter(moving, reach), 2 * reach - 1)
    kept = inner if inner.sum() >= FEWEST else kept
    blocks = blocks[:, kept].astype(float)
    means = blocks.mean(axis=2)
    coefficients = (blocks - means[..., None]) @ cosines(sets.sides)
    # A filled gap has no noise, and smooths its neighbours'.
    return means, coefficients / shares[kept, None] ** 0.75


def _is_drawing(blocks: np.ndarray, sets: Frequencies) -> bool:
    """It is flat but for its edges. Sparse counts and coarsely rounded noise are mostly flat too,
    but many of their blocks have a white spectrum, or only a low edge."""
    blocks = blocks - np.median(blocks, axis=2, keepdims=True)
    squares = np.sum((blocks @ cosines(sets.sides))[..., 1:] ** 2, axis=0)
    is_edge = squares.mean(axis=1) > 2 * squares[:, sets.fine[1:]].mean(axis=1)
    return bool(
        np.mean(blocks == 0) > FLAT
        and is_edge.mean() > EDGES
        and np.median(np.ptp(blocks, axis=(0, 2))) > HIGH
    )


def _law(brightness: Floats, squares: Floats, sets: Frequencies) -> Law:
    """A curve that rises or falls with the brightness, through the flatter half of each band."""
    busy = squares[:, sets.coarse].mean(axis=1)
    rough = np.median(squares[:, sets.mixed & ~sets.coarse], axis=1)
    if len(busy) < BANDS * FEWEST or brightness.var() < rough.mean() / BANDS:
        return EVEN  # the brightness must vary by more than its own noise
    bands = np.array_split(np.argsort(brightness, kind="stable"), BANDS)
    variances = np.array(
        [np.median(rough[own][busy[own] <= np.median(busy[own])]) for own in bands]
    )
    variances /= np.median(variances)
    levels = np.r_[brightness.min(), [brightness[own].mean() for own in bands], brightness.max()]
    fits = []
    for way in levels - levels[0], levels[-1] - levels:
        # Texture only adds, so bands far above a first fit are left out of a second.
        terms, trusted = (way[:, None] / way.max()) ** [0, 0.25, 1, 2], np.ones(BANDS)
        for _ in range(2):
            fit = terms @ nnls(terms[1:-1] * (trusted / variances)[:, None], trusted)[0]
            trusted = 1.0 * (variances < UNEVEN * fit[1:-1])
        fits.append(fit.clip(max(fit[1:-1].min() / 3, 0.01)))
    fit = min(
        fits, key=lambda fit: np.abs(np.log(variances / fit[1:-1])).clip(max=np.log(UNEVEN)).sum()
    )
    return (levels, fit / np.median(fit)) if fit[1:-1].max() > UNEVEN * fit[1:-1].min() else EVEN


def _flattest(squares: Floats) -> tuple[np.ndarray, float]:
    """Which blocks are like the quietest tenth; and how much the quiet ones differ, over how much
    blocks of noise would. Noise is the same everywhere, and a texture is not."""
    powers = np.median(squares, axis=0)
    for _ in range(3):
        weights = 1 / (powers + powers.mean() / 10)
        energy = squares @ weights
        flat = energy <= 3 * np.quantile(energy, 0.1)
        powers = squares[flat].mean(axis=0)
    freedom = (powers @ weights) ** 2 / np.sum((powers * weights) ** 2)
    low, middle = np.quantile(energy, QUIET) / gammaincinv(freedom / 2, QUIET)
    return flat, middle / low


def _unmixing(brightness: Floats, mixed: Floats, least: float) -> Floats:
    """To the principal axes of the noise; or of the picture, where the noise has none."""
    noise = mixed[:, _flattest(np.mean(mixed**2, axis=0) + least**2)[0]].reshape(len(mixed), -1)
    sizes = noise.std(axis=1) + least
    of_noise, of_picture = (
        np.cov(each, bias=True) / np.outer(sizes, sizes) for each in (noise, brightness)
    )
    axes = np.linalg.eigh(of_noise + of_picture / (2 * of_picture.trace() + least))[1]
    return axes.T[::-1] / sizes


def _powers(
    squares: Floats, sets: Frequencies, whole: float, sigma: float | None
) -> tuple[Floats, bool]:
    """Of one channel: all that the flattest blocks hold, if that is a grain, or else their floor.
    And whether that choice is in doubt. `whole` is the image's variance."""
    flat, spread = _flattest(squares[:, sets.mixed])
    # Edges fill the low frequencies of some blocks only, which a white floor would hide.
    slow = _flattest(squares[:, sets.mixed & sets.coarse])[1]
    spread = max(spread, slow)
    powers, busy = squares[flat].mean(axis=0), squares[:, sets.coarse].mean(axis=1)
    quiet = squares[busy <= np.median(busy[flat])].mean(axis=0)
    # Atoms or a weave are kept. A finer pattern is taken for interference.
    is_lattice = slow < REGULAR and sets.coarse[np.argmax(powers * sets.mixed)]
    if flat.sum() < FEWEST or is_lattice:
        return _floor(quiet, sets, is_steady=False), False
    grain = _grain(powers, sets)
    fall = np.mean(np.sqrt(powers[sets.mixed])) ** 2 / np.median(powers[sets.fine])
    may_be_grain = fall > FALLING and spread < UNSTEADY
    if sigma is None:
        is_grain = may_be_grain and grain.mean() < min(SLIGHT * fall, MOST) * whole
    else:
        is_grain = fall > FALLING and sigma / 4 < grain.mean() ** 0.5 < 2 * sigma
    is_doubtful = may_be_grain and fall > STEEP and grain.mean() > MOST / 2 * whole
    return grain if is_grain else _floor(quiet, sets, spread < UNEVEN), is_doubtful


def _grain(powers: Floats, sets: Frequencies) -> Floats:
    """The lowest frequencies hold slopes and level edges, so there the spectrum is extrapolated."""
    table = powers[sets.mixed].reshape([max(side - 1, 1) for side in sets.sides])
    for axis in sets.axes:
        first, second = table.take([0], axis), table.take([1], axis)
        rise = np.clip(first.sum() / second.sum(), 1, 8) ** (2 / 3)  # as after a Gaussian filter
        table = np.concatenate([rise * first, table], axis)
    return np.where(sets.coarse, table.ravel(), np.minimum(table.ravel(), powers))


def _floor(powers: Floats, sets: Frequencies, is_steady: bool) -> Floats:
    """The power of the finest frequencies. A scanner's noise has more where it is slow along the
    lines, however fast it is across them."""
    floor, slow = np.median(powers[sets.fine]), sets.along < 0.5
    edges = np.array(
        [np.median(powers[sets.mixed & own & (slow.sum(axis=0) == 1)]) for own in slow]
    )
    excess = edges - floor
    if not is_steady or excess.max() < max(5 * excess.min(), floor / 4):
        return np.full_like(powers, floor)
    return floor + excess.max() * (1.5 - 2 * sets.along[excess.argmax()]).clip(0)
