"""Judge a claim of a paper: under each fair reading, and only at the settings it is about."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quadlib.suite.lessons import figures
from quadlib.suite.lessons.telling import say

VERDICTS = {
    "reproduced": "It holds under every reading that we tried.",
    "depends on the reading": "The paper leaves a choice open, and the claim holds under some.",
    "partly": "Only some of its parts hold.",
    "slip of the pen": "It is wrong as written, but right as it was plainly meant.",
    "not reproduced": "It holds under no reading.",
    "no verdict": "This run's settings are not those that the claim is about.",
}


def setting(name: str, value: Any, judged_at: Any, *, or_more: bool = False) -> str:
    """For `only_at` of `claim`: why a run with this value cannot judge it, or "" if it can.

    >>> setting("cycles", 3, 10), setting("draws", 500, 100, or_more=True)
    ('it is judged at cycles = 10, and this run has 3', '')
    """
    if value == judged_at or (or_more and value > judged_at):
        return ""
    more = " or more" if or_more else ""
    return f"it is judged at {name} = {judged_at}{more}, and this run has {value}"


def claim(
    statement: str,
    *,
    source: str,
    criterion: str,
    holds: Any = None,
    measured: str = "",
    readings: Mapping[str, tuple[Any, str]] | None = None,
    slip: bool = False,
    only_at: Iterable[str] = (),
    plot: int | None = None,
) -> None:
    """Show a claim with its verdict, and keep both for the reports.

    Parameters
    ----------
    statement, source, criterion
        What is claimed, where, and what must be measured for it to hold.
    holds, measured
        Whether the criterion is met, or a list of that for each of its parts; and the figures.
    readings
        In place of those two, where a choice is left open: `(holds, measured)` for each reading.
    slip
        Whether the readings are the claim as it is written, and then as it was meant.
    only_at
        Results of `setting`. If this run departs from any, there is no verdict.
    plot
        The number of the plot with the evidence, from 1, if that is not the last one shown.
    """
    if (holds is None) == (not readings):
        raise ValueError("a claim takes either holds and measured, or readings")
    rows = [
        {"reading": name, "outcome": _outcome(met), "measured": found}
        for name, (met, found) in (readings or {"": (holds, measured)}).items()
    ]
    verdict = _verdict([row["outcome"] for row in rows], slip)
    if reason := "; ".join(filter(None, only_at)):
        verdict, rows = "no verdict", [row | {"outcome": ""} for row in rows]
    entry: dict[str, Any] = {
        "claim": statement,
        "source": source,
        "criterion": criterion,
        "measured": measured or "; ".join(f"{row['reading']}: {row['measured']}" for row in rows),
        "verdict": verdict,
        "readings": rows if readings else [],
        "reason": reason,
        "plot": plot or figures.count or None,
    }
    say(_markdown(entry), claim=entry)


def verdict_counts(claims: Iterable[Mapping[str, Any]]) -> dict[str, int]:
    verdicts = [each["verdict"] for each in claims]
    return {each: verdicts.count(each) for each in VERDICTS if each in verdicts}


def _outcome(holds: Any) -> str:
    parts = np.asarray(holds, dtype=bool)
    return "fails" if not parts.any() else "holds" if parts.all() else "holds in part"


def _verdict(outcomes: list[str], slip: bool) -> str:
    if slip and (outcomes[0], outcomes[-1]) == ("fails", "holds"):
        return "slip of the pen"
    if len(set(outcomes)) > 1:
        return "depends on the reading"
    return {"holds": "reproduced", "holds in part": "partly", "fails": "not reproduced"}[
        outcomes[0]
    ]


def _markdown(entry: Mapping[str, Any]) -> str:
    paragraphs = [f"**{entry['verdict'].capitalize()}.** {entry['claim']} ({entry['source']})"]
    if entry["reason"]:
        paragraphs.append(f"*Why:* {entry['reason']}")
    paragraphs.append(f"*Criterion:* {entry['criterion']}")
    rows = [
        " | ".join(cell.replace("|", r"\|") for cell in row.values()) for row in entry["readings"]
    ]
    table = [f"| {row} |" for row in ("Reading | Outcome | Measured", ":-- | :-- | :--", *rows)]
    paragraphs.append("\n".join(table) if rows else f"*Measured:* {entry['measured']}")
    return "\n".join(f"> {line}".rstrip() for line in "\n\n".join(paragraphs).split("\n"))
