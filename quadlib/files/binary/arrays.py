"""From named arrays, and the settings beside them, to a table. Only what is needed is loaded."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from quadlib.files.options import ReadOptions, UnreadableFile, check_unpacked, listed
from quadlib.files.table import MOST_COLUMNS, Axis, Table

REAL = "biufmM"  # kinds of dtype
_RATE = re.compile(r"(?i)(.*/)?(fs|sr|(sampl(e|ing)[ _]?)?rate|sampling[ _]?frequency)")
_SPACING = re.compile(r"(?i)(.*/)?(dt|wf_increment|sampl(e|ing)[ _]?(interval|period))")

_GAIN = re.compile(r"(?i).*/(gain|scale|scaling(_factor)?|slope)")  # of no known convention
_UNITS = "units", "unit", "Units", "Unit", "unit_string"

Settings = Mapping[str, Any]  # by path, as if each lay in the array or group that it describes


class Stored(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]
    along: str | None = None  # the array that the file names as its x
    nested: bool = False  # in a struct or a cell, which may hold only the settings of a run


def from_arrays(stored: Mapping[str, Stored], about: Settings, options: ReadOptions) -> Table:
    """The arrays that are as long as the one that `options` names, or as each other."""
    arrays = {name: each for name, each in stored.items() if math.prod(each.shape) > 1}
    if not arrays:
        raise UnreadableFile("it holds no array of numbers; save the signal as a plain array")
    asked = options.y if isinstance(options.y, tuple) else (options.y,)
    named = [name for name in arrays if str(asked[0]).split("[")[0] in (name, name.split("/")[-1])]
    named = [name for name in named if name == asked[0]] or named
    _, nested = max((max(arrays[name].shape), arrays[name].nested) for name in named or arrays)
    if not nested and not any("/" in str(name) for name in (options.x, *asked)):
        stored = {name: each for name, each in stored.items() if not each.nested}
        arrays = {name: each for name, each in arrays.items() if not each.nested}
    scalars = {name: each.load() for name, each in stored.items() if math.prod(each.shape) == 1}
    about = {name: plain(value) for name, value in {**about, **scalars}.items()}
    axes = _axes(arrays, about)
    kinds = {name: (max(own.shape), own.along or axes[name]) for name, own in arrays.items()}
    # An array at the top that has no axis may be the clock of those that have one.
    free = {(length, None) for length, axis in kinds.values() if axis and options.y is None}
    own = {name: kinds[name] for name in named or kinds if name in kinds}
    if len(chosen := {kind for name, kind in own.items() if "/" in name or kind not in free}) > 1:
        raise UnreadableFile(f"its arrays differ in length or x; give --y one of {listed(kinds)}")
    ((length, axis),) = chosen
    wanted = [name for name, kind in kinds.items() if kind in ((length, axis), (length, None))]
    check_unpacked(8 * sum(math.prod(arrays[name].shape) for name in wanted))
    names, columns, units = [], [], []
    for name in wanted:
        array = np.asarray(arrays[name].load()).squeeze()
        part = from_array(array, array.ndim == 2 and len(array) < length)
        labels = [f"{name}[{label or j}]" for j, label in enumerate(part.names, 1)]
        names += [name] if part.names == [""] else labels
        columns += part.columns
        units += [_unit(about, name)] * len(labels)
    left = [key for key in about if _GAIN.fullmatch(key) and key.rpartition("/")[0] in wanted]
    notes = (f"the values are as stored, without the attributes {listed(left)}",) if left else ()
    return Table(names, columns, notes=notes, axis=axis, in_order=len(wanted) == 1, units=units)


def plain(value: Any) -> Any:
    """A setting that is stored as an array of one value, or as bytes, as that number or text."""
    value = np.asarray(value).item() if np.size(value) == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _unit(about: Settings, name: str) -> str:
    return next((str(about[k]) for u in _UNITS if (k := f"{name}/{u}") in about), "")


def _axes(arrays: Iterable[str], about: Settings) -> dict[str, Axis | None]:
    """A setting holds for the arrays of the smallest group around it. The nearest rate wins."""
    lines = {name: (path := PurePosixPath("/", name), *path.parents) for name in arrays}
    groups: dict[PurePosixPath, Any] = {group: {} for line in lines.values() for group in line}
    for name, value in about.items():
        groups[next(g for g in PurePosixPath("/", name).parents if g in groups)][name] = value
    rated = {group: _axis(own) for group, own in groups.items()}
    return {name: next(filter(None, map(rated.get, line)), None) for name, line in lines.items()}


def _axis(about: Settings) -> Axis | None:
    """From settings named like fs or dt that agree, with what NWB and TDMS state beside them."""
    own = {name.split("/")[-1]: value for name, value in about.items()}
    start, axes = own.get("wf_start_offset", own.get("starting_time")), []
    for name, value in about.items():
        if type(value) in (int, float) and 0 < value < math.inf:
            unit = own.get("wf_xunit_string") or _unit(about, name)
            if _SPACING.fullmatch(name):
                axes.append(Axis(float(value), start, own.get("wf_xname") or "time", unit or "s"))
            elif _RATE.fullmatch(name):
                per = "s" if unit.lower() in ("", "hz") else f"1/{unit}"
                axes.append(Axis(1 / value, start, unit=per))
    return axes[0] if axes and np.allclose([each.step / axes[0].step for each in axes], 1) else None


def from_array(array: np.ndarray, transpose: bool) -> Table:
    if array.dtype.names and array.ndim == 1:
        names, columns = list(array.dtype.names), [array[name] for name in array.dtype.names]
    else:
        array = array.T if array.ndim == 2 and (transpose or len(array) == 1) else array
        flat = array.ndim in (1, 2) and array.size
        if not flat or array[0].size > min(len(array), MOST_COLUMNS):
            advice = "save one with a row for each sample, or set --transpose"
            raise UnreadableFile(f"its array has shape {array.shape}; {advice}")
        columns = list(array.reshape(len(array), -1).T)
        names = [""] * len(columns)
    if any(column.dtype.kind not in REAL or column.ndim > 1 for column in columns):
        raise UnreadableFile(f"its array holds {array.dtype}; save real numbers")
    return Table(names, columns)
