import json
import re
import subprocess
import sys

import nbformat
import pytest

from quadlib import examples
from quadlib.suite.cli import main
from quadlib.suite.reports import catalog, reproduce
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


def test_verdicts_follow_the_parameters_and_the_table_is_left_alone(reports):
    def recovery(claims):
        return next(each["verdict"] for each in claims if "effectively recovers" in each["claim"])

    assert recovery(json.loads((reports[0] / "claims.json").read_text())) == "reproduced"
    assert recovery(reproduce.committed_claims()) == "partly"
    assert (reports[0] / "README.md").read_text() == reproduce.TABLE_HEADING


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


def test_nbval_fails_when_a_result_changes(tmp_path):
    notebook = nbformat.read(catalog.FOLDER / "02_jumps.ipynb", 4)
    parameters = next(
        cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())
    )
    parameters.source = parameters.source.replace("degree = 4", "degree = 6")
    nbformat.write(notebook, changed := tmp_path / "changed.ipynb")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-c",
        ROOT / "pyproject.toml",
        "-p",
        "no:cacheprovider",
        changed,
    ]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1
    assert "mismatch 'text/markdown'" in run.stdout
    assert re.search(r"2 failed, \d+ passed", run.stdout)  # the cells that quote that fit
