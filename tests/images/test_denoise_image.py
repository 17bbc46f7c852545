"""Images, volumes and films."""

import json

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import quadlib as ql
from benchmarks import scenes
from quadlib.core import loading
from quadlib.core.checks import QuadlibWarning
from quadlib.examples.images import IMAGES, Scene
from tests.support import ROOT

ROW, COLUMN = np.mgrid[:80, :96]
DISCS = (np.hypot(ROW - 30, COLUMN - 25) < 16) | (np.hypot(ROW - 55, COLUMN - 70) < 12)
TRUTH = 4.0 * DISCS + COLUMN / 20 + (ROW / 50) ** 2
SMALL = Scene(np.random.default_rng(0).normal(TRUTH), TRUTH, 1 * DISCS)


@pytest.mark.parametrize(
    ("name", "branches", "error"),
    [
        ("two materials", 2, 0.25),
        ("terraces", 5, 0.15),
        ("blurred particles", 3, 0.4),
        ("a dividing cell, filmed", 2, 0.2),
    ],
)
def test_the_branches_their_number_and_the_noise_come_from_the_data(name, branches, error):
    scene = IMAGES[name](1)
    picture = ql.denoise_image(scene.image)
    assert picture.representation.degree == branches
    assert scene.rmse(picture.values) < error
    assert scene.wrong(picture.branch) < 0.025
    assert picture.sigma == pytest.approx(1, abs=0.05)
    assert picture.detail < 0.01
    assert (picture.representation.blur > 0.8) == (name == "blurred particles")


@pytest.mark.parametrize("kind", ["fine lines", "stained handwriting", "counted photons"])
def test_the_labels_of_harder_kinds(kind):
    scene = scenes.draw(kind, 0)
    assert scene.wrong(ql.denoise_image(scene.image).branch) < 0.01


def test_regions_and_the_flattened_image():
    picture = ql.denoise_image(SMALL.image)
    regions = picture.regions
    assert regions["branch"].tolist() == [0, 1, 1]
    np.testing.assert_allclose(regions["area"][1:], [np.pi * 16**2, np.pi * 12**2], rtol=0.04)
    np.testing.assert_allclose(
        regions[["centre_row", "centre_column"]][1:], [[30, 25], [55, 70]], atol=0.3
    )
    assert regions["mean"][0] == pytest.approx(TRUTH[~DISCS].mean(), abs=0.05)
    assert np.median(np.abs(picture.flattened - 4 * DISCS - (TRUTH - 4 * DISCS).mean())) < 0.1


def test_one_material_under_a_factor_keeps_one_branch():
    assert ql.denoise_image(scenes.draw("counted photons", 111).image).representation.degree == 2


def test_clouds_have_one_branch():
    assert not ql.denoise_image(scenes.draw("clouds", 0).image).branch.any()


def test_a_texture_is_kept_as_detail():
    scene = IMAGES["woven cloth"](0)
    picture = ql.denoise_image(scene.image)
    assert scene.rmse(picture.values) < 0.45
    assert picture.detail > 0.1


@pytest.mark.parametrize("shape", [(1, 1), (5, 6), (1, 60), (70, 70), (1, 40, 40), (12, 20, 20)])
def test_pure_noise_has_one_branch(shape, rng):
    picture = ql.denoise_image(rng.normal(size=shape))
    assert not picture.branch.any()
    assert picture.values.std() < 0.2 or picture.values.size < 100


@pytest.mark.parametrize("image", [TRUTH, DISCS])
def test_an_image_without_noise_comes_back_and_says_so(image):
    with pytest.warns(QuadlibWarning, match="values is nearly the input"):
        picture = ql.denoise_image(image)
    np.testing.assert_allclose(picture.values, image, atol=1e-3)
    assert picture.representation.degree == 2


def test_a_constant_comes_back():
    picture = ql.denoise_image(np.full((9, 9), 7, np.uint8))
    np.testing.assert_allclose(picture.values, 7)
    assert (picture.representation.degree, picture.sigma, picture.shading) == (1, 0, "none")


def test_an_image_too_small_to_show_its_noise_says_so(rng):
    with pytest.warns(QuadlibWarning, match="hardly any noise was found"):
        assert ql.denoise_image(rng.normal(size=(2, 3))).sigma == 0


def test_types_and_units_change_nothing():
    whole = np.round(20 * SMALL.image + 70).astype(np.uint16)
    plain = ql.denoise_image(whole.astype(float))
    np.testing.assert_array_equal(ql.denoise_image(whole).values, plain.values)
    for scale, shift in (1e100, 0), (1e-100, 0), (1, 1e9):
        other = ql.denoise_image(whole * float(scale) + shift)
        np.testing.assert_allclose((other.values - shift) / scale, plain.values, atol=0.01)


def test_gaps_are_filled_and_so_are_hot_pixels(rng):
    gaps, image = rng.random(TRUTH.shape) < 0.2, SMALL.image.copy()
    image[5::20, 5::20], gaps[5::20, 5::20] = 1000, False
    picture = ql.denoise_image(np.ma.masked_array(image, gaps))
    np.testing.assert_array_equal(
        ql.denoise_image(np.where(gaps, np.nan, image)).values, picture.values
    )
    np.testing.assert_array_equal(np.isnan(picture.residual), gaps)
    np.testing.assert_array_equal(picture.outliers, image == 1000)
    assert "outliers=20" in repr(picture)
    assert np.std(picture.values - TRUTH) < 0.3


def test_a_saturated_level_is_the_mean_of_its_readings(rng):
    picture = ql.denoise_image(np.minimum(rng.normal(5.0 * DISCS), 5))
    assert np.median(picture.values[DISCS]) == pytest.approx(5 - (2 * np.pi) ** -0.5, abs=0.1)
    assert picture.sigma == pytest.approx(1, abs=0.1)
    assert SMALL.wrong(picture.branch) < 0.005


def test_colours_share_one_index_in_their_own_units(rng):
    truth = np.array([1.2 * DISCS, -1.2 * DISCS, TRUTH - 3 * DISCS])
    units = np.array([1, 1e3, 1e-3])[:, None, None]
    picture = ql.denoise_image(rng.normal(truth) * units, channel_axis=0)
    assert SMALL.wrong(picture.branch) < 0.01
    np.testing.assert_allclose(picture.sigma, units.ravel(), rtol=0.06)
    assert np.std(picture.values / units - truth) < 0.15


def test_a_large_image_keeps_phases_that_its_binning_hides(rng, monkeypatch):
    monkeypatch.setattr("quadlib.images.pipeline.SEARCHED", 700)
    field = gaussian_filter(rng.normal(size=(260, 260)), 4)
    phases = np.digitize(field / field.std(), [-0.5, 0.5])
    scene, shares = Scene(rng.normal(5 * phases), 5 * phases, phases), []
    assert (
        scene.wrong(ql.denoise_image(scene.image, progress=lambda s, _: shares.append(s)).branch)
        < 0.01
    )
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize("levels", [1, 3])
def test_the_number_of_levels_is_obeyed(levels):
    assert ql.denoise_image(SMALL.image, levels=levels).representation.degree == levels


@pytest.mark.parametrize("shape", [(120, 120), (20, 30, 30)])
def test_the_papers_way_needs_the_bias_taken_out(shape, rng):
    phases = np.indices(shape)[-1] // 10 % 3
    scene = Scene(rng.normal(3 * phases), 3 * phases, phases)
    fair, biased = (
        ql.denoise_image_debiased(scene.image, s, levels=3, degree=1) for s in (None, 0)
    )
    assert scene.wrong(fair.branch) < 0.01
    assert scene.rmse(fair.values) < 0.5 * scene.rmse(biased.values)


@pytest.mark.parametrize("method", [ql.denoise_image, ql.denoise_image_debiased])
def test_the_model_is_saved_whole(method, tmp_path):
    picture = method(SMALL.image)
    picture.representation.save(path := tmp_path / "model.json")
    loaded = ql.load(path)
    np.testing.assert_array_equal(loaded(), picture.representation())
    np.testing.assert_array_equal(loaded.index, picture.branch)
    assert np.median(np.abs(loaded() - picture.values)) < 0.02
    for damage, message in (
        ({"version": 3}, "upgrade"),
        ({"index": "AAAA"}, "damaged"),
        ({"blur": 1e9}, "blur = .* over the limit"),
    ):
        with pytest.raises(ValueError, match=message):
            loading.loads(json.dumps(json.loads(path.read_text()) | damage))


def test_a_model_of_version_1_opens():
    model = ql.load(ROOT / "tests" / "data" / "image_version_1.json")
    np.testing.assert_allclose(model(), [[0.5, 1.5], [10, 1.5]])


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.ones(9), {}, "for a signal use denoise"),
        (np.ones((9, 9, 3)), {}, "could be colour or a volume"),
        (np.ones((9, 9, 9, 9)), {}, "set channel_axis"),
        (np.ones((0, 9)), {}, "is empty"),
        (np.full((9, 9), np.nan), {}, "NaN at every pixel"),
        (np.full((9, 9), np.inf), {}, r"infinite at \(0, 0\)"),
        (np.ones((9, 9)) * 1j, {}, "is complex"),
        (np.ones((9, 9, 3)), {"channel_axis": 3}, "channel_axis = 3"),
        (np.ones((9, 9)), {"sigma": -1}, "sigma must be"),
        (np.ones((9, 9)), {"levels": 0}, "levels must be"),
        (np.ones((9, 9)), {"levels": 10**9}, "over the limit of 250"),
    ],
)
def test_bad_input_names_the_cause(image, options, message):
    with pytest.raises(ValueError, match=message):
        ql.denoise_image(image, **options)
