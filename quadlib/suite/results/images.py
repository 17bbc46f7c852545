"""A picture denoised as its file describes it, and the facts of the result."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import quadlib as ql
from quadlib.core.denoising.image import MOST_COLOURS
from quadlib.files.pictures.reading import Picture


def has_few_frames(picture: Picture) -> bool:
    """Whether `denoise_image` would take for colours what the file has declared to be frames."""
    shape = picture.pixels.shape
    return len(shape) == 3 and not picture.colour and min(shape[::2]) <= MOST_COLOURS


def denoised(picture: Picture, **settings: Any) -> ql.DenoisedImage:
    pixels = picture.pixels
    if has_few_frames(picture):
        result = ql.denoise_image(pixels[..., None], channel_axis=-1, **settings)
        return replace(result, representation=replace(result.representation, channel_axis=None))
    return ql.denoise_image(pixels, channel_axis=picture.channel_axis, **settings)


def regions(result: ql.DenoisedImage) -> pd.DataFrame:
    return result.regions.sort_values("area", ascending=False, kind="stable")


def facts(picture: Picture, result: ql.DenoisedImage) -> dict[str, Any]:
    return {
        "shape": " × ".join(map(str, picture.pixels.shape)),
        "type": str(picture.pixels.dtype),
        "sigma": "; ".join(f"{each:.4g}" for each in np.ravel(result.sigma).tolist()),
        "branches": result.representation.degree,
        "blur": result.representation.blur,
        "detail": f"{result.detail:.1%}",
    }
