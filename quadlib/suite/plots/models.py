"""The plots of models and of errors that the notebooks, the reports and the dashboard share."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from quadlib.core.checks import Floats
from quadlib.core.representation import Representation
from quadlib.suite.plots.frames import COLOURS, GREY, INK, Frame, Layer

POINTS = 800  # on a smooth curve
MOST_BRANCHES = 6  # drawn behind a model

Function = Callable[[Floats], Floats]


def _grid(model: Representation) -> Floats:
    """Points across the domain, with both sides of each breakpoint."""
    at = model.breakpoints[: 20 * POINTS]
    points = np.r_[np.linspace(*model.domain, POINTS), at, np.nextafter(at, -np.inf)]
    if model.many_valued:  # its branches are upright at a fold, and must be seen to meet
        offsets = np.ptp(model.domain) * np.geomspace(1e-12, 1 / POINTS, 12)
        points = np.r_[points, np.add.outer(model.folds, np.r_[offsets, -offsets]).ravel()]
    return np.unique(points.clip(*model.domain))


def branches(
    model: Representation, f: Function | None = None, title: str = "", height: int = 300
) -> Frame:
    """The model over its real branches, and over `f` if that is given."""
    x = _grid(model)
    values = model(x)
    reference = values if f is None else f(x)
    low, high = np.quantile(reference[np.isfinite(reference)], [0, 1])
    margin = 0.45 * (high - low) or 1

    def near(y: Floats) -> Floats:  # so that a line breaks at a pole
        return np.where(np.abs(y - low) < 20 * margin, y, np.nan)

    below = [] if f is None else [Layer(x, near(reference), "f", "#c3c9d4", 7)]
    lines = [
        Layer(x, x, f"branch {k}", COLOURS[k + 1], 1.5, "dashed") for k in range(MOST_BRANCHES)
    ]
    roots = model.branches(x, real=True) if 1 < model.degree <= MOST_BRANCHES else np.empty(0)
    shown = [replace(line, y=near(root)) for line, root in zip(lines, roots, strict=False)]
    chosen = Layer(x, near(values), "model", COLOURS[0], 2)
    axes = {"ylim": (low - margin, high + margin)}
    possible = [*below, *lines, chosen]
    return Frame([*below, *shown, chosen], title, "x", "f(x)", height, axes, possible)


def index(model: Representation, height: int = 140) -> Frame:
    x = _grid(model)
    ticks = list(range(0, model.degree, math.ceil(model.degree / 4)))
    axes = {"yticks": ticks, "ylim": (-0.3, model.degree - 0.7)}
    return Frame([Layer(x, model.index(x), "", INK, 2)], "", "x", "index", height, axes)


def model(model: Representation, f: Function | None = None, title: str = "") -> list[Frame]:
    if model.many_valued:
        return [curve(model, title)]
    return [branches(model, f, title), index(model)]


def curve(model: Representation, title: str = "") -> Frame:
    """A many-valued model: all its real branches."""
    x = _grid(model)
    roots = model.branches(x, real=True)
    # A branch changes its row at a fold, so no line may run across one.
    ends = np.searchsorted(x, model.folds)
    x, roots = np.insert(x, ends, np.nan), np.insert(roots, ends, np.nan, axis=1)
    x, roots = np.tile(np.r_[x, np.nan], len(roots)), np.c_[roots, np.full(len(roots), np.nan)]
    return Frame([Layer(x, roots.ravel(), "model", COLOURS[0], 2)], title, "x", "f(x)")


def pointwise_error(model: Representation, f: Function, height: int = 220) -> Frame:
    x = np.linspace(*model.domain, POINTS + 2)[1:-1]
    error = np.abs(model(x) - f(x))
    return Frame([Layer(x, error, "", COLOURS[0], 1)], "", "x", "error", height, {"logy": True})


def functions(f: Function | None, models: Mapping[str, Representation], title: str = "") -> Frame:
    """Several models, over `f` if that is given."""
    x = np.unique(np.concatenate([_grid(each) for each in models.values()]))
    styles = zip(models.items(), cycle(COLOURS), cycle(["solid", "dashed"]))
    layers = [] if f is None else [Layer(x, f(x), "f", GREY, 1.5)]
    layers += [Layer(x, each(x), name, colour, 2, dash) for (name, each), colour, dash in styles]
    return Frame(layers, title, "x", "f(x)")


def convergence(
    errors: pd.DataFrame,
    title: str = "",
    ylabel: str = "L2 error in f",
    xlabel: str = "coefficients K",
    height: int = 340,
    mark: tuple[int, float] | None = None,
    like: Iterable[str] = (),
) -> Frame:
    """Errors by size, from the columns method, size and error. `mark` is one more point.

    `like` names the methods of an earlier plot, which keep their colours.
    """
    groups = dict(list(errors.groupby("method", sort=False)))
    kept = {name: own for name, own in zip(like, COLOURS, strict=False) if name in groups}
    unused = cycle([own for own in COLOURS if own not in kept.values()] or COLOURS)
    layers = []
    for name, rows in groups.items():
        colour = kept.get(name) or next(unused)
        points = rows["size"].to_numpy(), rows["error"].to_numpy(), str(name), colour
        layers += [Layer(*points, 1.5), Layer(*points, 6, "circle")]
    if mark:
        layers.append(Layer([mark[0]], [mark[1]], "this model", INK, 16, "star"))
    return Frame(layers, title, xlabel, ylabel, height, {"logy": True, "padding": (0.02, 0.06)})


def spread(errors: pd.DataFrame, title: str = "") -> Frame:
    """For each column, the share of its draws that stay below each error."""
    share = np.arange(1, len(errors) + 1) / len(errors)
    layers = [
        Layer(np.sort(errors[name].to_numpy()).clip(1e-12), share, str(name), colour, 2)
        for name, colour in zip(errors, cycle(COLOURS))
    ]
    axes: dict[str, Any] = {"logx": True, "padding": (0.02, 0.05)}
    # Over a few decades, the powers of ten alone are too few to read a value by.
    low, high = min(each.x[0] for each in layers), max(each.x[-1] for each in layers)
    marks = np.outer(10.0 ** np.arange(-3, 6), [1, 2, 5]).ravel()
    ticks = marks[(low <= marks) & (marks <= high)].tolist()
    if 2 < len(ticks) < 10:
        axes["xticks"] = [(tick, f"{tick:g}") for tick in ticks]
    return Frame(layers, title, "RMSE", "share of draws below", axes=axes)


def against(results: pd.DataFrame, x: str, y: str, by: str | None = None) -> Frame:
    """Each run as a dot, and a line through the medians, for each value of the column `by`."""
    layers = []
    groups = results.groupby(by, sort=False) if by else [("", results)]
    for (value, rows), colour in zip(groups, cycle(COLOURS)):
        label, medians = f"{by} = {value}" if by else "", rows.groupby(x)[y].median()
        layers.append(Layer(medians.index, medians, label, colour, 1.5))
        layers.append(Layer(rows[x], rows[y], label, colour, 7, "circle"))
    return Frame(layers, "", x, y, 260, {"padding": (0.03, 0.1)})
