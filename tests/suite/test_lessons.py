"""Verdicts, parameters and saved plots."""

import subprocess
import sys
from dataclasses import replace
from importlib import import_module

import nbformat
import numpy as np
import pandas as pd
import pytest

import quadlib as ql
from quadlib import examples
from quadlib.suite import explorers, plots
from quadlib.suite.lessons import claims, measuring, parameters, setting
from quadlib.suite.plots.frames import INK, Frame, Layer
from quadlib.suite.reports import catalog
from tests import rounding, support


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({"holds": [True, True]}, "reproduced"),
        ({"holds": [True, False]}, "partly"),
        ({"holds": np.False_}, "not reproduced"),
        ({"holds": []}, "not reproduced"),
        ({"readings": {"a": (True, ""), "b": (True, "")}}, "reproduced"),
        ({"readings": {"a": (False, ""), "b": (True, "")}}, "depends on the reading"),
        ({"readings": {"a": (False, ""), "b": ([False], "")}}, "not reproduced"),
        ({"readings": {"a": (False, ""), "b": (True, "")}, "slip": True}, "slip of the pen"),
        ({"readings": {"a": (False, ""), "b": (False, "")}, "slip": True}, "not reproduced"),
        ({"holds": False, "only_at": [setting("n", 3, 10)]}, "no verdict"),
        ({"holds": False, "only_at": [setting("n", 3, 10, or_more=True)]}, "no verdict"),
        ({"holds": False, "only_at": [setting("n", 30, 10, or_more=True)]}, "not reproduced"),
    ],
)
def test_the_verdict_of_a_claim(options, verdict, monkeypatch):
    said = []
    monkeypatch.setattr(claims, "say", lambda text, claim: said.append((text, claim["verdict"])))
    claims.claim("It is so.", source="here", criterion="it is", **options)
    assert said[0][1] == verdict
    assert said[0][0].startswith(f"> **{verdict.capitalize()}.**")


def test_the_residual_is_that_of_the_papers_equation():
    """The best constant for x² is 1/3, and the best c in f² = c for f = x is too."""
    line, square = examples.Example(lambda x: x, ""), examples.Example(np.square, "")
    with ql.core.checks.collected_warnings():
        pairs = (ql.fit(square, (0,)), square), (ql.fit(line, (0, 0, 0)), line)
    assert [measuring.residual(*pair) for pair in pairs] == pytest.approx([(8 / 45) ** 0.5] * 2)


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("0", "", "0"),
        ("488", "", "488"),
        ("True", "", "True"),
        ("None", "", None),
        ("donor,acceptor", [], ["donor", "acceptor"]),
        ("488", [], ["488"]),
        ("", [], []),
        ("[1, 2]", [0.5], [1.0, 2.0]),
        ("false", True, False),
        ("30", 1.0, 30.0),
        ("0.5", None, 0.5),
        ("None", None, None),
        ("3", parameters.Expression("2 * math.pi"), 3),
    ],
)
def test_a_value_means_the_same_as_text_and_as_papermill_reads_it(text, default, value):
    from papermill.cli import _resolve_type

    for given in text, _resolve_type(text), value:
        assert repr(parameters.typed("p", given, default)) == repr(value)


def test_plain_papermill_takes_the_parameters_of_reproduce(tmp_path, rng):
    y = rng.normal(np.repeat([[20, 40], [40, 20]], 50, axis=0))
    y[10:13] = 0
    pd.DataFrame(y, columns=["488", "561"]).rename_axis("t").to_csv(tmp_path / "two.csv")
    given = {
        "path": "two.csv",
        "missing": "0",
        "channels": "488,561",
        "degree": "None",
        "typo": "1",
    }
    options = [word for pair in given.items() for word in ("-p", *pair)]
    lesson = catalog.FOLDER / "10_your_data.ipynb"
    subprocess.run(
        [sys.executable, "-m", "papermill", lesson, "out.ipynb", *options],
        cwd=tmp_path,
        env=support.without_show_mode(),
        check=True,
    )
    document = nbformat.read(tmp_path / "out.ipynb", 4)
    text = "".join(rounding.text_of(cell.get("outputs", ())) for cell in document.cells)
    assert catalog.recorded(document)["results"]["jumps"] == 1  # the zeros are gaps, not a level
    assert "<code>488</code>, <code>561</code> against" in text
    assert "<code>typo</code> is no parameter" in text
    assert f"numpy {np.__version__}" in text


def test_any_plot_is_saved_as_a_pdf_and_its_numbers(tmp_path, rng):
    result = ql.denoise_least_squares(y := examples.noisy_step(20).y)
    picture, numbers = plots.save(result.plot(), tmp_path / "step.1")
    assert (picture.name, numbers.name) == ("step.1.pdf", "step.1.csv")
    assert b"/FontFile2" in picture.read_bytes()  # TrueType
    table = pd.read_csv(numbers, converters={"y": float})
    assert table.query("series == 'observed'")["y"].tolist() == y.tolist()
    image = ql.denoise_image_debiased(rng.normal(9 * np.eye(20).cumsum(0)), sigma=1)
    table = pd.read_csv(plots.save(image.plot(), tmp_path / "a.pdf")[1])
    np.testing.assert_array_equal(table.pivot_table("result", "row", "column"), image.values)


def test_saved_numbers_are_not_clipped_to_the_axes_and_text_stays_text(tmp_path):
    line = Layer([1, 2, 3], [0, 1 / 3, np.nan], "=a", INK, 1)
    frame = Frame([line, replace(line, style="circle")], "", "x", "@y", axes={"logy": True})
    assert plots.save(frame, tmp_path / "a")[1].read_text().splitlines()[1:] == [
        "1,'=a,x,'@y,1,0.0",
        "1,'=a,x,'@y,2,0.3333333333333333",
        "1,'=a,x,'@y,3,",
    ]
    with pytest.raises(ValueError, match="plot must come from"):
        plots.save([1, 2], tmp_path / "b")
    with pytest.raises(ValueError, match=r"not \.png"):
        plots.save(frame, tmp_path / "b.png")


@pytest.mark.parametrize(
    ("controls", "message"), [({"b": (0, 1)}, "argument b with a default"), ({"a": 3}, "low, high")]
)
def test_a_bad_control_is_named(controls, message):
    with pytest.raises(ValueError, match=message):
        explorers.explore(lambda a=1: None, **controls)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("lesson", "about claim finding quietly record say sci show table"),
        ("measuring", "convergence uniform rmse_table PEERS"),
        ("plots", "comparison convergence denoised functions model spread"),
        ("signal_plots", "overview pooled"),
        ("image_plots", "overview Gallery"),
        ("styling", "COLOURS INK Frame Layer"),
        ("text", "in_markdown"),
    ],
)
def test_what_released_notebooks_import_is_there(module, names):
    assert set(names.split()) <= set(vars(import_module(f"quadlib.suite.{module}")))
