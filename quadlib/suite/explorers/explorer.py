"""The explorer: controls beside the state of an experiment."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import panel as pn
import param

from quadlib.suite.explorers import parts
from quadlib.suite.explorers.states import State, written
from quadlib.suite.explorers.view import View
from quadlib.suite.plots.frames import as_frames
from quadlib.suite.plots.live import LivePlot


class Explorer(View):
    """Its `compute` returns a `State`."""

    def __init__(self) -> None:
        super().__init__()
        self.numbers = parts.pane(name="figures")
        self.plots = pn.Column(sizing_mode="stretch_width")
        self.results.objects = [self.numbers, self.plots]
        self._live: list[LivePlot] = []

    def layout(self) -> Any:
        return self.beside(list(map(self.widget, self.settings)))

    def draw(self, found: Any) -> None:
        self.draw_plot(found[0])
        self.numbers.object = parts.figures(written(found[1]))

    def draw_plot(self, plot: Any) -> None:
        frames = as_frames(plot)
        if len(frames) != len(self._live):
            self._live = [LivePlot(frame.height) for frame in frames]
            self.plots.objects = [each.pane for each in self._live]
        for live, frame in zip(self._live, frames, strict=True):
            live.show(frame)


def of_function(
    experiment: Callable[..., State], start: Mapping[str, Any], controls: Mapping[str, Any]
) -> Explorer:
    """The arguments are those of `explore`, with the values at which the controls start."""
    names = {f"setting_{name}": name for name in controls}  # apart from a view's own attributes

    def compute(_: Explorer, settings: SimpleNamespace) -> State:
        return experiment(**{name: getattr(settings, key) for key, name in names.items()})

    settings = {key: _setting(name, start[name], controls[name]) for key, name in names.items()}
    return type("Lesson", (Explorer,), {**settings, "compute": compute})()


def _setting(name: str, start: Any, control: Any) -> param.Parameter:
    """A range or a list grows to hold the value that the lesson was run with."""
    label = name.replace("_", " ")
    if isinstance(start, bool):
        return param.Boolean(start, label=label)
    if isinstance(control, list):
        choices = control if start in control else [*control, start]
        return param.Selector(default=start, objects=choices, label=label)
    low, high, *step = control
    bounds = min(low, start), max(high, start)
    if all(isinstance(each, int) for each in (start, *control)):
        return param.Integer(start, bounds=bounds, step=step[0] if step else 1, label=label)
    return param.Number(
        start, bounds=bounds, step=step[0] if step else (high - low) / 100, label=label
    )
