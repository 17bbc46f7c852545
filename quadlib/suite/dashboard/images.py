"""The Images view: an example or a dropped file, before and after."""

from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import holoviews as hv
import panel as pn
import param

import quadlib as ql
from quadlib.core import saving
from quadlib.files import image_writing
from quadlib.files.image_reading import Picture, read_picture
from quadlib.files.options import IMAGE_FORMATS
from quadlib.image_examples import IMAGES
from quadlib.real_data import PICTURES
from quadlib.suite.dashboard.file_view import OWN, FileView
from quadlib.suite.explorers import parts
from quadlib.suite.plots import images
from quadlib.suite.reports import pages

MOST_PIXELS = 2**24  # keeps one visitor from holding the server's memory
AUTO = "automatic"


class Found(NamedTuple):
    name: str
    picture: Picture
    result: ql.DenoisedImage
    regions: str
    code: list[str]


class Images(FileView):
    title, key = "Images", "images"

    example: Any = param.Selector(
        default="two materials", objects=[*PICTURES, *IMAGES, OWN], label="Image"
    )
    levels = param.Integer(0, bounds=(0, 24), label="Levels (0: automatic)")
    sigma = param.Number(0.0, bounds=(0, None), label="Noise σ (0: automatic)")
    channel_axis: Any = param.Selector(default=AUTO, objects=[AUTO, "0", "-1"])

    def build(self) -> Any:
        widgets, dropper = pn.widgets, self.dropper(IMAGE_FORMATS)
        self._figures, self._regions = parts.pane(name="figures"), parts.pane(name="regions")
        self._plot = pn.pane.HoloViews(linked_axes=False, backend="bokeh")
        self._frame = widgets.IntSlider(label="Frame", start=0, end=1, visible=False)
        self._last = widgets.RadioButtonGroup(options=["flattened", "residual"], margin=(12, 10))

        def tiff(member: str) -> Any:
            return lambda found: image_writing.encoded(
                getattr(found.result, member), ".tif", found.picture
            )

        controls = [
            self.widget("example", widgets.Select),
            *dropper,
            self.widget("levels", widgets.IntInput),
            self.widget("sigma", widgets.FloatInput),
            self.widget("channel_axis", widgets.Select),
            self.download("Image", ".denoised.tif", tiff("values")),
            self.download("Labels", ".labels.tif", tiff("branch")),
            self.download("Flattened", ".flattened.tif", tiff("flattened")),
            self.download(
                "Model",
                ".model.json",
                lambda found: saving.image_json(found.result.representation).encode(),
            ),
            self.download(
                "Report", ".report.html", lambda found: pages.image_page(*found[:3]).encode()
            ),
        ]
        plot = pn.Column(self._plot, scroll="x-auto", sizing_mode="stretch_width")
        return self.beside(
            controls, [self._figures, pn.Row(self._last, self._frame), plot, self._regions]
        )

    def compute(self, settings: SimpleNamespace) -> Found:
        name, axis = settings.example, settings.channel_axis
        if name in IMAGES:
            picture = Picture(IMAGES[name](0).image)
            code = [
                "from quadlib.image_examples import IMAGES",
                "",
                f"image = IMAGES[{name!r}](0).image",
            ]
        elif name in PICTURES:
            picture = read_picture(PICTURES[name].path.read_bytes(), name, None, MOST_PIXELS)
            code = [
                "import imageio.v3 as iio",
                "from quadlib.real_data import PICTURES",
                "",
                f"image = iio.imread(PICTURES[{name!r}].path)",
            ]
        else:
            name, content = self.uploaded()
            picture = read_picture(content, name, None if axis == AUTO else int(axis), MOST_PIXELS)
            code = [
                "import imageio.v3 as iio",
                "",
                f"image = iio.imread({name!r})  # or as you read it",
            ]
        known = {"sigma": settings.sigma or None, "levels": settings.levels or None}
        result = image_writing.denoised(picture, progress=self.report, **known)
        result.flattened  # noqa: B018 - it is kept, and so computed off the event loop
        call = parts.call("ql.denoise_image", "image", channel_axis=picture.channel_axis, **known)
        regions = parts.frame(
            "Regions", result.regions.sort_values("area", ascending=False, kind="stable")
        )
        return Found(
            name, picture, result, regions, ["import quadlib as ql", *code, f"picture = {call}"]
        )

    def draw(self, settings: SimpleNamespace, found: Found) -> None:
        result, self._plot.object = found.result, None
        facts = {"image": found.name, **image_writing.facts(found.picture, result)}
        self._figures.object = parts.figures(
            {"noise σ" if k == "sigma" else k: v for k, v in facts.items()}
        )
        if source := PICTURES.get(settings.example):
            self._figures.object += parts.text(source.credit)
        self.status.object += parts.messages(found.picture.notes, "warning")
        frames = len(result.branch) if result.branch.ndim > 2 else 1
        self._frame.param.update(end=max(frames - 1, 1), value=frames // 2, visible=frames > 1)
        gallery = lru_cache(1)(partial(images.overview, result))

        def panel(number: int) -> hv.DynamicMap:
            def picture(frame: int, last: str) -> hv.RGB:
                shown = gallery(min(frame, frames - 1), last == "flattened")
                return shown.picture(list(shown.pictures)[number])

            return hv.DynamicMap(pn.bind(picture, self._frame, self._last))

        self._plot.object = gallery(frames // 2, True).arranged([panel(k) for k in range(4)])
        self._regions.object, self.code.object = found.regions, parts.code(found.code)
        self.offer(found.name, found)

    def fail(self, error: Exception) -> None:
        super().fail(error)
        self._plot.object, self._frame.visible = None, False
        self._figures.object = self._regions.object = ""
