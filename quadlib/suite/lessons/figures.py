"""Show a lesson's figures, number them, and in a report save each for the reader to take away."""

import os
from pathlib import Path
from urllib.parse import quote

from IPython.display import display

from quadlib.suite.lessons import serving
from quadlib.suite.plots import save, showing
from quadlib.suite.plots.images import Gallery
from quadlib.suite.plots.showing import Plot

FOLDER = "QUADLIB_FIGURES"  # names the folder for a report's figures, which lies beside its page

count = 0  # of the plots shown so far, in a notebook that runs once from top to bottom


def show(plot: Plot) -> None:
    """Show a plot of `quadlib.suite.plots`, or what a result's `plot()` returns."""
    global count
    plot, mode = getattr(plot, showing.SOURCE, plot), showing.mode()
    if mode == "served":
        serving.add(showing.pane(plot))
    elif mode == "live":
        display(showing.pane(plot))
    else:
        count += 1
        display(_for_report(plot, count) if mode == "report" else _picture(plot), raw=True)


def _picture(plot: Plot) -> dict[str, bytes]:
    from quadlib.suite.plots import pictures

    if isinstance(plot, Gallery):
        return {"image/jpeg": pictures.jpeg(plot)}
    return {"image/png": pictures.png(plot)}


def _for_report(plot: Plot, number: int) -> dict[str, str]:
    caption = f"Plot {number}"  # "figure 2" is the paper's
    if folder := os.environ.get(FOLDER):
        picture, numbers = (
            quote(f"{path.parent.name}/{path.name}")
            for path in save(plot, Path(folder, f"plot-{number}"))
        )
        caption += f': <a href="{picture}">PDF</a>, and its numbers as <a href="{numbers}">CSV</a>'
    return {
        "text/html": f'<figure id="plot-{number}">{showing.embedded(plot)}'
        f'<figcaption class="soft">{caption}</figcaption></figure>'
    }
