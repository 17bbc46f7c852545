"""Put a plot into a notebook in the form that its reader can see.

QUADLIB_SHOW chooses: "live" in JupyterLab, "static" (a picture) for committed notebooks, and
"report" (embedded Bokeh) for HTML pages. Unset, it is "live" under a notebook server, else
"static".
"""

import os
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

from quadlib.suite.image_plots import Gallery
from quadlib.suite.styling import Frame, load_holoviews, stacked

Plot = Frame | Sequence[Frame] | Gallery

_FRONT_ENDS = ("JPY_SESSION_NAME", "VSCODE_PID", "COLAB_RELEASE_TAG")


def mode() -> str:
    return os.environ.get("QUADLIB_SHOW") or (
        "live" if any(map(os.environ.get, _FRONT_ENDS)) else "static"
    )


@cache
def prepare() -> None:
    """Load what a notebook needs to draw. It must precede the plots, which are styled when made."""
    if "ipykernel" in sys.modules and mode() == "live":
        load_holoviews().extension("bokeh", inline=True, logo=False)  # inline, to work offline


def holoviews(plot: Plot) -> Any:
    prepare()
    return plot.element() if isinstance(plot, Frame | Gallery) else stacked(plot)


def show(plot: Plot) -> None:
    from IPython.display import display

    if mode() == "live":
        display(holoviews(plot))
    elif mode() == "report":
        display({"text/html": embedded(plot)}, raw=True)
    else:
        from quadlib.suite import pictures

        if isinstance(plot, Gallery):
            display({"image/jpeg": pictures.jpeg(plot)}, raw=True)
        else:
            display({"image/png": pictures.png(plot)}, raw=True)


def bokeh_figure(plot: Any) -> Any:
    """Rendered apart from any document: `hv.render` would restyle that of a running session."""
    from bokeh.document import Document

    return load_holoviews().renderer("bokeh").get_plot(plot, doc=Document()).state


def embedded(plot: Plot) -> str:
    """HTML for a page that already holds BokehJS."""
    from bokeh.embed import components

    figure = bokeh_figure(holoviews(plot))
    if getattr(figure, "toolbar", None):
        figure.toolbar.logo = None
    script, element = components(figure)
    return f'<div class="plot">{element}{script}</div>'
