"""SEG-Y by segyio and arrays by NumPy, in both directions."""

import json

import numpy as np
import pytest
import segyio
from segyio import TraceField

GEOMETRY = ("--sample-interval", "0.15625", "--trace-spacing", "0.025")


def test_segyio_finds_the_samples_interval_and_distances(plain, export):
    with segyio.open(export(plain.file, "sgy")) as file:
        np.testing.assert_array_equal(file.trace.raw[:], plain.traces)
        assert file.bin[segyio.BinField.Interval] == 156
        assert b"SAMPLE INTERVAL NS = 0.15625 " in bytes(file.text[0])
        along = file.attributes(TraceField.SourceX)[:] / -file.header[0][TraceField.SourceGroupScalar]
        np.testing.assert_allclose(along, 0.025 * np.arange(len(plain.traces)), atol=1e-4)


def test_segyio_finds_each_trace_on_the_gnss_track(located, export):
    with segyio.open(export(located.file, "sgy")) as file:
        assert set(file.attributes(TraceField.CoordinateUnits)[:]) == {2}
        np.testing.assert_allclose(
            file.attributes(TraceField.SourceY)[:] / 3.6e6, located.lats, atol=3e-7, rtol=0
        )
        np.testing.assert_allclose(file.attributes(TraceField.SourceX)[:] / 3.6e6, -2.25)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5])
def test_we_read_what_segyio_writes(plain, export, tmp_path, code, endian):
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = code, endian, 20
    spec.samples = np.arange(plain.traces.shape[1]) * 0.25
    with segyio.create(tmp_path / "theirs.sgy", spec) as file:
        scale = 1 / 64 if code in {1, 5} else 1
        wanted = (plain.traces[:20] * scale).astype(file.dtype)
        file.trace = wanted.copy()
    np.testing.assert_array_equal(np.load(export(tmp_path / "theirs.sgy", "npy")), wanted)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize("dtype", ["i1", "u1", "<i2", ">u2", ">i4", "<u4", "<i8", ">f4", "<f8"])
def test_numpy_arrays_come_back_as_they_went_in(export, tmp_path, dtype, channels, order):
    values = np.random.default_rng(1).integers(-128, 128, (*channels, 1100, 16))
    kind = np.dtype(dtype)
    offset = 2 ** (8 * kind.itemsize - 1) if kind.kind == "u" else 0
    np.save(tmp_path / "in.npy", (values + offset).astype(kind, order=order))
    found = np.load(export(tmp_path / "in.npy", "npy", *GEOMETRY))
    assert found.dtype == (np.float32 if kind.kind == "f" else np.int32)
    np.testing.assert_array_equal(found, values)


def test_an_array_is_a_cube_to_segyio(export, tmp_path):
    values = np.random.default_rng(2).normal(size=(3, 30, 64)).astype(np.float32)
    np.save(tmp_path / "in.npy", values)
    with segyio.open(export(tmp_path / "in.npy", "sgy", *GEOMETRY)) as file:
        np.testing.assert_array_equal([file.iline[line].copy() for line in file.ilines], values)


def test_a_recording_exports_the_traces_that_were_sent(downtrack, located, reviewed, export):
    np.testing.assert_array_equal(np.load(export(reviewed.file, "npy")), located.traces)
    assert downtrack.confirmed(export(reviewed.file, "sgy")) == reviewed.alerts
    assert json.loads(downtrack.run("info", "--json", reviewed.file))["traces"] == len(located.traces)
