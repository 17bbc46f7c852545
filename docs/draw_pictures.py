"""Draw the README's pictures: `python docs/draw_pictures.py`."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import quadlib as ql
from quadlib.examples.real_data import PICTURES, RECORDS
from quadlib.suite import plots
from quadlib.suite.plots import images, pictures

TITLES = {
    "Nile": "denoise: the Nile's flow",
    "interest rate": "denoise: the US real interest rate",
    "input": "A handwritten page",
    "index": "denoise_image: its index",
}


def the_idea() -> Figure:
    """One function with two kinds of model, each of 15 coefficients."""

    def f(x: np.ndarray) -> np.ndarray:
        return np.where(x < 0.2, np.exp(x), np.sin(3 * x) - 1)

    figure = Figure((8, 2.9), dpi=110, layout="constrained")
    with warnings.catch_warnings(action="ignore", category=ql.QuadlibWarning):
        polynomial = ql.fit(f, (14,))  # it is meant to be poor
    fits = {
        "A polynomial rings at a jump": polynomial,
        "A root of f² − b(x) f − c(x) = 0 does not": ql.fit(f, (8, 5, 0)),
    }
    for (title, model), axes in zip(fits.items(), figure.subplots(1, 2), strict=True):
        pictures.draw(plots.branches(model, f, title), axes)
        axes.set_xticks([-1, 0, 1])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right", frameon=False)
    return figure


def real_data() -> Figure:
    figure = Figure((8, 3.7), dpi=110, layout="constrained")
    top, bottom = (row.subplots(1, 2) for row in figure.subfigures(2))
    for name, axes in zip(["Nile", "interest rate"], top, strict=True):
        signal = ql.read_signal(RECORDS[name].path)
        frame = plots.denoised(ql.denoise(signal), "", signal.name)[0]
        pictures.draw(replace(frame, title=TITLES[name]), axes)
        for marks in (each for each in frame.layers[2:] if len(each.x)):
            place = marks.x[0], marks.y[0]
            axes.annotate(marks.label, place, (8, -3), textcoords="offset points", fontsize=8)
        axes.margins(y=0.1)
    page = images.overview(
        ql.denoise_image(np.asarray(Image.open(PICTURES["handwritten page"].path)))
    )
    for name, axes in zip(["input", "index"], bottom, strict=True):
        axes.imshow(page.pictures[name])
        axes.set_title(TITLES[name], fontsize=10, loc="left")
        axes.set_axis_off()
    return figure


def save(figure: Figure, name: str) -> None:
    (canvas := FigureCanvasAgg(figure)).draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(Path(__file__).with_name(name), optimize=True)


if __name__ == "__main__":
    save(the_idea(), "idea.png")
    save(real_data(), "real-data.png")
