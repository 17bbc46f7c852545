"""A plot to take away: a PDF for a paper, and the numbers that it draws as CSV."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quadlib.core import atomic
from quadlib.suite.plots.frames import Frame, as_frames
from quadlib.suite.plots.images import Gallery
from quadlib.suite.plots.showing import SOURCE
from quadlib.suite.text import in_spreadsheet


def save(plot: Any, path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """Write `plot` as NAME.pdf, and its numbers at full precision as NAME.csv. Returns both paths.

    `plot` is what a result's `plot()` or a function of this package returns. `path` is NAME, or
    either of the two files.
    """
    from quadlib.suite.plots import pictures

    plot = getattr(plot, SOURCE, plot)
    rows = _pixels(plot) if isinstance(plot, Gallery) else _points(as_frames(plot))
    path = Path(path)
    if path.suffix.lower() in (".png", ".svg", ".jpg", ".eps", ".html"):
        raise ValueError(f"save writes a PDF and a CSV, not {path.suffix}; end path in .pdf")
    name = path.stem if path.suffix.lower() in (".pdf", ".csv") else path.name
    picture, numbers = path.with_name(f"{name}.pdf"), path.with_name(f"{name}.csv")
    csv.writer(table := io.StringIO(), lineterminator="\n").writerows(rows)
    with atomic.replacing(picture) as scratch:
        scratch.write_bytes(pictures.pdf(plot))
        atomic.write_text(numbers, table.getvalue())
    return picture, numbers


def _points(frames: Sequence[Frame]) -> Iterator[Sequence[Any]]:
    """A row for each point. A line and the dots on it are one series."""
    yield "panel", "series", "x_label", "y_label", "x", "y"
    for panel, frame in enumerate(frames, 1):
        written = []
        for layer in frame.layers:
            names = [
                in_spreadsheet(str(each)) for each in (layer.label, frame.xlabel, frame.ylabel)
            ]
            points = list(zip(_cells(layer.x), _cells(layer.y), strict=True))
            if (names, points) not in written:
                written.append((names, points))
                yield from ((panel, *names, *point) for point in points)


def _pixels(gallery: Gallery) -> Iterator[Sequence[Any]]:
    """A row for each pixel, and a column for each picture and channel."""
    columns = {}
    for title, picture in gallery.pictures.items():
        channels = gallery.numbers[title] if gallery.numbers else np.moveaxis(picture, -1, 0)
        for number, channel in enumerate(channels):
            columns[title if len(channels) == 1 else f"{title}, channel {number}"] = channel
    places = np.indices(next(iter(columns.values())).shape)
    if gallery.box:  # the centres of the pixels, whose first row is at the top
        (left, right), (bottom, top) = gallery.box
        down, across = (places + 0.5) / np.reshape(gallery.shape, (2, 1, 1))
        columns |= {"x": left + across * (right - left), "y": top - down * (top - bottom)}
    yield "row", "column", *map(in_spreadsheet, columns)
    yield from zip(*map(_cells, [*places, *columns.values()]), strict=True)


def _cells(values: Any) -> list[Any]:
    """Python's own numbers, which print with every digit. A gap is an empty cell."""
    return [in_spreadsheet(each) if each == each else "" for each in np.ravel(values).tolist()]
