"""`quadlib denoise --pool`."""

import pandas as pd
import pytest

import quadlib as ql
from quadlib.examples.switching import fret_traces
from quadlib.suite.cli import main


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["=a.csv", "<img src=x>.csv", "c.csv"]
    for name, trace in zip(names, fret_traces(count=3).values(), strict=True):
        trace.to_csv(name)
    return names


def test_the_tables_and_the_report_despite_two_bad_files(files, tmp_path, capsys):
    (tmp_path / "flat.csv").write_text("t,donor,acceptor\n1,2,2\n2,2,2\n3,2,2\n")
    channels = ["--y", "donor", "--y", "acceptor"]
    assert main(["denoise", "--pool", *files, "flat.csv", "gone.csv", *channels]) == 1
    group = ql.denoise_traces([ql.read_signal(name, y=channels[1::2]) for name in files])
    pd.testing.assert_frame_equal(pd.read_csv("pooled/rates.csv"), group.rates)
    assert pd.read_csv("pooled/levels.csv")["visits"].tolist() == group.levels["visits"].tolist()
    assert pd.read_csv("pooled/segments.csv")["trace"][0] == "'=a.csv"
    assert pd.read_csv("pooled/c.denoised.csv")["branch"].tolist() == group[2].branch.tolist()
    assert pd.read_csv("pooled/summary.csv")["status"].tolist() == ["ok"] * 3 + ["failed"] * 2
    page, told = (tmp_path / "pooled/report.html").read_text(), capsys.readouterr().err
    assert "<img src=x>" not in page
    assert all(name in text for name in ("flat.csv", "gone.csv") for text in (page, told))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--sigma", "1"], "--sigma does not go with --pool"), (["--report", "c.csv"], "overwrite")],
)
def test_what_is_refused(files, arguments, message, capsys):
    assert main(["denoise", "--pool", *files, *arguments]) == 2
    assert message in capsys.readouterr().err


def test_a_pool_passes_over_its_own_outputs_and_leaves_none_beside_a_failure(files, tmp_path):
    command = ["denoise", "--pool", "--out-dir", "."]
    assert main([*command, *files]) == 0
    (tmp_path / "c.csv").write_text("spoiled")
    assert main([*command, *(path.name for path in tmp_path.glob("*.csv"))]) == 1
    assert len(pd.read_csv("summary.csv")) == 3
    assert not (tmp_path / "c.denoised.csv").exists()


def test_a_file_with_its_columns_in_another_order_is_matched_by_name(files, capsys):
    expected = ql.denoise_traces([ql.read_signal(name) for name in files]).rates
    pd.read_csv(files[0], dtype=str).iloc[:, [0, 2, 1]].to_csv(files[0], index=False)
    assert main(["denoise", "--pool", *files]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("pooled/rates.csv"), expected)
    assert "only 'donor' was used, and not 'acceptor'" in capsys.readouterr().err
