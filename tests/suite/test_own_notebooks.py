"""A user's own notebook under `quadlib reproduce` and `quadlib sweep`."""

import json
import re
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell

from quadlib import QuadlibWarning
from quadlib.suite.cli import main
from quadlib.suite.reports import attachments
from tests.support import ROOT, write_notebook

DOUBLING = "open('out.txt', 'w').write(repr((2 * open('data/in.txt').read(), a, round(b, 2))))"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine/data").mkdir(parents=True)
    (tmp_path / "mine/data/in.txt").write_text("x")


def test_the_lesson_in_the_docs_stays_in_the_index_until_it_fails():
    cells = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/lessons.md").read_text("utf-8"))
    assert main(["reproduce", write_notebook("mine/votes.ipynb", *cells)]) == 0
    assert Path("mine/kink.pdf").is_file()
    expected = new_code_cell("1 / 0", metadata={"tags": ["raises-exception"]})
    parameters = "import math\na = None\nb = 2 * math.pi"
    other = write_notebook("mine/other.ipynb", parameters, expected, DOUBLING)
    assert main(["reproduce", other, "-p", "a=0.5"]) == 0
    assert Path("mine/out.txt").read_text() == "('xx', 0.5, 6.28)"
    (claim,) = json.loads(Path("reports/claims.json").read_text("utf-8"))
    assert (claim["notebook"], claim["plot"], len(claim["readings"])) == ("votes", 2, 2)
    assert "A vote divides the error" in Path("reports/index.html").read_text("utf-8")

    Path("reports/votes/notes.txt").write_text("the user's own")
    dying = write_notebook("mine/votes.ipynb", "", "print('so far')", "import os; os._exit(1)")
    assert main(["reproduce", dying]) == 1
    page = Path("reports/votes.html").read_text("utf-8")
    assert "the kernel died in the cell (import os; os._exit(1))" in page
    assert "<pre>so far" in page
    assert [path.name for path in Path("reports/votes").iterdir()] == ["notes.txt"]
    assert json.loads(Path("reports/claims.json").read_text()) == []


def test_a_notebook_that_exits_or_cannot_start_leaves_a_page_with_the_cause():
    exiting = write_notebook("mine/exits.ipynb", "", "import sys; sys.exit(0)", "print('never')")
    Path("reports").mkdir()
    Path("reports/10_your_data.html").write_text("an earlier page")
    assert main(["reproduce", exiting, "10", "-p", "path=absent.csv"]) == 1
    for name, cause in ("exits", "raised SystemExit: 0"), ("10_your_data", "there is no such file"):
        for page in name, "index":
            assert cause in Path(f"reports/{page}.html").read_text("utf-8")


def test_pages_that_would_share_a_name_are_refused(capsys):
    for names in ["mine/index.ipynb"], ["mine/a.ipynb", "mine/data/a.ipynb"]:
        assert main(["reproduce", *(write_notebook(name, f"# {name}") for name in names)]) == 2
        assert "rename the notebook" in capsys.readouterr().err


def test_each_run_of_a_sweep_keeps_its_own_files():
    Path("mine/out.txt").write_text("from a run in Jupyter")
    notebook = write_notebook("mine/twice.ipynb", "a = 0\nb = 1.0", DOUBLING)
    assert main(["sweep", notebook, "-p", "a=1,2", "--out", "mine/swept"]) == 0
    written = sorted(path.read_text() for path in Path("mine/swept").glob("*/*.txt"))
    assert written == ["('xx', 1, 1.0)", "('xx', 2, 1.0)"]
    assert Path("mine/out.txt").read_text() == "from a run in Jupyter"
    assert set(attachments.beside(Path("mine"))) == {"out.txt", "twice.ipynb", "data/in.txt"}


def test_files_too_large_to_copy_are_named(monkeypatch):
    monkeypatch.setattr(attachments, "MOST_BYTES", 5)
    Path("mine/large.txt").write_text("123456")
    with pytest.warns(QuadlibWarning, match=r"large\.txt"):
        assert attachments.beside(Path("mine")) == {"data/in.txt": b"x"}
