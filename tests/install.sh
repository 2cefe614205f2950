#!/usr/bin/env bash
# Installs the committed code outside the checkout, in the ways that docs/install.md describes. It then
# removes the sources and ranks a graph with each installation. With --cluster, it also ranks on Hadoop.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# An unoptimized build is quicker, and installs the same files. The dependencies are compiled only once.
# The package's fingerprint is removed each time, or cargo would reuse the previous build of the package.
install_as() {
    rm -rf "$scratch"/target/debug/.fingerprint/pagerank-streaming-*
    CARGO_PROFILE_DEV_OPT_LEVEL=0 cargo install --quiet --locked --debug \
        --target-dir "$scratch/target" --root "$scratch/$1" "${@:2}"
}

git clone --quiet "$root" "$scratch/clone"
install_as from-git --git "file://$scratch/clone"

(cd "$scratch/clone" && cargo package --quiet --locked --no-verify --target-dir "$scratch/packed")
tar -C "$scratch/packed" -xzf "$scratch"/packed/package/*.crate
install_as from-crate --path "$scratch"/packed/pagerank-streaming-*
rm -rf "$scratch/clone" "$scratch/packed" "$scratch/target"

archive=$("$root/scripts/release.sh")
mkdir "$scratch/from-archive"
tar -C "$scratch/from-archive" --strip-components 1 -xzf "$archive"

cd "$scratch"
cp "$root/examples/citations.tsv" links
for page in man/man1/{pagerank,pagerank-verify,mapper,reducer}.1 completions/{pagerank.bash,_pagerank,pagerank.fish}; do
    test -s "from-archive/share/$page"
done
from-archive/bin/iterate.sh -q links | from-archive/bin/pagerank verify -q --ranks - links

for way in from-git from-crate from-archive; do
    pagerank=$scratch/$way/bin/pagerank
    for engine in memory pipe; do
        printf '%s, %s: ' "$way" "$engine"
        PATH=/usr/bin:/bin "$pagerank" -q --engine $engine --reducers 2 links | "$pagerank" verify -q --ranks - links
    done
    if [ "${1:-}" = --cluster ]; then
        printf '%s, hadoop: ' "$way"
        "$root/scripts/cluster.sh" exec "$pagerank" -q --engine hadoop links </dev/null |
            "$pagerank" verify -q --ranks - links
    fi
done
