"""What the views of signals in files share: the options of the reader."""

import re
from types import SimpleNamespace
from typing import Any

import panel as pn
import param

from quadlib.files.options import ReadOptions
from quadlib.suite.dashboard.file_view import FileView

AUTO = "automatic"
WIDGETS = {
    **dict.fromkeys(["delimiter", "decimal", "date_order"], pn.widgets.Select),
    "sheet": pn.widgets.TextInput,
    "skip_rows": pn.widgets.IntInput,
    **dict.fromkeys(["encoding", "missing"], pn.widgets.TextInput),
    "transpose": pn.widgets.Checkbox,
}


class SignalView(FileView):
    x = param.String("", label="x column")
    delimiter: Any = param.Selector(default=AUTO, objects=[AUTO, ",", ";", "tab", "space", "|"])
    decimal: Any = param.Selector(default=AUTO, objects=[AUTO, ".", ","])
    date_order: Any = param.Selector(default=AUTO, objects=[AUTO, "dmy", "mdy", "ymd"])
    sheet = param.String("")
    skip_rows = param.Integer(0, bounds=(0, None))
    encoding = param.String("")
    missing = param.String("")
    transpose = param.Boolean(False)

    def reading_card(self) -> Any:
        self._reading = pn.Card(
            *(self.widget(name, kind) for name, kind in WIDGETS.items()),
            title="Reading options",
            collapsed=True,
            sizing_mode="stretch_width",
            margin=10,
        )
        return self._reading

    def read_options(self, settings: SimpleNamespace, y: str | list[str]) -> ReadOptions:
        given: dict[str, Any] = {key: getattr(settings, key) for key in ("x", *WIDGETS)} | {"y": y}
        return ReadOptions(
            **{key: value for key, value in given.items() if value not in (AUTO, "")}
        )

    def fail(self, error: Exception) -> None:
        super().fail(error)
        self._reading.collapsed &= not re.search(r"--(?![xy]\b)[a-z]", str(error))
