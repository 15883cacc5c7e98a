#!/bin/sh
# Checks both ways to install, by running `downtrack demo` outside the checkout.
#   tools/deb-check.sh deb   installs the package that tools/deb.sh built, then purges it (as root)
#   tools/deb-check.sh git   runs `cargo install --git` on the committed checkout, into a scratch folder
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

demo_finds_something() {
    "$1" demo --json --lines 1 --speed 20 --listen 127.0.0.1:0 --no-browser >records.jsonl
    grep -q '"state":"confirmed"' records.jsonl
}

case "${1:-}" in
deb)
    if dpkg -s downtrack >/dev/null 2>&1; then
        echo "downtrack is already installed, and this check would purge it" >&2
        exit 1
    fi
    trap 'dpkg --purge downtrack; rm -rf "$scratch"' EXIT
    dpkg --install "$checkout"/target/debian/downtrack_*.deb
    dpkg --listfiles downtrack >files.txt
    for file in man1/downtrack.1.gz man1/downtrack-run.1.gz completions/downtrack _downtrack downtrack.fish; do
        grep -q "/$file\$" files.txt
    done
    id -nG downtrack | grep -qw dialout
    systemd-analyze verify --man=no /usr/lib/systemd/system/downtrack.service
    /usr/bin/downtrack check /etc/downtrack/downtrack.toml
    demo_finds_something /usr/bin/downtrack
    ;;
git)
    cargo install --locked --git "file://$checkout" --root "$scratch" downtrack
    demo_finds_something "$scratch/bin/downtrack"
    ;;
*)
    echo "usage: $0 deb|git" >&2
    exit 2
    ;;
esac
echo "installed from $1, the demo runs"
