"""The Your data tab: a real record or a dropped file, denoised or fitted."""

import gzip
import io
import zipfile
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import PurePosixPath
from types import SimpleNamespace
from typing import Any, cast

import holoviews as hv
import panel as pn
import param

from quadlib.core import display
from quadlib.core.checks import warn
from quadlib.core.denoising.denoised import Denoised
from quadlib.examples.real_data import RECORDS
from quadlib.files import reading
from quadlib.files.columns import ROW
from quadlib.files.formats import load_table
from quadlib.files.options import ReadOptions
from quadlib.signals.denoised_channels import Result, by_channel
from quadlib.suite.dashboard.file_tab import AUTO, OWN
from quadlib.suite.dashboard.signal_methods import FITS, MethodSettings
from quadlib.suite.dashboard.signal_tab import SignalTab, reading_code
from quadlib.suite.dashboard.tab import Found
from quadlib.suite.explorers import parts
from quadlib.suite.plots import signals
from quadlib.suite.plots.frames import Frame, stacked
from quadlib.suite.reports import pages
from quadlib.suite.results import signals as signal_results

# A download travels as one message, and a browser takes a few hundred megabytes at most.
PLAIN_ROWS, DOWNLOAD_ROWS = 1_500_000, 6_000_000


class YourData(SignalTab, MethodSettings):
    title, key, downloads = "Your data", "data", ("CSV", "Model", "Changes", "Report")

    example: Any = param.Selector(default="Nile", objects=[*RECORDS, OWN], label="Record")
    y = param.String("", label="y column")
    more = param.String("", label="More channels")  # their columns, a line each

    def controls(self) -> list[Any]:
        self._glimpse: tuple[list[str], list[Any]] = [], []  # the file's names, and its first rows
        self._last_read: tuple[Any, Any] = None, None  # what was asked for, and the signal
        self._columns = {
            name: pn.widgets.Select(label=f"{name} column", sizing_mode="stretch_width")
            for name in "xy"
        }
        for name, select in self._columns.items():
            select.param.watch(
                lambda event, name=name: setattr(self, name, event.new or ""), "value"
            )
        # Not MultiChoice, which would run a column's name as HTML.
        self._more = pn.widgets.MultiSelect(
            label="More channels (Ctrl-click)", size=3, sizing_mode="stretch_width"
        )
        self._more.param.watch(lambda event: setattr(self, "more", "\n".join(event.new)), "value")
        self._choices = pn.Column(*self._columns.values(), self._more, visible=False)
        return [*self.sources(), self._choices, self.reading_card(), *self.method_controls()]

    def layout(self) -> Any:
        self._preview = parts.pane(name="preview")  # it helps most when there are no results
        return self.beside(self.controls(), self._preview)

    def compute(self, settings: SimpleNamespace) -> Found:
        code = ["import quadlib as ql", ""]
        if record := RECORDS.get(settings.example):
            name, signal = record.file, reading.read_signal(record.path)
            code.insert(1, "from quadlib.examples.real_data import RECORDS")
            code.append(f"signal = ql.read_signal(RECORDS[{settings.example!r}].path)")
        else:
            name, signal, options = self._own_signal(settings)
            code.append("signal = " + reading_code(repr(name), options))
        for note in signal.attrs["notes"]:
            warn(note)
        signal, result, method_code = self.apply_method(signal, settings)
        facts = {"file": name, **signal_results.facts(signal, result)}
        facts["sigma"] = signal_results.rounded(facts["sigma"])
        if settings.method in FITS:  # it has an equation, and no levels
            model, histograms = cast(Denoised, result).representation, []
            facts["coefficients"] = model.size
            tables = parts.frame("Jumps", result.jumps) + parts.equation(display.latex(model))
        else:
            histograms = signals.histograms(result, getattr(signal, "name", None))
            tables = "".join(parts.frame(*each) for each in pages.signal_tables(result).items())
        return Found(
            _plot(signal, result, histograms),
            {"noise σ" if key == "sigma" else key: value for key, value in facts.items()},
            tables + (parts.text(record.credit) if record else ""),
            code + method_code,
            _downloads(name, signal, result),
        )

    def draw(self, found: Found) -> None:
        super().draw(found)
        self._show_columns()

    def fail(self, error: Exception) -> None:
        super().fail(error)
        self._show_columns()

    def _own_signal(self, settings: SimpleNamespace) -> tuple[str, Any, ReadOptions]:
        if not self.uploads.files:
            self._glimpse, self._last_read = ([], []), (None, None)
        ((name, content),) = self.uploaded().items()
        if settings.more and not settings.y:
            raise ValueError("choose the y column too, as the first of the channels")
        channels = dict.fromkeys(filter(None, [settings.y, *settings.more.split("\n")]))
        options = self.read_options(settings, list(channels))
        if self._last_read[0] != (content, options):
            self._glimpse, self._last_read = ([], []), (None, None)
            with reading.naming(name):
                table = load_table(content, options)
                first_rows = zip(*(column[:6].copy() for column in table.columns[:50]), strict=True)
                self._glimpse = table.labels, list(first_rows)
                self._last_read = (content, options), reading.signal_from(table, options)
        return name, self._last_read[1], options

    def _show_columns(self) -> None:
        names, rows = self._glimpse
        self._choices.visible = self.example == OWN
        self._preview.visible = self.example == OWN and bool(names)
        self._preview.object = parts.table("The first rows, as read", names[:50], rows)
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


def _plot(signal: Any, result: Result, histograms: list[Frame]) -> Callable[[], list[Any]]:
    """The arrays are prepared now, off the event loop."""
    y = getattr(signal, "name", None)
    shown = list(by_channel(result, y).items())[: signals.MOST_CHANNELS]
    traces = {channel: signals.Trace(each) for channel, each in shown}

    def zoomed(name: Hashable) -> hv.DynamicMap:
        return hv.DynamicMap(
            lambda x_range: (
                traces[name].frame(signal_results.x_label(signal), name, x_range).element()
            ),
            streams=[hv.streams.RangeX()],
        )

    # A grid even for one trace: under a lone figure, Bokeh gives the next grid no width.
    return lambda: [stacked(each) for each in (list(map(zoomed, traces)), histograms) if each]


def _downloads(name: str, signal: Any, result: Result) -> dict[str, Any]:
    stem, utc = PurePosixPath(name).stem, signal_results.in_utc(signal)
    chunks = partial(signal_results.csv_chunks, result, utc)
    downloads = {
        "CSV": (f"{stem}.denoised.csv", lambda: b"".join(chunks())),
        "Model": (f"{stem}.model.json", lambda: signal_results.models(result)[0]),
        "Changes": (f"{stem}.changes.csv", lambda: signal_results.timed_csv(result.changes, utc)),
        "Report": (f"{stem}.report.html", lambda: pages.signal_page(name, signal, result).encode()),
    }
    if signal.ndim > 1:
        downloads["Model"] = f"{stem}.models.zip", partial(_zipped_models, result)
    if signal.size > DOWNLOAD_ROWS:
        del downloads["CSV"]
        warn("the CSV is too large for a browser; write it with `quadlib denoise`")
    elif signal.size > PLAIN_ROWS:
        packed = partial(gzip.compress, compresslevel=1)
        downloads["CSV"] = f"{stem}.denoised.csv.gz", lambda: b"".join(map(packed, chunks()))
    return downloads


def _zipped_models(result: Result) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, model in enumerate(signal_results.models(result), 1):
            archive.writestr(f"model.{number}.json", model)
    return packed.getvalue()
