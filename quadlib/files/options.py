"""What a user may say about a file, and the error for when it cannot be read."""

import importlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quadlib.core.checks import printable

Column = str | int

STANDARD = Path("-")  # on the command line, this very object stands for stdin or stdout
MOST_BYTES = 500 * 2**20  # about twenty million rows
MOST_PIXELS = 2**26  # over all frames and channels: 8192 × 8192, which takes about 6 GB
UTC = "UTC"  # the unit of times that had a zone
SIGNAL_FORMATS = (
    "CSV, text, JSON, xlsx, npy, npz, mat, wav, abf, TDMS, HDF5 or Parquet, also zipped"
)
IMAGE_FORMATS = "PNG, JPEG, TIFF, GIF, npy or MP4"


class UnreadableFile(ValueError):
    """The message names the cause and, where one settles it, the option."""


@dataclass(frozen=True)
class ReadOptions:
    """None means: find out from the file, and refuse if it is ambiguous."""

    x: Column | None = None
    y: Column | tuple[Column, ...] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    skip_rows: int = 0
    missing: tuple[str, ...] = ()
    transpose: bool = False
    where: tuple[str, ...] = ()  # such as "site=north"

    def __post_init__(self) -> None:
        if isinstance(self.y, list | tuple):
            object.__setattr__(self, "y", self.y[0] if len(self.y) == 1 else tuple(self.y) or None)
        object.__setattr__(self, "missing", _texts(self.missing))
        object.__setattr__(self, "where", _texts(self.where))
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ','; got {self.decimal!r}")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise ValueError(f"date_order must be dmy, mdy or ymd; got {self.date_order!r}")
        named = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.delimiter or "", self.delimiter)
        if named is not None and (len(named) != 1 or named in '"\r\n' or not named.isascii()):
            raise ValueError(f"delimiter must be one character, tab or space; got {named!r}")
        object.__setattr__(self, "delimiter", named)
        if not isinstance(self.skip_rows, int) or self.skip_rows < 0:
            raise ValueError(f"skip_rows must be a whole number, 0 or more; got {self.skip_rows!r}")


def _texts(given: Any) -> tuple[str, ...]:
    if isinstance(given, dict):
        given = [f"{name}={value}" for name, value in given.items()]
    given = given if isinstance(given, list | tuple) else [given]
    return tuple(str(each).strip() for each in given if each not in (None, ""))


def check_unpacked(size: float) -> None:
    if size > MOST_BYTES:
        raise UnreadableFile(f"it unpacks to over the limit of {MOST_BYTES >> 20} MB; split it")


def listed(names: Collection[str]) -> str:
    return ", ".join(map(quoted, list(names)[:12])) + (", ..." if len(names) > 12 else "")


def quoted(text: object) -> str:
    """A cell or a name, short and harmless enough for a message."""
    text = str(text)
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"


def extra(module: str, kind: str, name: str = "formats") -> Any:
    """The module that reads this kind of file, from an optional part of the installation."""
    try:
        return importlib.import_module(module)
    except ImportError:
        remedy = f"in a clone of quadlib, run pip install '.[{name}]'"
        raise UnreadableFile(f"{kind} needs the {name} extra; {remedy}") from None


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """A reader fails on a damaged file in many ways."""
    try:
        yield
    except (UnreadableFile, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip().split("\n")[0][:200] or type(error).__name__
        remedy = "if another program opens it, export it from there"
        raise UnreadableFile(f"it is truncated or no readable {kind} ({cause}); {remedy}") from None
