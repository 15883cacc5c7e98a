#!/usr/bin/env bash
# Runs every test: Rust, other people's readers on our exports, the manual, and the display in a browser.
# Needs Rust and a C compiler. It installs the rest: with apt what the system lacks, and under the checkout what
# Python and Node need.
set -euo pipefail
cd "$(dirname "$0")/.."

has() { command -v "$1" >/dev/null; }
missing=()
[ -n "${CHROMIUM:-}" ] || has chromium || missing+=(chromium)
has npm || missing+=(nodejs npm)
python3 -c 'import ensurepip, venv' 2>/dev/null || missing+=(python3-venv)
has systemd-analyze || missing+=(systemd)
if [ ${#missing[@]} -gt 0 ]; then
    if ! has apt-get; then
        echo "Install ${missing[*]}, then run this again. CHROMIUM may name another browser's path." >&2
        exit 1
    fi
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" fonts-dejavu-core
fi
[ -x target/venv/bin/pip ] || python3 -m venv target/venv
target/venv/bin/pip install --quiet --requirement tools/requirements.txt
npm ci --silent --no-audit --no-fund

cargo test --locked
export DOWNTRACK=$PWD/target/debug/downtrack
target/venv/bin/pytest --quiet tests/readers tests/models
target/venv/bin/python tools/check_docs.py
npm test
