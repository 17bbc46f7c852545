"""The binary formats, each through its field's own reader. None unpickles anything."""

import io
import math
import tempfile
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from quadlib.files.arrays import Stored, from_array, from_arrays, spacing_among
from quadlib.files.options import ReadOptions, UnreadableFile, check_unpacked, needs_extra
from quadlib.files.table import Table

REAL = "biufmM"  # kinds of dtype
CUT_SHORT = ("the file is truncated; what is left of it was read",)


def npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    first = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (
        np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    )(stream)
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
    return from_arrays(stored, options)


def mat(content: bytes, options: ReadOptions) -> Table:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        return loadmat(io.BytesIO(content), variable_names=[name])[name]

    variables = whosmat(io.BytesIO(content))
    numeric = [
        each for each in variables if each[2] in ("double", "single", "logical") or "int" in each[2]
    ]
    if not numeric and variables:
        raise UnreadableFile(
            "it is a MATLAB file with no plain array; save the signal outside any struct or cell"
        )
    return from_arrays(
        {name: Stored(shape, partial(load, name)) for name, shape, _ in numeric}, options
    )


def wav(content: bytes, options: ReadOptions) -> Table:
    from scipy.io import wavfile

    rate, samples = wavfile.read(io.BytesIO(content))
    table = replace(from_array(samples, False), spacing=1 / rate)
    cut_short = len(content) + 8 < int.from_bytes(content[4:8], "little") < 2**31 - 4096
    return replace(table, notes=CUT_SHORT * cut_short)


def hdf5(content: bytes, options: ReadOptions) -> Table:
    with needs_extra("HDF5", "formats"):
        import h5py
    stored: dict[str, Stored] = {}

    def visit(name: str, item: Any) -> None:
        # A dataset may point into other files, which are not ours to read.
        if (
            isinstance(item, h5py.Dataset)
            and item.shape is not None
            and not (item.external or item.is_virtual)
        ):
            spacing = next(
                filter(None, (spacing_among(each.attrs) for each in (item, item.parent, file))),
                None,
            )
            if item.dtype.kind in REAL or item.dtype.names:
                stored[name] = Stored(item.shape, lambda: item[()], spacing)

    with h5py.File(io.BytesIO(content)) as file:
        file.visititems(visit)
        return from_arrays(stored, options)


def tdms(content: bytes, options: ReadOptions) -> Table:
    with needs_extra("TDMS", "formats"):
        from nptdms import TdmsFile
    with TdmsFile.open(io.BytesIO(content)) as file:
        stored = {
            f"{group.name}/{own.name}": Stored(
                (len(own),), own.read_data, spacing_among(own.properties)
            )
            for group in file.groups()
            for own in group.channels()
            if own.dtype.kind in REAL
        }
        cut_short = file.file_status.incomplete_final_segment
        return replace(from_arrays(stored, options), notes=CUT_SHORT * cut_short)


def abf(content: bytes, options: ReadOptions) -> Table:
    with needs_extra("Axon abf", "formats"), np.printoptions():  # pyabf would change them for good
        import pyabf
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "recording.abf")).write_bytes(content)
        check_unpacked(2 * pyabf.ABF(str(path), loadData=False).dataPointCount)
        file = pyabf.ABF(str(path))
    notes = (f"its {file.sweepCount} sweeps were put end to end",) * (file.sweepCount > 1)
    names = [name.strip("\0 ?") for name in file.adcNames]
    return Table(names, list(file.data), notes=notes, spacing=1 / file.dataRate)


def parquet(content: bytes, options: ReadOptions) -> Table:
    with needs_extra("Parquet", "formats"):
        from pyarrow.parquet import ParquetFile
    import pandas as pd

    about = (file := ParquetFile(io.BytesIO(content))).metadata
    unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    check_unpacked(max(unpacked, 8 * about.num_rows * about.num_columns))
    frame = file.read().to_pandas()
    frame = frame.reset_index(drop=isinstance(frame.index, pd.RangeIndex) and not frame.index.name)

    def column(own: pd.Series) -> np.ndarray:
        if own.dtype.kind == "M":
            return pd.to_datetime(own, utc=True).dt.tz_localize(None).to_numpy()
        if own.dtype.kind in REAL:
            return (
                own.to_numpy(float, na_value=np.nan)
                if own.hasnans and own.dtype.kind != "m"
                else own.to_numpy()
            )
        return np.array(
            ["" if each is None or each is pd.NA else str(each) for each in own], object
        )

    return Table(list(map(str, frame.columns)), [column(own) for _, own in frame.items()])
