"""What a user may say about a file, and the error for when it cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from quadlib.suite.text import printable

Column = str | int

MOST_BYTES = 500 * 2**20  # about twenty million rows
MOST_PIXELS = 2**26  # over all frames and channels: 8192 × 8192, which takes about 6 GB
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

    def __post_init__(self) -> None:
        if isinstance(self.y, list | tuple):
            object.__setattr__(self, "y", self.y[0] if len(self.y) == 1 else tuple(self.y) or None)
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


def quoted(text: object) -> str:
    """A cell or a name, short and harmless enough for a message."""
    text = str(text)
    return f"'{printable(text[:60])}{'...' if len(text) > 60 else ''}'"


@contextmanager
def needs_extra(kind: str, extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise UnreadableFile(
            f"{kind} needs the {extra} extra; in a clone of quadlib, run pip install '.[{extra}]'"
        ) from None
