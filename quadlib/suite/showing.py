"""Put a plot into a notebook in the form that its reader can see.

QUADLIB_SHOW chooses: "live" in JupyterLab, "static" (a PNG) for committed notebooks, and "report"
(embedded Bokeh) for HTML pages. Unset, it is "live" under a notebook server, else "static".
"""

import io
import os
import sys
from functools import cache
from typing import Any

import holoviews as hv

_FRONT_ENDS = ("JPY_SESSION_NAME", "VSCODE_PID", "COLAB_RELEASE_TAG")


def mode() -> str:
    return os.environ.get("QUADLIB_SHOW") or (
        "live" if any(map(os.environ.get, _FRONT_ENDS)) else "static"
    )


@cache
def prepare() -> None:
    """Load what a notebook needs to draw. It must precede the plots, which are styled when made."""
    if "ipykernel" not in sys.modules:
        return
    if mode() == "live":
        hv.extension("bokeh", inline=True, logo=False)  # inline, so that it works offline
    elif mode() == "static":
        import matplotlib

        matplotlib.use("agg")
        import holoviews.plotting.mpl  # noqa: F401


def show(plot: Any) -> None:
    from IPython.display import display

    if mode() == "live":
        display(plot)
    elif mode() == "report":
        display({"text/html": embedded(plot)}, raw=True)
    else:
        for panel in plot if isinstance(plot, hv.Layout) else [plot]:
            display({"image/png": png(panel)}, raw=True)


def embedded(plot: Any) -> str:
    """HTML for a page that already holds BokehJS."""
    from bokeh.embed import components

    figure = hv.render(plot, backend="bokeh")
    if getattr(figure, "toolbar", None):
        figure.toolbar.logo = None
    script, element = components(figure)
    return f'<div class="plot">{element}{script}</div>'


def png(plot: Any) -> bytes:
    from PIL import Image

    picture, small = io.BytesIO(), io.BytesIO()
    hv.render(plot, backend="matplotlib").savefig(
        picture, format="png", dpi=100, bbox_inches="tight"
    )
    Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        small, "png", optimize=True
    )
    return small.getvalue()
