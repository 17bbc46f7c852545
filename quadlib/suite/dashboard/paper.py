"""The Paper tab: each claim with its figure, as the shipped notebooks hold them, and a link to its
experiment."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

from quadlib.suite.lessons.claims import verdict_counts
from quadlib.suite.reports import catalog, pages

EXPERIMENTS = tomllib.loads((files(__package__) / "experiments.toml").read_text("utf-8"))


@cache
def claims() -> str:
    lessons = {each.title: _with_evidence(each) for each in catalog.shipped()}
    counts = verdict_counts(claim for own in lessons.values() for claim in own)
    return pages.render("claims.html", lessons=lessons, counts=counts)


def _with_evidence(lesson: catalog.Notebook) -> list[dict[str, Any]]:
    pictures = [
        f"data:{kind};base64,{''.join(content)}"
        for output in catalog.outputs(lesson.document)
        for kind, content in output.get("data", {}).items()
        if kind.startswith("image/")
    ]
    found = catalog.recorded(lesson.document)["claims"]
    for claim in found:
        claim["picture"] = pictures[claim["plot"] - 1] if claim["plot"] else None
        claim["link"], claim["lesson"] = link(lesson.name, claim["claim"]), lesson.name
    return found


def link(lesson: str, claim: str) -> str | None:
    for phrase, settings in EXPERIMENTS.get(lesson[:2], {}).items():
        if phrase in claim:
            view = "denoise" if "case" in settings else "approximate"
            query = {f"{view}.{name}": value for name, value in settings.items()}
            return "?" + urlencode({"view": view, **query})
    return None
