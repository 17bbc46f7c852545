"""The plots of denoised images."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps

from quadlib.core import checks
from quadlib.core.checks import Interval
from quadlib.core.denoising.denoised_image import DenoisedImage
from quadlib.images.tiles import binned
from quadlib.suite.plots.frames import fit_to_width, load_holoviews, styled
from quadlib.suite.text import in_plot

LONGEST_SIDE = 1024  # drawn; a larger image is binned, and its labels thinned


@dataclass(frozen=True, eq=False)
class Gallery:
    """Titled RGB pictures of one `shape`, in rows. They zoom together."""

    pictures: dict[str, np.ndarray]
    shape: tuple[int, ...]
    columns: int = 2
    numbers: dict[str, np.ndarray] = field(default_factory=dict)  # behind each, channels first
    box: Sequence[Interval] = ()  # if given, the pictures have the axes x and y, with y upward

    def only(self, *titles: str) -> "Gallery":
        """Those pictures, or else all, in one row."""
        kept = {title: self.pictures[title] for title in titles or self.pictures}
        return replace(self, pictures=kept, columns=len(kept))

    def element(self) -> Any:
        return self.arranged([self.picture(title) for title in self.pictures])

    def picture(self, title: str) -> Any:
        height, width = self.shape
        if self.box:
            element = load_holoviews().RGB(
                self.pictures[title], bounds=tuple(np.ravel(self.box, "F"))
            )
            options: dict[str, Any] = {}
        else:
            # HoloViews puts the first row on top, so the axis is turned and the rows with it.
            bounds, turned = (-0.5, -0.5, width - 0.5, height - 0.5), self.pictures[title][::-1]
            element = load_holoviews().RGB(turned, ["column", "row"], bounds=bounds)
            options = {"invert_yaxis": True, "xaxis": None, "yaxis": None}
        border = 70 if self.box else 22  # pixels beside a picture
        side = (412 if self.columns < 3 else 222) - border
        frame = [max(round(side * each / max(self.shape)), 60) for each in (width, height)]
        bokeh = {
            "frame_width": frame[0],
            "frame_height": frame[1],
            "hooks": [partial(fit_to_width, frame=frame, columns=self.columns, border=border)],
            "active_tools": ["box_zoom"],
            "backend_opts": {
                "plot.output_backend": "canvas",
                "plot.toolbar.logo": None,
                "plot.sizing_mode": None,  # Bokeh complains of "fixed" with only a frame's size
            },
            "fontsize": {"title": "10pt"},
        }
        return styled(element, bokeh, title=in_plot(title), **options)

    def arranged(self, elements: list[Any]) -> Any:
        layout = load_holoviews().Layout(elements).cols(self.columns)
        return styled(layout, {"toolbar": "above"}, title="")


def overview(result: DenoisedImage, frame: int | None = None, flattened: bool = False) -> Gallery:
    """The input, the result, the index and the residual; or in its place the flattened image."""
    model, at = result.representation, _frame(result, frame)

    def plane(image: np.ndarray) -> np.ndarray:
        return (
            image[None] if model.channel_axis is None else np.moveaxis(image, model.channel_axis, 0)
        )[:, *at]

    observed, values = plane(result.observed), plane(result.values)
    limits = np.quantile(result.values.ravel()[:: 1 + result.values.size // 10**5], [0.002, 0.998])
    noise = np.array([-1, 1]) * np.max(result.sigma)
    limits += noise
    pictures = {
        "input": shades(observed, limits),
        "result": shades(values, limits),
        "index": labels(result.branch[at], model.degree),
    }
    numbers = {"input": observed, "result": values, "index": result.branch[at][None]}
    if flattened:
        numbers["flattened"] = flat = plane(result.flattened)
        pictures["flattened"] = shades(flat, np.quantile(flat, [0.002, 0.998]) + noise)
    else:
        numbers["residual, ±3σ"] = observed - values
        pictures["residual, ±3σ"] = shades(observed - values, 3 * noise)
    return Gallery(pictures, values.shape[1:], numbers=numbers)


def side_by_side(galleries: Mapping[str, Gallery], *titles: str) -> Gallery:
    """A row for each of `titles`, and a column for each gallery."""
    pictures, numbers = {}, {}
    for title, (name, gallery) in product(titles, galleries.items()):
        pictures[f"{title}, {name}"] = gallery.pictures[title]
        numbers[f"{title}, {name}"] = gallery.numbers[title]
    return Gallery(pictures, gallery.shape, len(galleries), numbers)


def _frame(result: DenoisedImage, frame: int | None) -> tuple[Any, ...]:
    if result.branch.ndim == 2:
        return ()
    count = len(result.branch)
    if frame is None:
        return (count // 2,)
    if checks.integer("frame", frame) >= count:
        raise ValueError(f"frame = {frame}, but there are only {count}, counted from 0")
    return (frame,)


def shades(image: np.ndarray, limits: Any) -> np.ndarray:
    """From channels first. Three are colours, and of any other number the mean is shown."""
    shares = (image - limits[0]) / (limits[1] - limits[0] or 1)
    step = math.ceil(max(image.shape[1:]) / LONGEST_SIDE)
    shares = binned(
        np.nan_to_num(shares.clip(0, 1)), [math.ceil(side / step) for side in image.shape[1:]]
    )
    shares = shares if len(shares) == 3 else np.repeat(shares.mean(axis=0)[None], 3, axis=0)
    return np.moveaxis(255 * shares + 0.5, 0, -1).astype(np.uint8)


def labels(index: np.ndarray, count: int) -> np.ndarray:
    step = math.ceil(max(index.shape) / LONGEST_SIDE)
    shares = np.linspace(0.1, 0.9, count) if count <= 8 else np.arange(count) * 0.618 % 1
    colours = colormaps["viridis" if count <= 8 else "turbo"](shares, bytes=True)
    return colours[index[::step, ::step], :3]
