# shellcheck shell=bash
# What the tests on the compose cluster share: a scratch folder, a folder in HDFS, and assertions.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
cluster=$root/scripts/cluster.sh
folder=/user/hadoop/test-$$-$RANDOM
passed=0
stop_cluster=false

client() { "$cluster" exec "$@" </dev/null; }

die() {
    echo "FAILED: $*" >&2
    [ ! -f log ] || tail -n 20 log >&2
    exit 1
}

# mentions FILE TEXT...
mentions() {
    local text
    for text in "${@:2}"; do
        grep -qF -- "$text" "$1" || die "$1 does not mention '$text'"
    done
}

# ends_with CODE ARGUMENTS...: `pagerank --engine hadoop ARGUMENTS` exits with CODE. Leaves `log` and `out`.
ends_with() {
    local code=0
    client pagerank --engine hadoop --report report "${@:2}" >out 2>log || code=$?
    [ $code = "$1" ] || die "exit code $code, not $1"
}

# reported KEY: its value in `report`.
reported() { sed -n "s/^  \"$1\": \(.*\),\$/\1/p" report; }

# within_bound RANKS ARGUMENTS...: the verifier proves RANKS to be within the bound in `report`.
within_bound() {
    local bound
    bound=$(reported error_bound)
    client pagerank verify -q --ranks "$1" --tolerance "$bound" "${@:2}" || die "$1 is not within $bound"
}

# tangle NODES: an edge list whose links ignore the order of names.
tangle() {
    awk -v n="$1" 'BEGIN { for (i = 0; i < n; i++) for (k = 0; k < i % 5; k++) print i "\t" (i * i * 7 + k * 13 + 1) % n }'
}

clean_up() {
    local code=$?
    cd "$root" || exit 1
    client hadoop fs -rm -r -f "$folder" >/dev/null || true
    if $stop_cluster; then "$cluster" down || code=1; fi
    rm -rf "$scratch"
    exit $code
}

# Under the repository, which Docker Desktop shares with containers more surely than a temporary folder.
enter_scratch() {
    mkdir -p "$root/target"
    scratch=$(mktemp -d "$root/target/test.XXXXXX")
    trap clean_up EXIT
    trap 'exit 130' INT
    trap 'exit 143' TERM
    cd "$scratch" || exit 1
}

# run_cases NAME...: runs the function of each name.
run_cases() {
    local name started
    for name in "$@"; do
        started=$SECONDS
        rm -f log out report
        "$name"
        passed=$((passed + 1))
        echo "ok $name ($((SECONDS - started)) s)"
    done
    echo "$passed passed, 0 failed"
}
