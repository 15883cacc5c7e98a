#!/usr/bin/env python3
"""Measure downtrack's speed and memory, beside its peers on the same file. Linux only.

    tools/benchmark.py [--binary PATH] [--before PATH] [--ridal PATH] [replay] [folder] [cart] [array]

Needs NumPy, SciPy and GNU time. docs/engineer/performance.md says what each figure means.
"""

import argparse
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

TOOLS = Path(__file__).parent
STREET = (TOOLS.parent / "config/scenes/street.toml").read_text()
ARRAY_CHANNELS = 32
CART_RATE = 100
FOLDER_LINES = 40
LIVE_SECONDS = 60


@dataclass
class Cost:
    wall_s: float
    cpu_s: float
    peak_mib: float


def cost(command: list[str]) -> Cost:
    """The best of three runs. GNU time starts it, or the peak would be this script's own."""
    runs = []
    for _ in range(3):
        done = subprocess.run(
            ["time", "-f", "%e %U %S %M", *command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
        if done.returncode:
            sys.exit(f"{command[0]} failed: {done.stderr}")
        wall_s, user_s, system_s, peak_kib = map(float, done.stderr.splitlines()[-1].split())
        runs.append(Cost(wall_s, user_s + system_s, peak_kib / 1024))
    return min(runs, key=lambda run: run.cpu_s)


def simulate(binary: str, scene: str, length_m: float, out: Path) -> int:
    """Returns the number of scans, over all channels."""
    scene_file = out.with_suffix(".toml")
    scene_file.write_text(scene)
    command = [binary, "simulate", str(scene_file), "--length", str(length_m), "--out", str(out)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    info = json.loads(subprocess.check_output([binary, "info", "--json", str(out)]))
    return int(info["traces"] * info["channels"])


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
    day = folder / "day"
    day.mkdir()
    simulate(binary, STREET, 50, folder / "one.rd3")
    for number in range(FOLDER_LINES):
        for suffix in (".rd3", ".rad"):
            shutil.copy(folder / f"one{suffix}", day / f"line{number}{suffix}")
    replay_day = ["replay", "--json", str(day)]
    runs = {"all cores": [binary, *replay_day], "one core": ["taskset", "-c", "0", binary, *replay_day]}
    if len({subprocess.check_output(command, stderr=subprocess.DEVNULL) for command in runs.values()}) > 1:
        sys.exit("the records depend on the number of cores")
    for name, command in (runs | ({"the earlier build": [before, *replay_day]} if before else {})).items():
        spent = cost(command)
        print(
            f"{FOLDER_LINES} lines, {name}: {spent.wall_s:.2f} s, {spent.cpu_s:.2f} CPU s, "
            f"{spent.peak_mib:.0f} MiB"
        )


@dataclass
class Daemon:
    pid: int
    source: str
    display: str
    records: Path

    def cpu_s(self) -> float:
        """By the process's own CPU clock, which keeps the time of threads that have ended."""
        # The id that clock_getcpuclockid(3) gives, which Python does not wrap.
        return time.clock_gettime((~self.pid << 3) | 2)

    def peak_mib(self) -> float:
        return int(Path(f"/proc/{self.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    def counters(self) -> dict[str, int]:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.display}/api/status") as answer:
            return dict(json.load(answer)["counters"])

    def attach(self, route: str) -> None:
        """Reads a WebSocket as fast as it comes, as the page does."""
        host, port = self.display.split(":")
        link = socket.create_connection((host, int(port)))
        link.sendall(
            f"GET {route} HTTP/1.1\r\nHost: {self.display}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
            "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ZG93bnRyYWNrIGJlbmNobQ==\r\n\r\n".encode()
        )
        if b" 101 " not in link.recv(4096).split(b"\r\n")[0]:
            sys.exit(f"the display refused {route}")

        def drain() -> None:
            with link:
                while link.recv(1 << 20):
                    pass

        threading.Thread(target=drain, daemon=True).start()


@contextmanager
def daemon(binary: str, folder: Path) -> Iterator[Daemon]:
    """On loopback, recording, with the display attached."""
    log, records = folder / "daemon.log", folder / "records.jsonl"
    command = [binary, "run", "--json", "--source", "udp://127.0.0.1:0", "--listen", "127.0.0.1:0"]
    with (
        log.open("w") as errors,
        records.open("w") as out,
        tempfile.TemporaryDirectory(dir=folder) as recordings,
    ):
        process = subprocess.Popen([*command, "--record", recordings], stdout=out, stderr=errors)
        try:
            time.sleep(1)
            source = re.search(r"listening on (\S+)", log.read_text())
            display = re.search(r"display at http://([^/]+)", log.read_text())
            if not source or not display:
                sys.exit(f"the daemon did not start: {log.read_text()}")
            running = Daemon(process.pid, source[1], display[1], records)
            for route in ("/api/events", "/api/view"):
                running.attach(route)
            yield running
        finally:
            process.send_signal(signal.SIGINT)
            process.wait()


def send(binary: str, line: Path, to: str, rate: int, repeat: int = 1) -> float:
    """Returns the seconds taken."""
    start_s = time.monotonic()
    command = [binary, "send", str(line), "--to", to, "--rate", str(rate), "--repeat", str(repeat)]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.monotonic() - start_s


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


def array(binary: str, folder: Path) -> None:
    line = folder / "array.dtk"
    offsets = [round(0.05 * (channel - (ARRAY_CHANNELS - 1) / 2), 3) for channel in range(ARRAY_CHANNELS)]
    scans = simulate(binary, STREET.replace("[radar]", f"[radar]\ncross_track_m = {offsets}"), 100, line)
    for rate in (17_800, 35_600):
        repeat = -(-LIVE_SECONDS * rate // scans)
        with daemon(binary, folder) as running:
            taken_s = send(binary, line, running.source, rate, repeat)
            share = running.cpu_s() / taken_s
            time.sleep(2)
            gaps = running.records.read_text().count('"event":"gap"')
            print(
                f"{ARRAY_CHANNELS} channels at {repeat * scans / taken_s:.0f} a second for {taken_s:.0f} s: "
                f"{running.counters()['traces']} of {repeat * scans} received, {gaps} gaps, "
                f"{share:.0%} of a core, {running.peak_mib():.0f} MiB"
            )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["replay", "folder", "cart", "array"])
    parser.add_argument("--binary", default="target/release/downtrack")
    parser.add_argument("--before", help="another build of downtrack, to replay the same line")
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
        if "array" in options.parts:
            array(options.binary, Path(scratch))


if __name__ == "__main__":
    main()
