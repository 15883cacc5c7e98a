"""The records, held to their published schema, and followed by the example client."""

import json
import re
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress

import jsonschema
import pytest
from conftest import BINARY, ROOT, confirmed, run, simulate

SITE = """
size_m = [5, 3]
line_spacing_m = 0.5
pipes = [{ kind = "metal", points_m = [[1, -1], [2, 5]], depth_m = 0.7, radius_m = 0.04 }]
[scene]
radar = { samples = 256, trace_spacing_m = 0.025 }
layers = [{ depth_m = 0.3, permittivity = 14 }]
"""


def test_real_output_follows_the_schema(tmp_path):
    schema = json.loads((ROOT / "docs/integrator/records.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    (tmp_path / "site.toml").write_text(SITE)
    run("simulate", tmp_path / "site.toml", "--out", tmp_path / "site")
    run("simulate", "untidy", "--out", tmp_path / "untidy.rd3")
    (tmp_path / "untidy.rd3").write_bytes((tmp_path / "untidy.rd3").read_bytes()[:-100])
    printed = [
        run("replay", "--json", tmp_path / "site"),
        run("replay", "--json", "--explain", tmp_path / "untidy.rd3"),
        run("replay", "--json", ROOT / "tests/fixtures/reviewed-0.1.0.dtk"),
        run("clearance", "--json", "--diameter", "0.3", tmp_path / "site"),
    ]
    records = [json.loads(line) for line in "".join(printed).splitlines()]
    for record in records:
        validator.validate(record)
    kinds = "line alert possible candidate gap reach review route layer line_end clearance"
    assert {record["event"] for record in records} >= set(kinds.split())
    alert = next(record for record in records if record["event"] == "alert")
    for wrong in ({"depth_m": "deep"}, {"state": "sure"}, {"event": "gap"}):
        with pytest.raises(jsonschema.ValidationError):
            validator.validate(alert | wrong)


def relay(listener, port, links):
    """Passes connections on to a port, and lists their sockets so that the test can cut them."""

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)

    with suppress(OSError):
        while True:
            ends = [listener.accept()[0], socket.create_connection(("127.0.0.1", port))]
            links.append(ends)
            for pair in (ends, ends[::-1]):
                threading.Thread(target=pump, args=pair, daemon=True).start()


def test_the_client_prints_each_final_alert_once_over_a_broken_connection(tmp_path):
    line, links = simulate(tmp_path), []
    flags = ["--source", "udp://127.0.0.1:0", "--listen", "127.0.0.1:0", "--record", "off"]
    with (
        subprocess.Popen(
            [BINARY, "run", *flags], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as daemon,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        try:
            log = ""
            while "listening on" not in log:
                log += daemon.stderr.readline() or pytest.fail(log)
            port, source = (
                int(re.search(r"display at http://[^:]+:(\d+)", log)[1]),
                re.search(r"udp://\S+", log)[0],
            )
            threading.Thread(target=relay, args=(listener, port, links), daemon=True).start()
            command = [
                sys.executable,
                ROOT / "tools/client.py",
                f"ws://127.0.0.1:{listener.getsockname()[1]}",
            ]
            client = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            run("send", line.file, "--to", source, "--rate", "1000")
            printed = [client.stdout.readline() for _ in range(3)]
            for end in links[0]:
                end.shutdown(socket.SHUT_RDWR)
            run("send", line.file, "--to", source, "--rate", "1000")
            printed += [client.stdout.readline() for _ in range(3)]
        finally:
            daemon.send_signal(signal.SIGINT)
        printed.append(client.communicate(timeout=60)[0])
    first = [f"{it['label']}: {it['depth_m']:.2f} m deep\n" for it in confirmed(line.file)]
    wanted = first + [row.replace("L1", "L2") for row in first]
    assert (printed, len(links), client.returncode) == ([*wanted, ""], 2, 0)
