"""Pieces of a page. Whatever they are given is shown as text."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import pandas as pd
import panel as pn

from quadlib.suite.plots.durations import spoken

MOST_ROWS = 300  # of a table
STYLE = "".join(
    (files("quadlib.suite") / name).read_text("utf-8")
    for name in ("reports/templates/tables.css", "explorers/parts.css")
)


class _Html(pn.pane.HTML):
    def _update(self, ref: str, model: Any) -> None:
        """Panel would send the styles again, which a notebook then fetches from a CDN."""
        model.text = escape(self.object)


def pane(html: str = "", name: str = "") -> pn.pane.HTML:
    """`html` comes from the functions below. `name` becomes a CSS class."""
    return _Html(
        html,
        stylesheets=[STYLE],
        sizing_mode="stretch_width",
        disable_math=True,
        css_classes=[name] if name else [],
        margin=(2, 10),
    )


def text(words: object, style: str = "soft") -> str:
    return f'<div class="{style}">{escape(str(words))}</div>'


def messages(lines: Iterable[str], level: str) -> str:
    opening = "Error" if level == "error" else "Note"
    return "".join(text(f"{opening}: {line}", f"message {level}") for line in dict.fromkeys(lines))


def dim(part: Any, stale: bool) -> None:
    part.styles = {"opacity": "0.3" if stale else "1"}


def figures(values: dict[str, object]) -> str:
    cells = (
        f"<div>{escape(name)}<b>{escape(str(value))}</b></div>" for name, value in values.items()
    )
    return f'<div class="figures">{"".join(cells)}</div>'


def table(heading: str, columns: Sequence[object], rows: Iterable[Iterable[object]]) -> str:
    def row(cells: Iterable[object], tag: str) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag}>{escape(str(cell)[:100])}</{tag}>" for cell in cells)
            + "</tr>"
        )

    body = row(columns, "th") + "".join(row(cells, "td") for cells in rows)
    return text(heading, "heading") + f'<div class="scroll"><table>{body}</table></div>'


def frame(heading: str, data: pd.DataFrame) -> str:
    if data.empty:
        return text(f"{heading}: none was found.", "heading")
    digits = [12 if name == "place" else 2 if "error" in name else 4 for name in data]
    rows = (map(_cell, row, digits) for row in data.head(MOST_ROWS).itertuples(index=False))
    names = ["± standard error" if "error" in name else name.replace("_", " ") for name in data]
    if len(data) > MOST_ROWS:
        heading += f": the first {MOST_ROWS} of {len(data)}"
    return table(heading, names, rows)


def _cell(value: Any, digits: int) -> object:
    if pd.isna(value):
        return "–"
    return f"{value:.{digits}g}" if isinstance(value, float) else spoken(value)


def code(lines: Iterable[str]) -> str:
    return text("The same in Python", "heading") + "<pre>" + escape("\n".join(lines)) + "</pre>"


def call(function: str, *arguments: str, **options: Any) -> str:
    """Python for a call. An option that is None is left out."""
    given = (f"{key}={value!r}" for key, value in options.items() if value is not None)
    return f"{function}({', '.join([*arguments, *given])})"


def equation(latex: str) -> str:
    """A model's equation, set in plain HTML so that no typesetter has to be loaded."""
    for pattern, replacement in (
        (r"\\(begin|end)\{aligned\}|\\left|\\right|&", ""),
        (r"\\\\", "<br>"),
        (r"\\text\{(.*?)\}", r"\1"),
        (r"\\cdots", "⋯"),
        (r"\\cdot", "·"),
        (r"\\[, ]", " "),
        (r"\b([fP])(?=\b|_)", r"<i>\1</i>"),
        (r"\^\{(.*?)\}", r"<sup>\1</sup>"),
        (r"_\{(.*?)\}", r"<sub>\1</sub>"),
        ("-", "−"),
    ):
        latex = re.sub(pattern, replacement, latex)
    note = text("Pₙ is the Legendre polynomial of degree n on the factor's own interval.")
    return text("The equation", "heading") + f'<div class="equation">{latex}</div>' + note
