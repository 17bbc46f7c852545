"""An image's model as a JSON object. The format is described in docs/file-format.md."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.image_model import ImageRepresentation

FORMAT = "quadlib.image"
VERSION = 1
PLAIN_KEYS = ("blur", "channel_axis", "implicit", "offset", "scale")
INDEX_TYPE = "<i2"


def document(model: ImageRepresentation) -> dict[str, Any]:
    packed = zlib.compress(model.index.astype(INDEX_TYPE).tobytes())
    return {
        "format": FORMAT,
        "version": VERSION,
        "shape": model.shape,
        "coefficients": model.coefficients.tolist(),
        "baseline": model.baseline.tolist(),
        "limits": None if model.limits is None else model.limits.tolist(),
        **{key: getattr(model, key) for key in PLAIN_KEYS},
        "index": base64.b64encode(packed).decode(),
    }


def model(document: dict[str, Any]) -> ImageRepresentation:
    shape = [checks.integer("each of shape", side, 1) for side in document["shape"]]
    try:  # no more than the shape holds, whatever the stream would unpack to
        index = zlib.decompressobj().decompress(
            base64.b64decode(document["index"]), 2 * math.prod(shape)
        )
    except zlib.error as error:
        raise ValueError(f"its index does not unpack ({error})") from None
    return ImageRepresentation(
        np.frombuffer(index, INDEX_TYPE).reshape(shape),
        checks.real_array("coefficients", document["coefficients"]),
        checks.real_array("baseline", document["baseline"]),
        limits=document["limits"],
        **{key: document[key] for key in PLAIN_KEYS},
    )
