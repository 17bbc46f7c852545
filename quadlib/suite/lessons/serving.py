"""A lesson as a page under `panel serve`: its prose, with what its cells show in between."""

import html
import json
import re
import traceback
from importlib.resources import files
from pathlib import Path
from typing import Any

STYLE = (
    (files("quadlib.suite") / "reports/templates/tables.css").read_text("utf-8")
    + """
:host { font: 16px/1.55 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; color: #222a35; }
p, td, th, li, code { font-size: inherit; overflow-wrap: break-word; }
table { display: block; overflow-x: auto; }
pre { white-space: pre-wrap; }
svg { max-width: 100%; }
blockquote { margin: 0; padding: .1rem 1rem; border-left: 4px solid #dfe3ea; background: #fafbfc; }
"""
)


def add(part: Any) -> None:
    """Put a Panel object on the visitor's page, below the last prose that the script has passed."""
    import panel as pn

    frames = (frame.f_globals for frame, _ in traceback.walk_stack(None))
    script = next((each for each in frames if each["__name__"].startswith("bokeh_app")), {})
    if "_sections" not in script:
        script["_sections"] = _page(Path(script.get("__file__", "lesson")))
    # Panel offers no public way to tell which cell is running.
    passed = [
        cell for cell in getattr(pn.state, "_cell_outputs", ()) if cell in script["_sections"]
    ]
    script["_sections"][passed[-1] if passed else None].append(part)


def add_text(markdown: str) -> None:
    add(_text(markdown, formulas=False))  # it may hold a user's dollar signs


def _page(path: Path) -> dict[str | None, Any]:
    """Serve a column of sections, and return each by the id of the cell of prose that heads it."""
    import panel as pn

    # Panel's own copy of the prose has lost the backslashes of its formulas.
    cells = json.loads(path.read_bytes())["cells"] if path.suffix == ".ipynb" else []
    sections: dict[str | None, Any] = {None: pn.Column(sizing_mode="stretch_width")}
    for cell in cells:
        if cell["cell_type"] == "markdown" and "id" in cell:
            prose = _text("".join(cell["source"]), formulas=True)
            sections[cell["id"]] = pn.Column(prose, sizing_mode="stretch_width")
    styles = {"margin": "0 auto", "padding-bottom": "3rem"}
    page = pn.Column(*sections.values(), sizing_mode="stretch_width", max_width=1000, styles=styles)
    page.servable(title=path.stem.replace("_", " "))
    pn.pane.HTML().servable()  # Panel sends its typesetter only if a root of the page is HTML
    return sections


def _text(markdown: str, formulas: bool) -> Any:
    import panel as pn
    from nbconvert.filters import markdown2html_mistune

    def for_bokeh(found: re.Match[str]) -> str:
        tex = " ".join(html.unescape(found[2]).split())
        return rf"\({tex}\)" if found[1] == "$" else rf"<center>\[{tex}\]</center>"

    text = re.sub(r'<a class="anchor-link".*?</a>', "", markdown2html_mistune(markdown))
    if formulas:
        text = re.sub(r"(\$\$?)([^$]+)\1", for_bokeh, text)
    return pn.pane.HTML(
        text, disable_math=not formulas, stylesheets=[STYLE], sizing_mode="stretch_width"
    )
