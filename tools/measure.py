"""Runs downtrack for the benchmarks, and measures what it takes. Linux only."""

import json
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Cost:
    wall_s: float
    cpu_s: float
    peak_mib: float


def cost(command: list[str], tries: int = 3) -> Cost:
    """The best of so many runs. GNU time starts it, or the peak would be this script's own."""
    runs = []
    for _ in range(tries):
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


@dataclass
class Daemon:
    process: "subprocess.Popen[bytes]"
    source: str
    display: str
    records: Path

    def cpu_s(self) -> float:
        """By the process's own CPU clock, which keeps the time of threads that have ended."""
        # The id that clock_getcpuclockid(3) gives, which Python does not wrap.
        return time.clock_gettime((~self.process.pid << 3) | 2)

    def peak_mib(self) -> float:
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    def get(self, route: str) -> bytes:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.display}{route}") as answer:
            return bytes(answer.read())

    def counters(self) -> dict[str, int]:
        return dict(json.loads(self.get("/api/status"))["counters"])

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
def serving(binary: str, folder: Path, arguments: list[str]) -> Iterator[Daemon]:
    """Any command that serves the display, on loopback."""
    log, records = folder / "daemon.log", folder / "records.jsonl"
    with log.open("w") as errors, records.open("w") as out:
        process = subprocess.Popen(
            [binary, *arguments, "--json", "--listen", "127.0.0.1:0"], stdout=out, stderr=errors
        )
        try:
            ready = "listening on" if arguments[0] == "run" else "display at"
            while ready not in log.read_text() and process.poll() is None:
                time.sleep(0.05)
            source = re.search(r"listening on (\S+)", log.read_text())
            display = re.search(r"display at http://([^/]+)", log.read_text())
            if not display:
                sys.exit(f"the daemon did not start: {log.read_text()}")
            yield Daemon(process, source[1] if source else "", display[1], records)
        finally:
            process.send_signal(signal.SIGINT)
            process.wait()


@contextmanager
def daemon(binary: str, folder: Path, flags: list[str] | None = None) -> Iterator[Daemon]:
    """`run` with the display attached. With no flags it records into a folder that is then removed."""
    with (
        tempfile.TemporaryDirectory(dir=folder) as recordings,
        serving(
            binary, folder, ["run", "--source", "udp://127.0.0.1:0", *(flags or ["--record", recordings])]
        ) as running,
    ):
        for route in ("/api/events", "/api/view"):
            running.attach(route)
        yield running


def send(binary: str, line: Path, to: str, rate: int, repeat: int = 1) -> float:
    """Returns the seconds taken."""
    start_s = time.monotonic()
    command = [binary, "send", str(line), "--to", to, "--rate", str(rate), "--repeat", str(repeat)]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.monotonic() - start_s
