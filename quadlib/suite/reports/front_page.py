"""The reports' front page: the paper's idea, the tally of claims, and what each lesson found."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import quadlib as ql
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.suite import measuring, pictures, plots
from quadlib.suite.reports import catalog, pages
from quadlib.suite.styling import COLOURS, Layer

SIZE = 18  # coefficients of both fits in the opening picture


def render(reports: Mapping[str, Mapping[str, Any]]) -> str:
    """`reports` has the facts and the error of each notebook that was run."""
    claims = {name: report.get("claims", []) for name, report in reports.items()}
    return pages.render(
        "index.html",
        title="The paper, reproduced",
        idea=_idea(),
        reports=reports,
        counts=catalog.verdict_counts(claim for own in claims.values() for claim in own),
        tallies={name: catalog.verdict_counts(own) for name, own in claims.items()},
        not_run=[each.name for each in catalog.shipped() if each.name not in reports],
        runs=_runs(reports),
    )


def _idea() -> dict[str, Any]:
    """A polynomial and a quadratic of one size, on the paper's jump."""
    f = examples.one_jump
    with collected_warnings():
        polynomial = ql.fit(f, (SIZE - 1,), f.domain)
        quadratic = ql.fit(f, (SIZE // 2 - 1, SIZE // 2 - 1, 0), f.domain)
    frame = plots.branches(quadratic, height=330)
    *roots, chosen = frame.layers
    layers = [
        Layer(chosen.x, polynomial(chosen.x), "a polynomial", COLOURS[1], 1.5),
        *(replace(root, label="the two roots", colour=COLOURS[2]) for root in roots),
        replace(chosen, label="the chosen root", size=2.5),
    ]
    return {
        "picture": pictures.data_url(replace(frame, layers=layers)),
        "size": quadratic.size,
        "errors": [measuring.l2_error(model, f) for model in (polynomial, quadratic)],
    }


def _runs(reports: Mapping[str, Mapping[str, Any]]) -> list[tuple[dict[str, Any], list[str]]]:
    """Each distinct provenance, with the reports that have it."""
    runs: dict[str, tuple[dict[str, Any], list[str]]] = {}
    for name, report in reports.items():
        if origin := report.get("provenance"):
            runs.setdefault(repr(origin), (origin, []))[1].append(name)
    return list(runs.values())
