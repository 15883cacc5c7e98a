#!/usr/bin/env python3
"""Turn gprMax output into a line that downtrack reads: NAME.rd7 and NAME.rad.

Give the merged file, or the single files of a B-scan in any order. Needs h5py, NumPy and SciPy.
"""

import argparse
import math
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

Array = NDArray[np.float64]

# The solver's step is far finer than a radar's. This many samples a period are kept, or more.
SAMPLES_PER_PERIOD = 24
MAX_SAMPLES = 32_768
# The strongest sample's count, with room to spare in an int32.
FULL_SCALE = 2**30


@dataclass
class Run:
    """One output file."""

    scans: Array
    interval_ns: float
    receiver_m: Array | None
    source_m: Array | None


def position(file: h5py.File, group: str) -> Array | None:
    """Read where a source or receiver was. A merged file does not say."""
    found = file[group].attrs.get("Position") if group in file else None
    return None if found is None else np.asarray(found, dtype=np.float64)


def read(path: Path, receiver: int, component: str | None) -> Run:
    """Read one receiver: by default its strongest electric field, which lies along the source."""
    group = f"rxs/rx{receiver}"
    if not h5py.is_hdf5(path):
        message = f"{path} is missing or is not HDF5; give the .out files that gprMax wrote"
        raise ValueError(message)
    with h5py.File(path, "r") as file:
        if "dt" not in file.attrs or group not in file:
            message = f"{path} has no {group}: is it gprMax output, and is --receiver right?"
            raise ValueError(message)
        fields = file[group]
        names = [name for name in fields if name == component or (not component and name[0] == "E")]
        if not names:
            message = f"{path} holds only {', '.join(fields)}; name one with --component"
            raise ValueError(message)
        arrays = (np.asarray(fields[name], dtype=np.float64) for name in names)
        strongest = max(arrays, key=lambda values: float(np.abs(values).max()))
        if not np.isfinite(strongest).all() or not strongest.any():
            message = f"{path} holds no usable signal in {', '.join(names)}; did the model run?"
            raise ValueError(message)
        places = position(file, group), position(file, "srcs/src1")
        return Run(np.atleast_2d(strongest.T), float(file.attrs["dt"]) * 1e9, *places)


def run_number(path: Path) -> tuple[int, Path]:
    """Put model2.out before model10.out."""
    digits = re.search(r"\d+$", path.stem)
    return (int(digits.group()) if digits else 0, path)


def distance(one: Array | None, other: Array | None) -> float | None:
    """Measure between two places, if both are known."""
    return None if one is None or other is None else float(np.linalg.norm(one - other))


def spacing_m(runs: list[Run]) -> float | None:
    """Measure the receiver's step, which must be even."""
    found = (distance(runs[i - 1].receiver_m, runs[i].receiver_m) for i in range(1, len(runs)))
    steps = [step for step in found if step is not None]
    if steps and not np.allclose(steps, steps[0], rtol=0.01):
        message = "the receiver's steps are uneven: is a file missing? If not, give --trace-spacing"
        raise ValueError(message)
    return float(np.mean(steps)) if steps else None


def thinned(scans: Array, interval_ns: float) -> tuple[Array, float]:
    """Low-pass and decimate, by the pulse's own peak frequency."""
    length = 8 * scans.shape[1]
    first = scans[0] - scans[0].mean()
    period = length / (1 + int(np.abs(np.fft.rfft(first, length))[1:].argmax()))
    factor = max(1, int(period / SAMPLES_PER_PERIOD), math.ceil(scans.shape[1] / MAX_SAMPLES))
    return resample_poly(scans, 1, factor, axis=1, padtype="edge"), interval_ns * factor


def convert(args: argparse.Namespace) -> str:
    """Write the line, and say what it holds."""
    files = sorted(args.files, key=run_number)
    # model*.out matches the merged file too.
    files = [path for path in files if not path.stem.endswith("_merged")] or files
    data, header = args.out, args.out.with_suffix(".rad")
    if data.suffix.lower() != ".rd7" or data.resolve() in [path.resolve() for path in files]:
        message = "--out must end in .rd7, and must not be an input"
        raise ValueError(message)
    runs = [read(path, args.receiver, args.component) for path in files]
    if len({(run.scans.shape[1], run.interval_ns) for run in runs}) > 1:
        message = "the files differ in their time step or length; give the files of one model"
        raise ValueError(message)
    scans, interval_ns = thinned(np.vstack([run.scans for run in runs]), runs[0].interval_ns)
    spacing = args.trace_spacing or spacing_m(runs)
    separation = args.antenna_separation
    if separation is None:
        separation = distance(runs[0].receiver_m, runs[0].source_m)
    keys = {
        "SAMPLES": scans.shape[1],
        "FREQUENCY": 1e3 / interval_ns,
        "DISTANCE FLAG": int(bool(spacing)),
        "DISTANCE INTERVAL": spacing or 0,
        "ANTENNA SEPARATION": separation,
        "LAST TRACE": len(scans),
    }
    text = "".join(f"{key}:{value}\r\n" for key, value in keys.items() if value is not None)
    counts = np.rint(scans * (FULL_SCALE / np.abs(scans).max())).astype("<i4")
    with tempfile.TemporaryDirectory(dir=data.parent) as folder:
        for path, content in ((data, counts.tobytes()), (header, text.encode())):
            Path(folder, path.name).write_bytes(content)
        for path in (data, header):
            Path(folder, path.name).replace(path)
    for value, flag in ((spacing or None, "--trace-spacing"), (separation, "--antenna-separation")):
        if value is None:
            sys.stderr.write(f"warning: the files do not say it, so give {flag}\n")
    return f"wrote {data}: {len(scans)} traces of {scans.shape[1]} samples, {interval_ns:.4g} ns apart"


def main() -> int:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE.out")
    parser.add_argument("--out", type=Path, required=True, metavar="NAME.rd7")
    parser.add_argument("--trace-spacing", type=float, metavar="M", help="for a merged file")
    parser.add_argument("--antenna-separation", type=float, metavar="M", help="for a merged file")
    parser.add_argument("--receiver", type=int, default=1, metavar="N")
    parser.add_argument("--component", help="such as Ez (default: the strongest electric field)")
    try:
        sys.stdout.write(convert(parser.parse_args()) + "\n")
    except (OSError, ValueError) as error:
        sys.stderr.write(f"error: {error}\n")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
