#!/bin/sh
# Sends one line of a million traces to the daemon over loopback UDP, with the recording and the display on.
# Fails if a trace is lost, or if the daemon ends with more memory than it had halfway.
# Linux only. Needs curl, and 2 GB in $TMPDIR.
#   tools/soak.sh [BINARY [TRACES [TRACES_PER_S]]]
set -eu
downtrack=${1:-target/release/downtrack}
traces=${2:-1000000}
rate=${3:-5000}
# The lists of targets, layers and records are bounded, and are full after about 400,000 traces.
slack_kib=1024

scratch=$(mktemp -d)
pids=
trap 'kill $pids 2>/dev/null || true; rm -rf "$scratch"' EXIT

"$downtrack" simulate street --length 100 --out "$scratch/piece.rd3" >/dev/null
piece=$("$downtrack" info --json "$scratch/piece.rd3" | sed -n 's/.*"traces":\([0-9]*\).*/\1/p')
copies=$(((traces + piece - 1) / piece))
for _ in $(seq "$copies"); do cat "$scratch/piece.rd3"; done >"$scratch/line.rd3"
grep -v 'LAST TRACE' "$scratch/piece.rad" >"$scratch/line.rad"

"$downtrack" run --json --source udp://127.0.0.1:0 --listen 127.0.0.1:0 --record "$scratch" \
    >"$scratch/records.jsonl" 2>"$scratch/log" &
daemon=$!
pids=$daemon
until grep -q 'listening on' "$scratch/log"; do
    kill -0 $daemon
    sleep 0.1
done
source=$(sed -n 's/^listening on //p' "$scratch/log")
display=$(sed -n 's/^display at //p' "$scratch/log")

counter() { curl -sS --noproxy '*' "${display}api/status" | sed -n "s/.*\"$1\":\([0-9]*\).*/\1/p"; }
memory_kib() { awk '/^VmRSS/ { print $2 }' "/proc/$daemon/status"; }

"$downtrack" send "$scratch/line.rd3" --to "$source" --rate "$rate" &
sender=$!
pids="$daemon $sender"
until [ "$(counter traces)" -ge $((traces / 2)) ]; do
    kill -0 $sender
    sleep 0.1
done
early_kib=$(memory_kib)
wait $sender
sleep 1
late_kib=$(memory_kib)
received=$(counter traces)
skipped=$(counter skipped)
kill -INT $daemon
wait $daemon

echo "$received of $((copies * piece)) traces received, $skipped skipped, $(grep -c '"confirmed"' "$scratch/records.jsonl") confirmations"
echo "resident memory: $early_kib KiB halfway, $late_kib KiB at the end"
[ "$received" -eq $((copies * piece)) ] && [ "$skipped" -eq 0 ] && [ "$late_kib" -le $((early_kib + slack_kib)) ]
