"""One look for every plot, in whichever HoloViews backends are loaded."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # the backend registers itself
import numpy as np

from quadlib.suite.text import in_plot

COLOURS = ("#1f5fbf", "#d9601a", "#1b8a5a", "#8e44ad", "#b8860b", "#c2185b", "#00838f")
GREY, INK = "#a9b1bd", "#222a35"

if hv.Store.current_backend not in hv.Store.renderers:
    hv.Store.set_current_backend("bokeh")


def _styled(element: Any, bokeh: dict[str, Any], matplotlib: dict[str, Any]) -> Any:
    for backend, options in ("bokeh", bokeh), ("matplotlib", matplotlib):
        if backend in hv.Store.renderers:
            element = element.opts(backend=backend, **options)
    return element


def line(
    x: Any,
    y: Any,
    label: str,
    colour: str,
    width: float,
    dash: str = "solid",
    *,
    x_name: str = "x",
    y_name: str = "y",
) -> hv.Curve:
    """Plots whose `x_name` or `y_name` agree zoom together."""
    curve = hv.Curve(
        {x_name: np.asarray(x), y_name: np.asarray(y)},
        x_name,
        y_name,
        label=in_plot(label),
        datatype=["dictionary"],
    )
    return _styled(
        curve,
        {"color": colour, "line_width": width, "line_dash": dash},
        {"color": colour, "linewidth": 0.75 * width, "linestyle": dash},
    )


def dots(
    x: Any,
    y: Any,
    label: str,
    colour: str,
    size: float,
    marker: str = "circle",
    *,
    x_name: str = "x",
    y_name: str = "y",
) -> hv.Scatter:
    points = hv.Scatter(
        {x_name: np.asarray(x), y_name: np.asarray(y)},
        x_name,
        y_name,
        label=in_plot(label),
        datatype=["dictionary"],
    )
    return _styled(
        points,
        {"color": colour, "size": size, "marker": marker, "tools": ["hover"]},
        {"color": colour, "s": size**2 / 2, "marker": "o" if marker == "circle" else "v"},
    )


def framed(
    layers: Sequence[Any],
    title: str,
    xlabel: object,
    ylabel: object,
    height: int = 300,
    **axes: Any,
) -> hv.Overlay:
    """Layers under one title, with labelled axes and a legend that hides no data."""
    # HoloViews formats a title, so its braces are doubled.
    shared = {
        "title": in_plot(title).replace("{", "{{").replace("}", "}}"),
        "xlabel": in_plot(xlabel),
        "ylabel": in_plot(ylabel),
        "show_grid": True,
        **axes,
    }
    entries = len({layer.label for layer in layers} - {""})
    shared["show_legend"] = entries > 0
    return _styled(
        hv.Overlay(list(layers)),
        {
            **shared,
            "height": height + 30 * -(-entries // 4),
            "responsive": True,
            "legend_position": "bottom",
            "legend_cols": 4 if entries > 4 else 0,
            "legend_opts": {
                "border_line_alpha": 0,
                "margin": 0,
                "padding": 2,
                "spacing": 8,
                "label_text_font_size": "9pt",
            },
            "active_tools": ["box_zoom"],
            "gridstyle": {"grid_line_alpha": 0.5},
            "fontsize": {"title": "11pt"},
        },
        {
            **shared,
            "aspect": 680 / height,
            "fig_inches": 7.5,
            "legend_position": "right",
            "fontsize": {"title": 11, "labels": 9, "ticks": 8, "legend": 8},
        },
    )


def stacked(*plots: hv.Overlay) -> hv.Layout:
    return _styled(
        hv.Layout(list(plots)).cols(1),
        {"sizing_mode": "stretch_width", "title": ""},
        {"sublabel_format": "", "title": ""},
    )
