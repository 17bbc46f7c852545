"""The Your data view: a dropped file, denoised."""

import gzip
import io
import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import PurePosixPath
from types import SimpleNamespace
from typing import Any, NamedTuple

import holoviews as hv
import pandas as pd
import panel as pn
import param

import quadlib as ql
from quadlib import examples
from quadlib.core import storage
from quadlib.suite import plots
from quadlib.suite.dashboard import parts
from quadlib.suite.dashboard.view import View
from quadlib.suite.files import reading, writing
from quadlib.suite.files.options import ReadOptions, UnreadableFile
from quadlib.suite.reports import pages
from quadlib.suite.text import printable

MOST_MEGABYTES = 200
MOST_ROWS = 300  # of the table of jumps
# A download travels as one message, and a browser takes a few hundred megabytes at most.
PLAIN_ROWS, DOWNLOAD_ROWS = 1_500_000, 6_000_000
AUTO = "automatic"
FILE_SETTINGS = ("x", "y", "delimiter", "decimal", "date_order", "sheet", "skip_rows", "encoding")


class Found(NamedTuple):
    name: str
    signal: pd.Series
    result: ql.Denoised
    trace: plots.Trace
    tables: str
    code: list[str]


class YourData(View):
    title, key = "Your data", "data"

    x = param.String("", label="x column")
    y = param.String("", label="y column")
    sensitivity = param.Number(1.0, bounds=(0.25, 4), step=0.25, label="Sensitivity")
    levels = param.Integer(0, bounds=(0, 24), label="Levels (0: automatic)")
    sigma = param.Number(0.0, bounds=(0, None), label="Noise σ (0: automatic)")
    delimiter: Any = param.Selector(default=AUTO, objects=[AUTO, ",", ";", "tab", "space", "|"])
    decimal: Any = param.Selector(default=AUTO, objects=[AUTO, ".", ","])
    date_order: Any = param.Selector(default=AUTO, objects=[AUTO, "dmy", "mdy", "ymd"])
    sheet = param.String("")
    skip_rows = param.Integer(0, bounds=(0, None))
    encoding = param.String("")

    def build(self) -> Any:
        widgets = pn.widgets
        self._file = "nile.csv", examples.nile_path().read_bytes()
        self._found: Found | None = None
        self._glimpse: tuple[list[str], list[list[str]]] = [], []  # the names, and the first rows
        self._signal: tuple[Any, ReadOptions, pd.Series] | None = None  # spares reading again
        self._dropper = widgets.FileDropper(
            max_file_size=f"{MOST_MEGABYTES}MB",
            chunk_size=4_000_000,
            previews=[],
            stylesheets=[".filepond--root { font-size: 13px; margin-bottom: 0; }"],
            sizing_mode="stretch_width",
        )
        self._dropper.param.watch(self._receive, "value")
        self._columns = {
            name: widgets.Select(label=f"{name} column", sizing_mode="stretch_width")
            for name in "xy"
        }
        for name, select in self._columns.items():
            select.param.watch(
                lambda event, name=name: setattr(self, name, event.new or ""), "value"
            )
        self._downloads = [
            self._download("CSV", ".denoised.csv", _csv),
            self._download(
                "Model",
                ".model.json",
                lambda found: storage.dumps(found.result.representation).encode(),
            ),
            self._download(
                "Report",
                ".report.html",
                lambda found: pages.signal_page(found.name, found.signal, found.result).encode(),
            ),
        ]
        self._figures, self._tables, self._preview = (
            parts.pane(name=name) for name in ("figures", "jumps", "preview")
        )
        self._plot = pn.pane.HoloViews(
            sizing_mode="stretch_width", linked_axes=False, backend="bokeh"
        )
        kinds = {
            "sheet": widgets.TextInput,
            "encoding": widgets.TextInput,
            "skip_rows": widgets.IntInput,
        }
        self._reading = pn.Card(
            *(self.widget(name, kinds.get(name, widgets.Select)) for name in FILE_SETTINGS[2:]),
            title="Reading options",
            collapsed=True,
            sizing_mode="stretch_width",
            margin=10,
        )
        controls = [
            self._dropper,
            parts.pane(parts.text(f"CSV, TSV, text, xlsx or npy, up to {MOST_MEGABYTES} MB.")),
            *self._columns.values(),
            self.widget("sensitivity", widgets.FloatSlider),
            self.widget("levels", widgets.IntInput),
            self.widget("sigma", widgets.FloatInput),
            self._reading,
            *(button for button, _ in self._downloads),
        ]
        return self.beside(controls, [self._figures, self._plot, self._tables, self._preview])

    def compute(self, settings: SimpleNamespace) -> Found:
        file = self._file
        given = {key: getattr(settings, key) for key in FILE_SETTINGS}
        options = ReadOptions(
            **{key: value for key, value in given.items() if value not in (AUTO, "")}
        )
        if not (self._signal and self._signal[0] is file and self._signal[1] == options):
            self._signal = file, options, self._read(*file, options)
        signal = self._signal[2]
        overrides = {
            "sigma": settings.sigma or None,
            "levels": settings.levels or None,
            "sensitivity": settings.sensitivity,
        }
        result = ql.denoise(signal, progress=self.report, **overrides)
        shipped = file[1] == examples.nile_path().read_bytes()
        source = "nile_path()" if shipped else repr(file[0])
        code = [
            "import quadlib as ql",
            *["from quadlib.examples import nile_path"] * shipped,
            "",
            "signal = "
            + parts.call(
                "ql.read_signal",
                source,
                **{key: value or None for key, value in asdict(options).items()},
            ),
            "result = " + parts.call("ql.denoise", "signal", **overrides),
            "result.jumps",
        ]
        return Found(file[0], signal, result, plots.Trace(result), _jumps_table(result), code)

    def draw(self, settings: SimpleNamespace, found: Found) -> None:
        self._found, facts = found, writing.facts(found.signal, found.result)
        self._show_file()
        shown = {"file": found.name, **facts, "sigma": f"{found.result.sigma:.4g}"}
        self._figures.object = parts.figures(
            {"noise σ" if key == "sigma" else key: value for key, value in shown.items()}
        )
        self.status.object += parts.messages(found.signal.attrs["notes"], "warning")

        def zoomed(x_range: Any) -> hv.Overlay:
            return found.trace.frame(facts["x"], facts["y"], x_range).element()

        self._plot.object = hv.DynamicMap(zoomed, streams=[hv.streams.RangeX()])
        self._tables.object, self.code.object = found.tables, parts.code(found.code)
        stem = re.sub(r"[^\w.-]+", "_", PurePosixPath(found.name).stem)[:80]
        for button, suffix in self._downloads:
            button.param.update(filename=stem + suffix, disabled=False)
        csv_button, rows = self._downloads[0][0], found.signal.size
        csv_button.filename += ".gz" * (rows > PLAIN_ROWS)
        if rows > DOWNLOAD_ROWS:
            csv_button.disabled = True
            advice = "the CSV is too large for a browser; write it with `quadlib denoise`"
            self.status.object += parts.messages([advice], "warning")

    def fail(self, error: Exception) -> None:
        """Clear the last results too: they must not pass for those of the file that failed."""
        message = re.sub(r"--([a-z-]+)", lambda flag: f"“{flag[1].replace('-', ' ')}”", str(error))
        super().fail(ValueError(message))
        self._found = self._plot.object = None
        self._figures.object = self._tables.object = self.code.object = ""
        self._reading.collapsed &= not re.search(r"--(?![xy]\b)[a-z]", str(error))
        for button, _ in self._downloads:
            button.disabled = True
        self._show_file()

    def _read(self, name: str, content: bytes, options: ReadOptions) -> pd.Series:
        self._glimpse, self._signal = ([], []), None
        with reading.naming(name):
            if len(content) > MOST_MEGABYTES * 10**6:
                raise UnreadableFile(f"it is over the limit of {MOST_MEGABYTES} MB")
            table = reading.open_table(content, options)
            first_rows = zip(*(column[:6] for column in table.columns[:50]), strict=True)
            self._glimpse = reading.labels(table)[:50], [list(map(str, row)) for row in first_rows]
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
            options = {AUTO: "", **({"row number": reading.ROW} if name == "x" else {}), **columns}
            value = getattr(self, name)
            select.param.update(
                options=options if value in options.values() else {**options, value: value},
                value=value,
            )

    def _receive(self, event: Any) -> None:
        if not event.new:
            return
        name, content = list(event.new.items())[-1]
        if self._file[0] == name and self._file[1] is content:
            return
        self._file = printable(name), content.encode() if isinstance(content, str) else content
        self.param.update(
            {key: type(self).param[key].default for key in [*FILE_SETTINGS, "sigma", "levels"]}
        )
        self.request()

    def _download(self, label: str, suffix: str, make: Callable[[Found], bytes]) -> tuple[Any, str]:
        async def content() -> io.BytesIO:
            return io.BytesIO(await self.work(make, self._found))

        button = pn.widgets.FileDownload(
            callback=content,
            filename="signal" + suffix,
            label=f"Download {label}",
            disabled=True,
            sizing_mode="stretch_width",
        )
        return button, suffix


def _csv(found: Found) -> bytes:
    chunks = writing.csv_chunks(found.result)
    if found.signal.size > PLAIN_ROWS:
        chunks = (gzip.compress(chunk, 1) for chunk in chunks)
    return b"".join(chunks)


def _jumps_table(result: ql.Denoised) -> str:
    jumps = result.jumps
    if jumps.empty:
        return parts.text("No jump was found.", "heading")
    rows = (
        [
            f"{value:.{digits}g}" if isinstance(value, float) else value
            for value, digits in zip(row, (12, 2, 4, 2), strict=True)
        ]
        for row in jumps.head(MOST_ROWS).itertuples(index=False)
    )
    heading = "Jumps" if len(jumps) <= MOST_ROWS else f"The first {MOST_ROWS} of {len(jumps)} jumps"
    return parts.table(heading, ["place", "± standard error", "size", "± standard error"], rows)
