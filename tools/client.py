#!/usr/bin/env python3
"""Print each line's confirmed alerts once they are final, and go on after a broken connection with none lost.

    pip install websockets
    tools/client.py ws://127.0.0.1:8470 [--token TOKEN]

It ends when the daemon stops.
"""

import argparse
import json
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

from websockets.exceptions import ConnectionClosed, InvalidHandshake, InvalidStatus
from websockets.sync.client import connect

GONE, DAEMON_STOPPED = 410, 1001
Record = dict[str, Any]


def records(address: str, token: str) -> Iterator[Record]:
    """Every record in order. After a restart of the daemon, they start afresh with a `line` record."""
    cursor = ""
    while True:
        query = urlencode({"all_lines": "true", "after": cursor} | ({"token": token} if token else {}))
        try:
            with connect(f"{address}/api/events?{query}", proxy=None) as socket:
                while True:
                    record = json.loads(socket.recv())
                    cursor = record.pop("cursor")
                    yield record
        except InvalidStatus as refusal:
            if refusal.response.status_code != GONE:
                raise
            cursor = ""
        except ConnectionClosed as closing:
            if closing.rcvd and closing.rcvd.code == DAEMON_STOPPED:
                return
        except (OSError, InvalidHandshake):
            time.sleep(0.5)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("address")
    parser.add_argument("--token", default="", help="as in the address that the daemon prints")
    options = parser.parse_args()
    alerts: dict[int, Record] = {}
    for record in records(options.address, options.token):
        if record["event"] == "line":
            alerts.clear()
        elif record["event"] == "alert":
            # The last record of an id wins.
            alerts[record["id"]] = record
        elif record["event"] == "line_end":
            for alert in alerts.values():
                if alert["state"] == "confirmed" and alert["line"] == record["line"]:
                    print(f"{alert['label']}: {alert['depth_m']:.2f} m deep", flush=True)


if __name__ == "__main__":
    main()
