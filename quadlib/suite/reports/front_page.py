"""The reports' front page: the paper's idea, the tally of claims, and what each lesson found."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.suite import plots
from quadlib.suite.lessons import measuring
from quadlib.suite.lessons.claims import verdict_counts
from quadlib.suite.plots import pictures
from quadlib.suite.plots.frames import COLOURS, Layer
from quadlib.suite.reports import catalog, pages

SIZE = 14  # coefficients of both fits in the opening picture


def render(reports: Mapping[str, Mapping[str, Any]]) -> str:
    """`reports` has the facts and the error of each notebook that was run."""
    claims = {name: report.get("claims", []) for name, report in reports.items()}
    return pages.render(
        "index.html",
        title="The paper, reproduced",
        idea=_idea(),
        reports=reports,
        counts=verdict_counts(claim for own in claims.values() for claim in own),
        tallies={name: verdict_counts(own) for name, own in claims.items()},
        not_run=[each.name for each in catalog.shipped() if each.name not in reports],
        runs=_runs(reports),
    )


def _idea() -> dict[str, Any]:
    """A polynomial and a quadratic of one size, on the jump of lesson 01."""
    f = replace(examples.one_jump, domain=(-1, 1))
    with collected_warnings():
        polynomial, quadratic = (measuring.uniform(degree)(f, SIZE) for degree in (0, 2))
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
