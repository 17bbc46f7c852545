"""Read the JSON that `saving` writes, in every version that was released."""

import base64
import json
import math
import os
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from quadlib.core import checks
from quadlib.core.baseline import Baseline
from quadlib.core.image_model import ImageRepresentation
from quadlib.core.index import IndexFunction
from quadlib.core.index_tree import IndexTree
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation, Step
from quadlib.core.saving import (
    BASELINE_KEYS,
    FORMAT,
    IMAGE_FORMAT,
    IMAGE_KEYS,
    INDEX_TYPE,
    SURFACE_FORMAT,
    VERSIONS,
)
from quadlib.core.surface import Surface, SurfaceError, Variety, checked_box

Readers = Mapping[str, Callable[[dict[str, Any]], Any]]


def load(path: str | os.PathLike[str], readers: Readers | None = None) -> Any:
    """Read a model, an image's model or a surface; or by `readers`, another format."""
    try:
        return loads(Path(path).read_bytes(), readers)
    except ValueError as error:
        raise ValueError(f"cannot load {path}: {error}") from None


def loads(text: str | bytes, others: Readers | None = None) -> Any:
    if text[:1] == b"\x80":
        raise ValueError(
            "it is a pickle; convert a pickled group with `quadlib upgrade OLD NEW.json`"
        )
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not complete JSON ({error})") from None
    readers = {
        FORMAT: _model,
        IMAGE_FORMAT: _image_model,
        SURFACE_FORMAT: _surface,
        **(others or {}),
    }
    if not isinstance(document, dict) or document.get("format") not in list(readers):
        raise ValueError("it is not a quadlib model; pass a file written by model.save")
    latest = VERSIONS[document["format"]]
    if document.get("version") not in range(1, latest + 1):
        raise ValueError(
            f"its format version is {document.get('version')!r}, and this release reads versions "
            f"1 to {latest}; upgrade quadlib"
        )
    try:
        return readers[document["format"]](document)
    except KeyError as error:
        raise ValueError(f"it is damaged: the entry {error} is missing") from None
    except (TypeError, ValueError, IndexError, OverflowError, AttributeError) as error:
        raise ValueError(f"it is damaged: {error}") from None


def _model(document: dict[str, Any]) -> Representation:
    error, origin = document["error"], document["origin"]
    baseline = document["baseline"] if document["version"] > 1 else None
    return Representation(
        [_relation(entry) for entry in document["relations"]],
        IndexFunction(document["breakpoints"], document["branches"]),
        document["domain"],
        error=None if error is None else float(error),
        joins=document["joins"],
        origin=None if origin is None else np.datetime64(origin),
        history=[Step(**step) for step in document["history"]],
        baseline=None if baseline is None else Baseline(*(baseline[key] for key in BASELINE_KEYS)),
        many_valued=bool(document.get("many_valued")),
    )


def _relation(entry: dict[str, Any]) -> Relation:
    rows = [[0.0 if value is None else value for value in row] for row in entry["series"]]
    rows[-1].insert(0, 1.0)
    series = [checks.real_array("series", row) for row in rows]
    return Relation(series, entry["domain"], entry["offset"], entry["scale"], bool(entry["sparse"]))


def _image_model(document: dict[str, Any]) -> ImageRepresentation:
    shape = [checks.integer("each of shape", side, 1) for side in document["shape"]]
    return ImageRepresentation(
        unpacked(document["index"], shape),
        checks.real_array("coefficients", document["coefficients"]),
        checks.real_array("baseline", document["baseline"]),
        limits=document["limits"],
        lines=document["lines"] if document["version"] > 1 else None,
        **{key: document[key] for key in IMAGE_KEYS},
    )


def _surface(document: dict[str, Any]) -> Surface:
    box = checked_box(document["box"])
    variety = Variety(len(box), *(document[k] for k in ("degrees", "series", "offset", "scale")))
    nodes = unpacked(document["index"], [checks.integer("cells", document["cells"], 1)])
    error = SurfaceError(*map(float, document["error"]))
    return Surface(variety, IndexTree(nodes, len(box)), box, error)


def unpacked(
    text: str, shape: list[int], kind: DTypeLike = INDEX_TYPE, name: str = "its index"
) -> np.ndarray:
    # No more than the shape holds, whatever the stream would unpack to. To zlib, 0 is no limit.
    most = max(np.dtype(kind).itemsize * math.prod(shape), 1)
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), most)
    except zlib.error as error:
        raise ValueError(f"{name} does not unpack ({error})") from None
    return np.frombuffer(data, np.dtype(kind)).reshape(shape)
