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
    """By default it has a control for each setting, and `compute` returns a `State`."""

    def __init__(self, query: Mapping[str, str]) -> None:
        self.numbers, self.plots = (
            parts.pane(name="figures"),
            pn.Column(sizing_mode="stretch_width"),
        )
        self._live: list[LivePlot] = []
        super().__init__(query)

    def build(self) -> Any:
        controls = [self.widget(name, _WIDGETS[type(self.param[name])]) for name in self.settings]
        return self.beside(controls, [self.numbers, self.plots])

    def draw(self, settings: SimpleNamespace, found: Any) -> None:
        self.present(*found)

    def present(self, plot: Any, numbers: Mapping[str, object]) -> None:
        frames = as_frames(plot)
        if len(frames) != len(self._live):
            self._live = [LivePlot(frame.height) for frame in frames]
            self.plots.objects = [each.pane for each in self._live]
        for live, frame in zip(self._live, frames, strict=True):
            live.show(frame)
        self.numbers.object = parts.figures(written(numbers))
        self.plots.visible = True

    def fail(self, error: Exception) -> None:
        """What is on the page belongs to other settings."""
        super().fail(error)
        self.numbers.object, self.plots.visible = "", False


_WIDGETS = {
    param.Integer: pn.widgets.IntSlider,
    param.Number: pn.widgets.FloatSlider,
    param.Selector: pn.widgets.Select,
    param.Boolean: pn.widgets.Checkbox,
}


def of_function(
    experiment: Callable[..., State], start: Mapping[str, Any], controls: Mapping[str, Any]
) -> Explorer:
    """The arguments are those of `explore`, with the values at which the controls start."""
    names = {f"setting_{name}": name for name in controls}  # apart from a view's own attributes

    def compute(_: Explorer, settings: SimpleNamespace) -> State:
        return experiment(**{name: getattr(settings, key) for key, name in names.items()})

    settings = {key: _setting(name, start[name], controls[name]) for key, name in names.items()}
    return type("Lesson", (Explorer,), {**settings, "key": "lesson", "compute": compute})({})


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
