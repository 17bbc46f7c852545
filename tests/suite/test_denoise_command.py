import gzip
import io
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import quadlib as ql
from quadlib import examples
from quadlib.suite.cli import main

HOSTILE = "</script><img src=x onerror=alert(1)>$$x$${y}"


@pytest.fixture
def nile(tmp_path):
    (path := tmp_path / "nile.csv").write_bytes(examples.nile_path().read_bytes())
    return path


def denoise(*arguments):
    return main(["denoise", *map(str, arguments)])


def test_it_prints_every_digit_and_names_the_columns(nile, capsys):
    assert denoise(nile) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out), dtype=object)
    assert list(table) == ["x", "observed", "denoised", "residual", "branch"]
    np.testing.assert_array_equal(
        list(map(float, table["denoised"])), ql.denoise(ql.read_signal(nile)).values
    )
    assert printed.out.splitlines()[1].startswith("1871,1120.0,")
    assert "x = 'year', y = 'volume'" in printed.err
    assert "jumps: 1" in printed.err


def test_dates_gaps_and_the_order_of_rows_survive(tmp_path, capsys):
    (path := tmp_path / "days.csv").write_text("2024-01-03,7\n2024-01-01,7\n2024-01-02,\n")
    assert denoise(path) == 0
    rows = capsys.readouterr().out.splitlines()[1:]
    assert rows == ["2024-01-03,7.0,7.0,0.0,0", "2024-01-01,7.0,7.0,0.0,0", "2024-01-02,,7.0,,0"]


def test_the_three_outputs_and_a_header_that_stays_text(nile, tmp_path, capsys, open_page):
    nile.write_text(nile.read_text().replace("volume", HOSTILE).replace("year", HOSTILE[::-1]))
    csv, model, report = (tmp_path / name for name in ("out.csv", "out.json", "out.html"))
    assert denoise(nile, "-o", csv, "--model", model, "--report", report) == 0
    assert capsys.readouterr().out == ""
    np.testing.assert_allclose(ql.load(model)(np.arange(1871, 1971)), pd.read_csv(csv)["denoised"])
    page = open_page(report.as_uri())
    page.locator(".plot canvas").first.wait_for()
    assert HOSTILE in page.inner_text("body")
    assert "1898.5" in page.inner_text("body")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("flag", ["-o", "--model", "--report"])
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(nile, flag, link, capsys):
    output = nile.with_name("other.csv") if link else nile
    if link:
        link(nile, output)
    assert denoise(nile, flag, output) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert nile.read_bytes() == examples.nile_path().read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "absent/model.json"], "folder does not exist"),
        (["--model", "out.csv"], "another output"),
        (["--y", "depth"], "no column 'depth'"),
        (["--sigma", "-1"], "sigma must be"),
        (["--out-dir", "many"], "for one file"),
    ],
)
def test_a_refusal_is_one_message_and_writes_nothing(nile, options, message, capsys, monkeypatch):
    monkeypatch.chdir(nile.parent)
    assert denoise(nile, "-o", "out.csv", *options) == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == ["nile.csv"]


def test_channels_and_their_changes_in_every_output(tmp_path, monkeypatch, rng, open_page):
    monkeypatch.chdir(tmp_path)
    y = rng.normal(np.outer(np.arange(300) // 50 % 2, [8, -8]))
    days = pd.date_range("2024-01-01", periods=300, name="day")
    pd.DataFrame(y, days, ["=a,b", HOSTILE]).to_csv("in.csv")
    flags = [
        "--y",
        "=a,b",
        "--y",
        3,
        "--degree",
        0,
        "--min-dwell",
        "3D",
        "--changes",
        "changes.csv",
    ]
    assert (
        denoise("in.csv", *flags, "-o", "out.csv", "--model", "m.json", "--report", "r.html") == 0
    )
    table, changes = pd.read_csv("out.csv"), pd.read_csv("changes.csv")
    np.testing.assert_allclose(ql.load("m.2.json")(days), table[f"{HOSTILE}_denoised"])
    assert list(table)[:3] == ["x", "'=a,b_observed", "'=a,b_denoised"]
    assert changes["channel"].tolist() == ["'=a,b", HOSTILE] * 5
    assert changes["place"][0] == "2024-02-19T12:00:00"
    page = open_page((tmp_path / "r.html").as_uri())
    page.locator(".plot canvas").first.wait_for()
    assert "mean dwell" in page.inner_text("body")
    assert page.locator("img").count() == 0
    assert denoise("in.csv", "absent.csv", *flags, "--out-dir", "many") == 1
    pd.testing.assert_frame_equal(
        pd.read_csv("changes.csv").set_index("file").loc["in.csv"].reset_index(drop=True), changes
    )


def test_a_dash_is_stdin_and_stdout(nile, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert denoise(nile) == 0
    from_the_file = capsys.readouterr().out
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(nile.read_bytes()))))
    assert denoise("-", "-o", "-") == 0
    assert capsys.readouterr().out == from_the_file
    assert denoise(nile, "-o", "out.csv", "--changes", "-") == 0
    assert "jump" in capsys.readouterr().out
    assert denoise(nile, "--changes", "-") == 2
    assert denoise(nile, "--y", 1, "--y", 2, "-o", "out.csv", "--model", "-") == 2
    assert "--model needs a name" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["nile.csv", "out.csv"]


def test_a_read_only_output_is_refused_before_the_work(tmp_path, capsys):
    (kept := tmp_path / "kept.csv").write_text("kept")
    kept.chmod(0o444)
    (locked := tmp_path / "locked").mkdir(0o555)
    for output in kept, locked / "out.csv":
        assert denoise(tmp_path / "never read.csv", "-o", output) == 2
        assert re.search(rf"{output.name}: its? .*read-only", capsys.readouterr().err)
    assert kept.read_text() == "kept"


def test_units_reach_the_summaries(tmp_path, nile, capsys):
    (path := tmp_path / "run.csv").write_text("t,v\n(ms),(mV)\n0,1.5\n1,2.5\n2,2\n")
    assert denoise(path) == 0
    assert "units: t in ms; v in mV" in capsys.readouterr().err
    assert denoise(nile, path, "--out-dir", tmp_path / "out", "--workers", 1) == 0
    table = pd.read_csv(tmp_path / "out/summary.csv", na_filter=False)
    assert list(table)[-2:] == ["error", "units"]
    assert table["units"].tolist() == ["", "t in ms; v in mV"]


@pytest.mark.parametrize("terminal", [False, True])
def test_only_a_terminal_gets_a_progress_bar(terminal, nile, tmp_path, rng, capsys, monkeypatch):
    monkeypatch.setattr("quadlib.signals.denoise.LONG", 1)
    monkeypatch.setattr("quadlib.images.denoise_image.LARGE", 1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    np.save(image := tmp_path / "image.npy", rng.normal(size=(16, 16)))
    for command, path, output in ("denoise", nile, "o.csv"), ("denoise-image", image, "o.tif"):
        assert main([command, str(path), "-o", str(tmp_path / output)]) == 0
        assert ("%|" in capsys.readouterr().err) == terminal


def test_the_summary_names_the_major_changes_also_without_compiling(nile):
    command = [sys.executable, "-m", "quadlib", "denoise", nile]
    uncompiled = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=uncompiled, capture_output=True, check=True)
    assert b"jumps: 1, noise: 126.8\nmajor changes: jump at 1898.5\n" in done.stderr
