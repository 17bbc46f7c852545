"""From named arrays to a table. Only those that are needed are loaded."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from quadlib.files.options import ReadOptions, UnreadableFile, check_unpacked, listed
from quadlib.files.table import MOST_COLUMNS, Table

_RATE = re.compile(r"(?i)(.*/)?(fs|sr|(sampl(e|ing)[ _]?)?rate|sampling[ _]?frequency)")
_SPACING = re.compile(r"(?i)(.*/)?(dt|wf_increment|sampl(e|ing)[ _]?(interval|period))")


class Stored(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]
    spacing: float | None = None  # seconds between its samples


def spacing_among(settings: Mapping[str, Any]) -> float | None:
    """From a setting named like fs, sample_rate or dt."""
    for name, value in settings.items():
        number = np.ravel(value)
        if number.size == 1 and number.dtype.kind in "iuf" and 0 < number[0] < math.inf:
            if _RATE.fullmatch(name):
                return 1 / float(number[0])
            if _SPACING.fullmatch(name):
                return float(number[0])
    return None


def from_arrays(stored: Mapping[str, Stored], options: ReadOptions) -> Table:
    """The arrays that are as long as the one that `options` names, or as each other."""
    arrays = {name: each for name, each in stored.items() if math.prod(each.shape) > 1}
    if not arrays:
        raise UnreadableFile("it holds no array of numbers")
    asked = options.y if isinstance(options.y, tuple) else (options.y,)
    named = [name for name in arrays if str(asked[0]).split("[")[0] in (name, name.split("/")[-1])]
    kinds = {(max(arrays[name].shape), arrays[name].spacing) for name in named or arrays}
    if len(kinds) > 1:
        raise UnreadableFile(
            f"its arrays differ in length or rate; give --y one of {listed(list(arrays))}"
        )
    ((length, spacing),) = kinds
    arrays = {
        name: each
        for name, each in arrays.items()
        if max(each.shape) == length and each.spacing in (spacing, None)
    }
    check_unpacked(8 * sum(math.prod(each.shape) for each in arrays.values()))
    names, columns = [], []
    for name, each in arrays.items():
        array = np.asarray(each.load()).squeeze()
        turned = array.ndim == 2 and len(array) < length
        part = from_array(array.T if turned else array, False)
        single = len(part.columns) == 1 and not part.names[0]
        names += (
            [name] if single else [f"{name}[{own or j}]" for j, own in enumerate(part.names, 1)]
        )
        columns += part.columns
    settings = {name: each.load() for name, each in stored.items() if math.prod(each.shape) == 1}
    return Table(
        names, columns, spacing=spacing or spacing_among(settings), in_order=len(arrays) == 1
    )


def from_array(array: np.ndarray, transpose: bool) -> Table:
    if array.dtype.names and array.ndim == 1:
        names, columns = list(array.dtype.names), [array[name] for name in array.dtype.names]
    else:
        array = array.T if array.ndim == 2 and (transpose or len(array) == 1) else array
        if (
            array.ndim not in (1, 2)
            or not array.size
            or array[0].size > min(len(array), MOST_COLUMNS)
        ):
            raise UnreadableFile(
                f"its array has shape {array.shape}; save one with a row for each sample, or set "
                "--transpose"
            )
        columns = list(array.reshape(len(array), -1).T)
        names = [""] * len(columns)
    if any(column.dtype.kind not in "biufmM" or column.ndim > 1 for column in columns):
        raise UnreadableFile(f"its array holds {array.dtype}; save real numbers")
    return Table(names, columns)
