"""Put an explorer into a lesson: live where Python is running, and else its first state."""

import inspect
from collections.abc import Callable
from typing import Any

from IPython.display import display

from quadlib.core.checks import collected_warnings
from quadlib.suite.explorers.states import State, written
from quadlib.suite.lessons import say, serving, show
from quadlib.suite.plots import showing
from quadlib.suite.text import in_markdown


def explore(experiment: Callable[..., State], **controls: Any) -> None:
    """Show what `experiment` returns, with a control for each argument named here.

    `experiment` returns a plot and a dict of numbers, and its defaults are the first state.
    A control is `(low, high)` or `(low, high, step)` for a slider, or a list of choices.
    """
    arguments = inspect.signature(experiment).parameters
    start = {
        name: each.default for name, each in arguments.items() if each.default is not each.empty
    }
    for name, control in controls.items():
        if name not in start:
            raise ValueError(f"the experiment needs an argument {name} with a default")
        is_range = isinstance(control, tuple) and len(control) in (2, 3) and control[0] < control[1]
        if not (is_range or isinstance(control, list)):
            raise ValueError(f"{name} must be (low, high) or a list of choices; got {control!r}")
    with collected_warnings() as warnings:
        first = State(*experiment())
    if (mode := showing.mode()) in ("live", "served"):
        from quadlib.suite.explorers.explorer import of_function

        showing.prepare()
        explorer = of_function(experiment, start, controls)
        explorer.show(first, warnings)
        (serving.add if mode == "served" else display)(explorer.layout())
        return
    show(first.plot)
    settings = ", ".join(in_markdown(f"{name}={start[name]!r}") for name in controls)
    numbers = "; ".join(f"{name}: {value}" for name, value in written(first.numbers).items())
    say(
        f"{numbers}.\n\n*This is an explorer's first state, with* {settings}. *To move its "
        "controls, run this notebook in JupyterLab* (`python3 tasks.py lab` *in a clone), or give "
        "its path to* `panel serve`."
    )
    for warning in warnings:
        say(f"Warning: {in_markdown(warning)}")
