"""Seconds from moving a slider of a served lesson until the browser shows the new numbers."""

import time

import numpy as np

from benchmarks.timing import row, target
from quadlib.suite.reports import catalog
from tests import support

# A slider that the chosen method does not read changes nothing, and gives null.
WATCH = """pane => {
  const start = () => window.started = performance.now();
  document.addEventListener("keydown", start, {capture: true, once: true});
  const frame = () => new Promise(requestAnimationFrame);
  const painted = new Promise(changed =>
    new MutationObserver(changed).observe(pane.shadowRoot, {childList: true, subtree: true})
  ).then(frame).then(frame).then(() => performance.now() - window.started);
  window.painted = Promise.race([painted, new Promise(late => setTimeout(late, 3000, null))]);
}"""


def run() -> None:
    names = [each.name for each in catalog.shipped() if "explore(" in str(each.document)]
    paths, slowest = [catalog.FOLDER / f"{name}.ipynb" for name in names], 0.0
    row("lesson", "median s", "slowest s")
    with support.panel_serve(*paths) as address, support.chromium() as browser:
        for name in names:
            page, times = browser.new_page(viewport={"width": 1366, "height": 900}), []
            page.goto(f"{address}/{name}", timeout=120_000)
            page.locator(".noUi-handle").first.scroll_into_view_if_needed()
            time.sleep(5)  # the page draws its other plots
            for handle in page.locator(".noUi-handle").all():
                for key in "ArrowRight", "ArrowRight", "ArrowLeft", "ArrowLeft":
                    page.locator(".figures").first.evaluate(WATCH)
                    handle.press(key)
                    if waited := page.evaluate("window.painted"):
                        times.append(waited / 1000)
            row(name[:2], f"{np.median(times):.2f}", f"{max(times):.2f}")
            slowest = max(slowest, *times)
            page.close()
    print()
    target("slowest redraw, s", slowest, most=0.5)
