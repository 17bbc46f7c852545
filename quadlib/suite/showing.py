"""Put a plot into a notebook in the form that its reader can see.

QUADLIB_SHOW chooses: "live" in JupyterLab, "static" (a picture) for committed notebooks, and
"report" (embedded Bokeh) for HTML pages. Unset, it is "live" under a notebook server, else
"static".
"""

import io
import os
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import holoviews as hv

from quadlib.core.text import in_plot
from quadlib.suite.image_plots import Gallery
from quadlib.suite.styling import Frame, stacked

Plot = Frame | Sequence[Frame] | Gallery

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


def holoviews(plot: Plot) -> Any:
    prepare()
    return plot.element() if isinstance(plot, Frame | Gallery) else stacked(plot)


def show(plot: Plot) -> None:
    from IPython.display import display

    if mode() == "live":
        display(holoviews(plot))
    elif mode() == "report":
        display({"text/html": embedded(plot)}, raw=True)
    elif isinstance(plot, Gallery):
        display({"image/jpeg": gallery_jpeg(plot)}, raw=True)
    else:
        for frame in [plot] if isinstance(plot, Frame) else plot:
            display({"image/png": png(frame)}, raw=True)


def bokeh_figure(plot: Any) -> Any:
    """Rendered apart from any document: `hv.render` would restyle that of a running session."""
    from bokeh.document import Document

    return hv.renderer("bokeh").get_plot(plot, doc=Document()).state


def embedded(plot: Plot) -> str:
    """HTML for a page that already holds BokehJS."""
    from bokeh.embed import components

    figure = bokeh_figure(holoviews(plot))
    if getattr(figure, "toolbar", None):
        figure.toolbar.logo = None
    script, element = components(figure)
    return f'<div class="plot">{element}{script}</div>'


def png(frame: Frame) -> bytes:
    from PIL import Image

    figure = hv.render(holoviews(frame), backend="matplotlib")
    figure.axes[0].set(aspect="auto", box_aspect=frame.height / 680)
    small = _picture(figure).quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(content := io.BytesIO(), "png", optimize=True)
    return content.getvalue()


def gallery_jpeg(gallery: Gallery) -> bytes:
    """As a PNG, noise is large, and a small palette would cut a shading into false steps."""
    from matplotlib.figure import Figure

    rows = -(-len(gallery.pictures) // gallery.columns)
    side = 6.6 / max(gallery.columns, 3)
    size = side * gallery.columns, rows * (side * gallery.shape[0] / gallery.shape[1] + 0.25)
    figure = Figure(size, layout="constrained")
    for number, (title, picture) in enumerate(gallery.pictures.items(), 1):
        axes = figure.add_subplot(rows, gallery.columns, number, xticks=[], yticks=[])
        axes.imshow(picture)
        axes.set_title(in_plot(title), fontsize=9)
    _picture(figure).save(content := io.BytesIO(), "jpeg", quality=60, optimize=True)
    return content.getvalue()


def _picture(figure: Any) -> Any:
    from PIL import Image

    figure.savefig(content := io.BytesIO(), format="png", dpi=100, bbox_inches="tight")
    return Image.open(content).convert("RGB")
