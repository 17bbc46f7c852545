"""Set up a private environment and run one of the project's tasks. It needs only Python 3.11+.

python3 tasks.py reproduce [NAME ...] [-p KEY=VALUE] [--out DIR]   the paper, into reports/
python3 tasks.py test [PYTEST OPTIONS]                             all tests, notebooks included
python3 tasks.py dashboard [--address A] [--port P] [--no-browser]
python3 tasks.py lab [JUPYTERLAB OPTIONS]                          the notebooks in JupyterLab
python3 tasks.py lint                                              ruff, import-linter and mypy
python3 tasks.py refresh                                           renew the committed outputs
python3 tasks.py rounding                                          measure how far BLAS moves them
python3 tasks.py bench [NAME ...]                                  speed and accuracy beside peers
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
REFRESH = (
    "import pathlib, sys; from quadlib.suite.reports.reproduce import refresh; "
    "sys.exit(not refresh(pathlib.Path('reports/README.md')))"
)
LINT_IMPORTS = "from importlinter.cli import lint_imports_command; lint_imports_command()"
CHECKING = ["dev", "cluster", "formats", "video", "lab"]  # one set-up serves both test and lint

# For each task: the extras it needs, and its commands. The user's options go to the last.
TASKS = {
    "reproduce": ([], [["-m", "quadlib", "reproduce", "--out", str(ROOT / "reports")]]),
    "dashboard": (["formats", "video"], [["-m", "quadlib", "dashboard"]]),
    "test": (CHECKING, [["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4"]]),
    "lab": (["lab"], [["-m", "jupyterlab", f"--ServerApp.root_dir={ROOT / 'notebooks'}"]]),
    "lint": (
        CHECKING,
        [
            ["-m", "ruff", "check"],
            ["-m", "ruff", "format", "--check"],
            ["-c", LINT_IMPORTS],
            ["-m", "mypy"],
        ],
    ),
    "refresh": ([], [["-c", REFRESH]]),
    "rounding": ([], [["-m", "tests.rounding"]]),
    "bench": (["bench"], [["-m", "benchmarks"]]),
}
IN_CALLERS_FOLDER = {"reproduce", "dashboard"}  # their options may name the user's files


def set_up(extras: list[str]) -> None:
    """Install what is missing. A stamp for each extra makes a second call free."""
    sources = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "requirements.lock").read_bytes()
    state = hashlib.sha256(sources + os.fsencode(ROOT)).hexdigest()
    stamps = [VENV / f"installed-{name}" for name in ["base", *extras]]
    if PYTHON.exists() and all(stamp.exists() and stamp.read_text() == state for stamp in stamps):
        return
    print(f"Setting up {VENV}; the first time takes a few minutes.", file=sys.stderr, flush=True)
    target = f".[{','.join(extras)}]" if extras else "."
    steps = [
        [str(PYTHON), "-m", "pip", "install", "--quiet", "-c", "requirements.lock", "-e", target]
    ]
    if not (PYTHON.exists() and stamps[0].exists()):
        steps.insert(0, [sys.executable, "-m", "venv", str(VENV)])
    for step in steps:
        if subprocess.run(step, cwd=ROOT).returncode:
            sys.exit(
                f"Set-up failed at: {' '.join(step)}\nMend the cause shown above, and run again."
            )
    for stamp in stamps:
        stamp.write_text(state)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before anything checks the version
        sys.exit("quadlib needs Python 3.11 or later.")
    task, *options = arguments or ["--help"]
    if task not in TASKS:
        asked = task in ("-h", "--help")
        print(
            __doc__ if asked else f"There is no task {task!r}.\n\n{__doc__}",
            file=sys.stdout if asked else sys.stderr,
        )
        return 0 if asked else 2
    extras, commands = TASKS[task]
    set_up(extras)
    environment = {
        **os.environ,
        "PATH": f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}",
        "JUPYTER_PATH": str(VENV / "share" / "jupyter"),  # a user's own python3 kernel must not win
    }
    folder = None if task in IN_CALLERS_FOLDER else ROOT
    for command in [*commands[:-1], [*commands[-1], *options]]:
        child = subprocess.Popen([str(PYTHON), *command], cwd=folder, env=environment)
        signal.signal(signal.SIGINT, lambda *_: None)  # the terminal sends Ctrl-C to the child too
        signal.signal(signal.SIGTERM, lambda *_, child=child: child.terminate())
        if status := child.wait():
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
