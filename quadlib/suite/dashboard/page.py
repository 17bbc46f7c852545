"""The whole page, which agrees with its URL. Each visitor gets one of their own."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode

import panel as pn

from quadlib.suite.dashboard import paper
from quadlib.suite.dashboard.approximating import Approximate
from quadlib.suite.dashboard.browser import Browser
from quadlib.suite.dashboard.denoising import Denoise
from quadlib.suite.dashboard.images import Images
from quadlib.suite.dashboard.tab import Tab
from quadlib.suite.dashboard.traces import Traces
from quadlib.suite.dashboard.your_data import YourData
from quadlib.suite.explorers import parts
from quadlib.suite.plots import showing

HEADER = (
    '<div style="background:#16335c;color:#fff;padding:12px 20px;font-size:14px">'
    '<b style="font-size:20px;margin-right:16px">quadlib</b>'
    "Functions with jumps, as smooth branches and an index</div>"
)
TABS = """
.bk-headers-wrapper { flex-wrap: wrap; }
.bk-tab { padding: 9px 18px; font-size: 15px; }
.bk-tab.bk-active { color: #1f5fbf; }
"""
FONT = {
    "--bokeh-base-font": 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif',
    "color": "#222a35",
}


class Dashboard(pn.viewable.Viewer):
    """The app, for a server's session or as the last line of a notebook's cell."""

    def __init__(self) -> None:
        super().__init__()
        if document := showing.session_document():
            document.config.reconnect_session = False  # a new session would not be this page's
        else:
            showing.prepare()
        pn.extension(inline=not document)
        self._browser = Browser(served=bool(document), height=0, margin=0)
        self._browser.on_msg(lambda event: self._hear(event.data))
        kinds = Approximate, Denoise, YourData, Traces, Images
        self.views: list[Any] = [kind(self._browser) for kind in kinds]
        self._keys = [*(view.key for view in self.views), "paper"]
        self.tabs = pn.Tabs(
            *((view.title, view.layout()) for view in self.views),
            ("Paper", parts.pane(paper.claims(), "claims")),
            dynamic=True,
            sizing_mode="stretch_width",
            max_width=1400,
            margin=8,
            stylesheets=[TABS],
        )
        arguments = pn.state.session_args if document else {}
        query = {key: values[-1].decode(errors="replace") for key, values in arguments.items()}
        self._follow(query, self.views)
        self.tabs.param.watch(self._open, "active")
        self.tabs.param.watch(self._write_url, "active")
        for view in self.views:
            view.param.watch(self._write_url, view.settings)
        if document:
            pn.state.onload(self._open)
        else:
            self._open()

    def __panel__(self) -> Any:
        header = pn.pane.HTML(HEADER, sizing_mode="stretch_width", margin=0)
        return pn.Column(self._browser, header, self.tabs, sizing_mode="stretch_width", styles=FONT)

    def _hear(self, message: Mapping[str, Any]) -> None:
        query = dict(parse_qsl(message.get("search", "")[1:], keep_blank_values=True))
        if message["kind"] == "history":
            self._follow(query, self.views)
        elif message["kind"] == "link":  # it speaks of one tab alone
            self._follow(query, [view for view in self.views if view.key == query.get("view")])
            self._write_url()
        else:
            self.views[self._keys.index(message["tab"])].hear(message)

    def _follow(self, query: Mapping[str, str], views: Sequence[Tab]) -> None:
        self._following = True  # the states on the way are no steps of the history
        for view in views:
            view.restore(query)
        self.tabs.active = self._keys.index(query["view"]) if query.get("view") in self._keys else 0
        self._following = False

    def _open(self, *_: Any) -> None:
        for view in self.views:
            if view.key == self._keys[self.tabs.active] and not view.opened:
                view.opened = True
                view.request()

    def _write_url(self, *_: Any) -> None:
        if not self._following:
            query = {"view": self._keys[self.tabs.active]}
            for view in self.views:
                query |= view.query()
            self._browser.set_address("?" + urlencode(query))
