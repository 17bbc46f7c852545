"""Functions of several variables."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import quadlib as ql
from quadlib.core.index_tree import SPLIT, IndexTree
from quadlib.suite import plots
from tests.support import ROOT

BOX = [(0, 2), (-1, 1)]


def cone(x, y, sign=-1):
    return x * y / 4 + sign * np.hypot(x - 1 + np.sin(y) / 5, y)


def crease(x, y):
    return np.maximum(np.sin(x + y), np.cos(x - y / 2))


def jump(x, y):
    return np.where(np.hypot((x - 1) / 0.7, y / 0.5) < 1, 3 + np.cos(x + y), np.sin(x * y))


def scattered(rng, count, box=BOX):
    return rng.uniform(*np.transpose(box), (count, len(box)))


@pytest.mark.parametrize("f", [cone, crease, jump])
def test_a_callable_is_matched_and_its_error_is_honest(f, rng):
    surface, at = ql.fit_surface(f, (14, 14, 0), BOX), scattered(rng, 200_000).T
    misses = abs(surface(*at) - f(*at)) / abs(f(*at)).max()
    wrong = misses > 1e-3
    assert surface.size == 240
    assert np.sqrt(np.mean(misses[~wrong] ** 2)) < 1e-8
    assert surface.error / 100 < misses[~wrong].max() < 100 * surface.error
    assert wrong.mean() < 0.002
    assert surface.error.strip_share == pytest.approx(wrong.mean(), abs=1e-4)
    assert (surface.error.strip_error > 0.5) == ("but up to" in repr(surface)) == (f is jump)
    assert (surface.tree.nodes.size == 1) == (f is not jump)  # it is split only where it changes


def test_samples_are_kept_and_their_error_is_honest_up_to_the_corners(rng):
    points, at = scattered(rng, 3000), scattered(rng, 50_000).T
    surface = ql.fit_surface(jump(*points.T), (10, 10, 0), BOX, points=points)
    np.testing.assert_allclose(surface(*points.T), jump(*points.T), atol=1e-4)
    misses = abs(surface(*at) - jump(*at)) / 4
    assert misses[misses < 0.1].max() < 10 * surface.error < 1e-2
    assert surface.error.strip_share == pytest.approx(np.mean(misses > 0.1), abs=0.008)


def test_one_sheet_reveals_the_other(rng):
    def sheet(x, y, sign):
        return x * y / 4 + sign * np.hypot(x - 1, y)

    points = scattered(rng, 200)
    surface = ql.fit_surface(sheet(*points.T, -1), (4, 2, 0), points=points)
    assert surface.branches(1.3, 0.4) == pytest.approx([0.13 - 0.5, 0.13 + 0.5])


def test_three_variables_and_three_branches(rng):
    def f(x, y, z):
        return x * z + 2.0 * (np.hypot(x, y) + z * z < 0.2) + 4.0 * (x > 0.75)

    box = [(-1, 1)] * 3
    surface, at = ql.fit_surface(f, (6, 4, 2, 0), box), scattered(rng, 20_000, box).T
    assert np.mean(abs(surface(*at) - f(*at)) < 1e-9) > 0.998
    assert surface.index([-0.9, 0, 0.9], 0, 0).tolist() == [0, 1, 2]
    with pytest.raises(ValueError, match="z must be within"):
        surface.plot(z=2)


@pytest.mark.parametrize(
    ("f", "degrees"),
    [
        (lambda x, y: 3, (1, 1, 0)),
        (lambda x, y: 0 * x, (1, 1, 1)),
        (lambda x, y: math.fabs(x - 1) if y > 5 else x * y, (2,)),
        (lambda x, y: 1 / (3 + x * y), (0, 2)),
        (lambda x, y: 1e9 + (x > 1), (0, 0, 0)),
        (lambda x, y: 1e-200 * np.hypot(x, y), (2, 0, 0)),
    ],
)
def test_an_exact_relation_of_any_scale(f, degrees):
    surface = ql.fit_surface(f, degrees, BOX)
    assert surface(1.5, 0.25) == pytest.approx(f(1.5, 0.25), rel=1e-12, abs=0)
    assert surface(np.ones((2, 1)), np.zeros(3)).shape == (2, 3)
    assert (np.isnan(surface(3, 0)), surface.index(3, 0)) == (True, -1)


def test_a_poor_fit_warns(rng):
    with pytest.warns(ql.QuadlibWarning, match="unresolved"):
        ql.fit_surface(jump, (10,), BOX)
    points = scattered(rng, 500)
    with pytest.warns(ql.QuadlibWarning, match="wrong branch"):
        ql.fit_surface(rng.choice([-1, 1], 500), (0, 0, 0), points=points)
    with pytest.warns(ql.QuadlibWarning, match="unresolved"):  # half the box has no sample
        ql.fit_surface(crease(*points.T), (6, 6, 0), [(0, 4), (-1, 1)], points=points)


GRID = np.random.default_rng(0).uniform(0, 1, (100, 2))


@pytest.mark.parametrize(
    ("f", "degrees", "box", "points", "message"),
    [
        (np.ones(100), (9, 9, 0), None, GRID, "takes 138 samples, not 100"),
        (np.ones(100), (2, 0), BOX, GRID[:, [0, 0]], "lie on a few lines"),
        (np.ones(100), (2, 0), [(0, 0.5), (0, 1)], GRID, "outside box"),
        (np.ones(100), (2, 0), [(0, 1)] * 3, GRID, "box has 3 sides, but points has 2"),
        (np.ones(99), (2, 0), BOX, GRID, "a row for each of the 99 values"),
        (np.ones(100), (2, 0), BOX, None, "samples with points="),
        (jump, (2, 0), [(0, 1)] * 3, None, "f must take 3 arguments"),
        (np.hypot, (2, 0), [(0, 1)] * 3, None, "f must take 3 arguments"),
        (jump, (2, 0), (0, 1), None, "box must have"),
        (jump, (2, 0), None, None, "box must have"),
        (jump, (10**9, 0), BOX, None, "the limits are 2000"),
        (jump, (0,) * 18, BOX, None, "17 branches"),
        (jump, (0,) * 500, BOX, None, "65 entries at most; got 500"),
        (lambda x, y: np.log(y), (2, 0), BOX, None, "f is nan at"),
    ],
)
def test_bad_input_is_refused_by_name(f, degrees, box, points, message):
    with pytest.raises(ValueError, match=message):
        ql.fit_surface(f, degrees, box, points=points)


def test_a_saved_surface_is_the_same_and_a_damaged_one_is_refused(tmp_path, rng):
    surface, at = ql.fit_surface(jump, (8, 8, 1), BOX), scattered(rng, 5000).T
    surface.save(path := tmp_path / "surface.json")
    np.testing.assert_array_equal(ql.load(path)(*at), surface(*at))
    assert repr(ql.load(path)) == repr(surface)
    document = json.loads(path.read_text())
    for damage in {"cells": 7}, {"degrees": [8, 8, 0]}, {"box": [[0, 1]] * 3}, {"error": None}:
        path.write_text(json.dumps(document | damage))
        with pytest.raises(ValueError, match="it is damaged"):
            ql.load(path)
    with pytest.raises(ValueError, match="must list a tree"):
        IndexTree([0, SPLIT, 0, 0, 0], 2)  # the split cell would be its own child


def test_a_surface_of_version_1_opens():
    surface = ql.load(ROOT / "tests/data/surface_version_1.json")
    assert surface([0.5, 1.5], 0.5) == pytest.approx([0.25, 2.75])


def test_the_plot_has_the_surface_at_its_places(tmp_path):
    surface = ql.fit_surface(lambda x, y: x + 10 * y, (1,), BOX)
    table = pd.read_csv(plots.save(surface.plot(), tmp_path / "plane")[1])
    np.testing.assert_allclose(table.iloc[:, 2], table["x"] + 10 * table["y"], atol=1e-12)
