"""The Your data view: a real record or a dropped file, denoised."""

import gzip
import io
import zipfile
from collections.abc import Hashable
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any, NamedTuple

import holoviews as hv
import pandas as pd
import panel as pn
import param

import quadlib as ql
from quadlib.files import reading, writing
from quadlib.files.columns import ROW
from quadlib.files.formats import load_table
from quadlib.files.options import SIGNAL_FORMATS, ReadOptions
from quadlib.real_data import RECORDS
from quadlib.signals.denoised_channels import Result, by_channel
from quadlib.suite.dashboard.file_view import OWN
from quadlib.suite.dashboard.signal_view import AUTO, SignalView
from quadlib.suite.explorers import parts
from quadlib.suite.plots import signals
from quadlib.suite.plots.frames import Frame, stacked
from quadlib.suite.reports import pages

# A download travels as one message, and a browser takes a few hundred megabytes at most.
PLAIN_ROWS, DOWNLOAD_ROWS = 1_500_000, 6_000_000
EXAMPLES = {name: (source.file, source.path.read_bytes()) for name, source in RECORDS.items()}


class Found(NamedTuple):
    name: str
    signal: Any  # a Series, or a DataFrame of channels
    result: Result
    traces: dict[Hashable, signals.Trace]
    histograms: list[Frame]
    tables: str
    code: list[str]


class YourData(SignalView):
    title, key = "Your data", "data"

    example: Any = param.Selector(default="Nile", objects=[*EXAMPLES, OWN], label="Record")
    y = param.String("", label="y column")
    more = param.String("", label="More channels")  # their columns, a line each
    sensitivity = param.Number(1.0, bounds=(0.25, 4), step=0.25, label="Sensitivity")
    levels = param.Integer(0, bounds=(0, 24), label="Levels (0: automatic)")
    sigma = param.Number(0.0, bounds=(0, None), label="Noise σ (0: automatic)")
    degree: Any = param.Selector(default=AUTO, objects=[AUTO, *"0123"], label="Highest degree")
    min_dwell = param.String("", label="Least dwell")
    period = param.String("", label="Period")

    def build(self) -> Any:
        widgets = pn.widgets
        self._glimpse: tuple[list[str], list[list[str]]] = [], []  # the names, and the first rows
        self._signal: tuple[Any, ReadOptions, pd.Series] | None = None  # spares reading again
        dropper = self.dropper(SIGNAL_FORMATS)
        self._columns = {
            name: widgets.Select(label=f"{name} column", sizing_mode="stretch_width")
            for name in "xy"
        }
        for name, select in self._columns.items():
            select.param.watch(
                lambda event, name=name: setattr(self, name, event.new or ""), "value"
            )
        # Not MultiChoice, which would run a column's name as HTML.
        self._more = widgets.MultiSelect(
            label="More channels (Ctrl-click)", size=4, sizing_mode="stretch_width"
        )
        self._more.param.watch(lambda event: setattr(self, "more", "\n".join(event.new)), "value")
        self._buttons = [
            self.download("CSV", ".denoised.csv", _csv),
            self.download("Model", ".model.json", _model),
            self.download(
                "Changes", ".changes.csv", lambda found: writing.changes_csv(found.result)
            ),
            self.download(
                "Report",
                ".report.html",
                lambda found: pages.signal_page(found.name, found.signal, found.result).encode(),
            ),
        ]
        self._figures, self._tables, self._preview = (
            parts.pane(name=name) for name in ("figures", "jumps", "preview")
        )
        self._plot, self._histograms = (
            pn.pane.HoloViews(sizing_mode="stretch_width", linked_axes=False, backend="bokeh")
            for _ in range(2)
        )
        self.param.watch(lambda event: self.reset(event.new), "example", precedence=0)
        controls = [
            self.widget("example", widgets.Select),
            *dropper,
            parts.pane(parts.text("To pool several files, go to Traces.")),
            *self._columns.values(),
            self._more,
            self.widget("sensitivity", widgets.FloatSlider),
            self.widget("levels", widgets.IntInput),
            self.widget("sigma", widgets.FloatInput),
            self.widget("degree", widgets.Select),
            *(
                self.widget(name, widgets.TextInput, placeholder="in units of x, or as 5ms, 7D")
                for name in ("min_dwell", "period")
            ),
            self.reading_card(),
            *self._buttons,
        ]
        return self.beside(
            controls, [self._figures, self._plot, self._histograms, self._tables, self._preview]
        )

    def compute(self, settings: SimpleNamespace) -> Found:
        file = EXAMPLES.get(settings.example) or self.uploaded()
        if settings.more and not settings.y:
            raise ValueError("choose the y column too, as the first of the channels")
        channels = list(dict.fromkeys([settings.y, *settings.more.split("\n")]))
        options = self.read_options(settings, channels if settings.more else settings.y)
        if not (self._signal and self._signal[0] is file and self._signal[1] == options):
            self._signal = file, options, self._read(*file, options)
        signal = self._signal[2]
        overrides = {
            "sigma": settings.sigma or None,
            "levels": settings.levels or None,
            "sensitivity": settings.sensitivity,
            "degree": None if settings.degree == AUTO else int(settings.degree),
            "min_dwell": settings.min_dwell.strip() or None,
            "period": settings.period.strip() or None,
        }
        result = ql.denoise(signal, progress=self.report, **overrides)
        shipped = settings.example != OWN
        source = f"RECORDS[{settings.example!r}].path" if shipped else repr(file[0])
        code = [
            "import quadlib as ql",
            *["from quadlib.real_data import RECORDS"] * shipped,
            "",
            "signal = "
            + parts.call(
                "ql.read_signal",
                source,
                **{key: value or None for key, value in asdict(options).items()},
            ),
            "result = " + parts.call("ql.denoise", "signal", **overrides),
            "result.changes",
        ]
        name = getattr(signal, "name", None)
        shown = list(by_channel(result, name).items())[: signals.MOST_CHANNELS]
        traces = {channel: signals.Trace(each) for channel, each in shown}
        tables = "".join(parts.frame(*each) for each in pages.signal_tables(result).items())
        histograms = signals.histograms(result, name)
        return Found(file[0], signal, result, traces, histograms, tables, code)

    def draw(self, settings: SimpleNamespace, found: Found) -> None:
        facts = writing.facts(found.signal, found.result)
        self._show_file()
        shown = {"file": found.name, **facts, "sigma": writing.rounded(facts["sigma"])}
        self._figures.object = parts.figures(
            {"noise σ" if key == "sigma" else key: value for key, value in shown.items()}
        )
        if source := RECORDS.get(settings.example):
            self._figures.object += parts.text(source.credit)
        self.status.object += parts.messages(found.signal.attrs["notes"], "warning")

        def zoomed(name: Hashable) -> hv.DynamicMap:
            return hv.DynamicMap(
                lambda x_range: found.traces[name].frame(facts["x"], name, x_range).element(),
                streams=[hv.streams.RangeX()],
            )

        # A grid even for one trace: under a lone figure, Bokeh gives the next grid no width.
        self._plot.object = stacked(list(map(zoomed, found.traces)))
        self._histograms.object = stacked(found.histograms) if found.histograms else None
        self._tables.object, self.code.object = found.tables, parts.code(found.code)
        self.offer(found.name, found)
        csv_button, model_button, rows = *self._buttons[:2], found.signal.size
        if found.signal.ndim > 1:
            model_button.filename = model_button.filename.replace(".model.json", ".models.zip")
        csv_button.filename += ".gz" * (rows > PLAIN_ROWS)
        if rows > DOWNLOAD_ROWS:
            csv_button.disabled = True
            advice = "the CSV is too large for a browser; write it with `quadlib denoise`"
            self.status.object += parts.messages([advice], "warning")

    def fail(self, error: Exception) -> None:
        super().fail(error)
        self._plot.object = self._histograms.object = None
        self._figures.object = self._tables.object = ""
        self._show_file()

    def _read(self, name: str, content: bytes, options: ReadOptions) -> pd.Series:
        self._glimpse, self._signal = ([], []), None
        with reading.naming(name):
            table = load_table(content, options)
            first_rows = zip(*(column[:6] for column in table.columns[:50]), strict=True)
            self._glimpse = table.labels[:50], [list(map(str, row)) for row in first_rows]
            return reading.signal_from(table, options)

    def _show_file(self) -> None:
        names, rows = self._glimpse
        self._preview.object = parts.table("The first rows, as read", names, rows) if names else ""
        # A column goes by its name, unless that is ambiguous.
        columns = {
            f"{j}: {name[:40]}": name if names.count(name) == 1 and str(j) not in names else str(j)
            for j, name in enumerate(names, 1)
        }
        for name, select in self._columns.items():
            options = {AUTO: "", **({"row number": ROW} if name == "x" else {}), **columns}
            value = getattr(self, name)
            select.param.update(
                options=options if value in options.values() else {**options, value: value},
                value=value,
            )
        chosen = self.more.split("\n") if self.more else []
        unknown = {each: each for each in chosen if each not in columns.values()}
        self._more.param.update(options=columns | unknown, value=chosen)


def _csv(found: Found) -> bytes:
    chunks = writing.csv_chunks(found.result)
    if found.signal.size > PLAIN_ROWS:
        chunks = (gzip.compress(chunk, 1) for chunk in chunks)
    return b"".join(chunks)


def _model(found: Found) -> bytes:
    models, packed = writing.models(found.result), io.BytesIO()
    if len(models) == 1:
        return models[0]
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, model in enumerate(models, 1):
            archive.writestr(f"model.{number}.json", model)
    return packed.getvalue()
