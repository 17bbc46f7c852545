"""A denoised image as files. No value is rescaled or wrapped, and any that is lost is told."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quadlib.core.checks import warn
from quadlib.core.denoising.denoised_image import DenoisedImage
from quadlib.core.denoising.image import MOST_COLOURS
from quadlib.files import video
from quadlib.files.image_reading import Picture
from quadlib.files.writing import rounded
from quadlib.images.denoise_image import denoise_image

EXACT = (".tif", ".tiff", ".npy")
WHOLE = (".png", ".jpg", ".jpeg", ".gif", ".mp4")


def denoised(picture: Picture, **settings: Any) -> DenoisedImage:
    pixels = picture.pixels
    if pixels.ndim == 3 and not picture.colour and min(pixels.shape[::2]) <= MOST_COLOURS:
        # The file has said that these are frames.
        result = denoise_image(pixels[..., None], channel_axis=-1, **settings)
        return replace(result, representation=replace(result.representation, channel_axis=None))
    return denoise_image(pixels, channel_axis=picture.channel_axis, **settings)


def facts(picture: Picture, result: DenoisedImage) -> dict[str, Any]:
    return {
        "shape": " × ".join(map(str, picture.pixels.shape)),
        "type": str(picture.pixels.dtype),
        "sigma": "; ".join(str(rounded(each)) for each in np.ravel(result.sigma).tolist()),
        "branches": result.representation.degree,
        "blur": result.representation.blur,
        "detail": f"{result.detail:.1%}",
    }


def check_format(path: Path, picture: Picture, labels: bool = False) -> None:
    """Raise, before any work is done, if this format cannot hold such an image."""
    suffix, pixels = path.suffix.lower(), picture.pixels
    colour = picture.colour and not labels
    film = pixels.ndim - picture.colour > 2
    problem = ""
    if suffix not in EXACT + WHOLE:
        raise ValueError(f"cannot write {path}: end its name in one of {', '.join(EXACT + WHOLE)}")
    if suffix in EXACT:
        return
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


def encoded(image: np.ndarray, suffix: str, picture: Picture) -> bytes:
    """TIFF and npy keep floats. The other formats get the input's whole numbers."""
    import imageio.v3 as iio
    import tifffile

    suffix, stream, is_labels = suffix.lower(), io.BytesIO(), image.dtype.kind == "i"
    colour = picture.colour and not is_labels
    if is_labels:
        image = image.astype(np.uint8 if image.max() < 256 else np.uint16)
    if suffix == ".npy":
        np.save(stream, image)
    elif suffix in EXACT:
        if not is_labels:  # single precision is what viewers open, and holds 16 bits well
            image = image.astype(np.promote_types(picture.pixels.dtype, np.float32))
        rgb = colour and image.shape[-1] == 3
        planes = "contig" if colour and image.shape[-1] > 1 else None
        tifffile.imwrite(
            stream, image, photometric="rgb" if rgb else "minisblack", planarconfig=planes
        )
    else:
        image = image if is_labels else _whole(image, picture.pixels.dtype, suffix)
        if suffix == ".mp4":
            return video.encoded(image, picture.rate)
        film = image.ndim - colour > 2
        options: Any = {".gif": {"duration": 1000 / picture.rate, "loop": 0}, ".png": {}}.get(
            suffix, {"quality": 95}
        )
        iio.imwrite(stream, image, extension=suffix, plugin="pillow", is_batch=film, **options)
    return stream.getvalue()


def _whole(image: np.ndarray, dtype: np.dtype, suffix: str) -> np.ndarray:
    image, limits = image.round(), np.iinfo(dtype)
    if beyond := np.count_nonzero((image < limits.min) | (image > limits.max)):
        warn(
            f"{beyond} values lie beyond {limits.min} to {limits.max}, and were clipped for the "
            f"{suffix} file; .tif keeps them"
        )
    return image.clip(limits.min, limits.max).astype(dtype)
