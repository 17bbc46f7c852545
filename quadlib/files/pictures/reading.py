"""Images from the bytes of a file, with their values as the file has them."""

import html
import io
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from quadlib.core.denoising.image import MOST_COLOURS
from quadlib.files import marks
from quadlib.files.binary.readers import npy_header
from quadlib.files.options import IMAGE_FORMATS, MOST_PIXELS, UnreadableFile, decoding
from quadlib.files.pictures import video
from quadlib.files.reading import naming, read_bytes

INCH, CENTIMETRE = 2, 3  # TIFF's units of resolution
_GEOTIFF_TAGS = 33550, 33922, 34264, 34735, 34736, 34737
_SIZES = re.compile(r"unit|[yz]unit|spacing|finterval|fps|[xyz]origin|(PhysicalSize|TimeIncr).*")


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: np.ndarray  # with any channels last; masked at gaps
    colour: bool = False
    notes: tuple[str, ...] = ()
    rate: float = 10.0  # frames a second
    axes: str = ""  # of a TIFF, in the file's order
    geometry: dict[str, Any] = field(default_factory=dict)  # as keywords of tifffile.imwrite
    stored_axis: int = -1  # where the file has the channels, if the user had to say so

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.colour else None


def open_picture(path: str | os.PathLike[str], channel_axis: int | None = None) -> Picture:
    return read_picture(read_bytes(path), str(path), channel_axis)


def read_picture(
    content: bytes, name: str, channel_axis: int | None = None, most: int = MOST_PIXELS
) -> Picture:
    """The format is told by the content. `channel_axis` overrides what the file says."""
    with naming(name), decoding("image"):
        content = marks.unpacked(content)
        if marks.has(content, rb"II[*+]\0|MM\0[*+]"):
            picture = _tiff(content, most)
        elif content.startswith(b"\x93NUMPY"):
            picture = _array(content, most, channel_axis)
        elif marks.has(content, rb"....ftyp(?!hei|mif|avif)"):
            film, rate = video.decoded(content, most)
            picture = _tidied(Picture(film, True, rate=rate))
        else:
            marks.refuse_unread(content)
            picture = _common(content, most)
        if channel_axis is None:
            return picture
        if not -picture.pixels.ndim <= channel_axis < picture.pixels.ndim:
            raise UnreadableFile(f"it has shape {picture.pixels.shape}; correct --channel-axis")
        pixels = np.moveaxis(picture.pixels, channel_axis, -1)
        return replace(picture, pixels=pixels, colour=True, axes="", stored_axis=channel_axis)


def _check_size(shape: Sequence[int], most: int) -> None:
    if math.prod(shape) > most:
        size = " × ".join(map(str, shape))
        raise UnreadableFile(f"it has {size} values, over the limit of {most:,}; crop or split it")


def _array(content: bytes, most: int, channel_axis: int | None) -> Picture:
    shape, dtype = npy_header(io.BytesIO(content))
    _check_size(shape, most)
    if dtype.kind not in "biuf" or not 1 < len(shape) < 5:
        raise UnreadableFile(f"its array is {dtype} of shape {shape}; save an image of reals")
    doubtful = len(shape) > 3 or any(1 < shape[k] <= MOST_COLOURS for k in (0, -1))
    if channel_axis is None and len(shape) > 2 and doubtful:
        advice = "name their axis with --channel-axis, or save a volume as TIFF"
        raise UnreadableFile(f"its array of shape {shape} may have colours; {advice}")
    return Picture(np.load(io.BytesIO(content), allow_pickle=False))


def _tiff(content: bytes, most: int) -> Picture:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        whole = [each for each in file.series if not each.keyframe.is_reduced] or file.series
        every = [each for each in whole if not each.keyframe.is_mask]
        series, page = every[0], every[0].keyframe
        # Pages written one by one are a stack, unless the file declares them separate images.
        alike = len(every) > 1 and series.kind in ("shaped", "generic")
        alike = alike and all(each.shape == series.shape for each in every)
        axes = "I" * alike + series.axes
        _check_size((len(every),) * alike + series.shape, most)
        ends = (max(np.add(each.dataoffsets, each.databytecounts)) for each in file.pages)
        if max(ends) > len(content) or any(each is None for each in series) or _lacks_pages(file):
            raise UnreadableFile("it is truncated, or one file of a set; save it as one whole TIFF")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise UnreadableFile(f"its {page.compression!r} is not read; save it uncompressed")
        pixels = np.array([each.asarray() for each in every]) if alike else series.asarray()
        notes = []
        if len(every) > 1 and not alike:
            notes.append(f"only the first of {len(every)} images was read")
        gaps = pixels == float(page.tags.valueof("GDAL_NODATA", "nan").replace(",", "."))
        for mask in (each for each in whole if each.keyframe.is_mask):
            gaps |= (mask.asarray() == 0)[..., *[None] * axes.endswith("S")]
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
            if file.is_imagej:  # its table only colours the display of measured values
                notes.append("the display's colour table was left out")
            else:
                pixels, axes = np.moveaxis(page.colormap[:, pixels], 0, -1), axes + "S"
                gaps = gaps[..., None]
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            notes.append("in this file 0 is white; its values were kept")
        as_rgb = page.compression == tifffile.COMPRESSION.JPEG and page.samplesperpixel == 3
        if page.photometric > tifffile.PHOTOMETRIC.MASK and "S" in axes and not as_rgb:
            notes.append("its channels are not red, green and blue; their values were kept")
        pixels = _calibrated(_with_gaps(pixels, gaps), axes, file)
        turn, geometry = int(page.tags.valueof("Orientation", 1)), _geometry(file, page)
        alpha = bool(page.extrasamples) and page.extrasamples[-1] != 0
    if gaps.any():
        notes.append(f"the file declares {gaps.sum()} values to be gaps")
    if channels := [k for k, axis in enumerate(axes) if axis in "SC"]:
        pixels = np.moveaxis(pixels, channels, range(-len(channels), 0))
        pixels = pixels.reshape(*pixels.shape[: -len(channels)], -1)
    if pixels.ndim - bool(channels) > 3:
        raise UnreadableFile(f"it has the axes {axes}; save one volume, or one film")
    picture = Picture(pixels, bool(channels), tuple(notes), axes=axes, geometry=geometry)
    return _tidied(picture, alpha, turn)


def _lacks_pages(file: Any) -> bool:
    """tifffile only logs this. The last page must point to no other, and ImageJ's count be met."""
    file.filehandle.seek(file.pages.next_page_offset)
    ended = file.filehandle.read(file.tiff.offsetsize) == bytes(file.tiff.offsetsize)
    return not ended or (file.is_imagej and file.series[0].kind != "imagej")


def _calibrated(pixels: np.ndarray, axes: str, file: Any) -> np.ndarray:
    """With the scale and the offset that ImageJ or GDAL declares."""
    if "cf" in (imagej := file.imagej_metadata or {}):
        if imagej["cf"] != 0:
            raise UnreadableFile("its calibration is a curve; save it from ImageJ as 32-bit")
        return pixels * float(imagej["c1"]) + imagej["c0"]
    bands = [size if axis == "S" else 1 for axis, size in zip(axes, pixels.shape, strict=True)]
    terms = {"scale": np.ones(bands), "offset": np.zeros(bands)}
    items = r'sample="(\d+)" role="(scale|offset)">([^<]+)'
    for band, role, value in re.findall(items, file.gdal_metadata or ""):
        terms[role].flat[int(band)] = value
    unchanged = (terms["scale"] == 1).all() and not terms["offset"].any()
    return pixels if unchanged else pixels * terms["scale"] + terms["offset"]


def _geometry(file: Any, page: Any) -> dict[str, Any]:
    """The size of a pixel, with its unit, and the place on a map."""
    ome = re.search(r"<(\w+:)?Pixels [^>]*", file.ome_metadata or "")
    stated = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
    stated = dict(re.findall(r'(\w+)="([^"]*)"', html.unescape(ome[0]))) if ome else stated
    tags = {tag: tag.value for tag in page.tags if tag.code in _GEOTIFF_TAGS}
    tags |= {tag: value.encode() for tag, value in tags.items() if isinstance(value, str)}
    sized = "XResolution" in page.tags and all(page.resolution)
    return {
        **({"resolution": page.resolution, "resolutionunit": page.resolutionunit} if sized else {}),
        "extratags": [(tag.code, tag.dtype, tag.count, tags[tag], True) for tag in tags],
        "metadata": {key: value for key, value in stated.items() if _SIZES.fullmatch(key)},
        "imagej": file.is_imagej and not ome,
        "ome": bool(ome),
    }


def _common(content: bytes, most: int) -> Picture:
    import imagecodecs
    from PIL import Image, ImageSequence

    try:
        header = Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "GIF", "BMP"])
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise UnreadableFile(f"it is over the limit of {most:,} values; crop or split it") from None
    except Image.UnidentifiedImageError:
        raise UnreadableFile(f"it is no whole {IMAGE_FORMATS} file; save it as TIFF") from None
    _check_size(shape := [header.height, header.width, len(header.getbands())], most)
    frames = 1 if header.format == "MPO" else getattr(header, "n_frames", 1)
    _check_size([frames, *shape], most)
    if header.format == "GIF" and not content.rstrip(b"\0").endswith(b";"):
        raise UnreadableFile("it is truncated: the end of the GIF is missing")
    turn = header.getexif().get(274, 1)
    if header.format == "PNG":  # Pillow would cut 16-bit colours, and pass over a transparent value
        pixels = imagecodecs.apng_decode(content)
    else:
        mode = "L" if header.mode in ("1", "L") and header.format != "GIF" else "RGBA"
        read = [each.convert(mode) for each in islice(ImageSequence.Iterator(header), frames)]
        pixels = np.array(read if frames > 1 else read[0])
    colour, rate = pixels.ndim > 2 + (frames > 1), 1000 / (header.info.get("duration") or 100)
    dpi = tuple(map(float, header.info.get("dpi", [0])))
    geometry = {"resolution": dpi, "resolutionunit": INCH} if all(each > 0 for each in dpi) else {}
    picture = Picture(pixels, colour, (), rate, geometry=geometry)
    return _tidied(picture, pixels.shape[-1] in (2, 4), turn)


def _with_gaps(pixels: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    return np.ma.masked_array(pixels, gaps | np.zeros(pixels.shape, bool)) if gaps.any() else pixels


def _tidied(picture: Picture, alpha: bool = False, turn: int = 1) -> Picture:
    """Upright, by the EXIF number. Transparent pixels are gaps, and equal colours are grey."""
    pixels, notes = picture.pixels if picture.colour else picture.pixels[..., None], picture.notes
    if 5 <= turn <= 8:
        pixels = pixels.swapaxes(-3, -2)
        picture.geometry["resolution"] = picture.geometry.get("resolution", (1, 1))[::-1]
    pixels = np.flip(pixels, (-3,) * (turn in (3, 4, 7, 8)) + (-2,) * (turn in (2, 3, 6, 7)))
    if alpha and picture.colour:
        pixels = _with_gaps(pixels[..., :-1], clear := np.asarray(pixels[..., -1:]) == 0)
        if clear.any():
            notes += ("transparent pixels were taken as gaps",)
    colour = bool((pixels != pixels[..., :1]).any())
    pixels = pixels if colour else pixels[..., 0]
    return replace(picture, pixels=pixels, colour=colour, notes=notes)
