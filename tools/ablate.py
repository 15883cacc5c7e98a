#!/usr/bin/env python3
"""Score labelled lines with each stage switched off in turn, and with each other choice, as a table.

tools/ablate.py [--binary target/release/downtrack] FOLDER...
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

STAGES = [
    "network",
    "scan",
    "cusum",
    "rbf",
    "coherence",
    "template",
    "anmf",
    "later_echoes",
    "anomaly",
    "mesh",
    "wave_model",
    "soil",
]
CHOICES = [
    'covariance = "tyler"',
    'covariance = "huber"',
    'background = "svd"',
    'denoise = "db6"',
    'sensitivity = "low"',
    'sensitivity = "high"',
]
FIGURES = {
    "recall": "recall",
    "precision": "precision",
    "false": "false_per_100m",
    "shown": "shown_recall",
    "withdrawn": "withdrawn_per_100m",
    "depth 50 %": "depth_median",
    "depth 90 %": "depth_p90",
}


def score(binary: str, folders: list[str], setting: str) -> dict[str, float | None]:
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch) / "config.toml"
        config.write_text(f"[detector]\n{setting}\n")
        printed = subprocess.check_output([binary, "score", "--json", "--config", str(config), *folders])
    return dict(json.loads(printed.splitlines()[-1]))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--binary", default="target/release/downtrack")
    options = parser.parse_args()
    rows = {"defaults": ""} | {f"no `{stage}`": f'disable = ["{stage}"]' for stage in STAGES}
    print("| |", " | ".join(FIGURES), "|\n|" + " --- |" * (len(FIGURES) + 1))
    for name, setting in (rows | {f"`{choice}`": choice for choice in CHOICES}).items():
        total = score(options.binary, options.folders, setting)
        cells = ("" if total[key] is None else f"{total[key]:.3g}" for key in FIGURES.values())
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
