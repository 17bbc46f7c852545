"""A real browser and a real dashboard on loopback, for the tests and the benchmarks."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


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
