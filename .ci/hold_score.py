#!/usr/bin/env python3
"""Fail if a figure of SHARED/score.py is worse than the level last reached, in .ci/levels.json.

.ci/hold_score.py SHARED
"""

import json
import subprocess
import sys
from pathlib import Path

# The tests have built it. It gives the same records as a release build, which would take as long again.
COMMAND = "target/debug/downtrack replay"


def main() -> None:
    shared = Path(sys.argv[1])
    levels = json.loads(Path(__file__).with_name("levels.json").read_text())
    faults = []
    for name, level in levels.items():
        lines = sorted(str(path) for pattern in level["lines"] for path in (shared / "data").glob(pattern))
        figures = json.loads(
            subprocess.check_output(
                [sys.executable, str(shared / "score.py"), "--json", "--command", COMMAND, *lines]
            )
        )
        print(f"{name}: {figures}")
        for bound, sign in (("at_least", -1), ("at_most", 1)):
            for key, limit in level.get(bound, {}).items():
                if figures[key] is None or sign * (figures[key] - limit) > 0:
                    faults.append(
                        f"{name}: {key} is {figures[key]}, and must be {bound.replace('_', ' ')} {limit}"
                    )
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
