"""The plots of denoised signals."""

from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np

from quadlib.core.checks import Floats
from quadlib.core.denoising.denoised import Denoised
from quadlib.signals.denoised_channels import Result, by_channel
from quadlib.suite.styling import COLOURS, GREY, INK, Frame, Layer

BUCKETS = 1000  # across a long signal: about one a pixel
MOST_MARKS = 300  # changes of one kind marked in one view
MOST_CHANNELS = 8  # drawn
MOST_BRANCHES = 6  # with dwell times of their own
UNITS = {"days": 86400, "hours": 3600, "seconds": 1, "ms": 1e-3, "µs": 1e-6}
MARKS = {
    "jump": (COLOURS[1], "inverted_triangle"),
    "ramp": (COLOURS[2], "diamond"),
    "kink": (COLOURS[3], "circle"),
    "noise": (COLOURS[4], "square"),
}


def thinned(
    x: np.ndarray, y: Floats, window: Sequence[Any] | None = None
) -> tuple[np.ndarray, Floats]:
    """The samples in `window`, or the lowest and highest of each bucket: no jump or spike is lost.

    `x` ascends.
    """
    if window is not None:
        first, end = np.searchsorted(x, np.array(window, dtype=x.dtype))
        x, y = x[max(first - 1, 0) : end + 1], y[max(first - 1, 0) : end + 1]
    if x.size <= 4 * BUCKETS:
        return x, y
    width = -(-x.size // BUCKETS)
    rows = np.pad(y, (0, -x.size % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(rows)) * width
    kept = np.unique(
        np.r_[0, starts + rows.argmin(axis=1), starts + rows.argmax(axis=1), x.size - 1]
    )
    return x[kept], y[kept]


class Trace:
    """A result in order of x and without its gaps, ready to be drawn at any zoom."""

    def __init__(self, result: Denoised, marked: bool = True) -> None:
        order = np.argsort(result.signal.position, kind="stable")
        order = order[~np.isnan(result.observed[order])]
        self.x, changes = _drawable(result.x[order]), result.changes if marked else None
        groups = [] if changes is None else changes.groupby(["major", "kind"])
        self.marks = {key: _drawable(rows["place"].to_numpy()) for key, rows in groups}
        self.observed, self.values = result.observed[order], result.values[order]

    def frame(self, xlabel: object, ylabel: object, window: Sequence[Any] | None = None) -> Frame:
        x, observed = thinned(self.x, self.observed, window)
        layers = [
            Layer(x, observed, "observed", GREY, 1),
            Layer(*thinned(self.x, self.values, window), "denoised", COLOURS[0], 2),
        ]
        for major, kind in (key for key in product((True, False), MARKS) if key in self.marks):
            marks, (colour, marker) = self.marks[major, kind], MARKS[kind]
            marks = marks[(x[0] <= marks) & (marks <= x[-1])]
            marks = marks if marks.size <= MOST_MARKS else marks[:0]
            lift = 0.09 if kind == "noise" else 0.04  # it often comes with a jump
            top = np.full(marks.size, observed.max() + lift * np.ptp(observed))
            label, size = (f"major {kind}", 12) if major else (kind, 6)
            layers.append(Layer(marks, top, label, colour, size, marker))
        return Frame(layers, "", xlabel, ylabel, 320)

    def noise(self, label: str = "", colour: str = GREY) -> Layer:
        return Layer(*thinned(self.x, self.observed - self.values), label, colour, 1)


def _drawable(x: np.ndarray) -> np.ndarray:
    if x.dtype.kind == "m":
        return x / np.timedelta64(1, "s")
    return x.astype("M8[us]") if x.dtype.kind == "M" else x


def denoised(result: Denoised, xlabel: object = "x", ylabel: object = "y") -> list[Frame]:
    trace = Trace(result)
    return [trace.frame(xlabel, ylabel), Frame([trace.noise()], "", xlabel, "estimated noise", 170)]


def overview(result: Result, xlabel: object = "x", ylabel: object = "y") -> list[Frame]:
    """The signal with its noise, or each channel; then what it shows of levels and dwells."""
    if isinstance(result, Denoised):
        return [*denoised(result, xlabel, ylabel), *histograms(result, ylabel)]
    shown = result.items()[:MOST_CHANNELS]
    return [*(Trace(each).frame(xlabel, name) for name, each in shown), *histograms(result)]


def histograms(result: Result, ylabel: object = "y") -> list[Frame]:
    """Of each channel's levels, and of the dwell times. Without a jump there are none."""
    channels = list(by_channel(result, ylabel).items())[:MOST_CHANNELS]
    first = channels[0][1]
    if not first.representation.breakpoints.size:
        return []
    return [*(_levels(each, name) for name, each in channels), _dwells(first)]


def _levels(result: Denoised, name: object) -> Frame:
    baseline, measured = result.representation.baseline, ~np.isnan(result.observed)
    beneath = 0 if baseline is None else baseline(result.signal.position)
    observed, levels = (result.observed - beneath)[measured], result.levels["level"].dropna()
    low, high = np.quantile(observed, [0.001, 0.999])
    low, high = min(low, levels.min()), max(high, levels.max())
    bins = int(np.clip(2 * observed.size**0.5, 10, 120))
    counts, edges = np.histogram((observed - low) / ((high - low) or 1), bins, (-0.02, 1.02))
    layers = [
        Layer(*_outline(counts, low + edges * ((high - low) or 1)), "observed", INK, 1),
        Layer(
            levels[:MOST_MARKS],
            np.zeros(len(levels[:MOST_MARKS])),
            "level",
            COLOURS[0],
            9,
            "diamond",
        ),
    ]
    xlabel = f"level of {name}" + ", less the baseline" * (baseline is not None)
    return Frame(layers, "", xlabel, "samples", 190, {"padding": (0.01, 0.08)})


def _dwells(result: Denoised) -> Frame:
    model = result.representation
    dwells, branches = np.diff(model.edges), model.index_function.branches
    xlabel = "dwell time"
    if result.x.dtype.kind in "mM":
        unit = next((name for name, s in UNITS.items() if np.median(dwells) > 2 * s), "µs")
        dwells, xlabel = dwells / UNITS[unit], f"dwell time in {unit}"
    bins = int(np.clip(dwells.size**0.5, 4, 30))
    edges = np.geomspace(dwells[dwells > 0].min() / 1.1, dwells.max() * 1.1, bins + 1)
    groups = {"": dwells}
    if model.degree <= min(MOST_BRANCHES, dwells.size - 1):
        groups = {f"branch {k}": dwells[branches == k] for k in range(model.degree)}
    layers = [
        Layer(*_outline(*np.histogram(own, edges)), name, colour, 1.5)
        for (name, own), colour in zip(groups.items(), COLOURS, strict=False)
    ]
    decades = 10 ** np.arange(np.floor(np.log10(edges[0])), np.log10(edges[-1]))
    within = range(1, 10) if edges[-1] < 10 * edges[0] else [1, 2, 5] if decades.size < 5 else [1]
    marks = np.outer(decades, within).ravel()
    ticks = [(tick, f"{tick:g}") for tick in marks.tolist() if edges[0] <= tick <= edges[-1]]
    axes = {"logx": True, "padding": (0.01, 0.08), "xticks": ticks or 3}
    return Frame(layers, "", xlabel, "stays", 190, axes)


def _outline(counts: np.ndarray, edges: Floats) -> tuple[Floats, Floats]:
    return np.repeat(edges, 2), np.r_[0, np.repeat(counts, 2), 0]


def comparison(results: Mapping[str, Denoised], truth: Floats, title: str = "") -> list[Frame]:
    """The paper's two panels: the data with each reconstruction, and below, the estimated noise."""
    traces = [
        (name, Trace(each, marked=False), colour)
        for (name, each), colour in zip(results.items(), cycle(COLOURS))
    ]
    first = traces[0][1]
    top = [
        Layer(first.x, first.observed, "observed", GREY, 1),
        Layer(first.x, truth, "truth", INK, 1.5, "dotted"),
    ]
    top += [Layer(trace.x, trace.values, name, colour, 2) for name, trace, colour in traces]
    bottom = [trace.noise(name, colour) for name, trace, colour in traces]
    return [Frame(top, title, "x", "f"), Frame(bottom, "", "x", "estimated noise", 200)]
