"""Noise that is not white and Gaussian: counts, skew, grain, rounding, masks and hot pixels."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

import quadlib as ql
from quadlib.core.checks import QuadlibWarning

SHAPE = (128, 128)
ROW, COLUMN = np.indices(SHAPE)
DISC = np.hypot(ROW - 60, COLUMN - 70) < 35


def left(picture, truth):
    """The share of the noise that is still there."""
    return np.linalg.norm(picture.values - truth) / np.linalg.norm(picture.observed - truth)


@pytest.mark.parametrize("rates", [(0.05, 1), (0.3, 0.02)])
def test_sparse_counts_are_averaged(rates, rng):
    truth = np.where(DISC, *rates)
    assert left(ql.denoise_image(rng.poisson(truth)), truth) < 0.15


def test_the_skewed_pulses_of_a_scanner_are_no_branch(rng):
    rate = 1 + 0.3 * np.sin(ROW / 9) * np.cos(COLUMN / 13)
    pulses = rng.gamma(6 * rng.poisson(rate), 1000 / 6)
    picture = ql.denoise_image(rng.normal(60 + 0.8 * pulses + 0.2 * np.roll(pulses, 1, 1), 20))
    assert picture.representation.degree == 1
    assert left(picture, 60 + 1000 * rate) < 0.15


def test_exponential_noise_is_no_branch(rng):
    picture = ql.denoise_image(rng.exponential(size=SHAPE))
    assert picture.representation.degree == 1
    assert left(picture, 1) < 0.1


def test_a_cameras_shared_grain_and_coarse_colour_noise_are_removed(rng):
    truth = np.where(DISC[..., None], [180, 90, 60], [70, 110, 150])
    grain = 5 * gaussian_filter(rng.normal(size=(*SHAPE, 1)), (0.8, 0.8, 0))
    blotches = 40 * gaussian_filter(rng.normal(size=truth.shape), (3, 3, 0))
    picture = ql.denoise_image(np.round(truth + grain + blotches), channel_axis=-1)
    np.testing.assert_allclose(picture.sigma, np.std(grain + blotches), rtol=0.25)
    assert left(picture, truth) < 0.65


def test_grey_stored_as_opaque_colour_is_denoised_as_grey(rng):
    grey = rng.normal(4.0 * DISC)
    picture = ql.denoise_image(np.dstack([grey, grey, grey, np.ones(SHAPE)]), channel_axis=-1)
    np.testing.assert_allclose(picture.sigma, [1, 1, 1, 0], atol=0.05)
    assert np.std(picture.values[..., 1] - 4 * DISC) < 0.15


def test_a_volume_that_is_mostly_zero_clipped_and_coarsely_rounded(rng):
    radius = np.linalg.norm(np.mgrid[-24:24:2, -32:32, -32:32], axis=0)
    truth = np.select([radius < 10, radius < 24], [400.0, 15])
    image = 62 * np.round(rng.normal(truth, 25 * (truth > 0)).clip(0) / 62)
    assert left(ql.denoise_image(image), truth) < 0.4


def test_the_stairs_of_a_rounded_slope_are_smoothed(rng):
    truth = 1.5 * ROW + 1.2 * COLUMN
    image = 12 * np.round((truth + 25 * gaussian_filter(rng.normal(size=SHAPE), 2)) / 12)
    picture = ql.denoise_image(image)
    assert picture.representation.degree <= 2
    assert left(picture, truth) < 0.7


def test_coarsely_rounded_noise_among_many_edges_is_no_drawing(rng):
    truth = 5.0 * ((ROW + 2 * COLUMN) % 60 < 30)
    picture = ql.denoise_image(np.round(rng.normal(truth, 0.4)))
    assert left(picture, truth) < 0.6


def test_a_jpeg_of_a_drawing_says_that_it_needs_sigma():
    truth = np.where((ROW + 2 * COLUMN) % 90 < 3, 120, np.where(DISC, 60, 220)).astype(np.uint8)
    Image.fromarray(truth).save(file := io.BytesIO(), "jpeg", quality=25)
    image = np.array(Image.open(file))
    with pytest.warns(QuadlibWarning, match="ringing of a JPEG, pass its size as sigma"):
        ql.denoise_image(image)
    assert left(ql.denoise_image(image, sigma=10), truth) < 0.9


def test_a_mask_says_nothing_of_the_noise(rng):
    truth = 100.0 * (np.hypot(*np.mgrid[-96:96, -96:96]) < 40)
    picture = ql.denoise_image(rng.normal(truth, truth / 10))
    assert picture.sigma == pytest.approx(10, rel=0.07)
    assert left(picture, truth) < 0.1


def test_hot_pixels_are_replaced_but_a_star_is_not(rng):
    truth = 50 + 200 * np.exp(-(np.hypot(ROW - 30, COLUMN - 40) ** 2))
    hot = (rng.random(SHAPE) < 0.002) & (np.hypot(ROW - 30, COLUMN - 40) > 6)
    picture = ql.denoise_image(np.where(hot, 255, rng.normal(truth, 5)))
    np.testing.assert_array_equal(picture.outliers, hot)
    assert picture.values[30, 40] == pytest.approx(250, abs=20)
    assert left(picture, truth) < 0.1
