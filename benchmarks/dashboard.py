"""Seconds from a change of a control until the browser has painted the answer."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import quote

import numpy as np

from benchmarks.timing import row, target
from quadlib import examples
from tests import support

# The code pane changes in the same message as the plots. Two frames later they are painted.
WATCH = """pane => {
  const start = () => window.started = performance.now();
  for (const name of ["keydown", "input"])
    document.addEventListener(name, start, {capture: true, once: true});
  const frame = () => new Promise(requestAnimationFrame);
  window.painted = new Promise(changed =>
    new MutationObserver(changed).observe(pane.shadowRoot, {childList: true, subtree: true})
  ).then(frame).then(frame).then(() => performance.now() - window.started);
}"""


def _timed(page: Any, action: Callable[[], object]) -> float:
    time.sleep(0.7)  # the last change's convergence plot follows its other plots
    page.locator(".code").evaluate(WATCH)
    action()
    return page.evaluate("window.painted") / 1000


def run() -> None:
    times: dict[str, list[float]] = {}
    with support.dashboard() as url, support.chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 900})

        def choose(control: str, *options: str, name: str = "") -> None:
            for option in options:
                action = partial(
                    page.get_by_label(control, exact=True).select_option, option, force=True
                )
                times.setdefault(name or control, []).append(_timed(page, action))

        def slide(name: str, position: int) -> None:
            handle = page.locator(".noUi-handle:visible").nth(position)
            times[name] = [_timed(page, partial(handle.press, "ArrowRight")) for _ in range(6)]

        page.goto(url)
        page.locator(".code pre").wait_for()
        time.sleep(15)  # the server warms up
        slide("a degree", 1)
        for method in "greedy", "rank-revealing", "automatic", "least squares":
            choose("Method", method)
            choose("Function", *examples.FUNCTIONS, name=f"Function, {method}")
        page.goto(
            url
            + "?approximate.method=automatic&approximate.formula="
            + quote(examples.sigmoid.formula)
            + "&approximate.low=-1&approximate.high=1"
        )
        page.locator(".code pre").wait_for()
        slide("digits, on the sigmoid", 0)
        page.goto(url + "?view=denoise")
        page.locator(".code pre").wait_for()
        slide("noise", 0)
        slide("neighbours", 1)
        choose("Case", *examples.CASES)
    row("control", "median s", "slowest s")
    for name, each in times.items():
        row(name, f"{np.median(each):.2f}", f"{max(each):.2f}")
    print()
    target("slowest redraw, s", max(map(max, times.values())), most=0.5)
