#!/usr/bin/env python3
"""Check `downtrack clearance` on fresh simulated slabs, scanned both ways, with a mesh and slanting conduits.

    tools/slabs.py [--binary PATH] [--seeds N] [--first-seed N] [--keep DIR]

It fails if a place that is offered touches an object, or if no place is offered on over a fifth of the
slabs that have room. A slab has room if the hole can keep 15 mm from everything.
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

SIDE_M, SPACING_M, DIAMETER_M, DEPTH_M, ROOM_M = 1.2, 0.1, 0.05, 0.18, 0.015
SCENE = """
[scene]
seed = {seed}
radar = {{ frequency_mhz=1600, trace_spacing_m=0.005, samples=256, window_ns=7.5, separation_m=0.06 }}
ground = {{ permittivity = [5.5, 8.5], conductivity_s_per_m = 0.02, texture = 0.025, roughness_m = 0.0002, \
stones_per_m = 0 }}
layers = [{{ depth_m = 0.25, permittivity = 4.5 }}]
"""
Pipe = dict[str, Any]


def draw_pipes(seed: int) -> list[Pipe]:
    """Two rows of bars, one on the other, and one to three conduits under them."""
    draw, pipes = random.Random(seed), list[Pipe]()
    cover_m, radius_m, skew = draw.uniform(0.04, 0.08), draw.uniform(0.003, 0.008), draw.gauss(0, 0.03)

    def add(kind: str, through: tuple[float, float], angle: float, depth_m: float, radius_m: float) -> None:
        ends = [[through[0] + far * math.cos(angle), through[1] + far * math.sin(angle)] for far in (-2, 2)]
        pipes.append({"kind": kind, "points_m": ends, "depth_m": depth_m, "radius_m": radius_m})

    for row in range(2):
        pitch_m = draw.uniform(0.15, 0.3)
        at_m = draw.uniform(0, pitch_m)
        while at_m < SIDE_M:
            own_m = at_m + draw.gauss(0, 0.005)
            through = (own_m, SIDE_M / 2) if row else (SIDE_M / 2, own_m)
            add("metal", through, skew + row * math.pi / 2, cover_m + 2 * row * radius_m, radius_m)
            at_m += pitch_m
    for _ in range(draw.randint(1, 3)):
        through = (draw.uniform(0.2, SIDE_M - 0.2), draw.uniform(0.2, SIDE_M - 0.2))
        angle = math.radians(draw.uniform(20, 70) + draw.choice((0, 90)))
        depth_m = cover_m + 4 * radius_m + draw.uniform(0.005, 0.06)
        add(draw.choice(("metal", "plastic-empty")), through, angle, depth_m, draw.uniform(0.008, 0.016))
    return pipes


def clear_m(x_m: float, y_m: float, pipes: list[Pipe]) -> float:
    """From the hole's edge to the nearest pipe."""

    def of_pipe(pipe: Pipe) -> float:
        (from_x, from_y), (to_x, to_y) = pipe["points_m"]
        area = (to_x - from_x) * (y_m - from_y) - (to_y - from_y) * (x_m - from_x)
        return float(abs(area) / math.hypot(to_x - from_x, to_y - from_y) - pipe["radius_m"] - DIAMETER_M / 2)

    return min(map(of_pipe, pipes))


def check(binary: str, seed: int, folder: Path) -> tuple[bool, list[float]]:
    """Whether the slab has room, and the true clearance of each place that is offered."""
    pipes, site = draw_pipes(seed), folder / f"slab-{seed}"
    if not site.exists():
        tables = (
            "\n[[pipes]]\n" + "\n".join(f"{k} = {json.dumps(v)}" for k, v in it.items()) for it in pipes
        )
        head = f"size_m = [{SIDE_M}, {SIDE_M}]\nline_spacing_m = {SPACING_M}\nstart_error_m = 0.003\n"
        site.with_suffix(".toml").write_text(head + "".join(tables) + SCENE.format(seed=seed))
        subprocess.run(
            [binary, "simulate", site.with_suffix(".toml"), "--out", site], capture_output=True, check=True
        )
    command = [binary, "clearance", str(site), "--json", f"--diameter={DIAMETER_M}", f"--depth={DEPTH_M}"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    clearances = [clear_m(it["x_m"], it["y_m"], pipes) for it in map(json.loads, printed.splitlines())]
    steps = [step / 100 for step in range(5, round(100 * SIDE_M) - 4)]
    return any(clear_m(x_m, y_m, pipes) >= ROOM_M for x_m in steps for y_m in steps), clearances


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--binary", default="target/release/downtrack")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the slabs for the next run")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        slabs = list(pool.map(lambda seed: check(options.binary, seed, options.keep or Path(scratch)), seeds))
    for seed, (_, clearances) in zip(seeds, slabs, strict=True):
        print(f"slab {seed}: true clearances {[round(1000 * it) for it in clearances]} mm")
    roomy, places = [own for has_room, own in slabs if has_room], [it for _, own in slabs for it in own]
    touching, offered = sum(it <= 0 for it in places), sum(map(bool, roomy))
    print(
        f"{touching} of {len(places)} places touch an object; offered on {offered} of {len(roomy)} with room"
    )
    if touching or offered < 0.8 * len(roomy):
        sys.exit("that is too few, or a place touches an object")


if __name__ == "__main__":
    main()
