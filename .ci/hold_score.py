#!/usr/bin/env python3
"""Fail if a figure of SHARED/score.py is worse than the level last reached, in .ci/levels.json.

.ci/hold_score.py SHARED

Each level lies a few targets short of what was reached, so that only a real loss fails.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

# The tests have built it. It gives the same records as a release build, which would take as long again.
BINARY = "target/debug/downtrack"
COMMAND = f"{BINARY} replay"
# No training uses a seed under a million.
FRESH_SEEDS = (9001, 9002)


def simulate(scenes: list[str], folder: Path) -> list[str]:
    """The truth files of fresh lines of these scenes."""
    lines = [(scene, seed, folder / f"{scene}-{seed}.rd3") for scene in scenes for seed in FRESH_SEEDS]
    for scene, seed, line in lines:
        subprocess.run(
            [BINARY, "simulate", scene, f"--seed={seed}", "--out", line], capture_output=True, check=True
        )
    return [str(line.with_suffix(".truth.json")) for _, _, line in lines]


def main() -> None:
    shared = Path(sys.argv[1])
    levels = json.loads(Path(__file__).with_name("levels.json").read_text())
    faults = []
    for name, level in levels.items():
        lines = sorted(
            str(path) for pattern in level.get("lines", []) for path in (shared / "data").glob(pattern)
        )
        with tempfile.TemporaryDirectory() as scratch:
            lines += simulate(level.get("scenes", []), Path(scratch))
            if "noisy" in level:
                subprocess.run(
                    [sys.executable, shared / "noisy.py", shared / "data" / level["noisy"], scratch],
                    check=True,
                )
                lines.append(scratch)
            config = Path(scratch, "config.toml")
            config.write_text(f"[detector]\ndisable = {json.dumps(level.get('disable', []))}\n")
            command = f"{COMMAND} --config {config}"
            score = [sys.executable, str(shared / "score.py"), "--json", "--command", command, *lines]
            figures = json.loads(subprocess.check_output(score))
        print(f"{name}: {figures}")
        for bound, sign in (("at_least", -1), ("at_most", 1)):
            for key, limit in level.get(bound, {}).items():
                if figures[key] is None or sign * (figures[key] - limit) > 0:
                    faults.append(
                        f"{name}: {key} is {figures[key]}, and must be {bound.replace('_', ' ')} {limit}"
                    )
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
