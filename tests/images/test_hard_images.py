"""What real instruments do to an image: scan lines, correlated noise, shading, thin things."""

import json
import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import quadlib as ql
from quadlib.core import loading, saving
from quadlib.core.checks import QuadlibWarning
from quadlib.examples.images import Scene, ripples

SHAPE = (128, 128)
V, U = np.indices(SHAPE)
R = np.hypot(U - 64, V - 64)
# The last is wider than half a row.
PARTICLES = (np.hypot(U - 20, V - 25) < 9) | (np.hypot(U - 100, V - 30) < 13)
PARTICLES |= np.hypot(U - 60, 2 * (V - 90)) < 40


def wrong(picture, labels):
    return Scene(picture.observed, picture.observed, 1 * labels).wrong(picture.branch)


def quietly(image, **options):
    """For textures and grains, whose warnings have their own tests."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "even the flattest|hardly any", QuadlibWarning)
        return ql.denoise_image(image, **options)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_offsets_of_lines_are_flattened_and_particles_cast_no_shadows(turn, rng):
    truth = 5 * PARTICLES + rng.normal(size=(128, 1)) + U / 50
    picture = ql.denoise_image(turn(rng.normal(truth, 0.1)))
    flat = turn(picture.flattened)
    assert picture.representation.degree == 2
    assert flat[~PARTICLES].std() < 0.03
    assert flat[PARTICLES].mean() - flat[~PARTICLES].mean() == pytest.approx(5, abs=0.03)
    assert np.std(turn(picture.values) - truth) < 0.03


def test_terraces_keep_their_heights_through_offsets_and_gaps_and_are_saved(rng):
    layers = np.digitize(V + U / 3, [60, 110])
    image = rng.normal(2 * layers + rng.normal(size=(128, 1)).cumsum(axis=0) / 2, 0.1)
    image[40], image[70:80, :30] = np.nan, np.nan
    picture = ql.denoise_image(image)
    assert np.std((picture.flattened - 2 * layers)[~np.isnan(image)]) < 0.03
    document = json.loads(saving.image_json(picture.representation))
    assert document["version"] == 2
    loaded = loading.loads(json.dumps(document))
    np.testing.assert_array_equal(loaded(), picture.representation())
    assert np.nanstd(loaded() - image) == pytest.approx(0.1, abs=0.01)
    with pytest.raises(ValueError, match="damaged: lines must"):
        loading.loads(json.dumps(document | {"lines": [[[0.0]]]}))


def test_a_level_edge_is_no_offset(rng):
    picture = ql.denoise_image(rng.normal(3.0 * (V > 50)))
    assert np.std(picture.flattened - 3 * (V > 50)) < 0.15
    assert json.loads(saving.image_json(picture.representation))["version"] == 1


@pytest.mark.parametrize(("width", "sigma"), [(1.5, None), (1.5, 0.3), ((0, 1), None)])
def test_correlated_noise_is_measured_and_removed(width, sigma, rng):
    picture = quietly((R < 40) + 0.3 * ripples(rng, width, SHAPE), sigma=sigma)
    assert picture.sigma == pytest.approx(0.3, rel=0.15)
    assert picture.representation.degree == 2
    assert np.std(picture.values - (R < 40)) < 0.11


def test_a_texture_that_passes_for_correlated_noise_is_told_and_can_be_kept(rng):
    truth = 4 * (R < 40) + ripples(rng, 0.8, SHAPE) + 0.9 * ripples(rng, 1.6, SHAPE)
    with pytest.warns(QuadlibWarning, match="cannot be told from correlated noise"):
        ql.denoise_image(truth)
    assert np.std(quietly(rng.normal(truth, 0.05), sigma=0.05).values - truth) < 0.06


@pytest.mark.parametrize(("width", "blur", "sigma"), [(3, 1, 3), (4, 2, 1)])
def test_dense_soft_edges_are_not_taken_for_correlated_noise(width, blur, sigma, rng):
    truth = gaussian_filter(60.0 * (ripples(rng, width, SHAPE) > 0), blur) + 200 * (R < 50)
    picture = ql.denoise_image(rng.normal(truth, sigma))
    assert picture.sigma == pytest.approx(sigma, rel=0.2)
    assert np.std(picture.values - truth) < 0.8 * sigma


def test_the_marks_of_a_ruler_do_not_hide_a_grain(rng):
    truth = 80.0 * gaussian_filter(1.0 * ((V % 10 < 3) & (np.abs(U - 64) < 20)), 0.7)
    assert ql.denoise_image(truth + ripples(rng, 0.7, SHAPE)).sigma == pytest.approx(1, rel=0.2)


def test_a_sensors_faint_columns_do_not_take_an_edge_with_them(rng):
    truth = 40.0 * (U > 64)
    picture = ql.denoise_image(rng.normal(truth + rng.normal(0, 0.15, SHAPE[1])))
    assert np.std(picture.flattened - truth) < 0.3


def test_a_lattice_is_not_taken_for_correlated_noise(rng):
    lattice = sum(np.cos(0.8 * (U * np.cos(a) + V * np.sin(a))) for a in (0.2, 1.25, 2.3))
    truth = 30 * (R < 40) + lattice
    picture = quietly(truth + 0.5 * ripples(rng, 1, SHAPE))
    assert np.mean((picture.values - 30 * (R < 40)) * lattice) > 0.9 * np.mean(lattice**2)


@pytest.mark.parametrize("slope", [0, 0.4])
def test_a_factor_is_divided_out_and_none_is_invented(slope, rng):
    truth = (R < 50) * (130 + 15 * ripples(rng, 1.5, SHAPE))
    picture = quietly(rng.normal(truth * np.exp(slope * (U - 64) / 64)))
    assert np.abs(picture.flattened - truth).max() < 10
    assert picture.shading == ("a factor of degree 1" if slope else "none")
    assert slope or np.array_equal(picture.flattened, picture.values)


def test_a_wide_soft_edge_has_two_branches(rng):
    truth = np.tanh((U - 64 + 20 * np.sin(V / 40)) / 10)
    picture = ql.denoise_image(rng.normal(truth, 0.005))
    assert picture.representation.degree == 2
    assert wrong(picture, truth > 0) < 0.01


def test_hairlines_keep_their_height(rng):
    lines = (U + V) % 32 == 16
    picture = ql.denoise_image(rng.normal(lines, 0.3))
    assert picture.values[lines].mean() == pytest.approx(1, abs=0.1)
    assert wrong(picture, lines) < 0.011


def test_fine_pores_in_a_volume_are_labelled(rng):
    solid = ripples(rng, 1, (48, 48, 48)) > 0
    assert wrong(ql.denoise_image(rng.normal(solid, 0.5)), solid) < 0.08


def test_a_stain_and_show_through_do_not_become_ink(rng):
    ink, behind = (np.abs(ripples(rng, 4, SHAPE)) < 0.12 for _ in range(2))
    paper = 200 - 90 * gaussian_filter(1.0 * (R < 35), 5) - 25 * gaussian_filter(1.0 * behind, 1.5)
    image = rng.normal(gaussian_filter(np.where(ink, 0.3, 1) * paper, 0.5), 3)
    assert np.mean((quietly(image, levels=2).branch == 0) != ink) < 0.02


def test_a_tilt_is_divided_out_of_a_masked_scan_but_not_its_bright_middle(rng):
    tissue = ripples(rng, 3, SHAPE) + (30 - R) / 20 > 0
    truth = (R < 50) * gaussian_filter(120 + 60.0 * tissue, 1)
    picture = quietly(rng.normal(truth * np.exp((U + V - 128) / 200), 3.0 * (R < 50)))
    assert picture.shading == "a factor of degree 1"
    assert np.corrcoef(picture.flattened[R < 50], truth[R < 50])[0, 1] > 0.99


def test_print_under_a_stain_with_a_sharp_rim_is_told_to_take_three_levels(rng):
    ink = np.abs(ripples(rng, 4, SHAPE)) < 0.2
    image = rng.normal(gaussian_filter(np.where(ink, 25.0, np.where(R < 40, 80, 200)), 0.6), 4)
    with pytest.warns(QuadlibWarning, match="try levels=3"):
        two = ql.denoise_image(image, levels=2)
    three = ql.denoise_image(image, levels=3)
    assert np.mean((three.branch == 0) != ink) < np.mean((two.branch == 0) != ink) / 3


def test_a_sigma_that_is_far_too_large_is_told(rng):
    truth = 0.8 * np.sin(U / 2) * np.sin(V / 3) * (V >= 76)
    with pytest.warns(QuadlibWarning, match="lost detail; lower sigma"):
        ql.denoise_image(rng.normal(truth, 0.1), sigma=2)
