import base64
import html
import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import expect

from quadlib import examples
from quadlib.suite.batch import receipts
from quadlib.suite.cli import main
from quadlib.suite.plots import pictures
from quadlib.suite.plots.frames import INK, Frame, Layer, load_holoviews
from quadlib.suite.reports import catalog, front_page, reproduce
from quadlib.suite.text import in_plot
from tests import rounding, support
from tests.support import ROOT

NOTEBOOKS = catalog.shipped()


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """One run with other parameters, a hostile file, and a notebook that fails."""
    out = tmp_path_factory.mktemp("reports")
    (out / "README.md").write_text(reproduce.TABLE_HEADING)
    header = '<img src=x onerror=alert(1)> $x$ {y} "); boom("'
    data = out.parent / 'a"; b.csv'
    data.write_text(examples.nile_path().read_text().replace("volume", header))
    options = [
        "-p",
        "sigma=5",
        "-p",
        "draws=4",
        "-p",
        "cycles=-20",
        "-p",
        f"path={data}",
        "-p",
        f"y={header}",
    ]
    (deep := out.parent / ("long" * 30)).mkdir()  # too long for the path of a kernel's socket
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", str(deep))
        status = main(["reproduce", "01", "06", "your_data", *options, "--out", str(out)])
    return out, status, header


def test_a_failing_notebook_is_named_and_the_others_survive(reports):
    out, status, _ = reports
    index = (out / "index.html").read_text()
    assert status == 1
    assert len(re.findall(r"Failed:</b> cell In \[\d+\] \(", index)) == 1
    assert "<code>sigma=5.0</code>" in index
    assert re.search(r"commit \w+.*numpy \d", index, re.DOTALL)
    assert (out / "06_denoise_known_variance.ipynb").is_file()


def test_other_settings_get_a_measurement_but_no_verdict_and_the_table_is_left_alone(reports):
    claims = json.loads((reports[0] / "claims.json").read_text())
    own = [each for each in claims if each["notebook"].startswith("06")]
    assert [each["verdict"] for each in own] == ["no verdict"] * 3
    assert "judged at sigma = 150, and this run has 5.0" in own[0]["reason"]
    assert [row["outcome"] for row in own[1]["readings"]] == [""] * 3
    assert "100%" in own[1]["readings"][1]["measured"]  # in so little noise it does recover
    assert "no verdict" not in {each["verdict"] for each in reproduce.committed_claims()}
    assert (reports[0] / "README.md").read_text() == reproduce.TABLE_HEADING


def test_the_front_page_shows_what_this_run_found_on_a_phone(reports, open_page):
    page = open_page((reports[0] / "index.html").as_uri(), width=390)
    failed, case, own = page.locator("article").all()
    assert [each.locator("img").count() for each in (failed, case, own)] == [0, 1, 1]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    results = receipts.read(receipts.path_of(reports[0], "06_denoise_known_variance"))["facts"][
        "results"
    ]
    assert f"to {results['median_rmse']:.0f}. PELT" in case.inner_text()
    assert "Run with sigma=5.0, draws=4." in case.inner_text()
    assert "1898.5" in own.inner_text()
    assert reports[2] in own.inner_text()
    claims = json.loads((reports[0] / "claims.json").read_text())
    for words in f"{len(claims)} claims", "1 lesson failed", "Not run: 02, 03, 04, 05, 07,":
        assert words in page.inner_text("header")
    assert page.locator("table.claims tr:visible").count() == 0
    page.locator(".tally a", has_text="without a verdict").click()
    assert page.locator("table.claims tr:visible").count() == len(claims)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.locator("#no-verdict").get_by_role("link", name="See plot 2").first.click()
    expect(page.locator("#plot-2")).to_be_in_viewport()
    page.go_back()
    case.locator(".verdicts a").click()
    expect(page.locator("#claim-1")).to_be_in_viewport()


def test_on_a_phone_nothing_is_cut_and_a_swipe_over_a_plot_scrolls(reports, open_page):
    page = open_page((reports[0] / "06_denoise_known_variance.html").as_uri(), 390, has_touch=True)
    page.wait_for_function("window.Bokeh?.documents.length == 2")
    page.wait_for_function(f"{support.CUT}.length == 0")
    touch = page.context.new_cdp_session(page)
    for plot in page.locator(".plot").all():
        plot.evaluate("plot => plot.scrollIntoView()")
        before, top = page.evaluate("scrollY"), plot.bounding_box()["y"]
        points = [[{"x": 200, "y": top + y}] for y in range(200, 80, -20)]
        for kind, each in zip(["Start", *["Move"] * 5, "End"], [*points, []], strict=True):
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": each})
        page.wait_for_function(f"scrollY > {before + 40}")


def test_each_plot_links_to_its_pdf_and_its_numbers_and_the_page_says_what_made_it(reports):
    name = "06_denoise_known_variance"
    page = (reports[0] / f"{name}.html").read_text("utf-8")
    links = re.findall(rf'href="({name}/[^"]+)"', page)
    assert links == [f"{name}/plot-{k}.{kind}" for k in (1, 2) for kind in ("pdf", "csv")]
    assert (reports[0] / links[0]).read_bytes().startswith(b"%PDF")
    numbers = pd.read_csv(reports[0] / links[1])
    assert numbers.query("series == 'observed'")["y"].tolist() == list(examples.noisy_step(5).y)
    assert "JupyterLab" in page
    for text in page, (reports[0] / f"{name}.ipynb").read_text("utf-8"):
        assert re.search(r"commit \w+.*numpy \d.*sigma=5\.0.*neighbours=40", html.unescape(text))


def test_the_front_page_needs_no_finding_and_keeps_one_as_text():
    plain = {"title": "Plain", "parameters": {}, "claims": [], "error": None}
    said = plain | {"finding": {"text": "<b>`<i>`", "picture": None}}
    page = front_page.render({"plain": plain, "said": said, "lost": {"error": "its process died"}})
    assert re.findall(r'href="(\w+)\.html"', page) == ["plain", "said"]
    assert "&lt;b&gt;<code>&lt;i&gt;</code>" in page
    assert "its process died" in page
    assert page.count("<img") == 1  # the paper's idea
    assert 'class="tally"' not in page


def test_a_key_figure_keeps_a_users_letters_as_text():
    label = "流量 $x^$ </text><script>"
    frame = Frame([Layer([0, 1], [0, 1], label, INK, 1)], label, label, label)
    picture = ElementTree.fromstring(base64.b64decode(pictures.data_url(frame).split(",")[1]))
    assert [each.text for each in picture.findall(".//{*}text")].count(in_plot(label)) == 4


def test_the_ticks_of_a_long_record_are_written_in_full():
    frame = Frame([Layer([0, 1e7], [1, 10], "", INK, 1)], "", "x", "y", axes={"logy": True})
    figure = load_holoviews().render(frame.element(), backend="bokeh")
    assert 10 ** figure.xaxis[0].formatter.power_limit_high > 1e7


def test_a_report_draws_and_typesets_offline(reports, open_page):
    page = open_page((reports[0] / "index.html").as_uri())
    page.get_by_role("link", name="case 3").click()
    page.wait_for_function(
        "window.Bokeh?.documents.length == 2 && Bokeh.documents.every(d => d.is_idle)"
    )
    colours = """canvas => new Set(new Uint32Array(canvas.getContext("2d")
        .getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""
    assert sum(each.evaluate(colours) > 100 for each in page.locator(".plot canvas").all()) == 3
    assert page.locator(".formula svg").count() > 10
    assert page.locator("[data-mml-node=merror]").count() == 0
    assert "$" not in page.inner_text("body")


def test_a_users_text_stays_text_in_a_parameter_and_a_report(reports, open_page):
    page = open_page((reports[0] / "10_your_data.html").as_uri())
    assert reports[2] in page.locator(".output_markdown code").all_inner_texts()
    assert "1898.5" in page.inner_text("body")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reproduce", "-p", "sigmaa=1"], "unknown parameter 'sigmaa'"),
        (["reproduce", "01", "-p", "sigma=1"], "unknown parameter 'sigma'"),
        (["reproduce", "-p", "draws=1.5"], "must be a whole number"),
        (["reproduce", "-p", "sigma=nan"], "must be a finite number"),
        (["reproduce", "-p", "sigma=None"], "must be a finite number"),
        (["reproduce", "-p", "seed"], "key=value"),
        (["reproduce", "99"], "names no notebook"),
        (["reproduce", "denoise"], "names several notebooks"),
        (["sweep", "06", "-p", "sigma=1,x"], "must be a finite number"),
        (["sweep", "06"], "needs values"),
    ],
)
def test_a_bad_request_is_refused_before_anything_runs(arguments, message, tmp_path, capsys):
    assert main([*arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_committed_table_is_that_of_the_committed_notebooks(tmp_path):
    claims = reproduce.committed_claims()
    assert (ROOT / "reports" / "README.md").read_text("utf-8") == reproduce.claims_table(claims)
    figures = {number for each in claims for number in re.findall(r"figure (\d)", each["source"])}
    assert figures == set("123456789")
    (other := tmp_path / "README.md").write_text("someone's own")
    reproduce.write_table(claims, other)
    assert other.read_text() == "someone's own"


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda each: each.name)
def test_a_committed_notebook_is_small_executed_and_shows_its_plots(notebook):
    cells = [cell for cell in notebook.document["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert (catalog.FOLDER / f"{notebook.name}.ipynb").stat().st_size < 250_000
    assert all(cell["execution_count"] for cell in cells)  # nbval passes a cell without one
    assert any({"image/png", "image/jpeg"} & set(output.get("data", ())) for output in outputs)
    assert {output["output_type"] for output in outputs} <= {"display_data", "execute_result"}
    assert notebook.defaults
    assert catalog.recorded(notebook.document)["finding"]["text"]


def nbval(tmp_path, name, old, new):
    """Its output on a lesson with a change in the parameters cell."""
    notebook = nbformat.read(catalog.FOLDER / f"{name}.ipynb", 4)
    parameters = next(
        cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())
    )
    parameters.source = parameters.source.replace(old, new)
    nbformat.write(notebook, changed := tmp_path / "changed.ipynb")
    options = ["-c", ROOT / "pyproject.toml", "-p", "no:cacheprovider", changed]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 1
    return run.stdout


def test_nbval_fails_when_a_result_changes(tmp_path):
    output = nbval(tmp_path, "02_jumps", "degree = 4", "degree = 6")
    assert "mismatch 'text/markdown'" in output
    assert re.search(r"3 failed, \d+ passed", output)  # the cells that quote that fit


def test_nbval_fails_when_a_figure_marked_as_rounded_leaves_its_range(tmp_path):
    coarser = "from quadlib.paper.dictionary import solve\nsolve.__defaults__ = (1e-11,)\nseed ="
    output = nbval(tmp_path, "03_sigmoid", "seed =", coarser)
    assert re.search(r"≈\de-0[78] is outside the range that rounding gives it", output)


def test_every_figure_marked_as_rounded_has_a_measured_range():
    """If not, run `python3 tasks.py rounding`."""
    ranges = json.loads(rounding.RANGES.read_text())
    for cell in (cell for each in NOTEBOOKS for cell in each.document["cells"]):
        figures = rounding.figures(cell.get("outputs", ()))
        assert rounding.outside(figures, ranges.pop(cell["id"], [])) == []
    assert ranges == {}
