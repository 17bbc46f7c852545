"""The HoloViews plots that the notebooks, the reports and the dashboard share."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from quadlib.core.checks import Floats
from quadlib.core.representation import Representation
from quadlib.denoising.result import Denoised
from quadlib.suite.styling import COLOURS, GREY, INK, dots, framed, line, stacked
from quadlib.suite.text import in_plot

POINTS = 800  # on a smooth curve
BUCKETS = 1000  # across a long signal: about one a pixel
MOST_BRANCHES = 6  # drawn behind a model
MOST_MARKS = 300  # jumps marked in one view
FLOOR = 1e-17  # of a logarithmic axis

Function = Callable[[Floats], Floats]


def grid(model: Representation) -> Floats:
    """Points across the domain, with both sides of each breakpoint."""
    at = model.breakpoints[: 20 * POINTS]
    return np.unique(
        np.r_[np.linspace(*model.domain, POINTS), at, np.nextafter(at, -np.inf)].clip(*model.domain)
    )


def branches(
    model: Representation, f: Function | None = None, title: str = "", height: int = 300
) -> hv.Overlay:
    """The model over its branches, and over `f` if that is given."""
    x = grid(model)
    values = model(x)
    reference = values if f is None else f(x)
    low, high = np.quantile(reference[np.isfinite(reference)], [0, 1])
    margin = 0.45 * (high - low) or 1
    layers = [] if f is None else [line(x, reference, "f", "#c3c9d4", 7)]
    if 1 < model.degree <= MOST_BRANCHES:
        for number, (root, colour) in enumerate(zip(model.branches(x), cycle(COLOURS[1:]))):
            shown = np.where(np.abs(root - low) < 20 * margin, root, np.nan)  # break at a pole
            layers.append(line(x, shown, f"branch {number}", colour, 1.5, "dashed"))
    layers.append(line(x, values, "model", COLOURS[0], 2))
    return framed(layers, title, "x", "f(x)", height, ylim=(low - margin, high + margin))


def index(model: Representation, height: int = 140) -> hv.Overlay:
    x = grid(model)
    ticks = list(range(0, model.degree, -(-model.degree // 4)))
    curve = line(x, model.index(x), "", INK, 2, y_name="branch")
    return framed([curve], "", "x", "index", height, yticks=ticks, ylim=(-0.3, model.degree - 0.7))


def model(model: Representation, f: Function | None = None, title: str = "") -> hv.Layout:
    return stacked(branches(model, f, title), index(model))


def pointwise_error(
    model: Representation, f: Function, title: str = "", height: int = 220
) -> hv.Overlay:
    x = np.linspace(*model.domain, POINTS + 2)[1:-1]
    error = np.clip(np.abs(model(x) - f(x)), FLOOR, 1e300)
    return framed(
        [line(x, error, "", COLOURS[0], 1, y_name="error")],
        title,
        "x",
        "|model - f|",
        height,
        logy=True,
    )


def functions(f: Function, models: Mapping[str, Representation], title: str = "") -> hv.Overlay:
    """Several models of one function."""
    layers = []
    for (name, each), colour, dash in zip(
        models.items(), cycle(COLOURS), cycle(["solid", "dashed"])
    ):
        x = grid(each)
        layers.append(line(x, each(x), name, colour, 2, dash))
    return framed([line(x, f(x), "f", GREY, 1.5), *layers], title, "x", "f(x)")


def convergence(
    errors: pd.DataFrame,
    title: str = "",
    ylabel: str = "L2 error in f",
    xlabel: str = "coefficients K",
    height: int = 340,
) -> hv.Overlay:
    """Errors by size, from the columns method, size and error."""
    layers = []
    for (name, rows), colour in zip(errors.groupby("method", sort=False), cycle(COLOURS)):
        points = (
            rows["size"].to_numpy(),
            rows["error"].replace(np.inf, np.nan).clip(lower=FLOOR).to_numpy(),
        )
        names = {"x_name": "size", "y_name": "error"}
        layers += [
            line(*points, str(name), colour, 1.5, **names),
            dots(*points, str(name), colour, 6, **names),
        ]
    return framed(layers, title, xlabel, ylabel, height, logy=True)


def spread(errors: pd.DataFrame, title: str = "", xlabel: str = "RMSE") -> hv.Overlay:
    """For each column, the share of its draws that stay below each error."""
    share = np.arange(1, len(errors) + 1) / len(errors)
    layers = [
        line(
            np.sort(errors[name].to_numpy()).clip(1e-12),
            share,
            str(name),
            colour,
            2,
            x_name="rmse",
            y_name="share",
        )
        for name, colour in zip(errors, cycle(COLOURS))
    ]
    return framed(layers, title, xlabel, "share of draws below", logx=True)


def against(results: pd.DataFrame, x: str, y: str, by: str | None = None) -> hv.Overlay:
    """Each run as a dot, and a line through the medians, for each value of the column `by`."""
    layers = []
    groups = results.groupby(by, sort=False) if by else [("", results)]
    for (value, rows), colour in zip(groups, cycle(COLOURS)):
        label, medians = f"{by} = {value}" if by else "", rows.groupby(x)[y].median()
        names = {"x_name": "parameter", "y_name": "result"}
        layers += [
            line(medians.index, medians, label, colour, 1.5, **names),
            dots(rows[x], rows[y], label, colour, 7, **names),
        ]
    return framed(layers, "", x, y, 260)


def thinned(
    x: np.ndarray, y: Floats, window: Sequence[Any] | None = None
) -> tuple[np.ndarray, Floats]:
    """The samples in `window`, or the lowest and highest of each bucket: no jump or spike is lost.

    `x` ascends.
    """
    first, end = (
        (0, x.size)
        if window is None
        else np.searchsorted(x, np.array(window, dtype=x.dtype)) + np.array([-1, 1])
    )
    x, y = x[max(first, 0) : end], y[max(first, 0) : end]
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

    def __init__(self, result: Denoised) -> None:
        order = np.argsort(result.signal.position, kind="stable")
        order = order[~np.isnan(result.observed[order])]
        self.x, self.observed, self.values = (
            _drawable(result.x[order]),
            result.observed[order],
            result.values[order],
        )
        self.noise = self.observed - self.values
        self.jumps = _drawable(result.jumps["place"].to_numpy())

    def layers(self, window: Sequence[Any] | None = None) -> list[Any]:
        x, observed = thinned(self.x, self.observed, window)
        marks = self.jumps[(x[0] <= self.jumps) & (self.jumps <= x[-1])]
        marks = marks if marks.size <= MOST_MARKS else marks[:0]
        top = np.full(marks.size, observed.max() + 0.04 * np.ptp(observed))
        return [
            line(x, observed, "observed", GREY, 1),
            line(*thinned(self.x, self.values, window), "denoised", COLOURS[0], 2),
            dots(marks, top, "jump", COLOURS[1], 8, "inverted_triangle"),
        ]

    def noise_layer(
        self, label: str = "", colour: str = GREY, window: Sequence[Any] | None = None
    ) -> Any:
        return line(*thinned(self.x, self.noise, window), label, colour, 1, y_name="noise")


def _drawable(x: np.ndarray) -> np.ndarray:
    if x.dtype.kind == "m":
        return x / np.timedelta64(1, "s")
    return x.astype("M8[us]") if x.dtype.kind == "M" else x


def denoised(
    result: Denoised, xlabel: object = "x", ylabel: object = "y", title: str = ""
) -> hv.Layout:
    trace, xlabel = Trace(result), in_plot(xlabel)
    return stacked(
        framed(trace.layers(), title, xlabel, ylabel),
        framed([trace.noise_layer()], "", xlabel, "estimated noise", 170),
    )


def comparison(
    results: Mapping[str, Denoised], truth: Floats, title: str = "", noise: bool = True
) -> hv.Layout:
    """The paper's two panels: the data with each reconstruction, and below, the estimated noise."""
    traces = {name: Trace(result) for name, result in results.items()}
    first = next(iter(traces.values()))
    top = [
        line(first.x, first.observed, "observed", GREY, 1),
        line(first.x, truth, "truth", INK, 1.5, "dotted"),
    ]
    top += [
        line(t.x, t.values, name, colour, 2)
        for (name, t), colour in zip(traces.items(), cycle(COLOURS))
    ]
    bottom = [
        t.noise_layer(name, colour) for (name, t), colour in zip(traces.items(), cycle(COLOURS))
    ]
    panels = framed(top, title, "x", "f"), framed(bottom, "", "x", "estimated noise", 200)
    return stacked(*panels[: 1 + noise])
