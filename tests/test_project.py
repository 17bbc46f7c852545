"""The packaging, the layout and the docs agree with the code."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib import import_module

import pytest
import yaml
from packaging.requirements import Requirement

import quadlib as ql
from quadlib.moved import MOVED
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_conda_environment_and_the_lock_are_in_step_with_pyproject():
    *packages, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["lab"]]
    assert packages == [f"python{PROJECT['requires-python']}", *wanted, "pip"]
    assert pip == {"pip": ["-e ."]}
    locked = re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / "requirements.lock").read_text())
    extras = [each for group in PROJECT["optional-dependencies"].values() for each in group]
    for required in map(Requirement, [*wanted, *extras]):
        versions = [version for name, version in locked if name == required.name]
        assert versions
        assert all(version in required.specifier for version in versions)


def test_the_wheel_reproduces_in_any_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("quadlib_approx-*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    shipped = sorted(path.name for path in (tmp_path / "site/quadlib/notebooks").iterdir())
    assert shipped == sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "-m", "quadlib", "reproduce", "05", "-p", "draws=3"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert "installed from a wheel" in (tmp_path / "reports/index.html").read_text("utf-8")


def test_the_papers_methods_load_only_the_core_and_the_paper():
    code = (
        "import sys, numpy as np, quadlib as ql; "
        "ql.fit(np.sign, (0, 0, 0))(0.5); ql.denoise_iterative(np.arange(99) // 50); "
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    parts = {name.split(".")[1] for name in loaded if name.startswith("quadlib.")}
    assert parts == {"core", "moved", "paper"}
    assert not {"numba", "matplotlib", "panel", "sympy"} & set(loaded)


@pytest.mark.parametrize("released", MOVED)
def test_a_released_path_gives_the_module_that_moved(released):
    assert import_module(released) is import_module(MOVED[released])


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in ql.__all__ if getattr(ql, name) and f"`{name}" not in reference] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_and_the_python_in_the_docs_work(page, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    assert [
        link
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", text)
        if not (page.parent / link).exists()
    ] == []
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", text)), {})


def test_what_the_benchmarks_import_from_quadlib_exists():
    """They are too slow to run here, and their peers are not installed."""
    for path in (ROOT / "benchmarks").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("quadlib"):
                exec(ast.unparse(node), names := {})
                assert {each.asname or each.name for each in node.names} <= set(names)
