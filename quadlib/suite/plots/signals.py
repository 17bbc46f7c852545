"""The plots of denoised signals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle, product
from typing import Any

import numpy as np

from quadlib.core.checks import Floats
from quadlib.core.denoising.denoised import Denoised
from quadlib.signals.denoised_channels import Result, by_channel
from quadlib.signals.denoised_traces import DenoisedTraces
from quadlib.suite.plots import switching
from quadlib.suite.plots.frames import COLOURS, GREY, INK, Frame, Layer

BUCKETS = 1000  # across a long signal: about one a pixel
PAUSE = 10  # usual steps of x, from which a stretch without samples is a gap
MOST_MARKS = 300  # changes of one kind marked in one view
MOST_CHANNELS = 8  # drawn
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
    width = math.ceil(x.size / BUCKETS)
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
        measured = np.flatnonzero(~np.isnan(result.observed[order]))
        order = order[measured]
        self.x = _drawable(result.x[order])
        groups = result.changes.groupby(["major", "kind"]) if marked else []
        self.marks = {key: _drawable(rows["place"].to_numpy()) for key, rows in groups}
        self.observed, self.values = result.observed[order], result.values[order]
        steps = np.diff(result.signal.position[order])
        usual = np.median(steps[steps > 0]) if steps.any() else 0
        self.before_gap = np.flatnonzero((np.diff(measured) > 1) | (steps > PAUSE * usual))
        self.upright = self.x, self.values
        if order.size <= BUCKETS:  # where samples show one by one, a jump would look like a slope
            after = np.setdiff1d(np.flatnonzero(np.diff(result.branch[order])), self.before_gap) + 1
            places = np.repeat(self.x[after - 1] + (self.x[after] - self.x[after - 1]) / 2, 2)
            sides, at = self.values[np.c_[after - 1, after].ravel()], np.repeat(after, 2)
            self.upright = np.insert(self.x, at, places), np.insert(self.values, at, sides)

    def frame(self, xlabel: object, ylabel: object, window: Sequence[Any] | None = None) -> Frame:
        x, observed = thinned(self.x, self.observed, window)
        layers = [
            Layer(*self._broken(x, observed), "observed", GREY, 1),
            Layer(*self._broken(*thinned(*self.upright, window)), "denoised", COLOURS[0], 2),
        ]
        if self.before_gap.size:  # a sample between two gaps has no line to show it
            gaps = np.r_[True, np.isnan(layers[0].y), True]
            alone = gaps[:-2] & gaps[2:]
            layers.append(Layer(layers[0].x[alone], layers[0].y[alone], "", GREY, 3, "circle"))
        for major, kind in (key for key in product((True, False), MARKS) if key in self.marks):
            marks, (colour, marker) = self.marks[major, kind], MARKS[kind]
            marks = marks[(x[0] <= marks) & (marks <= x[-1])]
            marks = marks if marks.size <= MOST_MARKS else marks[:0]
            lift = 0.09 if kind == "noise" else 0.04  # it often comes with a jump
            top = np.full(marks.size, observed.max() + lift * np.ptp(observed))
            label, size = (f"major {kind}", 12) if major else (f"minor {kind}", 6)
            layers.append(Layer(marks, top, label, colour, size, marker))
        return Frame(layers, "", xlabel, ylabel, 320)

    def noise(self, label: str = "", colour: str = GREY) -> Layer:
        return Layer(*self._broken(*thinned(self.x, self.observed - self.values)), label, colour, 1)

    def _broken(self, x: np.ndarray, y: Floats) -> tuple[np.ndarray, Floats]:
        """With a NaN, at which a line breaks, in each gap that is wide enough to be seen."""
        starts, ends = self.x[self.before_gap], self.x[self.before_gap + 1]
        starts = starts[
            (ends - starts > (x[-1] - x[0]) / BUCKETS) & (x[0] <= starts) & (ends <= x[-1])
        ]
        at = np.searchsorted(x, starts, side="right")
        return np.insert(x, at, starts), np.insert(y, at, np.nan)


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
    """Each channel's levels, the dwell times and the transitions. Without a jump there are none."""
    return _summaries([result], ylabel)


def pooled(
    group: DenoisedTraces, xlabel: object = "x", ylabel: object = "y", keys: Sequence[Any] = ()
) -> list[Frame]:
    """The traces of these keys, or the first few that jump; then what all of them add up to."""
    frames, count = [], max(3 // len(by_channel(group[next(iter(group))], "")), 1)
    for key in keys or sorted(group, key=lambda key: len(group[key].segments) == 1)[:count]:
        for name, each in list(by_channel(group[key], ylabel).items())[:MOST_CHANNELS]:
            frame = Trace(each, marked=False).frame(xlabel, name)
            frames.append(
                replace(frame, title=key if isinstance(key, str) else f"Trace {key}", height=170)
            )
    return [*frames, *_summaries(list(group.values()), ylabel)]


def _summaries(results: Sequence[Result], ylabel: object) -> list[Frame]:
    traces = [by_channel(each, ylabel) for each in results]
    channels = {name: [each[name] for each in traces] for name in list(traces[0])[:MOST_CHANNELS]}
    # The channel that shows the jumps best.
    name = max(
        channels, key=lambda c: sum(np.ptp(own.values) / (own.sigma or 1) for own in channels[c])
    )
    if not any(each.representation.breakpoints.size for each in channels[name]):
        return []
    frames = [switching.levels(own, channel) for channel, own in channels.items()]
    return [*frames, *switching.stays(channels[name], name)]


def comparison(results: Mapping[str, Denoised], truth: Floats, title: str = "") -> list[Frame]:
    """The paper's two panels: the data with each reconstruction, and below, the estimated noise."""
    traces = [
        (name, Trace(each, marked=False), colour)
        for (name, each), colour in zip(results.items(), cycle(COLOURS))
    ]
    first = traces[0][1]
    top = [Layer(first.x, first.observed, "observed", GREY, 1)]
    top += [Layer(trace.x, trace.values, name, colour, 2) for name, trace, colour in traces]
    top += [Layer(first.x, truth, "truth", INK, 1.5, "dotted")]
    bottom = [trace.noise(name, colour) for name, trace, colour in traces]
    return [Frame(top, title, "x", "f"), Frame(bottom, "", "x", "estimated noise", 200)]
