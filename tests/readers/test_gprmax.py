"""The gprMax importer, on files laid out as gprMax 3 writes them."""

import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.signal import resample_poly

TOOL = Path(__file__).parents[2] / "tools/gprmax_import.py"
FINER = 8
TRACES = 150


def write(path, field, x_m=None):
    with h5py.File(path, "w") as file:
        file.attrs.update({"dt": 0.15625e-9 / FINER, "Iterations": len(field), "nrx": 1})
        file["rxs/rx1/Ez"] = field.astype(np.float32)
        file["rxs/rx1/Ex"] = np.zeros_like(field, np.float32)
        if x_m is not None:
            file["rxs/rx1"].attrs["Position"] = (x_m + 0.15, 1.0, 0.0)
            file.create_group("srcs/src1").attrs["Position"] = (x_m, 1.0, 0.0)
    return path


def convert(*arguments):
    return subprocess.run([sys.executable, TOOL, *arguments], capture_output=True, text=True, check=False)


@pytest.mark.parametrize("merged", [False, True])
def test_the_pipe_is_found_after_import(downtrack, plain, tmp_path, merged):
    fields = resample_poly(plain.traces[:TRACES] * 1e-3, FINER, 1, axis=1, padtype="edge")
    if merged:
        files = [write(tmp_path / "model_merged.out", fields.T)]
        flags = ["--trace-spacing", "0.025", "--antenna-separation", "0.15"]
    else:
        files = [write(tmp_path / f"model{i + 1}.out", field, 0.025 * i) for i, field in enumerate(fields)]
        flags = []
    out = tmp_path / "model.rd7"
    done = convert(*sorted(files), "--out", out, *flags)
    assert (done.returncode, done.stderr) == (0, "")
    info = json.loads(downtrack.run("info", "--json", out))
    assert info["traces"] == TRACES
    assert info["samples"] < fields.shape[1] / 3
    assert info["values"][0]["antenna_separation_m"]["value"] == pytest.approx(0.15)
    (alert,) = downtrack.confirmed(out)
    assert (alert["position_m"], alert["depth_m"]) == pytest.approx((2, 0.7), abs=0.1)


def test_a_missing_run_or_a_wrong_file_is_one_clear_error(plain, tmp_path):
    files = [write(tmp_path / f"model{i}.out", plain.traces[i], 0.025 * i) for i in (1, 2, 4)]
    for inputs, cause in ((files, "is a file missing"), ([plain.file], "line.rd3")):
        done = convert(*inputs, "--out", tmp_path / "model.rd7")
        assert done.returncode == 1
        assert cause in done.stderr
        assert len(done.stderr.splitlines()) == 1
    assert not (tmp_path / "model.rd7").exists()
