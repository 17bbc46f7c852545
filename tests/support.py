"""A real browser and a real dashboard on loopback, for the tests and the benchmarks."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import numpy as np
from nbformat.v4 import new_code_cell, new_notebook

ROOT = Path(__file__).resolve().parent.parent
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# Those on the page: the document keeps replaced ones for a while.
FIGURES = "[...Bokeh.index.all_views()].map(view => view.model).filter(m => m.type == 'Figure')"
# The figures, legends, titles and tables that reach past the page or past their figure.
CUT = """[
  ...[...Bokeh.index.all_views()].filter(view => {
    const page = document.documentElement.clientWidth, kind = view.model.type;
    if (kind == "Figure" || kind == "Legend") {
      const [box, figure] = [view, view.parent].map(each => each?.el?.getBoundingClientRect());
      return box.right > page - 10 || (kind == "Legend" && box.bottom > figure.bottom + 1);
    }
    if (kind != "Title" || !view.model.text || !view.layout) return false;
    const { width, height } = view._get_size(), room = view.parent.bbox.width - view.layout.bbox.x0;
    return width > room || height > view.parent.frame.bbox.top + 1;
  }).map(view => view.model.type),
  ...[...document.querySelectorAll("table")].filter(
    table => table.offsetWidth > table.parentElement.clientWidth).map(table => table.innerText),
]"""


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("QUADLIB_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        yield browser
        browser.close()


@contextmanager
def process(*arguments, ready, **options):
    """Run a module until the block ends. Yields it, and the match of `ready` in its output."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        child = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)], stdout=log, stderr=log, **options
        )
        try:
            yield child, wait_for(lambda: _announced(child, Path(log.name), ready))
        finally:
            child.kill()
            child.wait()


def _announced(child, log, pattern):
    if child.poll() is not None:
        raise RuntimeError(f"it ended early:\n{log.read_text()}")
    return re.search(pattern, log.read_text())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def panel_serve(*paths):
    """Yields the address of the server."""
    address = f"127.0.0.1:{(port := free_port())}"
    options = ["--address", "127.0.0.1", "--port", port, "--allow-websocket-origin", address]
    with process("panel", "serve", *paths, *options, ready="app running at"):
        yield f"http://{address}"


def write_notebook(path, parameters, *cells):
    """Each of `cells` is source, or a cell."""
    first = new_code_cell(parameters, metadata={"tags": ["parameters"]})
    others = [new_code_cell(each) if isinstance(each, str) else each for each in cells]
    nbformat.write(new_notebook(cells=[first, *others]), path)
    return str(path)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.05)
    return found


@contextmanager
def dashboard():
    with process("quadlib", "dashboard", "--port", 0, "--no-browser", ready=r"http://\S+") as (
        _,
        url,
    ):
        yield url[0]


def without_show_mode():
    """The environment of a user, who has not set what conftest.py sets."""
    return {name: value for name, value in os.environ.items() if name != "QUADLIB_SHOW"}


def error_between(model, f, x):
    """The largest error between the sorted samples `x`, but for the cells that hold a jump."""
    t = np.linspace(x[0], x[-1], 100_003)[1:-1]
    t = t[~np.isin(np.searchsorted(x, t), np.searchsorted(x, model.jumps))]
    return np.abs(model(t) - f(t)).max() / np.abs(f(x)).max()
