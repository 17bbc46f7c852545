"""A shared plot whose data change in place, which is many times faster than drawing it anew."""

from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import BasicTicker

from quadlib.suite.plots.frames import Frame, Layer
from quadlib.suite.plots.showing import bokeh_figure
from quadlib.suite.text import in_plot

PADDING = 0.06  # of an axis's range
FEWEST_DECADES = 2.5  # on fewer, Bokeh spaces the ticks evenly, and their labels overlap


class LivePlot:
    """A frame with a layer or an axis that the figure lacks is drawn anew."""

    def __init__(self, height: int) -> None:
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_width", min_height=height, margin=(2, 10))
        self._renderers: dict[tuple[Any, ...], Any] = {}
        self._axes: tuple[Any, ...] = ()

    def show(self, frame: Frame) -> None:
        figure, layers = self.pane.object, _by_look(frame)
        numeric = all(np.asarray(each.x).dtype.kind in "iuf" for each in layers.values())
        if not (numeric and _axes(frame) == self._axes and layers.keys() <= self._renderers.keys()):
            figure = self._render(replace(frame, layers=frame.possible or frame.layers))
        if numeric and layers:
            self._update(figure, frame, layers)
        if self.pane.object is not figure:
            self.pane.object = figure

    def _update(self, figure: Any, frame: Frame, layers: dict[tuple[Any, ...], Layer]) -> None:
        for look, renderer in self._renderers.items():
            x, y = (layers[look].x, layers[look].y) if look in layers else ([], [])
            data = {renderer.glyph.x: np.asarray(x, float), renderer.glyph.y: np.asarray(y, float)}
            shown = renderer.data_source.data
            if not all(np.array_equal(shown[k], data[k], equal_nan=True) for k in data):
                renderer.data_source.data = data
        for item in (item for legend in figure.legend for item in legend.items):
            item.visible = item.label.value in {in_plot(each.label) for each in layers.values()}
        if (title := in_plot(frame.title)).split() != figure.title.text.split():
            figure.title.text = title
        for name, axis, padding in ("x", figure.x_range, 0.01), ("y", figure.y_range, PADDING):
            values = np.concatenate([getattr(each, name) for each in layers.values()])
            logarithmic = frame.axes.get(f"log{name}", False)
            _set_range(axis, *frame.axes.get(f"{name}lim") or _extent(values, padding, logarithmic))

    def _render(self, frame: Frame) -> Any:
        figure = bokeh_figure(frame.element())
        self._renderers = dict(zip(_by_look(frame), figure.renderers, strict=True))
        self._axes = _axes(frame)
        if figure.yaxis[0].axis_label == "index":  # whole numbers, however many there are
            figure.yaxis[0].ticker = BasicTicker(
                min_interval=1, num_minor_ticks=0, desired_num_ticks=3
            )
        return figure


def _by_look(frame: Frame) -> dict[tuple[Any, ...], Layer]:
    """Each layer by all but its data. Layers that look alike are numbered."""
    layers: dict[tuple[Any, ...], Layer] = {}
    for layer in frame.drawn():
        look = layer.label, layer.colour, layer.size, layer.style
        layers[look, sum(each[0] == look for each in layers)] = layer
    return layers


def _axes(frame: Frame) -> tuple[Any, ...]:
    return frame.xlabel, frame.ylabel, *map(frame.axes.get, ("logx", "logy", "xticks"))


def _extent(values: np.ndarray, padding: float, logarithmic: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (np.log10 if logarithmic else np.asarray)(
        [values.min(), values.max()] if values.size else [1, 1]
    )
    if not logarithmic:
        margin = padding * (high - low) or 1
        return low - margin, high + margin
    margin = max(padding * (high - low), (FEWEST_DECADES - (high - low)) / 2)
    return 10 ** (low - margin), 10 ** min(high + margin, 305)


def _set_range(axis: Any, start: float, end: float) -> None:
    start, end = float(start), float(end)
    axis.update(start=start, end=end, reset_start=start, reset_end=end)
