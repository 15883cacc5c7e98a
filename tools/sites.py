#!/usr/bin/env python3
"""Measure the site plan: its routes against simulated sites or labelled crossings, and an export's cost.

    tools/sites.py routes|faint|empty [--first-seed 1000] [--seeds 12] [--rough]
    tools/sites.py ring FOLDER --grid-spacing 0.5
    tools/sites.py grid FOLDER --grid-spacing 0.2 --scorer routes.py [--most-routes 4]
    tools/sites.py scale

All but `scale` exit 1 if they fall short of their levels. `scale` needs GNU time.
docs/engineer/accuracy.md says what each figure means.
"""

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Record = dict[str, Any]

SITES = Path(__file__).parents[1] / "config/sites"
SITE = (SITES / "site.toml").read_text()
STEP_M = 0.05
# A route and a pipe are the same where they are this near in plan, and in depth as a share of the pipe's.
NEAR_M = 0.25
NEAR_DEPTH = 0.25
# For each measure: its site, the least share of the pipes' length that routes must recover, and the most
# crossings that single lines may confirm for the site to test what it should.
SIMULATED = {"routes": ("site.toml", 0.9, 1.0), "faint": ("faint.toml", 0.8, 1 / 3)}
MOST_FALSE = 0.05
# False routes on one site with no pipe, and on one real grid whose lines are shifted at random.
MOST_ON_EMPTY, MOST_BY_CHANCE = 0.2, 0.4
LEAST_COVERED = 0.8
RING_NEAR_M = 0.4
RING_ROUTES, MOST_ROUTES, LEAST_RING = 4, 20, 0.7


def replay(binary: str, *arguments: str) -> list[Record]:
    output = subprocess.check_output([binary, "replay", "--json", *arguments])
    return [json.loads(line) for line in output.splitlines()]


def standing(records: list[Record], event: str) -> list[Record]:
    """The last record of each id."""
    return list({record["id"]: record for record in records if record["event"] == event}.values())


def routes_of(records: list[Record]) -> list[Record]:
    return [route for route in standing(records, "route") if route["points"]]


def simulate(
    binary: str, site: str, seed: int, flags: list[str]
) -> tuple[Record, list[Record], Counter[str]]:
    """A site's truth and routes; and its crossings of pipes, with those that single lines confirm."""
    with tempfile.TemporaryDirectory() as folder:
        command = [binary, "simulate", str(SITES / site), "--seed", str(seed), "--out", folder, *flags]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        records, counts = replay(binary, folder), Counter[str]()
        alerts = [
            it
            for it in standing(records, "alert")
            if (it["state"], it["origin"]) == ("confirmed", "detector")
        ]
        for line in (record for record in records if record["event"] == "line"):
            truth = json.loads(Path(folder, line["source"]).with_suffix(".truth.json").read_text())
            for pipe in (target for target in truth["targets"] if target["kind"] != "stone"):
                near = (
                    it
                    for it in alerts
                    if it["line"] == line["line"] and abs(it["position_m"] - pipe["position_m"]) <= NEAR_M
                )
                is_confirmed = any(
                    abs(it["depth_m"] - pipe["depth_m"]) <= 2 * NEAR_DEPTH * pipe["depth_m"] for it in near
                )
                counts.update(crossings=1, confirmed=int(is_confirmed))
        return json.loads(Path(folder, "site.json").read_text()), routes_of(records), counts


def along(corners: Array) -> Array:
    """Points every STEP_M along a path. Columns after x and y are interpolated too."""
    at = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(corners[:, :2], axis=0).T))])
    steps = np.arange(0, at[-1] + 1e-9, STEP_M)
    return np.stack([np.interp(steps, at, column) for column in corners.T], axis=1)


def route_path(route: Record) -> Array:
    return along(np.array([[point["x_m"], point["y_m"], point["depth_m"]] for point in route["points"]]))


def distances(one: Array, other: Array) -> Array:
    return np.asarray(np.hypot(one[:, None, 0] - other[None, :, 0], one[:, None, 1] - other[None, :, 1]))


def judge(truth: Record, routes: list[Record]) -> tuple[Counter[str], list[Array]]:
    """Counts of steps along pipes and routes; and each crossing's depth error, sigma and margin."""
    paths = [along(np.array([[*it, pipe["depth_m"]] for it in pipe["points_m"]])) for pipe in truth["pipes"]]
    pipes = np.concatenate(paths)
    found = np.concatenate([route_path(route) for route in routes] + [np.empty((0, 3))])
    is_level = np.abs(pipes[:, None, 2] - found[None, :, 2]) <= NEAR_DEPTH * pipes[:, None, 2]
    is_same = (distances(pipes, found) <= NEAR_M) & is_level
    inside = ((pipes[:, :2] >= 0) & (pipes[:, :2] <= truth["size_m"])).all(axis=1)
    counts = Counter(
        pipe=int(inside.sum()),
        recovered=int(is_same[inside].any(axis=1).sum()),
        route=len(found),
        false=int((~is_same.any(axis=0)).sum()),
        routes=len(routes),
        pipes=len(paths),
    )
    errors = []
    for point in (point for route in routes for point in route["points"]):
        near = pipes[distances(pipes, np.array([[point["x_m"], point["y_m"]]]))[:, 0] <= NEAR_M, 2]
        if len(near):
            depth_m = near[np.abs(near - point["depth_m"]).argmin()]
            error = [point["depth_m"] - depth_m, point["depth_sigma_m"], depth_m - point["depth_min_m"]]
            errors.append(np.array(error) / depth_m)
    return counts, errors


def simulated(binary: str, measure: str, seeds: range, flags: list[str]) -> bool:
    site, least_recovered, most_confirmed = SIMULATED[measure]
    total: Counter[str] = Counter()
    errors = []
    for seed in seeds:
        truth, routes, crossings = simulate(binary, site, seed, flags)
        counts, own = judge(truth, routes)
        shares = counts["recovered"] / counts["pipe"], counts["false"] / max(counts["route"], 1)
        print(f"seed {seed}: {counts['routes']} routes, recovered {shares[0]:.3f}, false {shares[1]:.3f}")
        total += counts + crossings
        errors += own
    recovered, false = total["recovered"] / total["pipe"], total["false"] / max(total["route"], 1)
    error, sigma, margin = np.reshape(errors, (-1, 3)).T
    print(f"{total['pipe'] * STEP_M:.0f} m of {total['pipes']} pipes, {total['routes']} routes")
    confirmed = total["confirmed"] / total["crossings"]
    print(f"single lines confirm {confirmed:.3f} of the crossings")
    print(f"recovered {recovered:.3f}, false {false:.3f}")
    print(
        f"depth_median {np.median(np.abs(error)):.3f}, "
        f"within_2_sigma {np.mean(np.abs(error) <= 2 * sigma):.3f}, "
        f"above_min {np.mean(margin < 0):.3f}"
    )
    return recovered >= least_recovered and false <= MOST_FALSE and confirmed <= most_confirmed


def empty(binary: str, seeds: range, flags: list[str]) -> bool:
    counts = [len(simulate(binary, "no-pipes.toml", seed, flags)[1]) for seed in seeds]
    print(f"{sum(counts)} routes on {len(counts)} sites with no pipe: {counts}")
    return sum(counts) <= MOST_ON_EMPTY * len(counts)


def grid(binary: str, scorer: Path, folder: Path, spacing_m: str, most_routes: int) -> bool:
    command = [sys.executable, str(scorer), "--binary", binary, "--json", str(folder), spacing_m]
    got = json.loads(subprocess.check_output(command))
    print(f"{folder.name}: {got}")
    return bool(
        got["covered"] >= LEAST_COVERED
        and got["routes"] <= most_routes
        and got["by_chance"] <= MOST_BY_CHANCE
    )


def ring(binary: str, folder: Path, spacing_m: str) -> bool:
    crossings = np.array([it[1:] for it in json.loads((folder / "ring.json").read_text())["crossings"]])
    routes = routes_of(replay(binary, str(folder), "--grid-spacing", spacing_m))
    passes = [distances(crossings, route_path(route)).min(axis=1) <= RING_NEAR_M for route in routes]

    def best(count: int) -> float:
        groups = itertools.combinations(passes, min(count, len(passes)))
        return max(float(np.any(group, axis=0).mean()) for group in groups)

    print(
        f"{len(routes)} routes; the best passes {best(1):.3f} of the crossings, "
        f"and {RING_ROUTES} together {best(RING_ROUTES):.3f}"
    )
    return len(routes) <= MOST_ROUTES and best(RING_ROUTES) >= LEAST_RING


def scale(binary: str) -> None:
    """A street that is crossed every half metre, with two pipes all along it."""
    pipe = '{{ kind = "metal", points_m = [[{0}, -1], [{1}, 260]], depth_m = {2}, radius_m = 0.05 }}'
    pipes = f"pipes = [{pipe.format(2, 3, 0.6)}, {pipe.format(6, 5, 1.0)}]"
    for lines in (50, 125, 500):
        with tempfile.TemporaryDirectory() as name:
            file, folder = Path(name, "site.toml"), f"{name}/site"
            file.write_text(
                SITE.replace(
                    "size_m = [12, 8]", f"size_m = [8, {(lines - 1) / 2}]\none_direction = true\n{pipes}"
                )
            )
            subprocess.run([binary, "simulate", file, "--out", folder], stdout=subprocess.DEVNULL, check=True)
            for extension in ("dxf", "html"):
                out = Path(name, f"out.{extension}")
                command = ["time", "-f", "%U %S %M", binary, "export", folder, "--out", str(out)]
                done = subprocess.run(command, capture_output=True, text=True, check=True)
                user_s, system_s, peak_kib = map(float, done.stderr.splitlines()[-1].split())
                print(
                    f"{lines:3} lines, .{extension:4}: {user_s + system_s:5.1f} CPU s, "
                    f"{1e3 * (user_s + system_s) / lines:4.0f} ms a line, {peak_kib / 1024:3.0f} MiB, "
                    f"{out.stat().st_size / 1e6:.1f} MB written"
                )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=[*SIMULATED, "empty", "ring", "grid", "scale"])
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--binary", default="target/release/downtrack")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--rough", action="store_true")
    parser.add_argument("--grid-spacing", default="0.5")
    parser.add_argument("--scorer", type=Path, default=Path("routes.py"))
    parser.add_argument("--most-routes", type=int, default=4)
    args = parser.parse_args()
    seeds, flags = range(args.first_seed, args.first_seed + args.seeds), ["--rough"] * args.rough
    if args.measure == "scale":
        scale(args.binary)
    elif args.measure == "ring":
        sys.exit(not ring(args.binary, args.folder, args.grid_spacing))
    elif args.measure == "grid":
        sys.exit(not grid(args.binary, args.scorer, args.folder, args.grid_spacing, args.most_routes))
    elif args.measure == "empty":
        sys.exit(not empty(args.binary, seeds, flags))
    else:
        sys.exit(not simulated(args.binary, args.measure, seeds, flags))


if __name__ == "__main__":
    main()
