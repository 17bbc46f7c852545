"""A plot in the form that its reader can see.

QUADLIB_SHOW chooses: "live" in JupyterLab, "static" (a picture) for committed notebooks, and
"report" (embedded Bokeh) for HTML pages. Unset, it is "live" under a notebook server, else
"static". Under `panel serve` it is always "served".
"""

import os
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

from quadlib.suite.plots.frames import Frame, as_frames, load_holoviews, stacked
from quadlib.suite.plots.images import Gallery

Plot = Frame | Sequence[Frame] | Gallery

SOURCE = "quadlib_plot"  # the attribute of a HoloViews object that holds the plot it was made of
_FRONT_ENDS = ("JPY_SESSION_NAME", "VSCODE_PID", "COLAB_RELEASE_TAG")


def session_document() -> Any:
    """The document of the visitor being served; None in a notebook."""
    document = sys.modules["panel"].state.curdoc if "panel" in sys.modules else None
    return document if document and document.session_context else None


def mode() -> str:
    if session_document():
        return "served"
    return os.environ.get("QUADLIB_SHOW") or (
        "live" if any(map(os.environ.get, _FRONT_ENDS)) else "static"
    )


@cache
def prepare() -> None:
    """Load what a notebook needs to draw. It must precede the plots, which are styled when made."""
    if "ipykernel" in sys.modules and mode() == "live":
        import panel as pn

        # To work offline, styles and scripts go into the notebook. Those of browser_info cannot.
        for name, value in {"inline": True, "browser_info": False}.items():
            setattr(pn.config, name, value)
        load_holoviews().extension("bokeh", inline=True, logo=False)


def holoviews(plot: Plot) -> Any:
    prepare()
    element = plot.element() if isinstance(plot, Frame | Gallery) else stacked(as_frames(plot))
    setattr(element, SOURCE, plot)
    return element


def bokeh_figure(plot: Any) -> Any:
    """Rendered apart from any document: `hv.render` would restyle that of a running session."""
    from bokeh.document import Document

    figure = load_holoviews().renderer("bokeh").get_plot(plot, doc=Document()).state
    if getattr(figure, "toolbar", None):
        figure.toolbar.logo = None
    return figure


def pane(plot: Plot) -> Any:
    """For a Panel page or a notebook. HoloViews' own display would ask a CDN for its styles."""
    import panel as pn

    return pn.pane.Bokeh(bokeh_figure(holoviews(plot)), sizing_mode="stretch_width")


def embedded(plot: Plot) -> str:
    """HTML for a page that already holds BokehJS."""
    from bokeh.embed import components

    script, element = components(bokeh_figure(holoviews(plot)))
    return f'<div class="plot">{element}{script}</div>'
