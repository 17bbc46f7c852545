"""Packed and binary files, written here by each format's own library."""

import bz2
import gzip
import io
import pickle
import sys
import tarfile
import zipfile

import h5py
import nptdms
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat, wavfile

from quadlib.files import marks, options
from quadlib.files.binary import readers as binary

RATE = 2000
Y, OTHER = np.random.default_rng(5).normal(size=(2, 3000)).astype(np.float32)
TIME = np.arange(Y.size) / RATE
CSV = pd.DataFrame({"t": TIME, "v": Y.astype(float)}).to_csv(index=False).encode()


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def hdf5(stream):
    with h5py.File(stream, "w") as file:
        file["run/v"], file["run/w"], file["short"] = Y, OTHER, Y[:9]
        file["run"].attrs["sampling_rate"] = RATE


def tdms(stream):
    with nptdms.TdmsWriter(stream) as writer:
        writer.write_segment(
            [
                nptdms.ChannelObject("run", name, values, {"wf_increment": 1 / RATE})
                for name, values in (("w", OTHER), ("v", Y))
            ]
        )


FILES = {
    "gzip": (gzip.compress(CSV), {}),
    "bzip2 in small blocks": (bz2.compress(CSV, 1), {}),
    "zip": (zipped({"a/run.csv": CSV, "__MACOSX/._run.csv": b"\0"}), {}),
    "zip of two": (zipped({"about.txt": b"hello", "run.csv": CSV}), {"sheet": "run.csv"}),
    "npz with times": (written(lambda file: np.savez(file, v=Y, t=TIME)), {}),
    "npz with a rate": (written(lambda file: np.savez(file, w=OTHER, v=Y, fs=RATE)), {"y": "v"}),
    "mat": (written(lambda file: savemat(file, {"v": Y, "Fs": RATE, "note": "words"})), {}),
    "wav": (written(lambda file: wavfile.write(file, RATE, np.c_[OTHER, Y])), {"y": 2}),
    "HDF5": (written(hdf5), {"y": "run/v"}),
    "TDMS": (written(tdms), {"y": "v"}),
    "Parquet": (pd.DataFrame({"v": Y}, pd.Index(TIME, name="t")).to_parquet(), {}),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_signal_and_its_times(name, read):
    content, choice = FILES[name]
    signal = read(content, **choice)
    np.testing.assert_array_equal(signal, Y)
    np.testing.assert_allclose(signal.index, TIME, rtol=1e-12)
    if choice:
        with pytest.raises(ValueError, match=f"--{next(iter(choice))}"):
            read(content)


@pytest.mark.parametrize("name", FILES)
def test_a_truncated_file_is_refused_or_noted(name, read):
    content, choice = FILES[name]
    try:
        said = " ".join(read(content[: len(content) * 3 // 4], **choice).attrs["notes"])
    except options.UnreadableFile as error:
        said = str(error)
    assert "truncated" in said


def test_an_axon_recording(read, tmp_path):
    with np.printoptions():
        from pyabf.abfWriter import writeABF1
    writeABF1(Y.reshape(2, -1), str(path := tmp_path / "cell.abf"), RATE)
    signal = read(path.read_bytes())
    np.testing.assert_allclose(signal, Y, atol=1e-3)  # the format holds 16 bits
    np.testing.assert_allclose(signal.index, TIME)
    assert "2 sweeps" in signal.attrs["notes"][0]


@pytest.mark.parametrize(
    ("name", "module"), [("HDF5", "h5py"), ("TDMS", "nptdms"), ("Parquet", "pyarrow.parquet")]
)
def test_without_the_extra_the_message_says_how_to_get_it(name, module, read, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf"{name} needs .*pip install '\.\[formats\]'"):
        read(FILES[name][0])


def test_the_limit_is_on_the_unpacked_data(read, monkeypatch):
    for module in binary, marks, options:
        monkeypatch.setattr(module, "MOST_BYTES", 10**5)
    zeros = np.zeros(10**5)

    def dataset(stream):
        with h5py.File(stream, "w") as file:
            file.create_dataset("v", (10**12,), float, chunks=(100,))

    for content in (
        gzip.compress(b"0\n" * 10**5),
        zipped({"a.csv": b"0\n" * 10**5}),
        written(lambda file: np.savez_compressed(file, v=zeros)),
        written(lambda file: savemat(file, {"v": zeros}, do_compression=True)),
        written(lambda file: savemat(file, {"run": {"v": zeros}}, do_compression=True)),
        written(dataset),
        pd.DataFrame({"v": zeros}).to_parquet(),
    ):
        assert len(content) < 10**5
        with pytest.raises(ValueError, match="unpacks to over the limit"):
            read(content)


def test_nothing_is_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    trap = np.array([Trap(), Trap()])
    for content in (
        written(lambda file: np.savez(file, v=trap)),
        gzip.compress(written(lambda file: np.save(file, trap))),
        pickle.dumps(trap),
    ):
        with pytest.raises(options.UnreadableFile):
            read(content)
    assert not (tmp_path / "sprung").exists()


JCAMP = "##TITLE=a\n##JCAMP-DX=5.01\n##YFACTOR={}\n##{}\n{}##END=\n"
PAIRS = "400, 1.5\n402, 2.5\n404, 2.25\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (JCAMP.format(1, "XYDATA=(X++(Y..Y))", "400 15 25\n404 22 21\n"), "JCAMP-DX.*CSV"),
        (JCAMP.format(0.01, "XYPOINTS=(XY..XY)", PAIRS), "JCAMP-DX.*CSV"),
        (JCAMP.format(1, "XYPOINTS=(XY..XY)", "1,5 2,6\n3,5 4,7\n"), "JCAMP-DX.*CSV"),
        (b"CDF\2" + bytes(99), "classic NetCDF.*CSV"),
        (b"SIMPLE  =" + b"T".rjust(21).ljust(2871), "FITS.*CSV"),
        (gzip.compress(tarfile.TarInfo("a.csv").tobuf()), "tar.*unpack"),
        (b"II*\0" + bytes(99), "image.*denoise-image"),
        (bytes(300) + bytes(range(256)), "nor of a known format; export it as CSV"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(content, message, read):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_text_is_not_taken_for_another_format(read):
    for head in "BZh9", "PAR1", "RIFF", "x" * 128 + "DICM", "x" * 208 + "MAP kPa":
        assert read(f"{head},v\n{PAIRS}").tolist() == [1.5, 2.5, 2.25]
    assert read(JCAMP.format("1.0", "XYPOINTS=(XY..XY)", PAIRS)).tolist() == [1.5, 2.5, 2.25]
