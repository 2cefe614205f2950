#!/usr/bin/env bash
# Runs the benchmark: installs the tools to compare with, builds the programs, measures them, and
# checks every answer.
#
#     benchmark.sh [OPTIONS] [SECTION...]      --help lists the options and sections
#
# BENCHMARK_VENV names the Python environment to use, which is created if it does not exist.
# PYTHON names the interpreter that creates it, which must be version 3.11 or later.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
venv=${BENCHMARK_VENV:-$root/target/benchmark-venv}
requirements=$root/scripts/benchmark/requirements.txt

[ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
if ! cmp -s "$requirements" "$venv/benchmark-requirements.txt"; then
    echo "benchmark.sh: installing the tools to compare with into $venv" >&2
    "$venv/bin/python" -m pip install --quiet --requirement "$requirements" >&2
    cp "$requirements" "$venv/benchmark-requirements.txt"
fi

build=yes
for argument in "$@"; do
    case $argument in
    --bin | --bin=* | -h | --help | table) build=no ;;
    esac
done
if [ $build = yes ]; then
    if [ "$(uname -s)" = Linux ]; then
        "$root/scripts/build-static.sh"
    else
        # The static programs are for Linux, and would not run here.
        cargo build --release --locked --manifest-path "$root/Cargo.toml"
        set -- --bin "$root/target/release" "$@"
    fi
fi

exec "$venv/bin/python" "$root/scripts/benchmark/main.py" "$@"
