"""From a file's bytes to a table, whatever its format and encoding."""

import codecs
import csv
import datetime
import io
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd

from quadlib.suite.files import layout
from quadlib.suite.files.layout import MOST_COLUMNS, Table
from quadlib.suite.files.options import MOST_BYTES, ReadOptions, UnreadableFile, quoted

_MARKS = (  # the longer marks first, as they begin like the shorter
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls or an encrypted workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; export the table as CSV",
    b"\x89HDF": "an HDF5 file; save the signal as .npy or CSV",
}


def load_table(content: bytes, options: ReadOptions) -> Table:
    """The format is told by the content, not by the name."""
    for mark, what in _FOREIGN.items():
        if content.startswith(mark):
            raise UnreadableFile(f"it is {what}")
    if content.startswith(b"\x93NUMPY"):
        return _array_table(content)
    if content.startswith(b"PK\x03\x04"):
        return layout.parse(_sheet_text(content, options.sheet), replace(options, delimiter="\t"))
    text = _decode(content, options.encoding).lstrip("\ufeff")
    if "\0" in text.rstrip("\0"):
        raise UnreadableFile("it is not text, xlsx or npy; if it is text, set --encoding")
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


def _array_table(content: bytes) -> Table:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise UnreadableFile(f"it is no .npy file of plain numbers ({error})") from None
    if array.dtype.names and array.ndim == 1:
        names, columns = list(array.dtype.names), [array[name] for name in array.dtype.names]
    else:
        array = array.T if array.ndim == 2 and len(array) == 1 else array
        if (
            array.ndim not in (1, 2)
            or not array.size
            or array[0].size > min(len(array), MOST_COLUMNS)
        ):
            raise UnreadableFile(
                f"its array has shape {array.shape}; save one with a row for each sample"
            )
        columns = list(array.reshape(len(array), -1).T)
        names = [""] * len(columns)
    if any(column.dtype.kind not in "biufmM" or column.ndim > 1 for column in columns):
        raise UnreadableFile(f"its array holds {array.dtype}; save real numbers")
    return Table(names, columns, "", lambda row: f"row {row + 1}")


def _sheet_text(content: bytes, sheet: str | None) -> str:
    """One sheet as tab-separated text, so that titles and headers are found as in any file."""
    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MOST_BYTES
        ):
            raise UnreadableFile(
                f"it unpacks to over {MOST_BYTES >> 20} MB; save it as CSV or .npy"
            )
        with warnings.catch_warnings(action="ignore"):  # openpyxl remarks on styles it lacks
            sheets = pd.read_excel(
                io.BytesIO(content),
                None,
                header=None,
                dtype=object,
                engine="openpyxl",
                na_filter=False,
            )
    except UnreadableFile:
        raise
    except Exception as error:  # so does a damaged workbook
        raise UnreadableFile(f"it is no readable .xlsx workbook ({error})") from None
    if sheet is None:
        filled = [name for name, frame in sheets.items() if frame.size]
        numeric = [
            name
            for name in filled
            if sheets[name].map(lambda v: isinstance(v, int | float)).to_numpy().sum() > 1
        ]
        choices = numeric or filled or list(sheets)
    else:
        choices = [name for name in sheets if name == sheet]
    if len(choices) != 1:
        listed = ", ".join(map(quoted, choices or sheets))
        raise UnreadableFile(f"its sheets are {listed}; choose one with --sheet")
    text = io.StringIO()
    csv.writer(
        text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_NONE, escapechar="\\"
    ).writerows(
        [*map(_cell_text, row), ""][: max(len(row), 2)]
        for row in sheets[choices[0]].itertuples(index=False)
    )
    return text.getvalue()


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # exact, and never mistaken for grouped thousands
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return " ".join(str(int(value) if isinstance(value, bool) else value).replace('"', "'").split())
