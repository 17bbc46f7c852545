"""The Traces view: several files of one system, pooled into rates."""

from dataclasses import asdict
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import panel as pn
import param

import quadlib as ql
from quadlib.core.checks import collected_warnings, warn
from quadlib.core.text import printable
from quadlib.files import pooling, writing
from quadlib.files.options import SIGNAL_FORMATS
from quadlib.suite.dashboard.file_view import OWN
from quadlib.suite.dashboard.signal_view import SignalView
from quadlib.suite.explorers import parts
from quadlib.suite.plots import signals
from quadlib.suite.plots.frames import Frame, stacked
from quadlib.suite.reports import pages
from quadlib.switching_examples import fret_traces

EXAMPLE = "simulated FRET"


class Found(NamedTuple):
    pool: pooling.Pool
    warnings: list[str]
    frames: list[Frame]
    tables: str
    code: list[str]


class Traces(SignalView):
    title, key = "Traces", "traces"

    example: Any = param.Selector(default=EXAMPLE, objects=[EXAMPLE, OWN], label="Traces")
    y = param.String("", label="y columns")
    levels = param.Integer(0, bounds=(0, 24), label="Levels (0: automatic)")
    shown = param.Integer(1, bounds=(1, None), label="Trace to show")

    def build(self) -> Any:
        self._files: dict[str, bytes] = {}
        self._pooled: tuple[Any, pooling.Pool, list[str]] | None = None  # spares pooling again
        self._figures, self._tables = parts.pane(name="figures"), parts.pane(name="rates")
        self._plot = pn.pane.HoloViews(
            sizing_mode="stretch_width", linked_axes=False, backend="bokeh"
        )
        controls = [
            self.widget("example", pn.widgets.Select),
            *self.dropper(f"A file for each trace: {SIGNAL_FORMATS}", several=True),
            self.widget("x", pn.widgets.TextInput, placeholder="a name or a number"),
            self.widget("y", pn.widgets.TextInput, placeholder="such as: donor, acceptor"),
            self.widget("levels", pn.widgets.IntInput),
            self.widget("shown", pn.widgets.IntInput),
            self.reading_card(),
            *(
                self.download(name.title(), f".{name}.csv", partial(_csv, name))
                for name in ("rates", "levels", "segments")
            ),
            self.download(
                "Report", ".report.html", lambda found: pages.pool_page(*found[:2]).encode()
            ),
        ]
        return self.beside(controls, [self._figures, self._tables, self._plot])

    def compute(self, settings: SimpleNamespace) -> Found:
        columns = [name.strip() for name in settings.y.split(",") if name.strip()]
        options = self.read_options(settings, columns if len(columns) > 1 else "".join(columns))
        levels, files = settings.levels or None, self._files
        if settings.example == OWN and not files:
            raise ValueError("drop the files on the left, or choose the example")
        asked = settings.example, options, levels, files
        if not (self._pooled and self._pooled[0] == asked):
            with collected_warnings() as warnings:
                if settings.example == OWN:
                    sources = {name: partial(files.__getitem__, name) for name in files}
                    pool = pooling.pooled(sources, options, levels, self.report)
                else:
                    traces = fret_traces()
                    pool = pooling.Pool(
                        ql.denoise_traces(traces, levels=levels, progress=self.report), traces, {}
                    )
            self._pooled = asked, pool, warnings
        _, pool, warnings = self._pooled
        for message in warnings:
            warn(message)
        code = ["from quadlib.switching_examples import fret_traces", "", "traces = fret_traces()"]
        if settings.example == OWN:
            read = parts.call(
                "ql.read_signal", "name", **{k: v or None for k, v in asdict(options).items()}
            )
            code = [
                "",
                f"names = {list(pool.group)!r}",
                f"traces = {{name: {read} for name in names}}",
            ]
        code = [
            "import quadlib as ql",
            *code,
            "group = " + parts.call("ql.denoise_traces", "traces", levels=levels),
            "group.rates",
        ]
        key = list(pool.group)[min(settings.shown, len(pool.group)) - 1]
        tables = "".join(parts.frame(*each) for each in pages.pool_tables(pool).items())
        return Found(pool, warnings, signals.pooled(pool.group, *pool.labels, [key]), tables, code)

    def draw(self, settings: SimpleNamespace, found: Found) -> None:
        self._figures.object, self._tables.object = parts.figures(found.pool.facts), found.tables
        self._plot.object, self.code.object = stacked(found.frames), parts.code(found.code)
        self.offer("pooled", found)

    def fail(self, error: Exception) -> None:
        super().fail(error)
        self._plot.object, self._figures.object, self._tables.object = None, "", ""

    def _receive(self, event: Any) -> None:
        self._files = {
            printable(name): content.encode() if isinstance(content, str) else content
            for name, content in sorted(event.new.items())
        }
        self.example = OWN
        self.request()


def _csv(name: str, found: Found) -> bytes:
    return writing.timed_csv(found.pool.table(name))
