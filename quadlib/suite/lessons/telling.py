"""What a lesson says: sentences, tables, its results and its finding."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from IPython.display import display

from quadlib.core.checks import collected_warnings
from quadlib.suite.lessons import serving
from quadlib.suite.plots.durations import spoken
from quadlib.suite.plots.showing import SOURCE, Plot, mode

ROUNDING = 1e-12  # errors below this differ from one BLAS to the next

# For fits that are meant to be poor, and whose errors the lesson goes on to show.
quietly = collected_warnings


def say(markdown: str, **kept: Any) -> None:
    """Show text. `kept` goes into the output's metadata, from which reports gather it."""
    if mode() == "served":
        serving.add_text(markdown)
    else:
        display({"text/markdown": markdown}, metadata={"quadlib": kept} if kept else {}, raw=True)


def sci(value: float, *, exact: bool = True) -> str:
    """One digit of an error. Any machine should repeat it, unless it is tiny or not `exact`."""
    return f"{value:.0e}" if exact and value >= ROUNDING else about(value)


def about(value: float, form: str = ".0e") -> str:
    """A figure that rounding can move, marked with ≈ so that tests compare only its range."""
    return f"≈{value:{form}}"


def table(frame: pd.DataFrame, form: str | Callable[[Any], str] = ".3g") -> None:
    """A frame with its index. `form` applies to floats."""

    def cell(value: Any) -> str:
        if not isinstance(value, float):
            return str(spoken(value))
        return "–" if pd.isna(value) else form(value) if callable(form) else format(value, form)

    rows = [[frame.index.name or "", *map(str, frame.columns)], [":--", *["--:"] * frame.shape[1]]]
    rows += [[str(name), *map(cell, values)] for name, *values in frame.itertuples()]
    say("\n".join(f"| {' | '.join(row)} |" for row in rows))


def record(**results: float) -> None:
    """Name the figures that `quadlib sweep` gathers from this notebook."""
    figures = {
        name: float(value) if pd.notna(value) and abs(value) < float("inf") else None
        for name, value in results.items()
    }
    say("*Kept for sweeps:* " + ", ".join(f"`{name}`" for name in results), results=figures)


def finding(text: str, figure: Plot | None = None) -> None:
    """What the lesson found, in a line, and its key figure. Both go on the reports' front page.

    The figure is not shown here. `text` is the lesson's own, and plain but for `code`.
    """
    picture = None
    if figure is not None and mode() == "report":  # a committed notebook stays small
        from quadlib.suite.plots.pictures import data_url

        picture = data_url(getattr(figure, SOURCE, figure))
    say(f"**In short:** {text}", finding={"text": text, "picture": picture})
