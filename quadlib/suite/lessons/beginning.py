"""The first call of a lesson, which makes it behave alike however it is run."""

import gc
import os
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from quadlib.suite.lessons import parameters, provenance
from quadlib.suite.lessons.telling import say
from quadlib.suite.plots import showing
from quadlib.suite.text import in_markdown

INJECTED = "# Parameters\n"  # how the cell begins that papermill puts after the defaults
PLAIN = int, float, str, list, tuple, type(None)


def begin(namespace: dict[str, Any], when_served: Mapping[str, Any] | None = None) -> None:
    """Call it as `begin(globals())`, once the parameters are set.

    Papermill guesses the type of each value, so a column named 488 arrives as a number. This gives
    each the type of its default, as `quadlib reproduce` does, and says what made the notebook.
    `panel serve` runs a notebook for each visitor: `when_served` has the values that keep it brief.
    """
    showing.prepare()
    if showing.mode() == "report":
        gc.set_threshold(50_000)  # plots make many small objects, and collecting took a tenth
    defaults, given = _from_papermill(namespace.get("In", []))
    for name in given:
        if name in defaults:
            namespace[name] = parameters.typed(name, namespace[name], defaults[name])
        elif not name.startswith("PAPERMILL_"):
            say(f"**Warning:** {in_markdown(name)} is no parameter of this lesson, and is ignored.")
    shown = {name: namespace[name] for name in defaults}
    if showing.mode() == "served":
        if when_served:
            namespace.update(when_served)
            say("So that it opens quickly, this page does less work than `quadlib reproduce`.")
        # The page hides the parameters cell, and no other has made plain values yet.
        plain = (name for name, value in namespace.items() if isinstance(value, PLAIN))
        shown = {name: namespace[name] for name in plain if not name.startswith("_")}
    if "QUADLIB_SHOW" not in os.environ:  # else a runner adds it, or the notebook is in git
        say(provenance.stamp(provenance.of_this_run(), shown))


def _from_papermill(history: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The defaults, and the names that were given values. `history` has the cells run so far."""
    for before, cell in reversed(list(pairwise(history))):
        if cell.startswith(INJECTED) and (defaults := parameters.assigned(before)):
            return defaults, list(parameters.assigned(cell))
    return {}, []
