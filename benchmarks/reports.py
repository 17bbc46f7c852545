"""`quadlib reproduce`, warm, beside as many import-only notebooks run one after another."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import nbformat

from benchmarks.timing import seconds, target
from quadlib.suite.reports import catalog


def run() -> None:
    call = partial(
        subprocess.run,
        check=True,
        capture_output=True,
        env={**os.environ, "QUADLIB_SHOW": "report"},
    )
    with tempfile.TemporaryDirectory() as folder:
        commands = []
        for notebook in catalog.shipped():
            document = nbformat.read(catalog.FOLDER / f"{notebook.name}.ipynb", 4)
            last = next(
                k for k, cell in enumerate(document.cells) if "import quadlib" in cell.source
            )
            document.cells = document.cells[: last + 1]  # with the parameters
            nbformat.write(document, path := Path(folder, f"{notebook.name}.ipynb"))
            commands.append(
                [sys.executable, "-m", "papermill", path, path.with_suffix(".out.ipynb")]
            )
        reproduce = [sys.executable, "-m", "quadlib", "reproduce", "--out", Path(folder, "reports")]
        call([*reproduce, "09", "-p", "draws=1"])  # fills the compiler's cache
        imports = seconds(lambda: [call(command) for command in commands], 1)
        whole = seconds(lambda: call(reproduce), 1)
    target(
        f"reproduce, {whole:.0f} s, over the imports, {imports:.0f} s", whole / imports, most=1.5
    )
