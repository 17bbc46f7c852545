"""The binary formats, each through its field's own reader. None unpickles anything."""

import io
import math
import re
import tempfile
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from quadlib.files.binary.arrays import REAL, Stored, from_array, from_arrays, plain
from quadlib.files.options import (
    MOST_BYTES,
    UTC,
    ReadOptions,
    UnreadableFile,
    check_unpacked,
    extra,
)
from quadlib.files.table import Axis, Table

CUT_SHORT = ("the file is truncated; what is left of it was read",)
_CF = re.compile("_Unsigned|scale_factor|add_offset|units|calendar")


def npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    npy = np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    return shape, dtype


def npy(content: bytes, options: ReadOptions) -> Table:
    shape, dtype = npy_header(io.BytesIO(content))
    if dtype.hasobject:
        raise UnreadableFile("it is no .npy file of plain numbers; save real numbers")
    check_unpacked(math.prod(shape) * dtype.itemsize)
    return from_array(np.load(io.BytesIO(content), allow_pickle=False), options.transpose)


def npz(archive: zipfile.ZipFile, options: ReadOptions) -> Table:
    def load(name: str) -> np.ndarray:
        return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)

    stored = {}
    for name in archive.namelist():
        with archive.open(name) as stream:
            shape, dtype = npy_header(stream)
        if not dtype.hasobject and (dtype.kind in REAL or dtype.names):
            stored[name.removesuffix(".npy")] = Stored(shape, partial(load, name))
    return from_arrays(stored, {}, options)


def mat(content: bytes, options: ReadOptions) -> Table:
    from scipy.io import matlab

    def visit(name: str, value: Any) -> None:
        if isinstance(value, matlab.MatlabOpaque):
            _check_object(name, options)
        elif isinstance(value, dict | list) or getattr(value, "dtype", None) == "O":
            for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
                visit(f"{name}/{key}", inner)
        elif (array := np.asarray(value)).dtype.kind in REAL + "c" and not name.startswith("__"):
            stored[name] = Stored(array.shape, lambda: array, nested="/" in name)

    stored: dict[str, Stored] = {}
    size = 0
    for _, variable in matlab.varmats_from_mat(io.BytesIO(content)):
        with suppress(zlib.error):  # it is not compressed
            size += len(zlib.decompressobj().decompress(variable.getvalue()[136:], MOST_BYTES + 1))
        check_unpacked(size)
    for name, value in matlab.loadmat(io.BytesIO(content), simplify_cells=True).items():
        visit(name, value)
    return from_arrays(stored, {}, options)


def _check_object(name: str, options: ReadOptions) -> None:
    if options.y is None and "/" not in name:
        advice = "save the signal as a plain array or, if it is one, name it with --y"
        raise UnreadableFile(f"it holds a MATLAB table or other object; {advice}")


def wav(content: bytes, options: ReadOptions) -> Table:
    from scipy.io import wavfile

    rate, samples = wavfile.read(io.BytesIO(content))
    cut_short = len(content) + 8 < int.from_bytes(content[4:8], "little") < 2**31 - 4096
    return replace(
        from_array(samples, False), axis=Axis(1 / rate), notes=CUT_SHORT if cut_short else ()
    )


def hdf5(content: bytes, options: ReadOptions) -> Table:
    """Also NetCDF-4, NWB and MATLAB 7.3, which are conventions on top of it."""
    h5py, stored, about = extra("h5py", "HDF5"), dict[str, Stored](), {}

    def visit(name: str, item: Any) -> None:
        about.update({f"{name}/{key}": value for key, value in item.attrs.items()})
        if "MATLAB_object_decode" in item.attrs:
            _check_object(name, options)
        elif isinstance(item, h5py.Dataset) and _holds_values(item):
            scales = item.dims[np.argmax(item.shape)].values() if item.shape else []
            x = item if item.is_scale else next(filter(_holds_values, scales), None)
            x = item.parent.get("timestamps") if "neurodata_type" in item.parent.attrs else x
            along = file[x.ref].name[1:] if x else None  # by its own name, if it is a link
            stored[name] = Stored(item.shape, partial(_decoded, item), along, name[0] == "#")

    with h5py.File(io.BytesIO(content)) as file:
        visit("", file)
        file.visititems(visit)
        return from_arrays(stored, about, options)


def _holds_values(item: Any) -> bool:
    return not (
        (item.dtype.kind not in REAL and not item.dtype.names)
        or (item.shape is None or item.external or item.is_virtual)  # other files are not ours
        or ("MATLAB_empty" in item.attrs or "MATLAB_sparse" in item.parent.attrs)
        or plain(item.attrs.get("MATLAB_class", "")) == "char"
        or "not a netCDF variable" in str(item.attrs.get("NAME"))
    )


def _decoded(item: Any) -> np.ndarray:
    """The values that the stored numbers stand for, by the conventions of CF and NWB."""
    raw, about = np.asarray(item[()]), {key: plain(value) for key, value in item.attrs.items()}
    if raw.dtype.kind not in "iuf" or raw.size == 1:
        return raw
    if isinstance(about.get("conversion"), int | float):
        gains = item.parent.get("channel_conversion", 1) if raw.ndim > 1 else 1
        return raw * np.array(gains, float) * about["conversion"] + about.get("offset", 0)
    gaps = (raw == item.fillvalue) & (abs(float(item.fillvalue)) > 255)  # what was never written
    for name in "_FillValue", "missing_value":
        gaps |= np.isin(raw, about.get(name, []))
    limits = about.get("valid_range", (about.get("valid_min"), about.get("valid_max")))
    for limit, beyond in zip(limits, (np.less, np.greater), strict=False):
        if np.asarray(limit).dtype.kind == raw.dtype.kind and "_Unsigned" not in about:
            gaps |= beyond(raw, limit)
    xarray = extra("xarray", "HDF5")
    stated = {key: about[key] for key in filter(_CF.fullmatch, about)}
    stored = np.where(gaps, 0, raw).ravel()  # a mark for a gap may be no possible time
    found = xarray.decode_cf(xarray.Dataset({"v": ("i", stored, stated)}), decode_times=False)
    with suppress(ValueError, OverflowError):  # a model's calendar stays in its own units
        coder = xarray.coders.CFDatetimeCoder(use_cftime=False)
        found = xarray.decode_cf(found, decode_times=coder, decode_timedelta=False).load()
    return (found.v.where(~gaps.ravel()) if gaps.any() else found.v).values.reshape(raw.shape)


def tdms(content: bytes, options: ReadOptions) -> Table:
    with extra("nptdms", "TDMS").TdmsFile.open(io.BytesIO(content)) as file:
        channels = {f"{g.name}/{own.name}": own for g in file.groups() for own in g.channels()}
        real = {name: own for name, own in channels.items() if own.dtype.kind in REAL}
        stored = {name: Stored((len(own),), own.read_data) for name, own in real.items()}
        about = {f"{name}/{k}": v for name in real for k, v in real[name].properties.items()}
        cut_short = file.file_status.incomplete_final_segment
        table = from_arrays(stored, about, options)
    return replace(table, notes=table.notes + CUT_SHORT) if cut_short else table


def abf(content: bytes, options: ReadOptions) -> Table:
    with np.printoptions(), tempfile.TemporaryDirectory() as folder:  # pyabf changes the options
        pyabf = extra("pyabf", "Axon abf")
        (path := Path(folder, "recording.abf")).write_bytes(content)
        check_unpacked(2 * pyabf.ABF(str(path), loadData=False).dataPointCount)
        file = pyabf.ABF(str(path))
    if content.startswith(b"ABF2"):  # pyabf's own rate is cut to a whole number
        rate = 1e6 / file._protocolSection.fADCSequenceInterval
    else:
        rate = 1e6 / file._headerV1.fADCSampleInterval / file.channelCount
    rate = round(rate) if math.isclose(rate, round(rate), rel_tol=1e-7) else rate  # from a float32
    notes = (f"its {file.sweepCount} sweeps were put end to end",) if file.sweepCount > 1 else ()
    names, units = ([each.strip("\0 ?") for each in own] for own in (file.adcNames, file.adcUnits))
    return Table(names, list(file.data), notes=notes, axis=Axis(1 / rate), units=units)


def parquet(content: bytes, options: ReadOptions) -> Table:
    about = (file := extra("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(content))).metadata
    unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    check_unpacked(max(unpacked, 8 * about.num_rows * about.num_columns))
    frame = file.read().to_pandas()
    frame = frame.reset_index(drop=isinstance(frame.index, pd.RangeIndex) and not frame.index.name)

    def column(own: pd.Series) -> np.ndarray:
        if own.dtype.kind == "M":
            return pd.to_datetime(own, utc=True).dt.tz_localize(None).to_numpy()
        if own.dtype.kind not in REAL:
            return own.astype(object).map(str).where(own.notna(), "").to_numpy(object)
        gaps = own.hasnans and own.dtype.kind != "m"
        return own.to_numpy(float, na_value=np.nan) if gaps else own.to_numpy()

    units = [UTC if isinstance(each, pd.DatetimeTZDtype) else "" for each in frame.dtypes]
    columns = [column(own) for _, own in frame.items()]
    return Table(list(map(str, frame.columns)), columns, units=units)
