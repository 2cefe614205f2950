#!/usr/bin/env bash
# Builds pagerank, mapper and reducer for Linux into target/static/, statically linked so that
# they run on nodes with any C library. If this machine is not Linux or has no cargo, the build runs in
# Rust's Docker image.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
mkdir -p target/static

if [ "$(uname -s)" != Linux ] || ! command -v cargo >/dev/null; then
    exec docker run --rm --user "$(id -u):$(id -g)" --volume "$PWD:/src" --env CARGO_HOME=/src/target/static-cargo \
        "${RUST_IMAGE:-rust:1}" /src/scripts/build-static.sh
fi

# Naming the target keeps crt-static away from procedural macros, which cannot be linked that way.
triple=$(rustc -vV | sed -n 's/^host: //p')
RUSTFLAGS="${RUSTFLAGS:-} -C target-feature=+crt-static" \
    cargo build --release --locked --bins --target "$triple" --target-dir target/static-build

# Each program is replaced by a rename, because a container that has this folder mounted may be running
# the old one.
for program in pagerank mapper reducer; do
    install -s -m 755 "target/static-build/$triple/release/$program" "target/static/.$program.$$"
    mv -f "target/static/.$program.$$" "target/static/$program"
done
chmod 755 target/static
