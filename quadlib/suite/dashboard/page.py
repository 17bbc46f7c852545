"""The whole page: a tab for each view. Each visitor gets one of their own."""

from functools import cache
from typing import Any
from urllib.parse import urlencode

import panel as pn

from quadlib.suite.dashboard.approximating import Approximate
from quadlib.suite.dashboard.denoising import Denoise
from quadlib.suite.dashboard.images import Images
from quadlib.suite.dashboard.traces import Traces
from quadlib.suite.dashboard.your_data import YourData
from quadlib.suite.explorers import parts
from quadlib.suite.lessons.claims import verdict_counts
from quadlib.suite.plots import showing
from quadlib.suite.reports import catalog, pages

HEADER = (
    '<div style="background:#16335c;color:#fff;padding:12px 20px;font-size:14px">'
    '<b style="font-size:20px;margin-right:16px">quadlib</b>'
    "Functions with jumps, as smooth branches and an index</div>"
)
TABS = ".bk-tab { padding: 9px 18px; font-size: 15px; } .bk-tab.bk-active { color: #1f5fbf; }"
FONT = {
    "--bokeh-base-font": 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif',
    "color": "#222a35",
}


class Dashboard(pn.viewable.Viewer):
    """The app, for a server's session or as the last line of a notebook's cell."""

    def __init__(self) -> None:
        super().__init__()
        self._served = showing.session_document() is not None
        if not self._served:
            showing.prepare()
        pn.extension("filedropper", inline=not self._served)
        arguments = pn.state.session_args if self._served else {}
        query = {key: values[-1].decode(errors="replace") for key, values in arguments.items()}
        self.views = [kind(query) for kind in (Approximate, Denoise, YourData, Traces, Images)]
        self._keys = [*(view.key for view in self.views), "paper"]
        self._opened: set[int] = set()
        self.tabs = pn.Tabs(
            *((view.title, view.layout) for view in self.views),
            ("Paper", parts.pane(_claims(), "claims")),
            active=self._keys.index(query["view"]) if query.get("view") in self._keys else 0,
            dynamic=True,
            sizing_mode="stretch_width",
            max_width=1400,
            margin=(8, 12),
            stylesheets=[TABS],
        )
        self.tabs.param.watch(self._open, "active")
        self.tabs.param.watch(self._write_url, "active")
        for view in self.views:
            view.param.watch(self._write_url, view.settings)
        pn.state.onload(self._open) if self._served else self._open()

    def __panel__(self) -> Any:
        header = pn.pane.HTML(HEADER, sizing_mode="stretch_width", margin=0)
        return pn.Column(header, self.tabs, sizing_mode="stretch_width", styles=FONT)

    def _open(self, *_: Any) -> None:
        """A view computes nothing until it is first looked at."""
        if (active := self.tabs.active) < len(self.views) and active not in self._opened:
            self._opened.add(active)
            self.views[active].request()

    def _write_url(self, *_: Any) -> None:
        if self._served and pn.state.location:
            settings = {key: value for view in self.views for key, value in view.query().items()}
            pn.state.location.search = "?" + urlencode(
                {"view": self._keys[self.tabs.active], **settings}
            )


@cache
def _claims() -> str:
    groups = {
        each.title: claims
        for each in catalog.shipped()
        if (claims := catalog.recorded(each.document)["claims"])
    }
    counts = verdict_counts(claim for claims in groups.values() for claim in claims)
    return pages.render("claims.html", groups=groups, counts=counts)
