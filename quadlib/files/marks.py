"""The marks in a file's first bytes: those of packing, and of the formats that are not read."""

import bz2
import gzip
import io
import lzma
import re
from typing import Any

from quadlib.files.options import MOST_BYTES, UnreadableFile, check_unpacked, decoding

_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_NO_PAIRS = rb"\+\+\(|FACTOR=(?! *1(\.0*)?\s)|\n *([-+.\de]+[,; ]+){2}\d"  # of x and y, one a line
_UNREAD = {  # by the remedy
    "save it as TIFF, for quadlib denoise-image": {
        rb".{128}DICM.?\0": "a DICOM file",
        rb".{344}n[+i]1\0|.{4}n[+i]2\0": "a NIfTI file",
        rb".{208}MAP ..\0\0": "an MRC file",
        rb"ZISRAWFILE|\xda\xce\xbe\x0a|p\0\0\0.{4}\*": "a CZI, ND2 or LIF file",
        rb"NRRD000|P[1-6]\n(#[^\n]*\n)*\d+ \d+\n": "an NRRD or Netpbm image",
        rb"RIFF....WEBP|....(ftyp(hei|mif|avif)|jP  )": "a WebP, HEIF, AVIF or JP2 image",
        rb"RIFF....AVI |\x1aE\xdf\xa3": "an AVI, Matroska or WebM film",
    },
    "export it as CSV or TIFF": {rb"SIMPLE  = {20}T": "a FITS file"},
    "export it as CSV or NetCDF-4": {
        rb"CDF[\x01\x02\x05]|\x0e\x03\x13\x01": "a classic NetCDF or HDF4 file"
    },
    "export it as CSV": {
        rb"SQLite format 3|ARROW1\0|\$FL[23]@": "an SQLite, Feather or SPSS file",
        rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\.\d\d\.\d\d){2}": "an EDF or BDF recording",
        rb"\W*##TITLE(?=.*##JCAMP).*?(%b)" % _NO_PAIRS: "a JCAMP-DX spectrum",
        rb"%PDF": "a PDF",
        rb"\xd0\xcf\x11\xe0": "an old .xls or an encrypted workbook",
        rb"PK.{28}mimetypeapplication/vnd.oasis": "an OpenDocument file",
    },
    "save it as .wav": {rb"(fLaC|OggS|ID3.|FORM)\0": "FLAC, Ogg, MP3 or AIFF sound"},
    "unpack it first": {
        rb".{257}ustar *\0|7z\xbc|Rar!|\(\xb5/\xfd": "a tar, 7z, RAR or zstd archive"
    },
}


def has(content: bytes, mark: bytes) -> bool:
    return bool(re.match(mark, content[: 2**16], re.DOTALL))


def unpacked(content: bytes) -> bytes:
    for module in (module for mark, module in _PACKED.items() if has(content, mark)):
        with decoding("compressed file"), module.open(io.BytesIO(content)) as stream:
            check_unpacked(len(content := stream.read(MOST_BYTES + 1)))
    return content


def refuse_unread(content: bytes) -> None:
    for remedy, formats in _UNREAD.items():
        for mark, name in formats.items():
            if has(content, mark):
                raise UnreadableFile(f"it is {name}; {remedy}")
