"""What a binary file declares: scale, gaps, the axis and its units, and which array is the data."""

import io
import struct

import h5py
import nptdms
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

N = 24
ROW = np.arange(N)
Y, OTHER = np.random.default_rng(7).normal([5.0 * (ROW > 9), 0 * ROW], 0.3).round(2)
COUNTS = np.round(100 * (Y - 2)).astype(np.int16)


def hdf5(arrays, attributes=None, scales=None, **options):
    with h5py.File(stream := io.BytesIO(), "w", **options) as file:
        file.update(arrays)
        for name, own in (attributes or {}).items():
            file[name].attrs.update(own)
        for name, scale in (scales or {}).items():
            file[scale].make_scale()
            file[name].dims[0].attach_scale(file[scale])
    return stream.getvalue()


def tdms(properties, **channels):
    with nptdms.TdmsWriter(stream := io.BytesIO()) as writer:
        writer.write_segment(
            [nptdms.ChannelObject("g", *each, properties) for each in channels.items()]
        )
    return stream.getvalue()


def mat(**variables):
    savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def netcdf(**time):
    return hdf5({"v": Y, "when": ROW**2}, {"when": time}, {"v": "when"})


SERIES = {"s": {"neurodata_type": "TimeSeries"}, "s/data": {"conversion": 0.01, "offset": 2.0}}
TWO = {"a/v": OTHER, "b/v": Y}
AXES = {
    "NWB with a rate": (
        hdf5({"s/data": COUNTS, "s/starting_time": 7.0}, SERIES | {"s/starting_time": {"rate": 4}}),
        None,
        7 + ROW / 4,
    ),
    "NWB with linked timestamps": (
        hdf5({"s/data": COUNTS, "r/t": ROW**2, "s/timestamps": h5py.SoftLink("/r/t")}, SERIES),
        "s/data",
        ROW**2,
    ),
    "CF dates": (
        netcdf(units=np.bytes_("minutes since 1999-12-31 23:00 +01:00")),
        None,
        pd.Timestamp("1999-12-31 22:00") + pd.to_timedelta(ROW**2, "min"),
    ),
    "a model's calendar": (netcdf(units="days since 1850-1-1", calendar="360_day"), None, ROW**2),
    "the rate of its own group": (hdf5(TWO | {"a/fs": 50, "b/fs": 2}), "b/v", ROW / 2),
    "a rate in a subgroup": (hdf5(TWO | {"fs": 50, "b/about/dt": 3}), "b/v", 3 * ROW),
    "a rate for all": (hdf5(TWO | {"about/fs": 2}), "b/v", ROW / 2),
    "another group's rate": (hdf5(TWO | {"a/fs": 50}), "b/v", ROW),
    "rates that disagree": (hdf5({"v": Y, "fs": 2, "dt": 3}), None, ROW),
    "another group's clock": (hdf5(TWO | {"a/time": ROW / 50}, {"b": {"fs": 2}}), "b/v", ROW / 2),
    "a clock in each group": (hdf5(TWO | {"a/t": ROW / 50, "b/t": ROW / 2}), "b/v", ROW / 2),
    "a clock beside a rate": (hdf5({"v": Y, "t": 9 + ROW / 2, "fs": 2}), None, 9 + ROW / 2),
    "a clock for all groups": (hdf5({"t": 9 + ROW / 2, "a/v": Y, "a/fs": 2}), None, 9 + ROW / 2),
    "a user block": (hdf5({"v": Y}, userblock_size=2048), None, ROW),
    "a ramp beside a waveform": (
        tdms({"wf_increment": 0.5, "wf_start_offset": -3.0}, position=ROW / 2, v=Y),
        "v",
        ROW / 2 - 3,
    ),
    "a struct": (mat(run={"t": ROW / 2, "v": Y, "by": "me"}, gain=3), None, ROW / 2),
    "a struct beside its clock": (mat(t=ROW / 2, run={"v": Y}), None, ROW / 2),
    "a cell": (mat(runs=np.array([OTHER[:5], Y], object)), "runs/2", ROW),
    "settings in a struct": (mat(v=Y, stimulus={"rate": 5, "range": [0, 9]}), None, ROW),
    "MATLAB 7.3 with text, empties and cells": (
        hdf5(
            {"v": Y[None], "who": np.uint16([77, 101]), "none": [0, 0], "#refs#/b": [1.0, 2]},
            {"who": {"MATLAB_class": np.bytes_("char")}, "none": {"MATLAB_empty": 1}},
        ),
        None,
        ROW,
    ),
}


@pytest.mark.parametrize("name", AXES)
def test_the_signal_lies_on_the_declared_axis(name, read):
    content, y, x = AXES[name]
    signal = read(content, y=y)
    np.testing.assert_allclose(signal, Y, atol=1e-12)
    np.testing.assert_array_equal(signal.index, x)


@pytest.mark.parametrize(
    ("code", "declared"),
    [
        (-32767, {"_FillValue": np.int16([-32767])}),
        (7777, {"missing_value": np.int16([7777, 8888])}),
        (7777, {"valid_range": np.int16([-999, 999])}),
        (-5000, {"valid_min": np.int16(-999)}),
    ],
)
def test_packed_values_and_their_gaps(code, declared, read):
    stored = np.where(gaps := ROW % 5 == 1, code, COUNTS)
    content = hdf5({"v": stored}, {"v": {"scale_factor": 0.01, "add_offset": 2.0, **declared}})
    np.testing.assert_allclose(read(content), np.where(gaps, np.nan, Y), atol=1e-12)


def test_x_may_be_named_in_a_struct(read):
    signal = read(mat(v=Y, about={"t": ROW / 2}), x="about/t", y="v")
    np.testing.assert_array_equal([signal.index, signal], [ROW / 2, Y])


def test_samples_that_were_never_written_are_gaps(read):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.create_dataset("v", (N + 3,), float, fillvalue=9.97e36)[:N] = Y
    np.testing.assert_array_equal(read(stream.getvalue()), [*Y, *[np.nan] * 3])


def test_a_scale_of_no_known_convention_is_told(read):
    assert "'v/gain'" in read(hdf5({"v": Y}, {"v": {"gain": 20}})).attrs["notes"][0]


def test_units_are_kept(read):
    stated = {"wf_increment": 5.0, "wf_xname": "Shift", "wf_xunit_string": "ppm"}
    signal = read(tdms(stated | {"unit_string": "dB"}, v=Y))
    assert (signal.index.name, signal.attrs["units"]) == ("Shift", {"Shift": "ppm", "g/v": "dB"})
    assert read(hdf5({"v": Y, "dt": 2}, {"dt": {"units": "ms"}})).attrs["units"] == {"time": "ms"}
    assert read(netcdf(units="months since 2000-1-1")).attrs["units"]["when"].startswith("months")
    assert read(netcdf(units="days since 2000-1-1")).attrs["units"] == {}


@pytest.mark.parametrize(
    ("content", "y", "message"),
    [
        (mat(run={"v": Y}, span=[0, 9]), None, "--y one of 'run/v', 'span'"),
        (hdf5({"v": [0, 0]}, {"v": {"MATLAB_empty": 1}}), None, "no array of numbers"),
        (hdf5({"v": Y, "T": [1, 2]}, {"T": {"MATLAB_object_decode": 3}}), None, "MATLAB table"),
        (hdf5(TWO | {"a/time": ROW / 50}), "b/v", "plainly x.*--x row"),
        (tdms({"wf_increment": 1.0}, Zeit=ROW / 4, v=Y), "v", "plainly x.*--x row"),
    ],
    ids=["a struct", "an empty cell", "an object", "a foreign clock", "a default step"],
)
def test_what_is_left_open_is_refused(content, y, message, read):
    with pytest.raises(ValueError, match=message):
        read(content, y=y)


@pytest.mark.parametrize("microseconds", [300, 1e6 / 30000])
def test_an_axon_recording_keeps_its_interval(microseconds, read, tmp_path):
    with np.printoptions():
        from pyabf.abfWriter import writeABF1
    writeABF1(np.resize(Y, (1, 3000)), str(path := tmp_path / "cell.abf"), 1000)
    struct.pack_into("f", content := bytearray(path.read_bytes()), 122, microseconds)
    signal = read(bytes(content))
    np.testing.assert_allclose(signal.index, np.arange(3000) * microseconds / 1e6, rtol=1e-12)
    assert list(signal.attrs["units"].values()) == ["s", "pA"]
