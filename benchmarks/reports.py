"""`quadlib reproduce`, warm, beside plain papermill on the same lessons, one after another."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import seconds, target
from quadlib.suite.reports import catalog


def run() -> None:
    environment = {**os.environ, "QUADLIB_SHOW": "report"}
    call = partial(subprocess.run, check=True, capture_output=True, env=environment)
    with tempfile.TemporaryDirectory() as folder:
        papermill = [sys.executable, "-m", "papermill"]
        lessons = [catalog.FOLDER / f"{each.name}.ipynb" for each in catalog.shipped()]
        commands = [[*papermill, lesson, Path(folder, lesson.name)] for lesson in lessons]
        reproduce = [sys.executable, "-m", "quadlib", "reproduce", "--out", Path(folder, "reports")]
        call([*reproduce, "09", "-p", "draws=1"])  # fills the compiler's cache
        plain = seconds(lambda: [call(command) for command in commands], 1)
        whole = seconds(lambda: call(reproduce), 1)
    target(f"reproduce, {whole:.0f} s, over papermill, {plain:.0f} s", whole / plain, most=1)
