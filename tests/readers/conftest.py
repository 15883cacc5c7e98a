"""Our exports, opened by readers that we did not write. DOWNTRACK names the binary."""

import json
import os
import re
import signal
import subprocess
import time
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
BINARY = Path(os.environ.get("DOWNTRACK", ROOT / "target/debug/downtrack")).resolve()
SAMPLES = 256
SCENE = f"""
length_m = 9
radar = {{ samples = {SAMPLES}, trace_spacing_m = 0.025 }}
targets = [
  {{ kind = "metal", position_m = 2, depth_m = 0.7, radius_m = 0.04 }},
  {{ kind = "metal", position_m = 4.5, depth_m = 0.9, radius_m = 0.04 }},
  {{ kind = "metal", position_m = 7, depth_m = 0.6, radius_m = 0.04 }},
]
"""
NOTES = [
    "=1+1",
    "</td><script>alert(1)</script> ]]> &amp;",
    'a "quoted", split\nnote\r\n  0\nEOF ^J 100%%d Ø€',
    "@SUM(A1)",
]


def run(*arguments):
    done = subprocess.run([BINARY, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def confirmed(*arguments):
    records = [json.loads(line) for line in run("replay", "--json", *arguments).splitlines()]
    last = {record["id"]: record for record in records if record["event"] == "alert"}
    return [alert for alert in last.values() if alert["state"] == "confirmed"]


@pytest.fixture(scope="session")
def downtrack():
    return SimpleNamespace(run=run, confirmed=confirmed)


@pytest.fixture
def export(tmp_path):
    def write(file, extension, *flags):
        out = tmp_path / f"out.{extension}"
        run("export", file, "--out", out, *flags)
        return out

    return write


def simulate(folder):
    (folder / "scene.toml").write_text(SCENE)
    file = folder / "line.rd3"
    run("simulate", folder / "scene.toml", "--out", file)
    return SimpleNamespace(file=file, traces=np.fromfile(file, "<i2").reshape(-1, SAMPLES))


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """Three pipes, with no GNSS."""
    line = simulate(tmp_path_factory.mktemp("plain"))
    line.alerts = confirmed(line.file)
    assert len(line.alerts) == 3
    return line


@pytest.fixture(scope="session")
def located(tmp_path_factory):
    """The same going north from 48.5 N, 2.25 W, with its last trace cut short."""
    line = simulate(tmp_path_factory.mktemp("located"))
    line.file.write_bytes(line.file.read_bytes()[:-9])
    line.traces = line.traces[:-1]
    line.lats = 48.5 + np.arange(len(line.traces)) * 0.025 / 111_200
    rows = [f"{i + 1} 2020-01-31 10:15:00 {lat:.10f} N 2.25 W 35 M 1" for i, lat in enumerate(line.lats)]
    line.file.with_suffix(".cor").write_text("\n".join([*rows[:-1:10], rows[-1]]))
    line.alerts = confirmed(line.file)
    assert len(line.alerts) == 3
    return line


def wait_for(ready):
    deadline = time.monotonic() + 60
    while not (found := ready()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture(scope="session")
def reviewed(tmp_path_factory, located):
    """A recording of that line, with the operator's verdicts, a mark, awkward notes and feet."""
    folder = tmp_path_factory.mktemp("reviewed")
    log = folder / "log"
    command = [BINARY, "run", "--json", "--source", "udp://127.0.0.1:0", "--listen", "127.0.0.1:0"]
    with log.open("w") as out:
        daemon = subprocess.Popen([*command, "--record", folder], stdout=out, stderr=out)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        link = wait_for(lambda: re.search(r"listening on (\S+)\s", log.read_text()))[1]
        page = wait_for(lambda: re.search(r"display at (http://[\d.:]+)\D", log.read_text()))[1]
        run("send", located.file, "--to", link, "--rate", "1000")
        # The cut trace is the last thing sent.
        wait_for(lambda: '"event":"gap"' in log.read_text())
        said = [("accepted", "gas"), ("accepted", "water"), ("dismissed", None)]
        actions = [{"action": "units", "units": "ft"}, {"action": "mark", "note": NOTES[3]}] + [
            {"action": "review", "id": alert["id"], "verdict": verdict, "utility": kind, "note": note}
            for alert, (verdict, kind), note in zip(located.alerts, said, NOTES, strict=False)
        ]
        for action in actions:
            body, headers = json.dumps(action).encode(), {"Content-Type": "application/json"}
            opener.open(urllib.request.Request(f"{page}/api/action", body, headers)).close()
        wait_for(lambda: log.read_text().count('"event":"review"') == len(said))
    finally:
        daemon.send_signal(signal.SIGINT)
        daemon.wait()
    file = next(folder.glob("*.dtk"))
    return SimpleNamespace(file=file, alerts=confirmed(file), notes=NOTES)
