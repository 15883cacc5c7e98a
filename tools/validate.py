#!/usr/bin/env python3
"""Rerun the papers' experiments and draw their plots.

Writes each paper's figures (NAME.json) and plots (NAME.png), and all the figures as one table (results.md).
Exits with 1 if a requirement is missed. Needs matplotlib, and what harkat_peers.py needs.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TOOLS = Path(__file__).resolve().parent
PAPERS = ["xu", "hoarau", "terrasse", "sagnard", "harkat"]
VERDICTS = {True: "met", False: "**missed**", None: ""}
MARKERS = "+os^"


def draw(axes: Axes, plot: dict[str, Any]) -> None:
    """Draw one of a report's plots."""
    for index, curve in enumerate(plot["curves"]):
        x, y = ([point[axis] for point in curve["points"]] for axis in (0, 1))
        if plot["style"] == "section":
            axes.plot(
                x,
                y,
                MARKERS[index % len(MARKERS)],
                fillstyle="none",
                markersize=9,
                label=curve["name"],
            )
        else:
            axes.plot(x, y, ".-", markersize=3, label=curve["name"])
    if plot["style"] == "log_lines":
        axes.set_yscale("log")
    if plot["style"] == "section":
        axes.set_ylim(1.3 * axes.get_ylim()[1], 0)
    axes.set(title=plot["title"], xlabel=plot["x_label"], ylabel=plot["y_label"])
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def save_plots(plots: list[dict[str, Any]], path: Path) -> None:
    """Draw a report's plots, two to a row."""
    columns, rows = min(len(plots), 2), (len(plots) + 1) // 2
    figure = Figure(figsize=(5 * columns, 3.4 * rows), layout="constrained")
    for index, plot in enumerate(plots):
        draw(figure.add_subplot(rows, columns, index + 1), plot)
    figure.savefig(path, dpi=80, metadata={"Software": None})


def tabulate(path: Path) -> list[str]:
    """Draw a report's plots beside it, and return its rows of the table."""
    report = json.loads(path.read_text(encoding="utf-8"))
    if report.get("plots"):
        save_plots(report["plots"], path.with_suffix(".png"))
    return [
        f"| {path.stem} | {row['claim']} | {row['published']} | {row['ours']} | {VERDICTS[row.get('met')]} |"
        for row in report["figures"]
    ]


def succeeds(*command: str | Path) -> bool:
    """Run a command in the foreground."""
    try:
        return subprocess.run(command, check=False).returncode == 0
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}; name a built downtrack with --binary")


def main() -> int:
    """Run the experiments that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "papers",
        nargs="*",
        metavar="PAPER",
        help=f"any of {', '.join(PAPERS)}; all if none",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=TOOLS.parent / "target/validation",
        help="for the results",
    )
    parser.add_argument("--binary", type=Path, help="a built downtrack; without it, cargo builds one")
    parser.add_argument("--quick", action="store_true", help="run the small versions")
    args = parser.parse_args()
    if unknown := set(args.papers) - set(PAPERS):
        parser.error(f"no experiment named {', '.join(sorted(unknown))}; choose from {', '.join(PAPERS)}")
    papers = args.papers or PAPERS
    names = [*papers, "harkat_peers"] if "harkat" in papers else papers
    reports = [args.out / f"{name}.json" for name in names]
    # A failed run must not show an earlier run's figures.
    for report in reports:
        report.unlink(missing_ok=True)

    cargo = [
        "cargo",
        "run",
        "--release",
        "--manifest-path",
        str(TOOLS.parent / "Cargo.toml"),
        "--",
    ]
    downtrack = [args.binary] if args.binary else cargo
    size = ["--quick"] if args.quick else []
    passed = succeeds(*downtrack, "validate", *papers, "--out", args.out, *size)
    if "harkat" in papers and (args.out / "harkat.json").exists():
        passed &= succeeds(sys.executable, TOOLS / "harkat_peers.py", args.out)

    if rows := [row for report in reports if report.exists() for row in tabulate(report)]:
        head = [
            "| Paper | Figure | Published | Ours | |",
            "| --- | --- | --- | --- | --- |",
        ]
        (args.out / "results.md").write_text("\n".join([*head, *rows, ""]), encoding="utf-8")
        sys.stderr.write(f"the plots and results.md are in {args.out}\n")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
