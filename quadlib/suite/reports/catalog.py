"""The notebooks, their parameters, and what their outputs have recorded."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import quadlib
from quadlib.suite.lessons import parameters

PACKAGE = Path(quadlib.__file__).parent
# A wheel carries the notebooks inside the package; a clone has them beside it.
FOLDER = PACKAGE / "notebooks" if (PACKAGE / "notebooks").is_dir() else PACKAGE.parent / "notebooks"


@dataclass(frozen=True)
class Notebook:
    """`folder` is where a user's own notebook lies; None for one that comes with quadlib."""

    name: str
    title: str
    defaults: dict[str, Any]
    document: dict[str, Any]
    folder: Path | None = None

    def parse(self, key: str, text: str) -> Any:
        """`text` as a value of the type that the parameter's default has."""
        return parameters.typed(f"{key} of {self.name}", text, self.defaults[key])


def load(path: Path) -> Notebook:
    try:
        document = json.loads(path.read_bytes())
        cells = [(cell, "".join(cell["source"])) for cell in document["cells"]]
        tagged = [
            source for cell, source in cells if "parameters" in cell["metadata"].get("tags", ())
        ]
        defaults = parameters.assigned("\n".join(tagged))
    except SyntaxError as error:
        raise ValueError(f"the parameters cell of {path} is not Python: {error}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is no notebook: {error}") from None
    headings = (
        source.split("\n")[0][2:]
        for cell, source in cells
        if cell["cell_type"] == "markdown" and source.startswith("# ")
    )
    return Notebook(path.stem, next(headings, path.stem), defaults, document)


def shipped() -> list[Notebook]:
    return [load(path) for path in sorted(FOLDER.glob("[0-9]*.ipynb"))]


def find(name: str) -> Notebook:
    """By a path to any notebook, or by a shipped one's number, name or a unique part of it."""
    if name.endswith(".ipynb") and Path(name).is_file():
        return replace(load(Path(name)), folder=Path(name).absolute().parent)
    wanted, notebooks = name.removesuffix(".ipynb"), shipped()
    matches = [each for each in notebooks if each.name.startswith(wanted.zfill(2))]
    matches = matches or [each for each in notebooks if wanted in each.name]
    if len(matches) != 1:
        names = ", ".join(each.name for each in matches or notebooks)
        raise ValueError(
            f"{name!r} names {'several notebooks' if matches else 'no notebook'}; "
            f"choose from {names}"
        )
    return matches[0]


def split_assignments(assignments: Sequence[str], notebooks: Sequence[Notebook]) -> dict[str, str]:
    """key=value pairs, each key a parameter of at least one of the notebooks."""
    known, pairs = sorted({key for notebook in notebooks for key in notebook.defaults}), {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise ValueError(f"-p takes key=value; got {assignment!r}")
        if key not in known:
            raise ValueError(f"unknown parameter {key!r}; choose from {', '.join(known) or 'none'}")
        if key in pairs:
            raise ValueError(f"the parameter {key} is given twice; give it once")
        pairs[key] = value
    return pairs


def outputs(document: Mapping[str, Any]) -> list[Any]:
    return [output for cell in document["cells"] for output in cell.get("outputs", ())]


def recorded(document: Mapping[str, Any]) -> dict[str, Any]:
    """The claims, the results and the last finding that `lesson` left in a notebook's outputs."""
    entries = [output.get("metadata", {}).get("quadlib", {}) for output in outputs(document)]
    return {
        "claims": [dict(entry["claim"]) for entry in entries if "claim" in entry],
        "finding": next(
            (dict(each["finding"]) for each in entries[::-1] if "finding" in each), None
        ),
        "results": {
            key: value for entry in entries for key, value in entry.get("results", {}).items()
        },
    }
