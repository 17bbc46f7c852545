"""The marks in a file's first bytes: those of packing, and of the formats that are not read."""

import bz2
import gzip
import io
import lzma
import re
from typing import Any

from quadlib.files.options import MOST_BYTES, UnreadableFile, check_unpacked, decoding

_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_TIFF, _CSV = "save it as TIFF, for quadlib denoise-image", "export it as CSV"
_NO_PAIRS = rb"\+\+\(|FACTOR=(?! *1(\.0*)?\s)|\n *([-+.\de]+[,; ]+){2}\d"  # of x and y, one a line
_UNREAD = {
    rb".{128}DICM.?\0": f"a DICOM file; {_TIFF}",
    rb".{344}n[+i]1\0|.{4}n[+i]2\0": f"a NIfTI file; {_TIFF}",
    rb".{208}MAP ..\0\0": f"an MRC file; {_TIFF}",
    rb"ZISRAWFILE|\xda\xce\xbe\x0a|p\0\0\0.{4}\*": f"a CZI, ND2 or LIF file; {_TIFF}",
    rb"NRRD000|P[1-6]\n(#[^\n]*\n)*\d+ \d+\n": f"an NRRD or Netpbm image; {_TIFF}",
    rb"RIFF....WEBP|....(ftyp(hei|mif|avif)|jP  )": f"a WebP, HEIF, AVIF or JP2 image; {_TIFF}",
    rb"RIFF....AVI |\x1aE\xdf\xa3": f"an AVI, Matroska or WebM film; {_TIFF}",
    rb"SIMPLE  = {20}T": f"a FITS file; {_CSV} or TIFF",
    rb"CDF[\x01\x02\x05]|\x0e\x03\x13\x01": f"a classic NetCDF or HDF4 file; {_CSV} or NetCDF-4",
    rb"SQLite format 3|ARROW1\0|\$FL[23]@": f"an SQLite, Feather or SPSS file; {_CSV}",
    rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\.\d\d\.\d\d){2}": f"an EDF or BDF recording; {_CSV}",
    rb"\W*##TITLE(?=.*##JCAMP).*?(%b)" % _NO_PAIRS: f"a JCAMP-DX spectrum; {_CSV}",
    rb"%PDF": "a PDF; export the table as CSV",
    rb"\xd0\xcf\x11\xe0": f"an old .xls or an encrypted workbook; {_CSV} or .xlsx",
    rb"PK.{28}mimetypeapplication/vnd.oasis": f"an OpenDocument file; {_CSV} or .xlsx",
    rb"(fLaC|OggS|ID3.|FORM)\0": "FLAC, Ogg, MP3 or AIFF sound; save it as .wav",
    rb".{257}ustar *\0|7z\xbc|Rar!|\(\xb5/\xfd": "a tar, 7z, RAR or zstd archive; unpack it first",
}


def has(content: bytes, mark: bytes) -> bool:
    return bool(re.match(mark, content[: 2**16], re.DOTALL))


def unpacked(content: bytes) -> bytes:
    for module in (module for mark, module in _PACKED.items() if has(content, mark)):
        with decoding("compressed file"), module.open(io.BytesIO(content)) as stream:
            check_unpacked(len(content := stream.read(MOST_BYTES + 1)))
    return content


def refuse_unread(content: bytes) -> None:
    if found := next((what for mark, what in _UNREAD.items() if has(content, mark)), None):
        raise UnreadableFile(f"it is {found}")
