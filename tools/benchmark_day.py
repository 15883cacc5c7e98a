"""The part of the benchmark that surveys a job of 500 lines, and then opens and exports it."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

from measure import Daemon, cost, daemon, send, serving

LINES, SPACING_M, RATE = 500, 0.5, 12_000
PIPES = [
    f'{{ kind = "metal", points_m = [[{x_m}, -1], [{x_m + slant_m}, 251]], '
    f"depth_m = {depth_m}, radius_m = 0.05 }}"
    for x_m, slant_m, depth_m in ((3, 2, 0.6), (9, -3, 0.9), (13, 5, 0.7), (22, -1, 1.1))
]
SITE = f"""
size_m = [25, {(LINES - 1) * SPACING_M}]
line_spacing_m = {SPACING_M}
one_direction = true
stones_per_m2 = 0.05
pipes = [{", ".join(PIPES)}]
[scene]
engine = "rays"
radar = {{ frequency_mhz = 400, samples = 256, trace_spacing_m = 0.025, window_ns = 40, separation_m = 0.15 }}
ground = {{ permittivity = 7, patchiness = 0.2 }}
untidy = {{ clutter_db = -46 }}
"""


def settled_cpu_s(running: Daemon) -> float:
    """Once the work in the background has ended."""
    before_s = -1.0
    while running.cpu_s() - before_s > 0.03:
        before_s = running.cpu_s()
        time.sleep(0.4)
    return running.cpu_s()


def survey(binary: str, sender: str, site: Path, job: Path) -> str:
    with daemon(binary, job.parent, ["--job", str(job), "--grid-spacing", str(SPACING_M)]) as running:
        cpu_s = {0: settled_cpu_s(running)}
        for line in range(1, LINES + 1):
            send(sender, site / f"LINEX{line - 1}.rd3", running.source, RATE)
            # A cart takes far longer over a line than the plan does, so the timed lines each get theirs.
            if line <= 40 or 160 <= line <= 200 or line % 5 == 0:
                cpu_s[line] = settled_cpu_s(running)
        early_s, late_s = cpu_s[40] - cpu_s[0], cpu_s[200] - cpu_s[160]
        return (
            f"lines 161 to 200 take {late_s:.1f} CPU s, {late_s / early_s:.2f} times lines 1 to 40; "
            f"{running.peak_mib():.0f} MiB at line {LINES}; {running.counters()['skipped']} scans skipped"
        )


def open_line(binary: str, job: Path) -> str:
    """The recording alone, so that no plan has the whole of it screened."""
    alone = job.parent / "alone"
    shutil.rmtree(alone, ignore_errors=True)
    alone.mkdir()
    os.link(next(job.glob("*.dtk")), alone / "day.dtk")
    with serving(binary, job.parent, ["review", str(alone / "day.dtk"), "--no-browser"]) as running:
        before_s = settled_cpu_s(running)
        running.get("/api/lines/400")
        running.get("/api/lines/400/picture")
        return f"line 400 opens in {running.cpu_s() - before_s:.2f} CPU s"


def open_plan(binary: str, job: Path) -> float:
    with serving(binary, job.parent, ["review", str(job), "--no-browser"]) as running:
        while json.loads(running.get("/api/plan"))["loading"]:
            time.sleep(1)
        running.get("/api/plan/slices")
        running.get("/api/plan/slices/0")
        return running.cpu_s()


def day(builds: dict[str, str], folder: Path) -> None:
    sender, site, cache = builds["this build"], folder / "site", folder / "cache"
    os.environ["XDG_CACHE_HOME"] = str(cache)
    site.with_suffix(".toml").write_text(SITE)
    subprocess.run(
        [sender, "simulate", site.with_suffix(".toml"), "--out", site], capture_output=True, check=True
    )
    for number, (name, binary) in enumerate(builds.items()):
        job, report = folder / f"job-{number}", folder / "report.html"
        print(f"{name}: {survey(binary, sender, site, job)}", flush=True)
        print(f"{name}: {open_line(binary, job)}", flush=True)
        export = [binary, "export", str(job), "--out", str(report)]
        first = cost(export, tries=1)
        shutil.rmtree(cache, ignore_errors=True)
        first_s, again_s = open_plan(binary, job), open_plan(binary, job)
        print(
            f"{name}: the plan and a slice open in {first_s:.1f} CPU s, and again in {again_s:.1f}",
            flush=True,
        )
        print(
            f"{name}: the report takes {first.cpu_s:.1f} CPU s, "
            f"and {cost(export, tries=1).cpu_s:.1f} after a review; "
            f"{report.stat().st_size / 1e6:.1f} MB",
            flush=True,
        )
