"""What the views of a user's own file share: the upload and the downloads."""

import io
import re
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

import panel as pn

from quadlib.core.text import printable
from quadlib.suite.explorers import parts
from quadlib.suite.explorers.view import View

MOST_MEGABYTES = 200
OWN = "your file"  # the last choice among the examples


class _Dropper(pn.widgets.FileDropper):
    """The limit that Panel offers is checked by the browser alone."""

    refused: Callable[[str], None]

    def _process_event(self, event: Any) -> None:
        data = event.data
        if event.event_name == "upload_event":
            if data["chunk"] == 1 and not self.multiple:  # an abandoned file is let go
                self._file_buffer.clear()
            elif data["chunk"] == 1:
                self._file_buffer.pop(data["name"], None)
            elif data["name"] not in self._file_buffer:
                return
            held = sum(len(chunk) for chunks in self._file_buffer.values() for chunk in chunks)
            held += sum(map(len, self.value.values())) * self.multiple
            if held + len(data["data"]) > MOST_MEGABYTES * 10**6:
                self._file_buffer.clear()
                what = "files are" if self.multiple else "file is"
                self.refused(f"the {what} over the limit of {MOST_MEGABYTES} MB")
                return
        super()._process_event(event)


class FileView(View):
    """`file` is the name and content of the upload, and `found` what is shown of it.

    A subclass has a setting `example`, which an upload turns to `OWN`.
    """

    file: tuple[str, bytes] | None = None
    found: Any = None

    def dropper(self, formats: str, several: bool = False) -> list[Any]:
        self._downloads: list[tuple[Any, str]] = []
        dropper = _Dropper(
            max_file_size=f"{MOST_MEGABYTES}MB",
            chunk_size=4_000_000,
            previews=[],
            multiple=several,
            stylesheets=[
                ".filepond--root { font-size: 13px; margin-bottom: 0; max-height: 240px; }"
            ],
            min_height=76,  # or the text below is at times laid out before the widget has a size
            sizing_mode="stretch_width",
        )
        dropper.refused = lambda message: self.fail(ValueError(message))
        dropper.param.watch(self._receive, "value")
        return [dropper, parts.pane(parts.text(f"{formats}, up to {MOST_MEGABYTES} MB."))]

    def reset(self, example: str) -> None:
        """Settings that suit one file seldom suit the next."""
        defaults = {key: type(self).param[key].default for key in self.settings}
        self.param.update(defaults | {"example": example})

    def uploaded(self) -> tuple[str, bytes]:
        if not self.file:
            raise ValueError("drop a file on the left, or choose an example")
        return self.file

    def download(self, label: str, ending: str, make: Callable[[Any], bytes]) -> Any:
        async def content() -> io.BytesIO:
            return io.BytesIO(await self.work(make, self.found))

        button = pn.widgets.FileDownload(
            callback=content,
            filename="result" + ending,
            label=f"Download {label}",
            disabled=True,
            sizing_mode="stretch_width",
        )
        self._downloads.append((button, ending))
        return button

    def offer(self, name: str, found: Any) -> None:
        self.found, stem = found, re.sub(r"[^\w.-]+", "_", PurePosixPath(name).stem)[:80]
        for button, ending in self._downloads:
            button.param.update(filename=stem + ending, disabled=False)

    def fail(self, error: Exception) -> None:
        """A subclass clears its results too, lest they pass for those of the file that failed."""
        message = re.sub(r"--([a-z-]+)", lambda flag: f"“{flag[1].replace('-', ' ')}”", str(error))
        super().fail(ValueError(message))
        self.found, self.code.object = None, ""
        for button, _ in self._downloads:
            button.disabled = True

    def _receive(self, event: Any) -> None:
        if not event.new:
            return
        name, content = list(event.new.items())[-1]
        if self.file and self.file[0] == name and self.file[1] is content:
            return
        self.file = printable(name), content.encode() if isinstance(content, str) else content
        self.reset(OWN)
        self.request()
