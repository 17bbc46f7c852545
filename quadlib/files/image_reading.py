"""Images from the bytes of a file, with their values as the file has them."""

import io
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from quadlib.core.denoising.image import MOST_COLOURS
from quadlib.files import video
from quadlib.files.binary import npy_header
from quadlib.files.options import IMAGE_FORMATS, MOST_PIXELS, UnreadableFile, decoding
from quadlib.files.reading import naming

TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: np.ndarray  # with any channels last; masked where it is transparent
    colour: bool = False
    notes: tuple[str, ...] = ()
    rate: float = 10.0  # frames a second

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.colour else None


def read_picture(
    content: bytes, name: str, channel_axis: int | None = None, most: int = MOST_PIXELS
) -> Picture:
    """The format is told by the content. `channel_axis` overrides what the file says."""
    with naming(name), _damage_is_told():
        if content.startswith(b"\x93NUMPY"):
            picture = _array(content, most)
        elif content.startswith(TIFF_MARKS):
            picture = _tiff(content, most)
        elif content[4:8] == b"ftyp":
            picture = _without_needless_channels(_film(content, most))
        else:
            picture = _common(content, most)
        pixels = picture.pixels
        if channel_axis is not None:
            if not -pixels.ndim <= channel_axis < pixels.ndim:
                raise UnreadableFile(f"it has shape {pixels.shape}; correct --channel-axis")
            return Picture(np.moveaxis(pixels, channel_axis, -1), True, picture.notes, picture.rate)
        doubtful = pixels.ndim > 3 or any(1 < pixels.shape[k] <= MOST_COLOURS for k in (0, -1))
        if content.startswith(b"\x93NUMPY") and pixels.ndim > 2 and doubtful:
            raise UnreadableFile(
                f"its array has shape {pixels.shape}, and may have colours; name their axis with "
                "--channel-axis, or save a volume as TIFF"
            )
        return picture


@contextmanager
def _damage_is_told() -> Iterator[None]:
    """tifffile only logs that pages are missing."""
    complaints: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        complaints.extend([record.getMessage()] * (record.levelno >= logging.ERROR))
        return False

    logging.getLogger("tifffile").addFilter(note)
    try:
        with decoding("image"):
            yield
            if complaints:
                raise OSError(complaints[0])
    finally:
        logging.getLogger("tifffile").removeFilter(note)


def _check_size(shape: Sequence[int], most: int) -> None:
    if math.prod(shape) > most:
        raise UnreadableFile(
            f"it has {' × '.join(map(str, shape))} values, over the limit of {most:,}; crop or "
            "split it"
        )


def _array(content: bytes, most: int) -> Picture:
    shape, dtype = npy_header(io.BytesIO(content))
    _check_size(shape, most)
    if dtype.kind not in "biuf" or not 1 < len(shape) < 5:
        raise UnreadableFile(
            f"its array is {dtype} of shape {shape}; save an image of real numbers"
        )
    return Picture(np.load(io.BytesIO(content), allow_pickle=False))


def _tiff(content: bytes, most: int) -> Picture:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        every = file.series
        series, page = every[0], every[0].keyframe
        alike = len(every) > 1 and all(each.shape == series.shape for each in every)
        axes, shape = "I" * alike + series.axes, (len(every),) * alike + series.shape
        _check_size(shape, most)
        for each in file.pages:
            if max(np.add(each.dataoffsets, each.databytecounts)) > len(content):
                raise UnreadableFile("it is truncated: its pixels end after the file does")
        notes: tuple[str, ...] = ()
        if len(every) > 1 and not alike:
            notes += (f"only the first of {len(every)} images was read",)
        try:
            pixels = np.array([each.asarray() for each in every]) if alike else series.asarray()
        except (ValueError, KeyError, ImportError) as error:
            if "imagecodecs" not in str(error):
                raise
            return _common(content, most)  # Pillow has LZW and JPEG
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE and page.colormap is not None:
            if file.is_imagej:  # its table only colours the display of measured values
                notes += ("the display's colour table was left out",)
            else:
                pixels, axes = np.moveaxis(page.colormap[:, pixels], 0, -1), axes + "S"
        if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            notes += ("in this file 0 is white; its values were kept",)
        turn = page.tags.valueof("Orientation", 1)
        alpha = bool(page.extrasamples) and page.extrasamples[-1] != 0
    channels = [k for k, axis in enumerate(axes) if axis in "SC"]
    if channels:
        pixels = np.moveaxis(pixels, channels, range(-len(channels), 0))
        pixels = pixels.reshape(*pixels.shape[: -len(channels)], -1)
    if pixels.ndim - bool(channels) > 3:
        raise UnreadableFile(f"it has the axes {axes}; save one volume, or one film")
    picture = Picture(_upright(pixels, int(turn), bool(channels)), bool(channels), notes)
    return _without_needless_channels(picture, alpha)


def _upright(pixels: np.ndarray, orientation: int, colour: bool) -> np.ndarray:
    """By the EXIF number."""
    rows, columns = -2 - colour, -1 - colour
    flips = {
        2: [columns],
        3: [rows, columns],
        4: [rows],
        6: [columns],
        7: [rows, columns],
        8: [rows],
    }
    pixels = pixels.swapaxes(rows, columns) if 5 <= orientation <= 8 else pixels
    return np.flip(pixels, tuple(flips.get(orientation, ())))


def _common(content: bytes, most: int) -> Picture:
    import imageio.v3 as iio
    from PIL import Image, ImageSequence

    try:
        header = Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "GIF", "TIFF", "BMP"])
    except Image.DecompressionBombError:
        raise UnreadableFile(f"it is over the limit of {most:,} values; crop or split it") from None
    except Image.UnidentifiedImageError:
        raise UnreadableFile(f"it is damaged, or is no {IMAGE_FORMATS} file") from None
    _check_size([header.height, header.width, len(header.getbands())], most)
    frames = 1 if header.format == "MPO" else getattr(header, "n_frames", 1)
    _check_size([frames, header.height, header.width, len(header.getbands())], most)
    if header.format == "PNG" and content[24] == 16 and content[25] != 0:
        raise UnreadableFile("its 16-bit colours would be cut to 8 bits; save it as TIFF")
    if header.format == "GIF" and not content.rstrip(b"\0").endswith(b";"):
        raise UnreadableFile("it is truncated: the end of the GIF is missing")
    plain = header.mode in ("L", "LA", "RGB", "F") or header.mode.startswith("I")
    mode = None if plain and header.format != "GIF" else "L" if header.mode == "1" else "RGBA"
    if frames > 1 or header.format == "GIF":  # imageio would change a setting of Pillow's for good
        pixels = np.array(
            [
                np.array(each.convert(mode) if mode else each)
                for each in ImageSequence.Iterator(header)
            ]
        )
        pixels = pixels[0] if frames == 1 else pixels
    else:
        pixels = iio.imread(content, plugin="pillow", mode=mode, index=0)
    colour = pixels.ndim > 2 + (frames > 1)
    pixels = _upright(
        pixels, header.getexif().get(274, 1) if header.format != "TIFF" else 1, colour
    )
    rate = 1000 / (header.info.get("duration") or 100)
    return _without_needless_channels(
        Picture(pixels, colour, (), rate), colour and pixels.shape[-1] in (2, 4)
    )


def _film(content: bytes, most: int) -> Picture:
    with video.opened(content) as (shape, rate, decode):
        _check_size(shape, most)
        pixels = decode(shape[0] + 2)
    if len(pixels) < 0.9 * shape[0] - 1:
        raise UnreadableFile(f"it is truncated: {len(pixels)} of {shape[0]} frames could be read")
    return Picture(pixels, True, (), rate)


def _without_needless_channels(picture: Picture, alpha: bool = False) -> Picture:
    """Transparent pixels are gaps, and colours that are all alike are grey."""
    pixels, notes = picture.pixels, picture.notes
    if not picture.colour:
        return picture
    clear, pixels = (
        (pixels[..., -1:] == 0, pixels[..., :-1]) if alpha else (np.zeros(1, bool), pixels)
    )
    colour = bool((pixels != pixels[..., :1]).any())
    if clear.any():
        pixels = np.ma.masked_array(pixels, np.broadcast_to(clear, pixels.shape))
        notes += ("transparent pixels were taken as gaps",)
    return Picture(pixels if colour else pixels[..., 0], colour, notes, picture.rate)
