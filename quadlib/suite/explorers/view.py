"""What the views share: controls beside results, which follow them from off the event loop."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

import panel as pn
import param

from quadlib.core.checks import collected_warnings
from quadlib.suite.explorers import parts
from quadlib.suite.plots.showing import session_document

PATIENCE = 0.4  # seconds of work before the progress bar shows, and the old results are dimmed
WIDGETS = {
    param.Integer: pn.widgets.IntSlider,
    param.Number: pn.widgets.FloatSlider,
    param.Selector: pn.widgets.Select,
    param.Boolean: pn.widgets.Checkbox,
    param.String: pn.widgets.TextInput,
}


class View(param.Parameterized):
    """A subclass declares its settings as parameters, and implements `compute` and `draw`.

    The results either belong to the settings on the page, or are dimmed.
    """

    def __init__(self) -> None:
        super().__init__()
        self.status = parts.pane(name="status")
        self.progress = pn.indicators.Progress(
            visible=False, sizing_mode="stretch_width", max=100, bar_color="primary"
        )
        self.results = pn.Column(sizing_mode="stretch_width", css_classes=["results"])
        self.settled = asyncio.Event()  # set while the page answers to its settings
        self.incomplete = False  # whether an input is still on its way
        self._document = session_document()
        self._stale = self._busy = self._slow = False
        self._share = -1.0
        self.param.watch(lambda *_: self.request(), self.settings)

    @property
    def settings(self) -> list[str]:
        return [name for name in self.param if name != "name"]

    def compute(self, settings: SimpleNamespace) -> Any:
        """Runs in a thread, and so must not touch the page."""
        raise NotImplementedError

    def draw(self, found: Any) -> None:
        raise NotImplementedError

    async def follow_up(self, found: Any) -> None:
        """Slower work, once the first results are on the page."""

    def show(self, found: Any, warnings: Sequence[str]) -> None:
        self.status.object = self.told(warnings, "warning")
        self.draw(found)
        if not (self._stale or self.incomplete):
            parts.dim(self.results, False)

    def fail(self, error: Exception) -> None:
        self.status.object = self.told([str(error)], "error")
        parts.dim(self.results, True)

    def outdate(self) -> None:
        self.status.object = ""
        parts.dim(self.results, True)

    def told(self, messages: Sequence[str], level: str) -> str:
        return parts.messages(messages, level)

    def report(self, share: float = -1, stage: str = "") -> None:
        """Called from the work. If that is slow and no longer wanted, it is ended here."""
        if self._stale and self._slow:
            raise InterruptedError("the settings have changed")
        self._share = share

    def widget(self, name: str, kind: Any = None, **options: Any) -> Any:
        kind = kind or WIDGETS[type(self.param[name])]
        return kind.from_param(self.param[name], sizing_mode="stretch_width", **options)

    def beside(self, controls: Sequence[Any], *below: Any) -> Any:
        """On a phone the results go below the controls, and each takes the whole width."""
        outputs = self.progress, self.status, self.results, *below
        return pn.Row(
            pn.Column(*controls, margin=(10, 0), styles={"flex": "1 1 250px", "min-width": "0"}),
            pn.Column(*outputs, margin=(10, 0), styles={"flex": "999 1 28rem", "min-width": "0"}),
            sizing_mode="stretch_width",
            styles={"flex-wrap": "wrap"},
        )

    def request(self) -> None:
        """Redraw soon. Changes made while work is under way are taken together afterwards."""
        self._stale = True
        self.settled.clear()
        if not self._busy:
            self._busy = True
            pn.state.execute(self._refresh)

    async def work(
        self, function: Callable[[], Any], outdate: Callable[[], None] | None = None
    ) -> Any:
        """Run in a thread, so that other visitors are served. If it lasts, show a progress bar,
        and call `outdate` to mark what it will replace."""
        self._share = -1.0
        task = asyncio.ensure_future(asyncio.to_thread(function))
        try:
            while not (await asyncio.wait([task], timeout=PATIENCE))[0]:
                self.progress.param.update(visible=True, value=max(int(100 * self._share), -1))
                if outdate and not self._slow:
                    self._slow = True
                    await self.on_page(outdate)
            return task.result()
        finally:
            self.progress.visible = self._slow = False

    async def on_page(self, change: Callable[[], None]) -> None:
        """Make a change under the session's lock, and send it to the browser in one message."""
        if self._document is None:
            change()
            pn.io.push_notebook(self.results)  # a notebook hears nothing of Bokeh's own models
            return
        done = asyncio.get_running_loop().create_future()

        def locked() -> None:
            try:
                with pn.io.hold(self._document):
                    change()
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

        self._document.add_next_tick_callback(locked)
        await done

    async def _refresh(self) -> None:
        while self._stale:
            self._stale = False
            await self._refresh_once()
        self._busy = False
        if not self.incomplete:
            self.settled.set()

    async def _refresh_once(self) -> None:
        settings = SimpleNamespace(**self.param.values())
        try:
            with collected_warnings() as warnings:
                found = await self.work(partial(self.compute, settings), self.outdate)
            await self.on_page(partial(self.show, found, warnings))
            if not self._stale:
                await self.follow_up(found)
        except Exception as error:
            if self._stale:
                return
            if not isinstance(error, ValueError):
                logging.getLogger("quadlib").exception("%s failed", type(self).__name__)
            await self.on_page(partial(self.fail, error))
