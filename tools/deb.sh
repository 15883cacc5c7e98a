#!/bin/sh
# Builds target/debian/downtrack_*.deb. Needs cargo-deb: `cargo install cargo-deb --locked`.
set -eu
cd "$(dirname "$0")/.."

cargo build --release --locked
rm -rf target/assets
target/release/downtrack manuals target/assets
gzip -9n target/assets/man/*.1
cargo deb --no-build
