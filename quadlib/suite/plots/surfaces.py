"""The plots of functions of several variables."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps

from quadlib.core.surface import Surface
from quadlib.suite.plots.frames import COLOURS, Frame, Layer
from quadlib.suite.plots.images import Gallery, labels
from quadlib.suite.plots.models import MOST_BRANCHES, POINTS

SIDE = 200  # pixels


def overview(surface: Surface, z: float | None = None) -> Gallery:
    """The value, the index and the first branches. Of three variables, the plane at `z`."""
    (left, right), (bottom, top), *third = surface.box
    if z is not None and not (third and third[0][0] <= z <= third[0][1]):
        raise ValueError(f"z must be within the third side of the box {list(surface.box)}; got {z}")
    steps = (np.arange(SIDE) + 0.5) / SIDE
    at: list[Any] = [left + steps * (right - left), top - steps[:, None] * (top - bottom)]
    at += [np.mean(side) if z is None else z for side in third]
    fields = {f"f at z = {at[2]:g}" if third else "f": surface(*at), "index": surface.index(*at)}
    if surface.degree > 1:
        fields |= {
            f"branch {k}": own for k, own in enumerate(surface.branches(*at)[:MOST_BRANCHES])
        }
    pictures, numbers = {}, {}
    for name, field in fields.items():
        if name == "index":
            title, picture = name, labels(field, surface.degree)
        else:
            low, high = np.quantile(np.nan_to_num(field), [0.001, 0.999])  # a branch may have poles
            title = f"{name}: {low:.3g} (dark) to {high:.3g}"
            picture = colormaps["magma"]((field - low) / (high - low or 1), bytes=True)[..., :3]
        pictures[title], numbers[title] = picture, field[None]
    return Gallery(pictures, (SIDE, SIDE), 2, numbers, surface.box[:2])


def section(surface: Surface, f: Callable[..., Any], y: float) -> list[Frame]:
    """Along the line of constant `y`: the model over f and its branches, and its error."""
    x = np.linspace(*surface.box[0], POINTS)
    truth, values = f(x, np.full(x.size, y)), surface(x, y)
    margin = np.ptp(truth) or 1
    layers = [Layer(x, truth, "f", "#c3c9d4", 7)]
    for (k, root), colour in zip(enumerate(surface.branches(x, y)), cycle(COLOURS[1:])):
        layers.append(Layer(x, root, f"branch {k}", colour, 1.5, "dashed"))
    layers.append(Layer(x, values, "model", COLOURS[0], 2))
    axes = {"ylim": (truth.min() - margin / 2, truth.max() + margin)}
    error = Layer(x, np.abs(values - truth), "", COLOURS[0], 1)
    return [
        Frame(layers, "", "x", "f", 280, axes),
        Frame([error], "", "x", "error", 170, {"logy": True}),
    ]
