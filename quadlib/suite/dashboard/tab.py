"""What the tabs share: results with their tables, code and downloads; and settings in the URL."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, NamedTuple

import panel as pn

from quadlib.core.checks import collected_warnings
from quadlib.suite.dashboard.browser import Browser
from quadlib.suite.dashboard.wording import for_the_page
from quadlib.suite.explorers import parts
from quadlib.suite.explorers.explorer import Explorer


class Found(NamedTuple):
    """All that a tab shows or offers of one computation, so that no part can outlive the rest."""

    plot: Any
    numbers: dict[str, Any]
    tables: str
    code: list[str]
    # By each button's label: the name of the file, and what makes its content.
    downloads: Mapping[str, tuple[str, Callable[[], bytes]]] = {}
    subject: Any = None  # for `follow_up`


class Tab(Explorer):
    """A subclass implements `controls`, and a `compute` that returns a `Found`."""

    title: ClassVar[str]
    key: ClassVar[str]  # its name in the URL
    downloads: ClassVar[Sequence[str]] = ()

    def __init__(self, browser: Browser) -> None:
        super().__init__()
        self.opened = False  # a tab computes nothing until it is first looked at
        self._browser = browser
        self._offered: Mapping[str, Any] = {}
        self._buttons = {
            label: pn.widgets.Button(
                label=f"Download {label}", on_click=partial(self._download, label), margin=4
            )
            for label in self.downloads
        }
        self._tables, self._code = parts.pane(name="tables"), parts.pane(name="code")
        buttons = pn.FlexBox(*self._buttons.values(), margin=(0, 6), sizing_mode="stretch_width")
        self.results.objects = [self.numbers, buttons, self.plots, self._tables, self._code]
        self._offer({})

    def controls(self) -> list[Any]:
        raise NotImplementedError

    def layout(self) -> Any:
        return self.beside(self.controls())

    def request(self) -> None:
        if self.opened:
            super().request()

    def draw(self, found: Found) -> None:
        super().draw(found)
        self._tables.object, self._code.object = found.tables, parts.code(found.code)
        self._offer(found.downloads)

    def fail(self, error: Exception) -> None:
        super().fail(error)
        self._offer({})

    def told(self, messages: Sequence[str], level: str) -> str:
        return super().told([for_the_page(each, self.names()) for each in messages], level)

    def names(self) -> Iterable[str]:
        """The visitor's own text that a message may hold."""
        return ()

    def query(self) -> dict[str, str]:
        """The settings that differ from their defaults."""
        return {
            f"{self.key}.{name}": str(getattr(self, name))
            for name in self.settings
            if getattr(self, name) != type(self).param[name].default
        }

    def restore(self, query: Mapping[str, str]) -> None:
        """Take the settings in a URL. One that is absent, or does not fit, gets its default."""
        for name in self.settings:
            default = type(self).param[name].default
            value, text = default, query.get(f"{self.key}.{name}", str(default))
            with suppress(ValueError):
                read = text == "True" if isinstance(default, bool) else type(default)(text)
                if not isinstance(read, float) or math.isfinite(read):
                    value = read
            try:
                setattr(self, name, value)
            except ValueError:
                setattr(self, name, default)

    def _offer(self, downloads: Mapping[str, Any]) -> None:
        self._offered = downloads
        for label, button in self._buttons.items():
            button.disabled = label not in downloads

    async def _download(self, label: str, _click: Any) -> None:
        """It waits for work under way, and so gives the result of what is on the page."""
        await self.settled.wait()
        if label not in self._offered:
            return
        name, make = self._offered[label]
        with collected_warnings() as notes:
            try:
                content = await self.work(make)
                name = re.sub(r"[^\w.-]+", "_", name)[-120:]
                await self.on_page(partial(self._browser.download, name, content))
            except (ValueError, OSError, ImportError) as error:
                notes.append(f"nothing was saved: {error}")
        if (told := self.told(notes, "warning")) not in self.status.object:
            self.status.object += told
