"""The Traces tab: several files of one system, pooled into rates."""

from functools import partial
from types import SimpleNamespace
from typing import Any

import panel as pn
import param

import quadlib as ql
from quadlib.core.checks import collected_warnings, warn
from quadlib.examples.switching import fret_traces
from quadlib.files.options import ReadOptions
from quadlib.suite.batch import pooling
from quadlib.suite.dashboard.file_tab import OWN
from quadlib.suite.dashboard.signal_tab import SignalTab, comma_separated, reading_code
from quadlib.suite.dashboard.tab import Found
from quadlib.suite.explorers import parts
from quadlib.suite.plots import signals
from quadlib.suite.plots.frames import stacked
from quadlib.suite.reports import pages

EXAMPLE = "simulated FRET"


class Traces(SignalTab):
    title, key, several = "Traces", "traces", True
    downloads = "Rates", "Levels", "Segments", "Report"

    example: Any = param.Selector(default=EXAMPLE, objects=[EXAMPLE, OWN], label="Traces")
    y = param.String("", label="y columns")
    shown = param.Integer(1, allow_None=True, label="Trace to show")

    def controls(self) -> list[Any]:
        self._last_pooled: tuple[Any, ...] = (None,)  # what was asked for, the pool, its warnings
        self.results.objects = [self.results[k] for k in (0, 1, 3, 2, 4)]  # the rates come first
        return [
            *self.sources(),
            parts.pane(parts.text("Each file is one trace, and its columns are named below.")),
            self.widget("x", placeholder="a name or a number"),
            self.widget("y", placeholder="such as: donor, acceptor"),
            self.reading_card(),
            self.widget("levels", pn.widgets.IntInput),
            self.widget("shown", pn.widgets.IntInput),
        ]

    def compute(self, settings: SimpleNamespace) -> Found:
        levels, files, options = self.known_levels(settings), {}, ReadOptions()
        if settings.example == OWN:
            files = dict(sorted(self.uploaded().items()))
            options = self.read_options(settings, comma_separated(settings.y))
        if self._last_pooled[0] != (files, options, levels):
            with collected_warnings() as warnings:
                pool = self._pooled(files, options, levels)
            self._last_pooled = (files, options, levels), pool, warnings
        _, pool, warnings = self._last_pooled
        for message in warnings:
            warn(message)
        keys, shown = list(pool.group), settings.shown
        if shown not in range(1, len(keys) + 1):
            warn(f"“Trace to show” must be from 1 to {len(keys)}, so the first is shown")
            shown = 1
        x, y = pool.labels
        frames = signals.pooled(pool.group, x, y, [keys[shown - 1]])
        if files:
            code = ["", f"names = {list(pool.group)!r}"]
            code += [f"traces = {{name: {reading_code('name', pool.options)} for name in names}}"]
        else:
            code = ["from quadlib.examples.switching import fret_traces", ""]
            code += ["traces = fret_traces()"]
        call = parts.call("ql.denoise_traces", "traces", levels=levels)
        downloads: dict[str, Any] = {
            name.title(): (f"pooled.{name}.csv", partial(pool.csv, name)) for name in pooling.TABLES
        }
        downloads["Report"] = "pooled.report.html", lambda: pages.pool_page(pool, warnings).encode()
        return Found(
            lambda: [stacked(frames)],
            pool.facts,
            "".join(parts.frame(*each) for each in pages.pool_tables(pool).items()),
            ["import quadlib as ql", *code, f"group = {call}", "group.rates"],
            downloads,
        )

    def _pooled(self, files: dict[str, bytes], options: ReadOptions, levels: Any) -> pooling.Pool:
        if files:
            return pooling.pooled(list(files), files.__getitem__, options, levels, self.report)
        traces = fret_traces()
        group = ql.denoise_traces(traces, levels=levels, progress=self.report)
        return pooling.Pool(group, traces, {}, options)
