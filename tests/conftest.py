import os

import numpy as np
import pytest

from tests import support


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def browser():
    if not support.chromium_path():
        message = "no Chromium: install one, or set QUADLIB_CHROMIUM"
        pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)
    with support.chromium() as launched:
        yield launched


@pytest.fixture
def open_page(browser):
    """Opens pages, each as a new visitor, that must raise no error and ask for nothing outside."""
    problems, contexts = [], []

    def refuse(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    def opener(url, width=1366, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 1000}, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.route(
            lambda each: not each.startswith(("file:", "blob:", "http://127.0.0.1:")), refuse
        )
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append("a script ran"), dialog.dismiss()))
        page.goto(url)
        return page

    yield opener
    for context in contexts:
        context.close()
    assert problems == []
