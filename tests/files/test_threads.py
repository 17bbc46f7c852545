"""The dashboard reads in threads, so no reader may change what they share."""

import inspect
import io
import logging
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile

from quadlib.files import formats
from quadlib.files.options import UnreadableFile
from quadlib.files.pictures.reading import read_picture

STACK = np.arange(6 * 8 * 9, dtype=np.uint16).reshape(6, 8, 9)
DEPTH = {"metadata": {"axes": "ZYX"}}


def stack(**options):
    tifffile.imwrite(content := io.BytesIO(), STACK, photometric="minisblack", **options)
    return content.getvalue()


def frames(content):
    try:
        return len(read_picture(content, "stack.tif").pixels)
    except UnreadableFile:
        return None


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metadata": None},
        {"imagej": True, **DEPTH},
        {"ome": True, **DEPTH},
        {"compression": "zlib"},
    ],
)
def test_a_stack_is_whole_or_refused_whatever_is_read_beside_it(options):
    whole = stack(**options)
    cut = [whole[:end] for end in range(8, len(whole), 37)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(frames, [content for each in cut for content in (whole, each)]))
    assert set(found[::2]) == {6}
    assert {None} <= set(found[1::2]) <= {None, 6}


def test_the_filters_of_warnings_and_of_logs_are_left_alone(read, monkeypatch):
    enter, callers = warnings.catch_warnings.__enter__, []

    def watched(self):
        callers.append(inspect.stack(0)[1].frame.f_globals["__name__"])
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", watched)
    monkeypatch.setattr(logging.getLogger("tifffile"), "addFilter", callers.append)
    text = "t,v\n" + "".join(f"2024-01-{day:02},{day % 3}.5\n" for day in range(1, 29))
    for head in formats.HEAD, 100:
        monkeypatch.setattr(formats, "HEAD", head)
        assert read(text).size == 28
    assert frames(stack()) == 6
    assert all(isinstance(each, str) and "quadlib" not in each for each in callers)
