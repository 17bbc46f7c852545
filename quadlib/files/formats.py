"""From a file's bytes to a table, whatever its format and encoding."""

import codecs
import io
import re
import zipfile
from dataclasses import replace

from quadlib.files import marks
from quadlib.files.binary import readers
from quadlib.files.options import ReadOptions, UnreadableFile, check_unpacked, decoding, listed
from quadlib.files.table import Table
from quadlib.files.text import large, layout, records, workbooks

HEAD = 2**17  # bytes of a long text, from which its layout is found
_BINARY = {
    rb"\x93NUMPY": (".npy file", readers.npy),
    rb"MATLAB 5\.0": ("MATLAB file", readers.mat),
    rb"(.{512})*\x89HDF\r\n": ("HDF5 file", readers.hdf5),  # after any block of the user's
    rb"(RIF[FX]|RF64)....WAVE": (".wav file", readers.wav),
    rb"TDSm": ("TDMS file", readers.tdms),
    rb"ABF[ 2]": ("Axon abf file", readers.abf),
    rb"PAR1": ("Parquet file", readers.parquet),
}


def load_table(content: bytes, options: ReadOptions, depth: int = 0) -> Table:
    """The format is told by the content, not by the name."""
    if depth > 2:
        raise UnreadableFile("it is an archive within archives; unpack it first")
    if (inner := marks.unpacked(content)) is not content:
        return load_table(inner, options, depth + 1)
    for mark, (name, read) in _BINARY.items():
        if marks.has(content, mark) and b"\0" in content[:HEAD]:  # a header may begin like a mark
            with decoding(name):
                return read(content, options)
    marks.refuse_unread(content)
    if marks.has(content, rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]|\0...ftyp"):
        raise UnreadableFile("it is an image or a film; use quadlib denoise-image")
    if content.startswith(b"PK\x03\x04"):
        return _archive(content, options, depth)
    if len(content) > 4 * HEAD and (table := _large_text(content, options)):
        return table
    return _text(content, options)


def _archive(content: bytes, options: ReadOptions, depth: int) -> Table:
    with decoding(".xlsx or zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(part.file_size for part in archive.infolist()))
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            text = workbooks.sheet_text(content, options.sheet)
            return layout.parse(text, replace(options, delimiter="\t"))
        if all(name.endswith(".npy") for name in names):
            return readers.npz(archive, options)
        files = [name for name in names if not name.endswith("/") and "/." not in f"/{name}"]
        chosen = files if len(files) == 1 else [name for name in files if name == options.sheet]
        if len(chosen) != 1:
            raise UnreadableFile(f"it holds the files {listed(files)}; choose one with --sheet")
        content = archive.read(chosen[0])
    inner = options if len(files) == 1 else replace(options, sheet=None)
    return load_table(content, inner, depth + 1)


def _large_text(content: bytes, options: ReadOptions) -> Table | None:
    head = content[: content.rfind(b"\n", 0, HEAD) + 1]
    if options.encoding or options.transpose or re.search(rb"\0|\r(?!\n)|^\W*\{", head):
        return None
    try:
        table = _text(head, options)
        return None if table.notes else large.extended(table, content, options.decimal)
    except UnreadableFile:  # the whole text may settle it
        return None


def _text(content: bytes, options: ReadOptions) -> Table:
    encoding = options.encoding or _wide_encoding(content)
    for name in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(name).lstrip("\ufeff").rstrip("\0")
        except UnicodeError:
            continue
        except LookupError:
            raise UnreadableFile(f"--encoding {listed([name])} is unknown; correct it") from None
        if records.is_json(text):
            return records.parse(text)
        if "\0" not in text:
            return layout.parse(text.replace("\r\n", "\n").replace("\r", "\n"), options)
    cause = f"it is not text in {encoding or 'UTF-8 or cp1252'}, nor of a known format"
    raise UnreadableFile(f"{cause}; export it as CSV or, if it is text, set --encoding")


def _wide_encoding(content: bytes) -> str | None:
    """By its byte-order mark, or by the zeros that are every other byte of plain text."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = (content[k:4096:2].count(0) for k in (0, 1))
    wide = abs(even - odd) > len(content[:4096]) / 3
    return ("utf-16-le" if odd > even else "utf-16-be") if wide else None
