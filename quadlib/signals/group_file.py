"""A group of traces as versioned JSON. The format is described in docs/file-format.md."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from quadlib.core.denoising.signal import prepare
from quadlib.core.loading import unpacked
from quadlib.core.saving import TRACES_FORMAT, packed
from quadlib.signals.layout import Channels, Layout
from quadlib.signals.levels.population import Population
from quadlib.signals.levels.shared import Shared
from quadlib.signals.pooled import Labelled, Pooled, Scales, trace_result
from quadlib.signals.rates import Rates

Contents = tuple[
    Pooled, Mapping[Hashable, Channels], Mapping[Hashable, Labelled], Mapping[Hashable, str]
]


def to_json(contents: Contents) -> str:
    pooled, traces, labelled, skipped = contents
    document = {"format": TRACES_FORMAT, "version": 1, **_plain(pooled)}
    document["skipped"] = [[_plain(key), reason] for key, reason in skipped.items()]
    document["traces"] = [
        {
            "key": _plain(key),
            "x": _plain(next(iter(channels.values())).given_x),
            "y": _plain(np.array([signal.observed for signal in channels.values()])),
            **_plain(labelled[key]),
        }
        for key, channels in traces.items()
    ]
    return json.dumps(document, allow_nan=False) + "\n"


def from_document(document: dict[str, Any]) -> Contents:
    layout, scales, shared, rates = (_restored(document[name]) for name in Pooled._fields)
    shared["population"] = Population(**shared["population"])
    pooled = Pooled(Layout(**layout), Scales(**scales), Shared(**shared), Rates(**rates))
    traces, labelled = {}, {}
    for entry in map(_restored, document["traces"]):
        key, x, rows = (entry.pop(name) for name in ("key", "x", "y"))
        traces[key] = {n: prepare(y, x) for n, y in zip(pooled.layout.names, rows, strict=True)}
        labelled[key] = Labelled(**entry)
        trace_result(pooled, traces[key], labelled[key])  # arrays that do not match fail here
    return pooled, traces, labelled, dict(_restored(document["skipped"]))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        kind = value.dtype.newbyteorder("<")
        return {"type": kind.str, "shape": value.shape, "data": packed(value, kind)}
    if hasattr(value, "_asdict"):
        return {name: _plain(each) for name, each in value._asdict().items()}
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    # A key of another kind, such as a path or a date, is saved as its text.
    return value if isinstance(value, str | int | float | None) else str(value)


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_restored, value))
    if not isinstance(value, dict):
        return value
    if "data" not in value:
        return {name: _restored(each) for name, each in value.items()}
    return unpacked(value["data"], value["shape"], value["type"], "an array")
