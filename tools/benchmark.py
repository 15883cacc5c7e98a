#!/usr/bin/env python3
"""Measure downtrack's speed and memory, beside its peers on the same file. Linux only.

    tools/benchmark.py [--binary PATH] [--before PATH] [--ridal PATH] [PART...]

The parts are replay, folder, cart, array, flood and day.
Needs NumPy, SciPy and GNU time. docs/engineer/performance.md says what each figure means.
"""

import argparse
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from benchmark_day import day
from measure import cost, daemon, send, simulate

TOOLS = Path(__file__).parent
STREET = (TOOLS.parent / "config/scenes/street.toml").read_text()
ARRAY_CHANNELS = 32
ARRAY_RATE = 35_600
FLOOD_RATE = 150_000
CART_RATE = 100
FOLDER_LINES = 40
LIVE_SECONDS = 30


def replay(binary: str, before: str | None, ridal: str | None, folder: Path) -> None:
    line, long_line = folder / "line.rd3", folder / "long.rd3"
    traces = simulate(binary, STREET, 500, line)
    long_line.write_bytes(line.read_bytes() * 10)
    header = line.with_suffix(".rad").read_text()
    long_line.with_suffix(".rad").write_text(re.sub(r"LAST TRACE:\d+", f"LAST TRACE:{10 * traces}", header))
    # ridal will not run without positions.
    fixes = [(1, 52.0), (traces, 52.0045)]
    line.with_suffix(".cor").write_text(
        "".join(
            f"{k}\t2026-01-01\t12:0{n}:00\t{lat}\tN\t5.0\tE\t0.0\tM\t1.0\n"
            for n, (k, lat) in enumerate(fixes)
        )
    )
    runs = {
        "downtrack replay": ([binary, "replay", "--json", str(line)], traces),
        "  ten times as long": ([binary, "replay", "--json", str(long_line)], 10 * traces),
        "NumPy and SciPy chain": ([sys.executable, str(TOOLS / "numpy_chain.py"), str(line)], traces),
    }
    if before:
        runs["the earlier build"] = ([before, "replay", "--json", str(line)], traces)
    if ridal:
        runs["ridal, default profile"] = (
            [ridal, "process", "--default", "--no-export", "-q", str(line)],
            traces,
        )
    for name, (command, count) in runs.items():
        spent = cost(command)
        print(
            f"{name:24} {count} traces: {spent.wall_s:.2f} s, {spent.cpu_s:.2f} CPU s, "
            f"{count / spent.cpu_s:.0f} traces a CPU second, {spent.peak_mib:.0f} MiB"
        )


def many_lines(binary: str, before: str | None, folder: Path) -> None:
    lines = folder / "lines"
    lines.mkdir()
    simulate(binary, STREET, 50, folder / "one.rd3")
    for number in range(FOLDER_LINES):
        for suffix in (".rd3", ".rad"):
            shutil.copy(folder / f"one{suffix}", lines / f"line{number}{suffix}")
    replay_day = ["replay", "--json", str(lines)]
    runs = {"all cores": [binary, *replay_day], "one core": ["taskset", "-c", "0", binary, *replay_day]}
    if len({subprocess.check_output(command, stderr=subprocess.DEVNULL) for command in runs.values()}) > 1:
        sys.exit("the records depend on the number of cores")
    for name, command in (runs | ({"the earlier build": [before, *replay_day]} if before else {})).items():
        spent = cost(command)
        print(
            f"{FOLDER_LINES} lines, {name}: {spent.wall_s:.2f} s, {spent.cpu_s:.2f} CPU s, "
            f"{spent.peak_mib:.0f} MiB"
        )


def bare_receiver(binary: str, line: Path) -> float:
    """The share of a core that it takes just to wake for each datagram and drop it."""
    with socket.socket(type=socket.SOCK_DGRAM) as port, ThreadPoolExecutor() as pool:
        port.bind(("127.0.0.1", 0))
        port.settimeout(2)
        before_s = time.thread_time()
        sent = pool.submit(send, binary, line, f"udp://127.0.0.1:{port.getsockname()[1]}", CART_RATE)
        with suppress(TimeoutError):
            while port.recv(2048):
                pass
        return (time.thread_time() - before_s) / sent.result()


def cart(binary: str, folder: Path) -> None:
    line = folder / "cart.rd3"
    simulate(binary, STREET, 50, line)
    with daemon(binary, folder) as running:
        before_s = running.cpu_s()
        taken_s = send(binary, line, running.source, CART_RATE)
        moving = (running.cpu_s() - before_s) / taken_s
        time.sleep(2)
        before_s = running.cpu_s()
        time.sleep(10)
        resting = (running.cpu_s() - before_s) / 10
        print(f"one cart: {moving:.2%} of a core at {CART_RATE} traces a second, ", end="")
        print(f"{resting:.3%} at rest, {running.peak_mib():.0f} MiB")
    print(f"  a bare receiver: {bare_receiver(binary, line):.2%}")


def array_line(binary: str, folder: Path) -> tuple[Path, int]:
    """With its number of scans."""
    line = folder / "array.dtk"
    offsets = [round(0.05 * (channel - (ARRAY_CHANNELS - 1) / 2), 3) for channel in range(ARRAY_CHANNELS)]
    return line, simulate(binary, STREET.replace("[radar]", f"[radar]\ncross_track_m = {offsets}"), 100, line)


def array(builds: dict[str, str], folder: Path) -> None:
    sender = builds["this build"]
    line, scans = array_line(sender, folder)
    repeat = -(-LIVE_SECONDS * ARRAY_RATE // scans)
    for name, binary in builds.items():
        with daemon(binary, folder) as running:
            taken_s = send(sender, line, running.source, ARRAY_RATE, repeat)
            share = running.cpu_s() / taken_s
            time.sleep(2)
            gaps = running.records.read_text().count('"event":"gap"')
            print(
                f"{name}, {ARRAY_CHANNELS} channels at {repeat * scans / taken_s:.0f} a second "
                f"for {taken_s:.0f} s: "
                f"{running.counters()['traces']} of {repeat * scans} received, {gaps} gaps, "
                f"{share:.0%} of a core, {running.peak_mib():.0f} MiB"
            )


def flood(builds: dict[str, str], folder: Path) -> None:
    sender = builds["this build"]
    line, scans = array_line(sender, folder)
    for name, binary in builds.items():
        with daemon(binary, folder) as running, ThreadPoolExecutor() as pool:
            pool.submit(send, sender, line, running.source, FLOOD_RATE, 8 * FLOOD_RATE // scans)
            time.sleep(4)
            skipped, start_s = running.counters()["skipped"], time.monotonic()
            running.process.terminate()
            running.process.wait()
            print(
                f"{name}, after {skipped} scans skipped in a flood: "
                f"stops in {time.monotonic() - start_s:.2f} s"
            )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["replay", "folder", "cart", "array", "flood", "day"])
    parser.add_argument("--binary", default="target/release/downtrack")
    parser.add_argument("--before", help="another build of downtrack, to do the same work")
    parser.add_argument("--ridal", default=shutil.which("ridal"), help="left out if it is not installed")
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as scratch:
        if "replay" in options.parts:
            replay(options.binary, options.before, options.ridal, Path(scratch))
        if "folder" in options.parts:
            many_lines(options.binary, options.before, Path(scratch))
        if "cart" in options.parts:
            cart(options.binary, Path(scratch))
        builds = {"this build": options.binary} | (
            {"the earlier build": options.before} if options.before else {}
        )
        for part in (array, flood, day):
            if part.__name__ in options.parts:
                part(builds, Path(scratch))


if __name__ == "__main__":
    main()
