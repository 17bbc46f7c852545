"""Models as versioned JSON. The format is described in docs/file-format.md."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from quadlib.core import atomic, checks, image_storage
from quadlib.core.baseline import Baseline
from quadlib.core.image_model import ImageRepresentation
from quadlib.core.index import IndexFunction
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation, Step

FORMAT = "quadlib.representation"
VERSION = 2
BASELINE_KEYS = ("knots", "values", "slopes")


def save(model: Representation | ImageRepresentation, path: str | os.PathLike[str]) -> None:
    atomic.write_text(path, dumps(model))


def load(path: str | os.PathLike[str]) -> Any:
    """Read a `Representation` or an `ImageRepresentation` that this or an earlier release saved."""
    try:
        return loads(Path(path).read_bytes())
    except ValueError as error:
        raise ValueError(f"cannot load {path}: {error}") from None


def dumps(model: Representation | ImageRepresentation) -> str:
    if isinstance(model, ImageRepresentation):
        return json.dumps(image_storage.document(model), allow_nan=False) + "\n"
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
    if model.baseline is not None:
        document["version"] = 2
        document["baseline"] = {key: getattr(model.baseline, key).tolist() for key in BASELINE_KEYS}
    return json.dumps(document, allow_nan=False) + "\n"


def loads(text: str | bytes) -> Any:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not complete JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") not in (
        FORMAT,
        image_storage.FORMAT,
    ):
        raise ValueError("it is not a quadlib model; pass a file written by model.save")
    is_image = document["format"] == image_storage.FORMAT
    latest = image_storage.VERSION if is_image else VERSION
    if document.get("version") not in range(1, latest + 1):
        raise ValueError(
            f"its format version is {document.get('version')!r}, and this release reads versions "
            f"1 to {latest}; upgrade quadlib"
        )
    try:
        return image_storage.model(document) if is_image else _model(document)
    except KeyError as error:
        raise ValueError(f"it is damaged: the entry {error} is missing") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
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
    )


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


def _relation(entry: dict[str, Any]) -> Relation:
    rows = [[0.0 if value is None else value for value in row] for row in entry["series"]]
    rows[-1].insert(0, 1.0)
    series = [checks.real_array("series", row) for row in rows]
    return Relation(series, entry["domain"], entry["offset"], entry["scale"], bool(entry["sparse"]))
