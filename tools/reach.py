#!/usr/bin/env python3
"""Calibrate the stated reach by planting steel pipes, or measure its steadiness over a grid.

    tools/reach.py calibrate [--first-seed 2000000] [--seeds 480] [--write]
    tools/reach.py steadiness FOLDER

`calibrate` simulates each ground twice. The empty line states the reach, and the line with pipes tells which
are shown. `--write` moves the margin so that nine in ten are shown at the reach; build again after it.
`steadiness` exits 1 if neighbouring lines' reaches differ too often.
docs/engineer/detection.md says what each figure means.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, logit

Array = NDArray[np.float64]
Record = dict[str, Any]

CALIBRATION = Path(__file__).parents[1] / "src/detect/reach/calibration.json"
SHOWN_SHARE = 0.9
# The detector works in periods and wavelengths, so one antenna stands for all.
RADAR = "radar = { frequency_mhz = 400, window_ns = 55, samples = 256, trace_spacing_m = 0.03 }"
SAMPLES, WINDOW_NS = 256, 55
EMPTY_M, PIPES, PIPE_EVERY_M = 9, 7, 3
# Only pipes so near the reach say where it lies.
NEAR_DB = 12
MOST_STEP, MOST_UNSTEADY = 1.25, 0.1


def draw_ground(seed: int) -> tuple[str, float]:
    """A scene without its length and pipes, and the interference to add, over the direct wave."""
    random = np.random.default_rng(seed)
    loss = np.exp(random.uniform(np.log(0.004), np.log(0.04)))
    scene = f"""seed = {seed}
        {RADAR}
        ground.permittivity = {random.uniform(4, 16)}
        ground.conductivity_s_per_m = {loss}
        ground.texture = {random.uniform(0.015, 0.08)}
        ground.stones_per_m = {random.uniform(0, 1)}
        instrument.noise_db = {random.uniform(-65, -35)}
        instrument.ringing = {random.uniform(0.02, 0.2)}
        instrument.range_gain_db = {random.choice([0, 0, 12, 24])}
    """
    if random.random() < 0.25:
        scene += f"untidy.ringing_bands_db = {random.uniform(-36, -16)}\n"
    return scene, 10 ** (random.uniform(-45, -25) / 20) if random.random() < 0.25 else 0


def simulate(binary: str, scene: str, interference: float, line: Path) -> Path:
    line.with_suffix(".toml").write_text(scene)
    subprocess.run(
        [binary, "simulate", line.with_suffix(".toml"), "--out", line], capture_output=True, check=True
    )
    traces = np.fromfile(line, "<i2").reshape(-1, SAMPLES).astype(float)
    typical = np.median(traces, axis=0)
    white = np.fft.rfft(np.random.default_rng(len(traces)).standard_normal(traces.shape))
    noise = np.fft.irfft(white * abs(np.fft.rfft(typical - typical.mean())), SAMPLES)
    traces += noise * interference * np.ptp(typical) / 2 / noise.std()
    traces.clip(-32768, 32767).astype("<i2").tofile(line)
    return line


def replay(binary: str, line: Path) -> list[Record]:
    output = subprocess.run([binary, "replay", "--json", line], capture_output=True, check=True).stdout
    return [json.loads(text) for text in output.splitlines()]


def usual_reach(binary: str, line: Path) -> Record:
    """The record that holds over the most traces."""
    last = {record["from_trace"]: record for record in replay(binary, line) if record["event"] == "reach"}
    traces = json.loads(subprocess.check_output([binary, "info", "--json", line]))["traces"]
    starts = sorted(last)
    return last[starts[int(np.argmax(np.diff([*starts, traces])))]]


def shown(records: list[Record], position_m: float, time_ns: float) -> bool:
    last = {record["id"]: record for record in records if record["event"] in ("alert", "possible")}
    return any(
        record.get("state", "confirmed") == "confirmed"
        and abs(record["position_m"] - position_m) < 0.3
        and abs(record["time_ns"] - time_ns) < 4
        for record in last.values()
    )


def plant(binary: str, seed: int, folder: Path) -> list[tuple[float, float, bool]]:
    """For each pipe: its margin over the reach in dB, its time over the reach's, and whether it was shown."""
    ground, interference = draw_ground(seed)
    empty = simulate(binary, f"length_m = {EMPTY_M}\n{ground}", interference, folder / f"empty-{seed}.rd3")
    reach = usual_reach(binary, empty)
    pipes = f"""[[targets]]
        kind = "metal"
        position_m = 2
        every_m = {PIPE_EVERY_M}
        depth_m = [{0.3 * reach["depth_m"]}, {1.4 * reach["depth_m"]}]
        radius_m = [0.025, 0.075]
    """
    scene = f"length_m = {1 + PIPES * PIPE_EVERY_M}\n{ground}\n{pipes}"
    line = simulate(binary, scene, interference, folder / f"planted-{seed}.rd3")
    records, planted = replay(binary, line), []
    for pipe in json.loads(line.with_suffix(".truth.json").read_text())["targets"]:
        time_ns = np.hypot(2 * pipe["depth_m"], 0.15) * pipe["permittivity"] ** 0.5 / 0.2998
        if pipe["apex_sample"] < 0.93 * SAMPLES:
            margin_db = (reach["time_ns"] - time_ns) * reach["loss_db_per_ns"]
            # Where the trace ends first, the margin there is not known.
            margin_db = margin_db if reach["limit"] == "noise" else np.inf
            planted.append(
                (margin_db, time_ns / reach["time_ns"], shown(records, pipe["position_m"], time_ns))
            )
    return planted


def missing_margin_db(margins_db: Array, is_shown: Array) -> float:
    """Where a logistic curve through the pipes near the reach comes to SHOWN_SHARE."""
    near = abs(margins_db) < NEAR_DB

    def cost(weights: Array) -> float:
        chance = expit(weights[0] + weights[1] * margins_db[near])
        return float(-np.log(np.where(is_shown[near], chance, 1 - chance) + 1e-9).sum())

    offset, slope = minimize(cost, np.array([1.0, 0.2])).x
    return float((logit(SHOWN_SHARE) - offset) / slope)


def calibrate(options: argparse.Namespace) -> None:
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with tempfile.TemporaryDirectory() as folder:
        pipes = [pipe for seed in seeds for pipe in plant(options.binary, seed, Path(folder))]
    margins_db, shares, is_shown = np.array(pipes).T
    for low, high in itertools.pairwise([0, 0.6, 0.85, 1.0, 1.15, 1.5]):
        band = is_shown[(shares >= low) & (shares < high)]
        print(f"{low:.2f} to {high:.2f} of the reach: {band.sum():.0f} of {len(band)} pipes shown")
    missing_db = missing_margin_db(margins_db, is_shown)
    print(f"nine in ten are shown at {missing_db:+.1f} dB from the stated reach")
    if options.write:
        margin_db = round(json.loads(CALIBRATION.read_text())["margin_db"] + missing_db, 1)
        written = {"margin_db": margin_db, "first_seed": seeds.start, "seeds": len(seeds)}
        CALIBRATION.write_text(json.dumps(written) + "\n")


def steadiness(options: argparse.Namespace) -> None:
    truths = sorted(options.folder.glob("*.truth.json"))
    lines = [truth.with_name(json.loads(truth.read_text())["file"]) for truth in truths]
    depths_m = [usual_reach(options.binary, line)["depth_m"] for line in lines]
    steps = [max(pair) > MOST_STEP * min(pair) for pair in itertools.pairwise(depths_m)]
    print(
        f"reach {min(depths_m)} to {max(depths_m)} m; {sum(steps)} of {len(steps)} pairs differ by over 25 %"
    )
    sys.exit(sum(steps) > MOST_UNSTEADY * len(steps))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    planting, grid = commands.add_parser("calibrate"), commands.add_parser("steadiness")
    planting.add_argument("--first-seed", type=int, default=2_000_000)
    planting.add_argument("--seeds", type=int, default=480)
    planting.add_argument("--write", action="store_true")
    grid.add_argument("folder", type=Path)
    for command, run in ((planting, calibrate), (grid, steadiness)):
        command.add_argument("--binary", default="target/release/downtrack")
        command.set_defaults(run=run)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
