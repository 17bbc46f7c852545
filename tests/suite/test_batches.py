import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

from quadlib import examples
from quadlib.suite.batch import executors, receipts, runner
from quadlib.suite.batch.jobs import Job, Outcome
from quadlib.suite.cli import main
from tests import support

# A test run in the background ignores Ctrl-C, and a command would inherit that.
LISTENING = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}


def write_signals(folder, count):
    folder.mkdir(exist_ok=True)
    for seed in range(count):
        pd.Series(examples.noisy_step(20, seed).y, name="y").to_csv(
            folder / f"{seed}.csv", index=False
        )
    return [str(folder / f"{seed}.csv") for seed in range(count)]


def write_notebook(path):
    """One that reads the file of its parameter, and spends no time on plots."""
    return support.write_notebook(
        path,
        'path = ""',
        "from quadlib import read_signal\n"
        "from quadlib.suite.lessons import record\n"
        "record(mean=read_signal(path).mean())",
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def test_many_files_go_on_past_a_failure_and_redo_only_what_changed(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [*write_signals(tmp_path / "a", 3), *write_signals(tmp_path / "b", 1), "=bad.csv"]
    (tmp_path / "=bad.csv").write_text("no numbers")
    command = ["denoise", *files, "--out-dir", "out"]
    assert main(command) == 1
    assert "failed: =bad.csv: cannot read" in capsys.readouterr().err
    summary = pd.read_csv("out/summary.csv")
    assert summary["status"].tolist() == ["ok"] * 4 + ["failed"]
    assert pd.read_csv("out/summary.csv", dtype=str)["samples"][0].isdigit()
    assert summary["file"].iloc[-1] == "'=bad.csv"
    assert summary["output"].iloc[[0, 1, 3]].tolist() == [
        "a_0.csv.denoised.csv",
        "1.denoised.csv",
        "b_0.csv.denoised.csv",
    ]

    (tmp_path / "=bad.csv").write_text("1\n1\n1\n")
    (tmp_path / "a" / "1.csv").write_text("2\n2\n2\n")
    (tmp_path / "out" / "2.denoised.csv").unlink()
    command += ["--workers", "1"]  # each process takes seconds to start
    assert main(command) == 0
    redone = {
        line.split()[1].rstrip(":")
        for line in capsys.readouterr().err.splitlines()
        if line.endswith("done")
    }
    assert redone == {files[1], files[2], "=bad.csv"}
    assert main([*command, "--levels", "1"]) == 0
    assert "up to date" not in capsys.readouterr().err


def test_an_interrupted_batch_resumes(tmp_path, capsys):
    command = ["denoise", *write_signals(tmp_path / "in", 24), "--out-dir", str(tmp_path / "out")]
    with support.process("quadlib", *command, ready=r"\[2/24\]", **LISTENING) as (child, _):
        child.send_signal(signal.SIGINT)
        assert child.wait() == 130
    assert main([*command, "--workers", "1"]) == 0
    assert 2 <= capsys.readouterr().err.count("up to date") < 24
    assert len(contents(tmp_path / "out")) == 25


def test_a_folder_knows_whose_its_results_are(tmp_path, capsys, monkeypatch):
    for name in "ab":
        write_signals(tmp_path / name, 1)
    monkeypatch.chdir(tmp_path / "a")
    options = ["--out-dir", str(tmp_path / "a"), "--changes", str(tmp_path / "a/all.csv")]
    assert main(["denoise", "0.csv", *options]) == 0
    first = contents(tmp_path / "a")
    assert main(["denoise", *first, *options]) == 0  # as *.csv gives, with the outputs
    monkeypatch.chdir(tmp_path / "b")
    assert main(["denoise", "0.csv", *options]) == 2
    assert "result of another file" in capsys.readouterr().err
    with receipts.locked(tmp_path / "a"):
        assert main(["denoise", "../a/0.csv", *options]) == 2
    assert "another batch is writing" in capsys.readouterr().err
    assert contents(tmp_path / "a") == first
    (tmp_path / "a/0.csv").write_text("spoiled")
    assert main(["denoise", "../a/0.csv", *options]) == 1
    assert set(contents(tmp_path / "a")) == {"0.csv", "all.csv", "summary.csv"}


def test_sigterm_leaves_no_part_of_an_output(tmp_path, monkeypatch):
    (path,) = write_signals(tmp_path, 1)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit, match="143"):
        main(["denoise", path, "-o", str(tmp_path / "out.csv")])
    assert os.listdir(tmp_path) == ["0.csv"]


def test_an_interrupted_sweep_leaves_no_scratch_folder(tmp_path):
    (scratch := tmp_path / "tmp").mkdir()
    waiting = f"import time; open({str(tmp_path / 'begun')!r}, 'w').close(); time.sleep(600)"
    notebook = support.write_notebook(tmp_path / "slow.ipynb", "a = 0", waiting)
    command = "quadlib", "sweep", notebook, "-p", "a=1", "--out", tmp_path / "out"
    with support.process(
        *command, ready=r"\[0/1\]", env=os.environ | {"TMPDIR": str(scratch)}, **LISTENING
    ) as (child, _):
        support.wait_for((tmp_path / "begun").exists)
        child.send_signal(signal.SIGINT)
        assert child.wait() == 130
    assert os.listdir(scratch) == []


def test_a_process_that_dies_fails_only_its_own_job(tmp_path):
    jobs = [
        Job("dies", os._exit, lambda: (1,)),
        *(Job(name, Outcome, lambda: ({}, {"n": 1})) for name in "abc"),
    ]
    outcomes = runner.run(jobs, tmp_path)
    assert "process died" in outcomes.pop("dies").error
    assert [each.facts for each in outcomes.values()] == [{"n": 1}] * 3


def test_a_sweep_gathers_a_table_and_a_page(tmp_path, capsys, open_page):
    command = ["sweep", "04", "-p", "sigma=10,-1,40", "-p", "draws=3", "--out", str(tmp_path)]
    assert main(command) == 1
    table = pd.read_csv(tmp_path / "results.csv").set_index("sigma")
    assert table["status"].tolist() == ["ok", "failed", "ok"]
    assert "sigma must be" in table["error"][-1]
    assert table["rmse"][10] < table["rmse"][40]
    page = open_page((tmp_path / "index.html").as_uri())
    page.locator(".plot canvas").first.wait_for()
    assert (page.locator(".plot").count(), page.get_by_role("link", name="open").count()) == (3, 3)
    capsys.readouterr()
    assert main([*command[:3], "sigma=40,10", *command[4:]]) == 0
    assert capsys.readouterr().err.count("up to date") == 2


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, monkeypatch):
    """The paths are relative and the workers are in another folder, so they cannot read them."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    files = [os.path.relpath(path) for path in write_signals(tmp_path / "in", 16)]
    sweep = ["sweep", write_notebook("mean.ipynb"), "-p", f"path={files[0]},{files[1]}"]
    assert main(["denoise", *files, "--out-dir", "local"]) == main([*sweep, "--out", "local"]) == 0
    with ExitStack() as stack:

        def start(*arguments, ready):
            loopback = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            return stack.enter_context(
                support.process(*arguments, *loopback, ready=ready, cwd=elsewhere)
            )

        scheduler, found = start(
            "distributed.cli.dask_scheduler", "--port", 0, ready=r"Scheduler at: +(tcp://\S+)"
        )
        worker = ["distributed.cli.dask_worker", found[1], "--nthreads", 1, "--no-nanny"]
        victim, _ = [start(*worker, ready="Registered to")[0] for _ in range(2)]
        remote = ["--scheduler", found[1]]
        with support.process(
            "quadlib", "denoise", *files, "--out-dir", "cluster", *remote, ready=r"\[3/16\]"
        ) as (client, _):
            victim.kill()
            assert len(contents(tmp_path / "cluster")) < 16
            assert client.wait() == 0
        subprocess.run(
            [sys.executable, "-m", "quadlib", *sweep, "--out", "cluster", *remote], check=True
        )
        lost = [sys.executable, "-m", "quadlib", "denoise", *files, "--out-dir", "lost", *remote]
        with subprocess.Popen(lost, stderr=subprocess.PIPE, text=True) as client:
            next(line for line in client.stderr if line.startswith("[2/16]"))
            scheduler.kill()
            told = [line for line in client.stderr if not line.startswith("[")]
    assert (client.returncode, len(told)) == (1, 2), told
    assert "was lost" in told[0]
    assert 2 <= pd.read_csv("lost/summary.csv")["status"].tolist().count("ok") < 16
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")
    assert len(contents(tmp_path / "local")) == 18
    means = [pd.read_csv(file)["y"].mean() for file in files[:2]]
    assert pd.read_csv("cluster/results.csv")["mean"].tolist() == pytest.approx(means)


def test_a_warning_about_one_file_is_kept_in_the_summary(tmp_path):
    (path := tmp_path / "flat.csv").write_text("1\n1\n1\n")
    assert main(["denoise", str(path), "--levels", "2", "--out-dir", str(tmp_path / "out")]) == 0
    assert "support only 1" in pd.read_csv(tmp_path / "out/summary.csv")["notes"][0]


def test_a_worker_with_other_code_is_not_believed(monkeypatch):
    answer = executors._call(Outcome, ({}, {"n": 1}))
    assert executors._if_ours(answer).facts == {"n": 1}
    assert "another version" in executors._if_ours(answer[1]).error
    monkeypatch.setattr(executors, "code_digest", lambda: "of a later release")
    assert "another version" in executors._if_ours(answer).error
