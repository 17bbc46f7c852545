"""`quadlib sweep`: one notebook over a grid of parameters, gathered into a table and a page."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from quadlib.core import atomic
from quadlib.suite import plots
from quadlib.suite.batch import runner
from quadlib.suite.lessons import provenance
from quadlib.suite.plots import showing
from quadlib.suite.reports import attachments, catalog, execution, pages
from quadlib.suite.results.writing import table_csv

MOST_RUNS = 10_000


def sweep(
    name: str, assignments: Sequence[str], out: Path | None, **where: Any
) -> tuple[Path, bool]:
    """The page, and whether every run succeeded."""
    notebook = catalog.find(name)
    axes = {}
    for key, text in catalog.split_assignments(assignments, [notebook]).items():
        values = (notebook.parse(key, item) for item in _items(text))
        axes[key] = list({repr(value): value for value in values}.values())  # each once
    if not axes:
        raise ValueError("a sweep needs values to run over, such as -p seed=0,1,2")
    if (count := math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise ValueError(
            f"the grid has {count} points, over the limit of {MOST_RUNS}; give fewer values"
        )
    points = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    grid = {_run_name(point): point for point in points}
    out = out or Path("reports") / f"sweep-{notebook.name}"
    # Runs would overwrite each other's files in one folder, so each gets a copy of it.
    inputs = cache(partial(attachments.beside, notebook.folder)) if notebook.folder else dict
    notebook = replace(notebook, folder=None)
    jobs = [execution.job(run, notebook, point, inputs=inputs) for run, point in grid.items()]
    outcomes = runner.run(jobs, out, **where)
    rows = [
        {
            **{
                key: str(value) if isinstance(value, list) else value
                for key, value in grid[run].items()
            },
            "status": "failed" if outcome.error else "ok",
            **{
                f"{key}_result" if key in axes else key: value
                for key, value in outcome.facts.get("results", {}).items()
            },
            "report": f"{run}.html" if outcome.facts else None,
            "error": outcome.error,
        }
        for run, outcome in outcomes.items()
    ]
    columns = [
        *dict.fromkeys(key for row in rows for key in row if key not in ("report", "error")),
        "report",
        "error",
    ]
    rows = [{key: row.get(key) for key in columns} for row in rows]
    atomic.write_text(out / "results.csv", table_csv(rows))
    figures = _figures(pd.DataFrame(rows), list(axes), columns[len(axes) + 1 : -2])
    page = pages.render(
        "sweep.html",
        title=f"Sweep of {notebook.name}",
        rows=rows,
        columns=columns,
        figures=figures,
        provenance=provenance.of_this_run(),
    )
    atomic.write_text(out / "index.html", page)
    return out / "index.html", not any(outcome.error for outcome in outcomes.values())


def _items(text: str) -> list[str]:
    """Split at the commas that are outside brackets, so that [1,2],[3,4] is two lists."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "[") - (character == "]")
        if character == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += character
    return items


def _run_name(point: dict[str, Any]) -> str:
    """Readable where the values allow it, and the same whatever else is in the grid."""
    words = "_".join(
        f"{key}-{value:g}" for key, value in sorted(point.items()) if isinstance(value, int | float)
    )
    digest = hashlib.sha256(ascii(sorted(point.items())).encode()).hexdigest()[:8]
    return f"{words[:80].replace('+', '')}_{digest}".lstrip("_")


def _figures(table: pd.DataFrame, parameters: list[str], results: list[str]) -> list[str]:
    """Each result against the first parameter that varies, by the second unless that is a seed."""
    varied = sorted(
        (key for key in parameters if table[key].nunique() > 1), key=lambda key: key == "seed"
    )
    x, by = (varied or parameters)[0], next((key for key in varied[1:] if key != "seed"), None)
    return [
        showing.embedded(plots.against(known.astype({result: float}), x, result, by))
        for result in results
        if len(known := table.dropna(subset=result))
    ]
