"""What the tabs for a visitor's own files share."""

from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any, ClassVar

import panel as pn
import param

from quadlib.suite.dashboard.browser import Browser
from quadlib.suite.dashboard.tab import Tab
from quadlib.suite.dashboard.uploads import Uploads
from quadlib.suite.explorers import parts

OWN = "your file"  # the last choice among the examples
AUTO = "automatic"
MOST_LEVELS = 24  # keeps one visitor from holding the server


class FileTab(Tab):
    """A subclass has a setting `example`, which an upload turns to `OWN`. Nothing else changes a
    setting, so those for reading last from one file to the next.

    The `plot` that it finds is a function, which gives HoloViews objects.
    """

    formats: ClassVar[str]
    several: ClassVar[bool] = False

    # A typed number has no bounds here: its box would show one that they refuse, and not use it.
    levels = param.Integer(0, allow_None=True, label="Levels (0: automatic)")

    def __init__(self, browser: Browser) -> None:
        super().__init__(browser)
        self.uploads = Uploads(self.several)
        self._listing = parts.pane()
        self._arriving = 0  # drops of files that have begun and not ended
        self._refusals: list[str] = []

    def sources(self) -> list[Any]:
        """The controls that choose an example or a file."""
        zone = parts.pane(self.uploads.zone(self.key, self.formats))
        return [self.widget("example"), zone, self._listing]

    def uploaded(self) -> dict[str, bytes]:
        if self._refusals and not self.uploads.files:
            raise ValueError(self._refusals[0])
        if not self.uploads.files:
            raise ValueError("there is no file; drop one, or choose an example")
        return self.uploads.files

    def known_levels(self, settings: SimpleNamespace) -> int | None:
        if not 0 <= (settings.levels or 0) <= MOST_LEVELS:
            raise ValueError(f"“Levels” must be from 0 to {MOST_LEVELS}; got {settings.levels}")
        return settings.levels or None

    def hear(self, message: Mapping[str, Any]) -> None:
        """Of files that arrive in chunks between a "begin" and an "end", or of one to remove."""
        match message["kind"]:
            case "begin":
                self._arriving += 1
                self._refusals = []
                self.settled.clear()
                if not self.several:
                    self.uploads.remove(None)
            case "chunk":
                try:
                    self.uploads.receive(**message["chunk"])
                except ValueError as error:
                    self._refusals.append(str(error))
                return
            case "end":
                self._arriving -= 1
                if message["unreadable"]:
                    self._refusals.append("the browser could not read a file; drop it again")
                self.example = OWN
            case "remove":
                self._refusals = []
                self.uploads.remove(message.get("name"))
        self._listing.object = self.uploads.listing(self.key)
        self.incomplete = self._arriving > 0
        self.outdate()
        if self.incomplete:
            self.status.object = parts.text("Uploading…")
        else:
            self.request()

    def show(self, found: Any, warnings: Iterable[str]) -> None:
        refusals = self._refusals if self.example == OWN else []
        super().show(found, [*refusals, *warnings])
        self.results.visible = True

    def draw_plot(self, plot: Any) -> None:
        self.plots.objects = [
            pn.pane.HoloViews(each, sizing_mode="stretch_width", linked_axes=False, backend="bokeh")
            for each in plot()
        ]

    def fail(self, error: Exception) -> None:
        """Even dimmed, the results could pass for those of the file that failed."""
        super().fail(error)
        self.results.visible, self.plots.objects = False, []

    def names(self) -> Iterable[str]:
        return [*self.uploads.files, *self._refusals]
