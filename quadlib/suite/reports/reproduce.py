"""`quadlib reproduce`: run the notebooks, and gather their verdicts."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quadlib.core import atomic
from quadlib.suite.batch import receipts, runner
from quadlib.suite.lessons.claims import VERDICTS, verdict_counts
from quadlib.suite.reports import catalog, execution, front_page

TABLE_HEADING = "# The paper's claims, checked"


def reproduce(
    names: Sequence[str], assignments: Sequence[str], out: Path, workers: int | None = None
) -> bool:
    """Whether every notebook ran. The index also lists reports of earlier runs into `out`."""
    chosen = _chosen(names)
    given = catalog.split_assignments(assignments, chosen)
    parameters = [
        {key: each.parse(key, text) for key, text in given.items() if key in each.defaults}
        for each in chosen
    ]
    sources = [catalog.FOLDER, *(each.folder for each in chosen if each.folder)]
    if out.resolve() in [folder.resolve() for folder in sources]:
        raise ValueError(
            f"the reports would overwrite the notebooks in {out}; choose another --out"
        )
    jobs = [
        execution.job(each.name, each, values)
        for each, values in zip(chosen, parameters, strict=True)
    ]
    outcomes = runner.run(jobs, out, workers=workers, resume=False)

    reports = {}
    for name in sorted({*(page.stem for page in out.glob("*.html")), *outcomes}):
        if name in outcomes:
            reports[name] = {**outcomes[name].facts, "error": outcomes[name].error}
        elif f"{name}.ipynb" in (kept := receipts.read(receipts.path_of(out, name)))["files"]:
            reports[name] = {**kept["facts"], "error": kept["error"]}
    claims = [
        {"notebook": name, **claim}
        for name, report in reports.items()
        for claim in report.get("claims", ())
    ]
    atomic.write_text(out / "claims.json", json.dumps(claims, indent=1, ensure_ascii=False) + "\n")
    atomic.write_text(out / "index.html", front_page.render(reports))
    succeeded = not any(outcome.error for outcome in outcomes.values())
    if succeeded and not names and not given:
        write_table([each for each in claims if each["notebook"] in outcomes], out / "README.md")
    return succeeded


def _chosen(names: Sequence[str]) -> list[catalog.Notebook]:
    """Each has a page named after it, so no two may share a name."""
    chosen: dict[str, catalog.Notebook] = {}
    for notebook in map(catalog.find, names):
        first = chosen.setdefault(notebook.name.lower(), notebook)
        if first.document != notebook.document or notebook.name.lower() == "index":
            raise ValueError(f"two pages would be named {notebook.name}.html; rename the notebook")
    return list(chosen.values()) or catalog.shipped()


def refresh(table: Path) -> bool:
    """Renew the outputs of the committed notebooks, and the table of claims from them."""
    with tempfile.TemporaryDirectory() as folder:
        jobs = [execution.job(each.name, each, {}, "static") for each in catalog.shipped()]
        outcomes = runner.run(jobs, Path(folder), resume=False)
        for name in (name for name, outcome in outcomes.items() if not outcome.error):
            atomic.write_text(
                catalog.FOLDER / f"{name}.ipynb", Path(folder, f"{name}.ipynb").read_text("utf-8")
            )
    write_table(committed_claims(), table)
    return not any(outcome.error for outcome in outcomes.values())


def committed_claims() -> list[dict[str, Any]]:
    """The verdicts in the outputs of the shipped notebooks."""
    return [
        {"notebook": each.name, **claim}
        for each in catalog.shipped()
        for claim in catalog.recorded(each.document)["claims"]
    ]


def write_table(claims: Sequence[dict[str, Any]], path: Path) -> None:
    """Write the table, unless some other README is there."""
    if not path.exists() or path.read_bytes().startswith(TABLE_HEADING.encode()):
        atomic.write_text(path, claims_table(claims))


def claims_table(claims: Sequence[dict[str, Any]]) -> str:
    lines = [
        TABLE_HEADING,
        "",
        "`quadlib reproduce` writes this table when it runs every notebook at its defaults. The",
        "measurements behind each verdict are in the notebook, and in `index.html` after a run.",
        "",
        *(f"- **{name}:** {VERDICTS[name]}" for name in verdict_counts(claims)),
        "",
        "| Notebook | Claim | In the paper | Criterion | Verdict | Readings |",
        "|---|---|---|---|---|---|",
    ]
    for claim in claims:
        link = f"[{claim['notebook'][:2]}](../notebooks/{claim['notebook']}.ipynb)"
        cells = [
            link,
            claim["claim"],
            claim["source"],
            claim["criterion"],
            f"**{claim['verdict']}**",
            "<br>".join(f"*{r['outcome']}:* {r['reading']}" for r in claim.get("readings", ())),
        ]
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"
