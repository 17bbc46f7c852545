"""What the tabs for signals in files share: the options of the reader."""

import re
from dataclasses import asdict, fields
from types import SimpleNamespace
from typing import Any

import panel as pn
import param

from quadlib.files.options import SIGNAL_FORMATS, ReadOptions
from quadlib.suite.dashboard.file_tab import AUTO, FileTab
from quadlib.suite.explorers import parts

OPTIONS = [each.name for each in fields(ReadOptions) if each.name not in ("x", "y")]
HINTS = {"missing": "such as: -9999, ERR", "where": "such as: site=north; depth=5"}


class SignalTab(FileTab):
    formats = SIGNAL_FORMATS

    x = param.String("", label="x column")
    delimiter: Any = param.Selector(default=AUTO, objects=[AUTO, ",", ";", "tab", "space", "|"])
    decimal: Any = param.Selector(default=AUTO, objects=[AUTO, ".", ","])
    date_order: Any = param.Selector(default=AUTO, objects=[AUTO, "dmy", "mdy", "ymd"])
    sheet = param.String("")
    skip_rows = param.Integer(0, allow_None=True)
    encoding = param.String("")
    missing = param.String("")
    transpose = param.Boolean(False)
    where = param.String("")

    def reading_card(self) -> Any:
        """It opens when an option is set or asked for, so that none acts unseen."""
        widgets = {name: self.widget(name) for name in OPTIONS if name != "skip_rows"}
        widgets["skip_rows"] = self.widget("skip_rows", pn.widgets.IntInput)
        for name, hint in HINTS.items():
            widgets[name].placeholder = hint
        self._reading = pn.Card(
            *map(widgets.get, OPTIONS),
            title="Reading your file",
            collapsed=True,
            sizing_mode="stretch_width",
            margin=10,
        )
        self.param.watch(lambda *_: self._reading.param.update(collapsed=False), OPTIONS)
        return self._reading

    def read_options(self, settings: SimpleNamespace, y: list[str]) -> ReadOptions:
        if re.search(r"\d,\d", settings.missing):
            raise ValueError(
                "in “Missing”, put a space after the comma between two marks, and write a "
                "decimal mark as a point"
            )
        given = {name: getattr(settings, name) for name in ("x", *OPTIONS)}
        given |= {"y": y, "missing": comma_separated(settings.missing)}
        given["where"] = settings.where.split(";")
        return ReadOptions(
            **{name: value for name, value in given.items() if value and value != AUTO}
        )

    def fail(self, error: Exception) -> None:
        super().fail(error)
        if any(f"--{name.replace('_', '-')}" in str(error) for name in OPTIONS):
            self._reading.collapsed = False


def comma_separated(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def reading_code(source: str, options: ReadOptions) -> str:
    given = {name: value for name, value in asdict(options).items() if value}
    return parts.call("ql.read_signal", source, **given)
