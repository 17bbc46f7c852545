"""The plots that the notebooks, the reports and the dashboard share."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from quadlib.core.checks import Floats
from quadlib.core.representation import Representation
from quadlib.denoising.result import Denoised
from quadlib.suite.styling import COLOURS, GREY, INK, Frame, Layer

POINTS = 800  # on a smooth curve
BUCKETS = 1000  # across a long signal: about one a pixel
MOST_BRANCHES = 6  # drawn behind a model
MOST_MARKS = 300  # jumps marked in one view
FLOOR, CEILING = 1e-17, 1e300  # of a logarithmic axis

Function = Callable[[Floats], Floats]


def _grid(model: Representation) -> Floats:
    """Points across the domain, with both sides of each breakpoint."""
    at = model.breakpoints[: 20 * POINTS]
    points = np.r_[np.linspace(*model.domain, POINTS), at, np.nextafter(at, -np.inf)]
    return np.unique(points.clip(*model.domain))


def _on_log_axis(errors: Any) -> Floats:
    return np.where(np.less(errors, CEILING), np.maximum(errors, FLOOR), np.nan)


def branches(
    model: Representation, f: Function | None = None, title: str = "", height: int = 300
) -> Frame:
    """The model over its branches, and over `f` if that is given."""
    x = _grid(model)
    values = model(x)
    reference = values if f is None else f(x)
    low, high = np.quantile(reference[np.isfinite(reference)], [0, 1])
    margin = 0.45 * (high - low) or 1

    def near(y: Floats) -> Floats:  # so that a line breaks at a pole
        return np.where(np.abs(y - low) < 20 * margin, y, np.nan)

    layers = [] if f is None else [Layer(x, near(reference), "f", "#c3c9d4", 7)]
    if 1 < model.degree <= MOST_BRANCHES:
        for number, root in enumerate(model.branches(x)):
            layers.append(
                Layer(x, near(root), f"branch {number}", COLOURS[number + 1], 1.5, "dashed")
            )
    layers.append(Layer(x, near(values), "model", COLOURS[0], 2))
    return Frame(layers, title, "x", "f(x)", height, {"ylim": (low - margin, high + margin)})


def index(model: Representation, height: int = 140) -> Frame:
    x = _grid(model)
    ticks = list(range(0, model.degree, -(-model.degree // 4)))
    axes = {"yticks": ticks, "ylim": (-0.3, model.degree - 0.7)}
    return Frame([Layer(x, model.index(x), "", INK, 2)], "", "x", "index", height, axes)


def model(model: Representation, f: Function | None = None, title: str = "") -> list[Frame]:
    return [branches(model, f, title), index(model)]


def pointwise_error(model: Representation, f: Function, height: int = 220) -> Frame:
    x = np.linspace(*model.domain, POINTS + 2)[1:-1]
    error = _on_log_axis(np.abs(model(x) - f(x)))
    return Frame([Layer(x, error, "", COLOURS[0], 1)], "", "x", "error", height, {"logy": True})


def functions(f: Function, models: Mapping[str, Representation], title: str = "") -> Frame:
    """Several models of one function."""
    x = np.unique(np.concatenate([_grid(each) for each in models.values()]))
    styles = zip(models.items(), cycle(COLOURS), cycle(["solid", "dashed"]))
    layers = [Layer(x, each(x), name, colour, 2, dash) for (name, each), colour, dash in styles]
    return Frame([Layer(x, f(x), "f", GREY, 1.5), *layers], title, "x", "f(x)")


def convergence(
    errors: pd.DataFrame,
    title: str = "",
    ylabel: str = "L2 error in f",
    xlabel: str = "coefficients K",
    height: int = 340,
    mark: tuple[int, float] | None = None,
) -> Frame:
    """Errors by size, from the columns method, size and error. `mark` is one more point."""
    layers = []
    for (name, rows), colour in zip(errors.groupby("method", sort=False), cycle(COLOURS)):
        size, error = rows["size"].to_numpy(), rows["error"].to_numpy()
        points = (
            size,
            _on_log_axis(error),
            str(name),
            colour,
        )
        layers += [Layer(*points, 1.5), Layer(*points, 6, "circle")]
    if mark:
        layers.append(Layer([mark[0]], _on_log_axis([mark[1]]), "this model", INK, 16, "star"))
    return Frame(layers, title, xlabel, ylabel, height, {"logy": True, "padding": (0.02, 0.06)})


def spread(errors: pd.DataFrame, title: str = "") -> Frame:
    """For each column, the share of its draws that stay below each error."""
    share = np.arange(1, len(errors) + 1) / len(errors)
    layers = [
        Layer(np.sort(errors[name].to_numpy()).clip(1e-12), share, str(name), colour, 2)
        for name, colour in zip(errors, cycle(COLOURS))
    ]
    return Frame(layers, title, "RMSE", "share of draws below", axes={"logx": True})


def against(results: pd.DataFrame, x: str, y: str, by: str | None = None) -> Frame:
    """Each run as a dot, and a line through the medians, for each value of the column `by`."""
    layers = []
    groups = results.groupby(by, sort=False) if by else [("", results)]
    for (value, rows), colour in zip(groups, cycle(COLOURS)):
        label, medians = f"{by} = {value}" if by else "", rows.groupby(x)[y].median()
        layers.append(Layer(medians.index, medians, label, colour, 1.5))
        layers.append(Layer(rows[x], rows[y], label, colour, 7, "circle"))
    return Frame(layers, "", x, y, 260, {"padding": (0.03, 0.1)})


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

    def __init__(self, result: Denoised) -> None:
        order = np.argsort(result.signal.position, kind="stable")
        order = order[~np.isnan(result.observed[order])]
        self.x, self.jumps = _drawable(result.x[order]), _drawable(result.jumps["place"].to_numpy())
        self.observed, self.values = result.observed[order], result.values[order]

    def frame(self, xlabel: object, ylabel: object, window: Sequence[Any] | None = None) -> Frame:
        x, observed = thinned(self.x, self.observed, window)
        marks = self.jumps[(x[0] <= self.jumps) & (self.jumps <= x[-1])]
        marks = marks if marks.size <= MOST_MARKS else marks[:0]
        top = np.full(marks.size, observed.max() + 0.04 * np.ptp(observed))
        layers = [
            Layer(x, observed, "observed", GREY, 1),
            Layer(*thinned(self.x, self.values, window), "denoised", COLOURS[0], 2),
            Layer(marks, top, "jump", COLOURS[1], 8, "inverted_triangle"),
        ]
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


def comparison(results: Mapping[str, Denoised], truth: Floats, title: str = "") -> list[Frame]:
    """The paper's two panels: the data with each reconstruction, and below, the estimated noise."""
    traces = list(zip(results, map(Trace, results.values()), cycle(COLOURS)))
    first = traces[0][1]
    top = [
        Layer(first.x, first.observed, "observed", GREY, 1),
        Layer(first.x, truth, "truth", INK, 1.5, "dotted"),
    ]
    top += [Layer(trace.x, trace.values, name, colour, 2) for name, trace, colour in traces]
    bottom = [trace.noise(name, colour) for name, trace, colour in traces]
    return [Frame(top, title, "x", "f"), Frame(bottom, "", "x", "estimated noise", 200)]
