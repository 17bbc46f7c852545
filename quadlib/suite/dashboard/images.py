"""The Images tab: an example or a dropped file, before and after."""

from functools import lru_cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import holoviews as hv
import panel as pn
import param

import quadlib as ql
from quadlib.core import saving
from quadlib.core.checks import warn
from quadlib.examples.images import IMAGES
from quadlib.examples.real_data import PICTURES
from quadlib.files.options import IMAGE_FORMATS
from quadlib.files.pictures import writing as image_writing
from quadlib.files.pictures.reading import Picture, open_picture, read_picture
from quadlib.suite.dashboard.file_tab import AUTO, OWN, FileTab
from quadlib.suite.dashboard.tab import Found
from quadlib.suite.explorers import parts
from quadlib.suite.plots import images
from quadlib.suite.reports import pages
from quadlib.suite.results import images as image_results

MOST_PIXELS = 2**24  # keeps one visitor from holding the server's memory
READER = "from quadlib.files.pictures.reading import open_picture"


class Images(FileTab):
    title, key, formats = "Images", "images", IMAGE_FORMATS
    downloads = "Image", "Float TIFF", "Labels", "Flattened", "Model", "Report"

    example: Any = param.Selector(
        default="two materials", objects=[*PICTURES, *IMAGES, OWN], label="Image"
    )
    sigma = param.Number(0.0, allow_None=True, label="Noise σ (0: automatic)")
    channel_axis: Any = param.Selector(
        default=AUTO, objects=[AUTO, "0", "1", "-1"], label="Channel axis of your file"
    )

    def controls(self) -> list[Any]:
        return [
            *self.sources(),
            self.widget("channel_axis"),
            self.widget("levels", pn.widgets.IntInput),
            self.widget("sigma", pn.widgets.FloatInput),
        ]

    def compute(self, settings: SimpleNamespace) -> Found:
        name, credit = settings.example, ""
        if name in IMAGES:
            picture = Picture(IMAGES[name](0).image)
            imports, image = (
                "from quadlib.examples.images import IMAGES",
                f"IMAGES[{name!r}](0).image",
            )
        elif source := PICTURES.get(name):
            imports = f"{READER}\nfrom quadlib.examples.real_data import PICTURES"
            image = f"open_picture(PICTURES[{name!r}].path).pixels"
            name, picture = source.path.name, open_picture(source.path)
            credit = parts.text(source.credit)
        else:
            ((name, content),) = self.uploaded().items()
            axis = None if settings.channel_axis == AUTO else int(settings.channel_axis)
            picture = read_picture(content, name, axis, MOST_PIXELS)
            imports, image = READER, parts.call("open_picture", repr(name), channel_axis=axis)
            image += ".pixels  # with any channels last"
        for note in picture.notes:
            warn(note)
        known = {"sigma": settings.sigma or None, "levels": self.known_levels(settings)}
        result = image_results.denoised(picture, progress=self.report, **known)
        result.flattened  # noqa: B018 - it is kept, and so computed off the event loop
        if image_results.has_few_frames(picture):
            argument, axis = "image[..., None]", -1
        else:
            argument, axis = "image", picture.channel_axis
        call = parts.call("ql.denoise_image", argument, channel_axis=axis, **known)
        facts = {"image": name, **image_results.facts(picture, result)}
        return Found(
            result,
            {"noise σ" if key == "sigma" else key: value for key, value in facts.items()},
            parts.frame("Regions", image_results.regions(result)) + credit,
            ["import quadlib as ql", imports, "", f"image = {image}", f"picture = {call}"],
            _downloads(name, picture, result),
        )

    def draw_plot(self, result: ql.DenoisedImage) -> None:
        frames = len(result.branch) if result.branch.ndim > 2 else 1
        frame = pn.widgets.IntSlider(
            label="Frame", end=max(frames - 1, 1), value=frames // 2, visible=frames > 1, width=150
        )
        last = pn.widgets.RadioButtonGroup(options=["flattened", "residual"], margin=(12, 10))
        gallery = lru_cache(1)(partial(images.overview, result))

        def picture(number: int, frame: int, last: str) -> hv.RGB:
            shown = gallery(frame, last == "flattened")
            return shown.picture(list(shown.pictures)[number])

        panels = [hv.DynamicMap(pn.bind(picture, number, frame, last)) for number in range(4)]
        arranged = gallery(frames // 2, True).arranged(panels)
        self.plots.objects = [
            pn.Row(last, frame),
            pn.pane.HoloViews(arranged, linked_axes=False, backend="bokeh"),
        ]


def _downloads(name: str, picture: Picture, result: ql.DenoisedImage) -> dict[str, Any]:
    path = Path(name)
    stem, own = path.stem, path.suffix.lower()
    try:
        image_writing.check_format(path, picture)
    except ValueError:  # such a file cannot be written
        own = ".tif"
    as_input = partial(image_writing.like_input, suffix=own, picture=picture)
    as_tiff = partial(image_writing.encoded, suffix=".tif", picture=picture)
    model = result.representation
    return {
        "Image": (f"{stem}.denoised{own}", lambda: as_input(result.values)),
        "Float TIFF": (f"{stem}.denoised.float.tif", lambda: as_tiff(result.values)),
        "Labels": (f"{stem}.labels.tif", lambda: as_tiff(result.branch)),
        "Flattened": (f"{stem}.flattened{own}", lambda: as_input(result.flattened)),
        "Model": (f"{stem}.model.json", lambda: saving.image_json(model).encode()),
        "Report": (f"{stem}.report.html", lambda: pages.image_page(name, picture, result).encode()),
    }
