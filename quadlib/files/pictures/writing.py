"""A denoised image as files. No value is rescaled or wrapped, and any that is lost is told."""

import io
import json
import re
from pathlib import Path

import numpy as np
from PIL import Image

from quadlib.core.checks import warn
from quadlib.files.pictures import video
from quadlib.files.pictures.reading import CENTIMETRE, INCH, Picture

EXACT = (".tif", ".tiff", ".npy")
WHOLE = (".png", ".jpg", ".jpeg", ".gif", ".mp4")


def check_format(path: Path, picture: Picture, labels: bool = False) -> None:
    """Raise, before any work is done, if this format cannot hold such an image."""
    suffix, pixels = path.suffix.lower(), picture.pixels
    colour = picture.colour and not labels
    film = pixels.ndim - picture.colour > 2
    problem = ""
    if suffix in EXACT:
        return
    if suffix not in WHOLE:
        raise ValueError(f"cannot write {path}: end its name in one of {', '.join(EXACT + WHOLE)}")
    if film != (suffix == ".mp4") and suffix != ".gif":
        problem = "one frame only" if film else "films only"
    elif labels:
        problem = "" if suffix == ".png" else "no exact labels"
    elif colour and pixels.shape[-1] != 3:
        problem = "only grey or three colours"
    elif pixels.dtype != np.uint8 and (suffix != ".png" or colour or pixels.dtype != np.uint16):
        problem = f"no such {pixels.dtype} values without rescaling them"
    if problem:
        raise ValueError(f"cannot write {path}: {suffix} holds {problem}; use .tif or .npy")
    if suffix == ".mp4":
        video.ffmpeg()


def like_input(image: np.ndarray, suffix: str, picture: Picture) -> bytes:
    """With the input's type of number and its order of axes."""
    if suffix not in EXACT:
        return encoded(image, suffix, picture)
    dtype = picture.pixels.dtype
    image = (
        _whole(image, dtype) if dtype.kind in "iu" else image.astype(np.result_type(dtype, "f4"))
    )
    if suffix == ".npy":
        return _npy(np.moveaxis(image, -1, picture.stored_axis))
    return _tiff(image, picture, picture.colour)


def encoded(image: np.ndarray, suffix: str, picture: Picture) -> bytes:
    """TIFF and npy keep floats. The other formats get the input's whole numbers."""
    suffix, stream, is_labels = suffix.lower(), io.BytesIO(), image.dtype.kind == "i"
    colour, geometry = picture.colour and not is_labels, picture.geometry
    if is_labels:
        image = image.astype(np.uint8 if image.max() < 256 else np.uint16)
    if suffix in (".tif", ".tiff"):
        return _tiff(image, picture, colour)
    inch = {INCH: 1, CENTIMETRE: 2.54}.get(geometry.get("resolutionunit", 0), 0)
    dpi = [inch * each for each in geometry.get("resolution", (0, 0))]
    lost = suffix != ".png" and round(dpi[0]) not in (0, 1, 72, 96)  # those are only defaults
    if lost or geometry.get("metadata") or geometry.get("extratags"):
        warn(f"the {suffix} file does not keep the size and place of the pixels; .tif does")
    if suffix == ".npy":
        return _npy(image)
    image = image if is_labels else _whole(image, picture.pixels.dtype)
    if suffix == ".mp4":
        return video.encoded(image, picture.rate)
    first, *rest = map(Image.fromarray, image if image.ndim - colour > 2 else [image])
    if suffix == ".gif":
        delay = 1000 / picture.rate
        first.save(stream, "GIF", save_all=True, append_images=rest, duration=delay, loop=0)
        if merged := 1 + len(rest) - getattr(Image.open(stream), "n_frames", 1):
            warn(f"{merged} frames that repeat were merged in the .gif file; .tif keeps them all")
    elif suffix == ".png":
        first.save(stream, "PNG", dpi=dpi if all(dpi) else None)
    else:
        first.save(stream, "JPEG", quality=95)
    return stream.getvalue()


def _npy(image: np.ndarray) -> bytes:
    np.save(stream := io.BytesIO(), image)
    return stream.getvalue()


def _tiff(image: np.ndarray, picture: Picture, colour: bool) -> bytes:
    """With the axes and the geometry of the input, and in its dialect where that can hold them."""
    import tifffile

    options = {**picture.geometry, "photometric": "minisblack"}
    axes = re.sub("[CS]", "", picture.axes)
    if colour and "C" in picture.axes:
        image, axes = np.moveaxis(image, -1, picture.axes.index("C")), picture.axes.replace("S", "")
    elif colour:
        axes += "S" * bool(axes)
        options["planarconfig"] = "contig" if image.shape[-1] > 1 else None
        options["photometric"] = "rgb" if image.shape[-1] == 3 else "minisblack"
    options["imagej"] = options.get("imagej") and bool(re.fullmatch("[TZI]?C?YX", axes))
    options["ome"] = bool(options.get("ome") and axes)
    about = options["metadata"] = options.get("metadata", {}) | ({"axes": axes} if axes else {})
    if options["imagej"]:  # which calls unnamed planes slices, and escapes what is not ASCII
        about["axes"] = axes.replace("I", "Z")
        about |= {key: json.dumps(v)[1:-1] for key, v in about.items() if not str(v).isascii()}
    if image.dtype.kind == "f":  # single precision is what viewers open, and holds 16 bits well
        wide = np.promote_types(picture.pixels.dtype, np.float32)
        image = image.astype(np.float32 if options["imagej"] else wide)
    tifffile.imwrite(stream := io.BytesIO(), image, **options)
    return stream.getvalue()


def _whole(image: np.ndarray, dtype: np.dtype) -> np.ndarray:
    image, limits = image.round(), np.iinfo(dtype)
    if beyond := np.count_nonzero((image < limits.min) | (image > limits.max)):
        span = f"{limits.min} to {limits.max}"
        warn(f"{beyond} values lie beyond {span}, and were clipped; a float TIFF keeps them")
    return image.clip(limits.min, limits.max).astype(dtype)
