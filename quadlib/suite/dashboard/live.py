"""A shared plot whose data change in place, which is many times faster than drawing it anew."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.models import BasicTicker, FixedTicker

from quadlib.suite.showing import bokeh_figure
from quadlib.suite.styling import Frame

PADDING = 0.06  # of an axis's range


class LivePlot:
    """`template` has every layer that later frames may have; by default the first frame does."""

    def __init__(self, height: int, template: Frame | None = None) -> None:
        self.pane = pn.pane.Bokeh(sizing_mode="stretch_width", min_height=height, margin=(2, 10))
        self._template = template
        self._renderers: dict[tuple[str, str], Any] = {}

    def show(self, frame: Frame) -> None:
        figure = self.pane.object or self._render(self._template or frame)
        points = {(layer.label, layer.style): (layer.x, layer.y) for layer in frame.layers}
        for key, renderer in self._renderers.items():
            x, y = (np.asarray(values, dtype=float) for values in points.get(key, ([], [])))
            data, shown = {renderer.glyph.x: x, renderer.glyph.y: y}, renderer.data_source.data
            if not all(np.array_equal(data[name], shown[name], equal_nan=True) for name in data):
                renderer.data_source.data = data
        for item in (item for legend in figure.legend for item in legend.items):
            item.visible = item.label.value in {label for label, _ in points}
        x, y = (np.concatenate(values) for values in zip(*points.values(), strict=True))
        _set_range(figure.x_range, *_extent(x, 0.01, False))
        _set_range(
            figure.y_range, *(frame.axes.get("ylim") or _extent(y, PADDING, "logy" in frame.axes))
        )
        if self.pane.object is None:
            self.pane.object = figure

    def _render(self, frame: Frame) -> Any:
        figure = bokeh_figure(frame.element())
        keys = [(layer.label, layer.style) for layer in frame.layers]
        self._renderers = dict(zip(keys, figure.renderers, strict=True))
        if isinstance(figure.yaxis[0].ticker, FixedTicker):  # whole numbers, however many there are
            figure.yaxis[0].ticker = BasicTicker(
                min_interval=1, num_minor_ticks=0, desired_num_ticks=3
            )
        return figure


def _extent(values: np.ndarray, padding: float, logarithmic: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (np.log10 if logarithmic else np.asarray)(
        [values.min(), values.max()] if values.size else [1, 1]
    )
    margin = padding * (high - low) or 1
    return (
        (10 ** (low - margin), 10 ** min(high + margin, 305))
        if logarithmic
        else (low - margin, high + margin)
    )


def _set_range(axis: Any, start: float, end: float) -> None:
    start, end = float(start), float(end)
    axis.update(start=start, end=end, reset_start=start, reset_end=end)
