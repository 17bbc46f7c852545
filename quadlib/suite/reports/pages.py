"""HTML pages that hold all they need, and so work offline."""

import copy
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2

from quadlib.core.checks import collected_warnings
from quadlib.suite.lessons import provenance
from quadlib.suite.lessons.claims import VERDICTS
from quadlib.suite.plots.durations import spoken
from quadlib.suite.reports.catalog import outputs

if TYPE_CHECKING:
    import pandas as pd

    from quadlib.core.denoising.denoised_image import DenoisedImage
    from quadlib.files.pictures.reading import Picture
    from quadlib.signals.denoised_channels import Result
    from quadlib.suite.batch.pooling import Pool

MOST_ROWS = 1000  # of a table in a page
RATES = "Rates per unit of x, or a second for times, with 95% intervals"

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("quadlib.suite.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters |= {"spoken": spoken, "described": provenance.described}
_TEMPLATES.globals |= {"meanings": VERDICTS, "most_rows": MOST_ROWS}


def render(template: str, **values: Any) -> str:
    """Every value is escaped, unless the template marks it as our own HTML."""
    return _TEMPLATES.get_template(template).render(scripts=_scripts, **values)


@cache
def _scripts(*bundles: Any) -> str:
    from bokeh.resources import Resources

    # Not `render_js`, which adds links to the scripts of any Panel widget that has been imported.
    resources = Resources(mode="inline", components=list(bundles), log_level="warn")
    return "".join(f"<script>{script}</script>" for script in resources.js_raw)


def notebook_page(document: Any, title: str, error: str | None) -> str:
    from nbconvert import HTMLExporter
    from pygments.formatters import HtmlFormatter

    exporter = HTMLExporter(
        template_name="basic",
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    document, claims = copy.deepcopy(document), []
    for output in outputs(document):
        if claim := output.get("metadata", {}).get("quadlib", {}).get("claim"):
            claims.append(claim)
            output.data = {"text/html": render("claim.html", claim=claim, number=len(claims))}
    body = exporter.from_notebook_node(document)[0]
    return render(
        "notebook.html",
        title=title,
        body=body,
        error=error,
        claims=claims,
        code_style=HtmlFormatter().get_style_defs(".highlight"),
    )


def embed_bokeh(document: Any) -> None:
    """Put BokehJS before a notebook's first plot, so that it also shows when opened in Jupyter."""
    for output in outputs(document):
        if 'class="plot"' in output.get("data", {}).get("text/html", ""):
            output.data["text/html"] = _scripts("bokeh") + output.data["text/html"]
            return


def signal_page(name: str, signal: Any, result: "Result") -> str:
    from quadlib.signals.denoised_channels import by_channel
    from quadlib.suite.plots import showing, signals
    from quadlib.suite.results.signals import facts, x_label

    ylabel = getattr(signal, "name", None)
    with collected_warnings() as doubts:
        tables = signal_tables(result)
    return render(
        "signal.html",
        title=name,
        facts=facts(signal, result),
        notes=[*signal.attrs.get("notes", ()), *doubts],
        figure=showing.embedded(signals.overview(result, x_label(signal), ylabel)),
        tests={channel: each.verdicts for channel, each in by_channel(result, ylabel).items()},
        tables=tables | {"Segments": result.segments},
    )


def signal_tables(result: "Result") -> dict[str, "pd.DataFrame"]:
    levels = result.levels
    changes = result.changes.sort_values("major", ascending=False, kind="stable")
    tables = {"Changes": changes, "Levels": levels.reset_index(drop="branch" in levels)}
    return tables | ({RATES: rates} if len(rates := result.rates) else {})


def pool_page(pool: "Pool", warnings: Sequence[str]) -> str:
    from quadlib.suite.plots import showing, signals

    return render(
        "signal.html",
        title="Pooled traces",
        facts=pool.facts,
        notes=warnings,
        figure=showing.embedded(signals.pooled(pool.group, *pool.labels)),
        tables=pool_tables(pool) | {"Segments": pool.table("segments")},
        leading=2,
    )


def pool_tables(pool: "Pool") -> dict[str, "pd.DataFrame"]:
    return {RATES: pool.table("rates"), "Levels": pool.table("levels")}


def image_page(name: str, picture: "Picture", result: "DenoisedImage") -> str:
    from quadlib.suite.plots import images, showing
    from quadlib.suite.results.images import facts, regions

    frames = result.branch.shape[:-2]
    return render(
        "signal.html",
        title=name,
        facts=facts(picture, result),
        notes=[*picture.notes, *(f"the plots show frame {n // 2} of {n}" for n in frames)],
        figure=showing.embedded(images.overview(result)),
        tables={"Regions": regions(result)},
    )
