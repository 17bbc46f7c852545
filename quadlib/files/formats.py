"""From a file's bytes to a table, whatever its format and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
from dataclasses import replace
from typing import Any

from quadlib.files import binary, large_text, layout, workbooks
from quadlib.files.options import (
    MOST_BYTES,
    ReadOptions,
    UnreadableFile,
    check_unpacked,
    decoding,
    listed,
    quoted,
)
from quadlib.files.table import Table

HEAD = 2**17  # bytes of a long text, from which its layout is found
_MARKS = (  # the longer marks first, as they begin like the shorter
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls or an encrypted workbook; save it as .xlsx or CSV",
    b"%PDF": "a PDF; export the table as CSV",
    b"CDF\x01": "a classic NetCDF file; save it as NetCDF-4 or CSV",
    b"\x89PNG": "an image; use quadlib denoise-image",
    b"\xff\xd8\xff": "an image; use quadlib denoise-image",
}
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_BINARY = {
    b"\x93NUMPY": (".npy file", binary.npy),
    b"MATLAB 5.0": ("MATLAB file", binary.mat),
    b"MATLAB 7.3": ("MATLAB file", binary.hdf5),
    b"RIFF": (".wav file", binary.wav),
    b"\x89HDF": ("HDF5 file", binary.hdf5),
    b"TDSm": ("TDMS file", binary.tdms),
    b"ABF ": ("Axon abf file", binary.abf),
    b"ABF2": ("Axon abf file", binary.abf),
    b"PAR1": ("Parquet file", binary.parquet),
}


def load_table(content: bytes, options: ReadOptions, depth: int = 0) -> Table:
    """The format is told by the content, not by the name."""
    if depth > 2:
        raise UnreadableFile("it is an archive within archives; unpack it first")
    for mark, what in _FOREIGN.items():
        if content.startswith(mark):
            raise UnreadableFile(f"it is {what}")
    for mark, module in _PACKED.items():
        if content.startswith(mark):
            with decoding("compressed file"), module.open(io.BytesIO(content)) as stream:
                check_unpacked(len(content := stream.read(MOST_BYTES + 1)))
            return load_table(content, options, depth + 1)
    if content.startswith(b"PK\x03\x04"):
        return _archive(content, options, depth)
    for mark, (name, read) in _BINARY.items():
        if content.startswith(mark) and b"\0" in content[:4096]:  # a header may begin like a mark
            with decoding(name):
                return read(content, options)
    if len(content) > 4 * HEAD and (table := _large_text(content, options)):
        return table
    return _text(content, options)


def _archive(content: bytes, options: ReadOptions, depth: int) -> Table:
    with decoding(".xlsx or zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(part.file_size for part in archive.infolist()))
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            return layout.parse(
                workbooks.sheet_text(content, options.sheet), replace(options, delimiter="\t")
            )
        if all(name.endswith(".npy") for name in names):
            return binary.npz(archive, options)
        files = [name for name in names if not name.endswith("/") and "/." not in f"/{name}"]
        chosen = files if len(files) == 1 else [name for name in files if name == options.sheet]
        if len(chosen) != 1:
            raise UnreadableFile(f"it holds the files {listed(files)}; choose one with --sheet")
        content = archive.read(chosen[0])
    return load_table(
        content, options if len(files) == 1 else replace(options, sheet=None), depth + 1
    )


def _large_text(content: bytes, options: ReadOptions) -> Table | None:
    head = content[: content.rfind(b"\n", 0, HEAD) + 1]
    if (
        options.encoding
        or options.transpose
        or b"\0" in head
        or b"\r" in head.replace(b"\r\n", b"")
    ):
        return None
    try:
        table = _text(head, options)
        return None if table.notes else large_text.extended(table, content, options.decimal)
    except UnreadableFile:  # the whole text may settle it
        return None


def _text(content: bytes, options: ReadOptions) -> Table:
    text = _decode(content, options.encoding).lstrip("\ufeff")
    if "\0" in text.rstrip("\0"):
        raise UnreadableFile("it is not text, nor of a known format; if it is text, set --encoding")
    return layout.parse(text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n"), options)


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and (head := content[:4096]).count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for name in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return content.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            raise UnreadableFile(
                f"the encoding {quoted(name)} is unknown; correct --encoding"
            ) from None
    raise UnreadableFile(f"it is not text in {encoding or 'UTF-8 or cp1252'}; set --encoding")
