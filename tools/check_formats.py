#!/usr/bin/env python3
"""Check `info --json` and `export` to .npy against a folder of real survey files.

The folder holds formats/expected.json: for each file, its counts and geometry, and a few
samples as [trace, sample, value].
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

FIELDS = ("traces", "samples", "channels", "sample_interval_ns", "trace_spacing_m", "gnss_fixes")


def close(found: float | None, wanted: float | None, relative: float = 1e-6) -> bool:
    """Tell whether two numbers agree; unknown agrees only with unknown."""
    if found is None or wanted is None:
        return found is wanted
    return math.isclose(found, wanted, rel_tol=relative)


def faults(binary: str, file: Path, wanted: dict[str, Any], out: Path) -> list[str]:
    """List what downtrack gets wrong in one file."""
    printed = []
    for arguments in (["info", "--json"], ["export", "--out", str(out)]):
        command = [binary, *arguments, str(file)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            return [done.stderr.strip()]
        printed.append(done.stdout)
    info = json.loads(printed[0])
    found = [f"{key} is {info[key]}" for key in FIELDS if not close(info[key], wanted[key])]
    fixes = (entry["first_fix"] or [None, None] for entry in (info, wanted))
    if not all(close(one, other, 1e-9) for one, other in zip(*fixes, strict=True)):
        found.append(f"first_fix is {info['first_fix']}")
    array = np.load(out)
    if array.shape != (wanted["traces"], wanted["samples"]):
        return [*found, f"the array's shape is {array.shape}"]
    return found + [
        f"trace {trace}, sample {sample} is {array[trace, sample]}"
        for trace, sample, value in wanted["probe"]
        if array[trace, sample] != value
    ]


def main() -> int:
    """Print a line for each file, and return 1 if any is wrong."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds formats/expected.json")
    parser.add_argument("--binary", default="target/release/downtrack")
    args = parser.parse_args()
    expected = json.loads((args.data / "formats" / "expected.json").read_text())
    right = 0
    with tempfile.TemporaryDirectory() as folder:
        for name, wanted in expected.items():
            found = faults(args.binary, args.data / name, wanted, Path(folder) / "traces.npy")
            sys.stdout.write(f"{name}: {'; '.join(found) or 'ok'}\n")
            right += not found
    sys.stdout.write(f"{right} of {len(expected)} files agree\n")
    return int(right < len(expected))


if __name__ == "__main__":
    sys.exit(main())
