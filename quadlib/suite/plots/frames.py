"""A plot as plain data, and its look in HoloViews. pictures.py draws it with Matplotlib.

Making a HoloViews element takes milliseconds, so the dashboard's redraws read the data directly.
Importing HoloViews takes over a second, so that waits until an element is made.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numpy as np

from quadlib.suite.text import in_plot

COLOURS = ("#1f5fbf", "#d9601a", "#1b8a5a", "#8e44ad", "#b8860b", "#c2185b", "#00838f")
GREY, INK = "#a9b1bd", "#222a35"
# Bokeh's name, and Matplotlib's.
MARKERS = {"circle": "o", "diamond": "d", "inverted_triangle": "v", "square": "s", "star": "*"}
FLOOR, CEILING = 1e-17, 1e300  # of a logarithmic axis


@cache
def load_holoviews() -> Any:
    import holoviews as hv
    import holoviews.plotting.bokeh  # the backend registers itself

    if hv.Store.current_backend not in hv.Store.renderers:
        hv.Store.set_current_backend("bokeh")
    return hv


@dataclass(frozen=True)
class Layer:
    """A line with the dashes `style`, or points with the marker `style`."""

    x: Any
    y: Any
    label: str
    colour: str
    size: float
    style: str = "solid"

    def element(self, names: tuple[str, str]) -> Any:
        hv = load_holoviews()
        data = dict(zip(names, map(np.asarray, (self.x, self.y)), strict=True))
        if self.style in MARKERS:
            kind, look = hv.Scatter, {"size": self.size, "marker": self.style, "tools": ["hover"]}
        else:
            kind, look = hv.Curve, {"line_width": self.size, "line_dash": self.style}
        element = kind(data, *names, label=in_plot(self.label), datatype=["dictionary"])
        return styled(element, look, color=self.colour)


@dataclass(frozen=True)
class Frame:
    """Layers on labelled axes. Frames shown together share each axis that has the same label."""

    layers: Sequence[Layer]
    title: str
    xlabel: object
    ylabel: object
    height: int = 300
    axes: dict[str, Any] = field(default_factory=dict)  # HoloViews options, such as logy
    possible: Sequence[Layer] = ()  # every layer that it may have, so a live plot can make room

    def drawn(self) -> Sequence[Layer]:
        """The layers as the axes can hold them: on a logarithmic one, zero lies at the floor."""
        if not self.axes.get("logy"):
            return self.layers
        return [
            replace(each, y=np.where(np.less(each.y, CEILING), np.maximum(each.y, FLOOR), np.nan))
            for each in self.layers
        ]

    def element(self) -> Any:
        hv = load_holoviews()
        labels = in_plot(self.xlabel), in_plot(self.ylabel)
        # Bokeh's tooltips read a column's name as a template, so a user's text is no name.
        x, y = (
            label if label.replace(" ", "").isalnum() else f"{axis}{zlib.crc32(label.encode())}"
            for label, axis in zip(labels, "xy", strict=True)
        )
        if x == y:
            y += " "  # two columns cannot share a name
        entries = len({layer.label for layer in self.layers} - {""})
        legend = {
            "border_line_alpha": 0,
            "margin": 0,
            "padding": 2,
            "spacing": 8,
            "label_text_font_size": "9pt",
        }
        # For a few thousand points WebGL is no faster, and without a graphics card far slower.
        figure = {
            "plot.output_backend": "canvas",
            "plot.toolbar.logo": None,
            "plot.min_border_left": 70,
            "xaxis.minor_tick_line_color": None,
            "yaxis.minor_tick_line_color": None,
        }
        return styled(
            hv.Overlay([layer.element((x, y)) for layer in self.drawn()]),
            {
                "height": self.height + 30 * math.ceil(entries / 4),
                "responsive": True,
                "legend_position": "bottom",
                "legend_opts": legend,
                "backend_opts": figure,
                "hooks": [_plain_ticks, partial(fit_to_width, height=self.height)],
                "active_tools": ["box_zoom"],
                "gridstyle": {"grid_line_alpha": 0.5},
                "fontsize": {"title": "11pt"},
            },
            title=in_plot(self.title).replace("{", "{{").replace("}", "}}"),  # it is formatted
            xlabel=labels[0],
            ylabel=labels[1],
            show_grid=True,
            show_legend=entries > 0,
            **self.axes,
        )


def _plain_ticks(plot: Any, _element: Any) -> None:
    """Bokeh would write sample 140000 as 1.400e+5."""
    for axis in plot.state.axis:
        if hasattr(axis.formatter, "power_limit_high"):
            axis.formatter.power_limit_high = 8


def fit_to_width(plot: Any, _element: Any, **sizes: Any) -> None:
    """A HoloViews hook. Only the browser knows the width, so the work is in fitting.js."""
    from bokeh.models import CustomJS

    if "change:outer_width" not in plot.state.js_property_callbacks:  # hooks run at each redraw
        script = CustomJS(args=sizes, code=(files(__package__) / "fitting.js").read_text("utf-8"))
        plot.state.js_on_change("outer_width", script)


def as_frames(plot: Any) -> Sequence[Frame]:
    frames = plot if isinstance(plot, list | tuple) else [plot]
    if not (frames and all(isinstance(each, Frame) for each in frames)):
        raise ValueError(
            f"plot must come from a result's plot() or from quadlib.suite.plots; got {plot!r:.60}"
        )
    return frames


def stacked(frames: Sequence[Any]) -> Any:
    """A column of frames, or of HoloViews elements."""
    hv = load_holoviews()
    layout = hv.Layout([f.element() if isinstance(f, Frame) else f for f in frames]).cols(1)
    return styled(layout, {"sizing_mode": "stretch_width"}, title="")


def styled(element: Any, bokeh: dict[str, Any], **meaning: Any) -> Any:
    """The look is Bokeh's. Labels, scales and colours also hold in a backend that a user loads."""
    element = element.opts(backend="bokeh", **bokeh, **meaning)
    if "matplotlib" in load_holoviews().Store.renderers:
        element = element.opts(backend="matplotlib", **meaning)
    return element
