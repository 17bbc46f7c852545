"""`load`, for every kind of file that quadlib saves."""

import os
from typing import Any

from quadlib.core import loading
from quadlib.core.saving import TRACES_FORMAT
from quadlib.signals.denoised_traces import DenoisedTraces
from quadlib.signals.group_file import from_document


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model, an image's model, a surface or a group of traces that this or an earlier
    release saved. Nothing is unpickled."""
    return loading.load(path, {TRACES_FORMAT: lambda each: DenoisedTraces(*from_document(each))})
