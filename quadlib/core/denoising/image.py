"""An image as both denoisers want it: checked, in floats, and with its channels first."""

from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats

MOST_COLOURS = 4  # an axis no longer than this may be one of channels


def prepare_image(image: Any, channel_axis: int | None) -> tuple[Floats, int | None]:
    """A private copy with NaN at gaps, and `channel_axis` counted from the front."""
    array = checks.real_array("image", image)
    if channel_axis is not None:
        channel_axis = checks.integer("channel_axis", channel_axis, -array.ndim)
        if channel_axis >= array.ndim:
            raise ValueError(f"channel_axis = {channel_axis}, but image has shape {array.shape}")
        channel_axis %= array.ndim
    if array.ndim - (channel_axis is not None) not in (2, 3):
        remedy = "for colour set channel_axis" if array.ndim > 3 else "for a signal use denoise"
        raise ValueError(
            f"image must have two or three dimensions beside any channels, but has shape "
            f"{array.shape}; {remedy}"
        )
    if array.size == 0:
        raise ValueError(f"image is empty, with shape {array.shape}; pass at least one pixel")
    if channel_axis is None and array.ndim == 3:
        for axis in -1, 0:
            if 1 < array.shape[axis] <= MOST_COLOURS:
                raise ValueError(
                    f"image has shape {array.shape}, which could be colour or a volume; for colour "
                    f"pass channel_axis={axis}, and for a volume pass image[..., None] with "
                    "channel_axis=-1"
                )
    if np.isinf(array).any():
        where = tuple(np.argwhere(np.isinf(array))[0].tolist())
        raise ValueError(f"image is infinite at {where}; set such pixels to NaN")
    array = array[None] if channel_axis is None else np.moveaxis(array, channel_axis, 0)
    if np.isnan(array).any(axis=0).all():
        raise ValueError("image has NaN at every pixel; pass at least one measured value")
    return checks.frozen(np.ascontiguousarray(array)), channel_axis
