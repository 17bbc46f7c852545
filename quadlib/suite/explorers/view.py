"""What the views share: controls beside results, work off the event loop, settings in the URL."""

import asyncio
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import panel as pn
import param

from quadlib.core.checks import collected_warnings
from quadlib.suite.explorers import parts
from quadlib.suite.plots.showing import session_document

PATIENCE = 0.4  # seconds of work before the progress bar shows


class View(param.Parameterized):
    """A subclass declares its settings as parameters, and implements `compute` and `draw`."""

    title: ClassVar[str]
    key: ClassVar[str]  # its name in the URL

    def __init__(self, query: Mapping[str, str]) -> None:
        super().__init__()
        self.status = parts.pane(name="status")
        self.progress = pn.indicators.Progress(
            visible=False, sizing_mode="stretch_width", max=100, bar_color="primary"
        )
        self.code = parts.pane(name="code")
        self._document = session_document()
        self._stale = self._busy = False
        self._share = -1.0
        self._restore(query)
        self.layout = self.build()
        self.param.watch(lambda *_: self.request(), self.settings)

    @property
    def settings(self) -> list[str]:
        return [name for name in self.param if name != "name"]

    def build(self) -> Any:
        raise NotImplementedError

    def compute(self, settings: SimpleNamespace) -> Any:
        """Runs in a thread, and so must not touch the page."""
        raise NotImplementedError

    def draw(self, settings: SimpleNamespace, found: Any) -> None:
        raise NotImplementedError

    async def follow_up(self, settings: SimpleNamespace, found: Any) -> None:
        """Slower work, once the first results are on the page."""

    def show(self, settings: Any, found: Any, warnings: Sequence[str]) -> None:
        self.status.object = parts.messages(warnings, "warning")
        self.draw(settings, found)

    def fail(self, error: Exception) -> None:
        self.status.object = parts.messages([str(error)], "error")

    def report(self, share: float, stage: str) -> None:
        self._share = share

    def widget(self, name: str, kind: Any, **options: Any) -> Any:
        return kind.from_param(self.param[name], sizing_mode="stretch_width", **options)

    def beside(self, controls: Sequence[Any], results: Sequence[Any]) -> Any:
        return pn.Row(
            pn.Column(*controls, width=240, margin=(10, 6, 10, 0)),
            pn.Column(
                self.progress,
                self.status,
                *results,
                self.code,
                sizing_mode="stretch_width",
                margin=(10, 0),
                styles={"min-width": "min(100%, 28rem)"},
            ),
            sizing_mode="stretch_width",
            styles={"flex-wrap": "wrap"},  # on a phone the results go below the controls
        )

    def request(self) -> None:
        """Redraw soon. Changes made while work is under way are taken together afterwards."""
        self._stale = True
        if not self._busy:
            self._busy = True
            pn.state.execute(self._refresh)

    def query(self) -> dict[str, str]:
        """The settings that differ from their defaults."""
        changed = (
            name for name in self.settings if getattr(self, name) != type(self).param[name].default
        )
        return {f"{self.key}.{name}": str(getattr(self, name)) for name in changed}

    async def work(self, function: Any, *arguments: Any) -> Any:
        """Run in a thread, so that other visitors are served, with a progress bar if it lasts."""
        self._share = -1.0
        task = asyncio.ensure_future(asyncio.to_thread(function, *arguments))
        try:
            while not (await asyncio.wait([task], timeout=PATIENCE))[0]:
                self.progress.param.update(visible=True, value=max(int(100 * self._share), -1))
            return task.result()
        finally:
            self.progress.visible = False

    async def _refresh(self) -> None:
        try:
            while self._stale:
                self._stale = False
                await self._refresh_once()
        finally:
            self._busy = False

    async def on_page(self, change: Callable[[], None]) -> None:
        """Make a change under the session's lock, and send it to the browser in one message."""
        if self._document is None:
            change()
            pn.io.push_notebook(self.layout)  # a notebook hears nothing of Bokeh's own models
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

    async def _refresh_once(self) -> None:
        settings = SimpleNamespace(**self.param.values())

        try:
            with collected_warnings() as warnings:
                found = await self.work(self.compute, settings)
            await self.on_page(partial(self.show, settings, found, warnings))
            if not self._stale:
                await self.follow_up(settings, found)
        except Exception as error:
            if not isinstance(error, ValueError):
                logging.getLogger("quadlib").exception("the %s view failed", self.key)
            await self.on_page(partial(self.fail, error))

    def _restore(self, query: Mapping[str, str]) -> None:
        """Take the settings in a URL. One that does not fit keeps its default."""
        for name in self.settings:
            if (text := query.get(f"{self.key}.{name}")) is None:
                continue
            default = getattr(self, name)
            try:
                value = text == "True" if isinstance(default, bool) else type(default)(text)
                if not isinstance(value, float) or math.isfinite(value):
                    setattr(self, name, value)
            except ValueError:
                continue
