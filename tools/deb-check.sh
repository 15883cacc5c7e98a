#!/bin/sh
# Checks both ways to install, by running `demo`, `replay` and `review` outside the checkout.
#   tools/deb-check.sh deb   installs the package that tools/deb.sh built, then purges it (as root)
#   tools/deb-check.sh git   runs `cargo install --git` on the committed checkout, into a scratch folder
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

works() {
    "$1" demo --json --lines 1 --speed 20 --listen 127.0.0.1:0 --no-browser --record recorded >live.jsonl
    grep -q '"state":"confirmed"' live.jsonl
    "$1" replay recorded --compare >/dev/null
    "$1" review recorded --listen 127.0.0.1:0 --no-browser 2>review.log &
    review=$!
    until url=$(grep -o 'http://[0-9.:]*' review.log); do
        kill -0 "$review"
        sleep 0.2
    done
    curl --silent --noproxy '*' "$url/" "$url/api/lines/1" >served.txt || true
    kill "$review"
    wait "$review"
    grep -q '<canvas id="radar"' served.txt
    grep -q '"state":"confirmed"' served.txt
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
    for file in man1/downtrack.1.gz man1/downtrack-run.1.gz completions/downtrack _downtrack downtrack.fish \
        docs/operator.md docs/integrator/wire.md; do
        grep -q "/$file\$" files.txt
    done
    id -nG downtrack | grep -qw dialout
    systemd-analyze verify --man=no /usr/lib/systemd/system/downtrack.service
    /usr/bin/downtrack check /etc/downtrack/downtrack.toml
    works /usr/bin/downtrack
    ;;
git)
    cargo install --locked --git "file://$checkout" --root "$scratch" downtrack
    works "$scratch/bin/downtrack"
    ;;
*)
    echo "usage: $0 deb|git" >&2
    exit 2
    ;;
esac
echo "installed from $1, demo, replay and review run"
