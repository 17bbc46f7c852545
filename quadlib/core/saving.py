"""Models as versioned JSON. The formats are described in docs/file-format.md."""

import base64
import json
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from quadlib.core.relation import Relation

if TYPE_CHECKING:
    from quadlib.core.image_model import ImageRepresentation
    from quadlib.core.representation import Representation
    from quadlib.core.surface import Surface

FORMAT, IMAGE_FORMAT = "quadlib.representation", "quadlib.image"
SURFACE_FORMAT, TRACES_FORMAT = "quadlib.surface", "quadlib.traces"
VERSIONS = {FORMAT: 2, IMAGE_FORMAT: 2, SURFACE_FORMAT: 1, TRACES_FORMAT: 1}
BASELINE_KEYS = ("knots", "values", "slopes")
IMAGE_KEYS = ("blur", "channel_axis", "implicit", "offset", "scale")
INDEX_TYPE = "<i2"


def model_json(model: "Representation") -> str:
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": 1,  # the lowest that can hold the model, so that earlier releases open it too
        "domain": model.domain,
        "relations": [_relation_entry(relation) for relation in model.relations],
        "breakpoints": model.breakpoints.tolist(),
        "branches": model.index_function.branches.tolist(),
        # JSON has no infinity, which is the error of a model with a pole.
        "error": "inf" if model.error == np.inf else model.error,
        "joins": model.joins.tolist(),
        "origin": None if model.origin is None else str(model.origin),
        "history": [step._asdict() for step in model.history],
    }
    if model.many_valued:
        document["many_valued"] = True
    if model.baseline is not None:
        document["version"] = 2
        document["baseline"] = {key: getattr(model.baseline, key).tolist() for key in BASELINE_KEYS}
    return json.dumps(document, allow_nan=False) + "\n"


def _relation_entry(relation: Relation) -> dict[str, Any]:
    series = [row.tolist() for row in relation.series]
    if relation.sparse:
        series = [[value or None for value in row] for row in series]
    series[-1] = series[-1][1:]
    return {
        "domain": relation.domain,
        "offset": relation.offset,
        "scale": relation.scale,
        "sparse": relation.sparse,
        "series": series,
    }


def image_json(model: "ImageRepresentation") -> str:
    document: dict[str, Any] = {
        "format": IMAGE_FORMAT,
        "version": 1,  # the lowest that can hold the model
        "shape": model.shape,
        "coefficients": model.coefficients.tolist(),
        "baseline": model.baseline.tolist(),
        "limits": None if model.limits is None else model.limits.tolist(),
        **{key: getattr(model, key) for key in IMAGE_KEYS},
        "index": packed(model.index),
    }
    if model.lines is not None:
        document |= {"version": 2, "lines": [own.tolist() for own in model.lines]}
    return json.dumps(document, allow_nan=False) + "\n"


def surface_json(surface: "Surface") -> str:
    variety, error = surface.variety, surface.error
    document = {
        "format": SURFACE_FORMAT,
        "version": 1,
        "box": surface.box,
        "degrees": variety.degrees,
        "series": [each.tolist() for each in variety.series],
        "offset": variety.offset,
        "scale": variety.scale,
        "error": [
            "inf" if each == np.inf else each
            for each in (float(error), error.strip_share, error.strip_error)
        ],
        "cells": surface.tree.nodes.size,
        "index": packed(surface.tree.nodes),
    }
    return json.dumps(document, allow_nan=False) + "\n"


def packed(array: np.ndarray, kind: DTypeLike = INDEX_TYPE) -> str:
    return base64.b64encode(zlib.compress(array.astype(kind).tobytes())).decode()
