#!/usr/bin/env bash
# Builds the release archive in target/: static programs, iterate.sh, man pages, completions, and the
# manual with own-loop.sh. Prints the path of the archive.
# Needs a Linux host, since it runs the programs that it builds. With SKIP_BUILD=1, it packs the programs
# in target/static/ without rebuilding them.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

[ "${SKIP_BUILD:-0}" != 0 ] || scripts/build-static.sh >&2
version=$(target/static/pagerank --version)
name=pagerank-streaming-${version##* }-$(uname -m)-linux
folder=target/archive/$name

rm -rf "$folder"
mkdir -p "$folder/bin" "$folder/share/doc"
install -m 755 target/static/{pagerank,mapper,reducer} "$folder/bin"
install -m 755 scripts/iterate.sh "$folder/bin"
target/static/pagerank __manuals "$folder/share"
cp -R README.md docs examples "$folder/share/doc"
mkdir "$folder/share/doc/scripts"
install -m 755 scripts/own-loop.sh "$folder/share/doc/scripts"
tar -C target/archive -czf "target/$name.tar.gz" "$name"
echo "$PWD/target/$name.tar.gz"
