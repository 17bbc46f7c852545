"""A plot as a still picture, drawn by Matplotlib: for notebooks, the front page and papers."""

import base64
import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from PIL import Image

from quadlib.suite.plots.frames import GREY, MARKERS, Frame, as_frames
from quadlib.suite.plots.images import Gallery
from quadlib.suite.text import in_plot

WIDE, NARROW = 7.0, 4.0  # inches: in a notebook, and on a phone
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw(frame: Frame, axes: Any) -> None:
    """Onto Matplotlib's axes, without the legend."""
    for layer in frame.drawn():
        if layer.style in MARKERS:
            look = {"marker": MARKERS[layer.style], "markersize": 0.6 * layer.size, "ls": ""}
        else:
            look = {"linewidth": 0.7 * layer.size, "ls": layer.style}
        axes.plot(layer.x, layer.y, color=layer.colour, label=in_plot(layer.label), **look)
    for name, axis, label in ("x", axes.xaxis, frame.xlabel), ("y", axes.yaxis, frame.ylabel):
        axis.set_label_text(in_plot(label), fontsize=9)
        if frame.axes.get(f"log{name}"):
            axes.set(**{f"{name}scale": "log"})
            axis.set_major_formatter(_power_of_ten)
        if isinstance(ticks := frame.axes.get(f"{name}ticks"), list):
            axis.set_ticks(*(zip(*ticks, strict=True) if isinstance(ticks[0], tuple) else [ticks]))
        if limits := frame.axes.get(f"{name}lim"):
            axes.set(**{f"{name}lim": limits})
    if any(np.asarray(layer.x).dtype.kind == "M" for layer in frame.layers):
        axes.xaxis.set_major_locator(dates := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    axes.set_title(in_plot(frame.title), fontsize=10, loc="left")
    axes.minorticks_off()
    axes.tick_params(labelsize=8, color=GREY)
    axes.grid(color="#eceff3")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)


def _power_of_ten(value: float, _position: int) -> str:
    """Matplotlib's own labels are TeX, which takes a third of a plot's time."""
    power = round(np.log10(value))
    is_power = np.isclose(value, 10.0**power, atol=0)
    return "10" + str(power).translate(SUPERSCRIPTS) if is_power else f"{value:g}"


def _of_frames(plot: Frame | Sequence[Frame], width: float) -> Figure:
    frames = as_frames(plot)
    heights = [frame.height / 130 for frame in frames]
    height = sum(heights) + 0.4 if width == WIDE else 1.6 + 1.2 * len(frames)
    figure: Any = Figure((width, height), layout="constrained")
    grid = figure.subplots(len(frames), squeeze=False, height_ratios=heights)
    entries: dict[tuple[str, str], list[Any]] = {}  # a line and its dots share one
    for frame, axes in zip(frames, grid[:, 0], strict=True):
        draw(frame, axes)
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault((label, line.get_color()), []).append(line)
    if labels := [label for label, _ in entries]:
        most = max(int(16 * width / (max(map(len, labels)) + 5)), 1)
        rows = math.ceil(len(entries) / most)
        figure.legend(
            list(map(tuple, entries.values())),
            labels,
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            fontsize=8,
            frameon=False,
            columnspacing=1,
            borderpad=0,
        )
    return figure


def _of_gallery(gallery: Gallery) -> Figure:
    rows = math.ceil(len(gallery.pictures) / gallery.columns)
    aspect = gallery.shape[0] / gallery.shape[1]
    side = float(np.clip(1.1 / aspect, 1.6, 3))  # a wide picture gets more room
    if gallery.box:
        side += 0.9  # for the axes
    size = side * gallery.columns, rows * (side * min(aspect, 2) + 0.25)
    figure = Figure(size, layout="constrained")
    for number, (title, picture) in enumerate(gallery.pictures.items(), 1):
        axes = figure.add_subplot(rows, gallery.columns, number)
        if gallery.box:
            axes.imshow(picture, extent=(*gallery.box[0], *gallery.box[1]), aspect="auto")
            axes.set(xlabel="x", ylabel="y")
            axes.tick_params(labelsize=8)
        else:
            axes.imshow(picture)
            axes.set_axis_off()
        axes.set_title(in_plot(title), fontsize=9)
    return figure


def _saved(figure: Figure, kind: str, dpi: int = 100) -> bytes:
    # An SVG leaves its text to the browser, which has the letters that Matplotlib's font lacks.
    with warnings.catch_warnings(), mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "0"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content := io.BytesIO(), format=kind, dpi=dpi, metadata={"Date": None})
    return content.getvalue()


def _pixels(figure: Figure, dpi: int = 100) -> Image.Image:
    return Image.open(io.BytesIO(_saved(figure, "png", dpi))).convert("RGB")


def png(plot: Frame | Sequence[Frame]) -> bytes:
    small = _pixels(_of_frames(plot, WIDE)).quantize(64, Image.Quantize.MAXCOVERAGE)
    small.save(content := io.BytesIO(), "png", optimize=True)
    return content.getvalue()


def jpeg(gallery: Gallery, dpi: int = 100) -> bytes:
    """As a PNG, noise is large, and a small palette would cut a shading into false steps."""
    picture = _pixels(_of_gallery(gallery), dpi)
    picture.save(content := io.BytesIO(), "jpeg", quality=60, optimize=True)
    return content.getvalue()


def pdf(plot: Frame | Sequence[Frame] | Gallery) -> bytes:
    """Vector graphics, with the embedded TrueType fonts that journals ask for."""
    figure = _of_gallery(plot) if isinstance(plot, Gallery) else _of_frames(plot, WIDE)
    for picture in (each for axes in figure.axes for each in axes.images):
        picture.set_interpolation("none")  # a PDF then holds the pixels themselves
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(content := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return content.getvalue()


def data_url(plot: Frame | Sequence[Frame] | Gallery) -> str:
    """The source of an <img> that can be read at the width of a phone."""
    if isinstance(plot, Gallery):
        kind, content = "jpeg", jpeg(plot, 200)
    else:
        kind, content = "svg+xml", _saved(_of_frames(plot, NARROW), "svg")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
