"""What made a result: the commit or version, the packages and the parameters."""

import datetime
import json
import platform
import subprocess
from collections.abc import Mapping
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

import quadlib
from quadlib.suite.text import in_markdown

PACKAGES = (
    "quadlib-approx",
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "matplotlib",
    "holoviews",
    "bokeh",
    "panel",
    "papermill",
)


def stamp(run: Mapping[str, Any], parameters: Mapping[str, Any]) -> str:
    """In Markdown."""
    settings = ", ".join(in_markdown(f"{name}={value!r}") for name, value in parameters.items())
    return f"<small>{described(run)}{f' Parameters: {settings}.' if settings else ''}</small>"


def described(run: Mapping[str, Any]) -> str:
    versions = ", ".join(f"{name} {number}" for name, number in run["versions"].items())
    return f"Run {run['date']} on {run['platform']}; commit {run['commit']}; {versions}."


def of_this_run() -> dict[str, Any]:
    return {
        "date": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d"),
        "commit": _commit(),
        "platform": f"{platform.system()} {platform.machine()}",
        "versions": {
            "python": platform.python_version(),
            **{name: version(name) for name in PACKAGES},
        },
    }


def _commit() -> str:
    """Of the clone that holds the package, or of the git URL that it was installed from."""
    root = Path(quadlib.__file__).parent.parent
    if (root / ".git").exists():
        command = [
            "git",
            "-C",
            str(root),
            "describe",
            "--always",
            "--abbrev=40",
            "--exclude=*",
            "--dirty=, with changes",
        ]
        try:
            return subprocess.run(
                command, capture_output=True, text=True, check=True
            ).stdout.strip()
        except (OSError, subprocess.CalledProcessError):
            return "unknown"
    origin = json.loads(distribution(PACKAGES[0]).read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id", "none: installed from a wheel")
