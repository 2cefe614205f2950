# shellcheck shell=bash
# Shared by the tests that run on the Docker cluster: a scratch folder, a folder in HDFS, and assertions.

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

# mentions FILE TEXT...: fails unless FILE contains every TEXT.
mentions() {
    local text
    for text in "${@:2}"; do
        grep -qF -- "$text" "$1" || die "$1 does not mention '$text'"
    done
}

# ends_with CODE ARGUMENTS...: runs `pagerank --engine hadoop ARGUMENTS`, and fails unless it exits with CODE.
# Its output is left in the files `out` and `log`. A test may set `launcher` to a prefix for the command.
ends_with() {
    local code=0
    client ${launcher[@]+"${launcher[@]}"} pagerank --engine hadoop --report report "${@:2}" >out 2>log || code=$?
    [ $code = "$1" ] || die "exit code $code, not $1"
}

# wrap_hadoop <SCRIPT: makes SCRIPT stand in for `hadoop`, in commands that begin with "${wrapped[@]}".
# Inside SCRIPT, `hadoop` runs the real command.
wrap_hadoop() {
    mkdir -p wrapper
    # shellcheck disable=SC2016 # The wrapper expands it.
    { printf '#!/bin/bash\nPATH=${PATH#*:}\n' && cat; } >wrapper/hadoop
    chmod +x wrapper/hadoop
}
# shellcheck disable=SC2016,SC2034 # The client's shell expands these, and the tests use it.
wrapped=(bash -c 'PATH=$PWD/wrapper:$PATH exec "$@"' bash)

# reported KEY: prints the value of KEY in the file `report`.
reported() { sed -n "s/^  \"$1\": \(.*\),\$/\1/p" report; }

# within_bound RANKS ARGUMENTS...: fails unless `pagerank verify` proves that RANKS is within the
# error bound in the file `report`.
within_bound() {
    local bound
    bound=$(reported error_bound)
    # Any two rankings that total 1 are within 2 of each other.
    awk -v bound="$bound" 'BEGIN { exit !(bound + 0 < 2) }' || die "the bound $bound is too large to test anything"
    client pagerank verify -q --ranks "$1" --tolerance "$bound" "${@:2}" || die "$1 is not within $bound"
}

# compare ACTUAL EXPECTED LIMIT: fails unless both files list the same nodes, each once, and the L1
# distance between their ranks is at most LIMIT.
compare() {
    LC_ALL=C awk -F '\t' -v limit="$3" '
        FILENAME == ARGV[1] { expected[$1] = $2; nodes++; next }
        !($1 in expected) || seen[$1]++ { print "unknown or repeated node: " $1; bad = 1; next }
        $2 !~ /^[0-9]/ { print "not a rank: " $0; bad = 1; next }
        { found++; gap = $2 - expected[$1]; distance += gap < 0 ? -gap : gap }
        END {
            printf "%d of %d nodes, L1 distance %.3g (at most %g)\n", found, nodes, distance, limit
            exit (bad || !nodes || found != nodes || distance > limit + 0)
        }' "$2" "$1" >&2 || die "$1 differs from the memory engine's $2"
}

# tangle NODES: prints an edge list whose links are scattered, so that many cross between blocks.
tangle() {
    awk -v n="$1" 'BEGIN { for (i = 0; i < n; i++) for (k = 0; k < i % 5; k++) print i "\t" (i * i * 7 + k * 13 + 1) % n }'
}

wait_for() {
    local deadline=$((SECONDS + 400))
    until "$@" 2>/dev/null; do
        [ $SECONDS -lt $deadline ] || die "timed out waiting for: $*"
        sleep 0.2
    done
}

# Runs the command for resuming that was printed in `log`. Its output is left in `out` and `log`.
resume() {
    local command
    command=$(grep -A 1 "to resume, run" log | tail -n 1)
    client bash -c "$command" >out 2>log || die "could not resume with: $command"
    mentions log "resuming after round"
}

clean_up() {
    local code=$?
    cd "$root" || exit 1
    client hadoop fs -rm -r -f "$folder" >/dev/null || true
    if $stop_cluster; then "$cluster" down || code=1; fi
    rm -rf "$scratch"
    exit $code
}

# The scratch folder is inside the repository, because Docker Desktop may not share the system's temporary
# folder with containers.
enter_scratch() {
    mkdir -p "$root/target"
    scratch=$(mktemp -d "$root/target/test.XXXXXX")
    trap clean_up EXIT
    trap 'exit 130' INT
    trap 'exit 143' TERM
    cd "$scratch" || exit 1
}

# run_cases NAME...: runs each NAME as a function, and prints how long it took.
run_cases() {
    local name started
    for name in "$@"; do
        started=$SECONDS
        rm -f log out report
        launcher=()
        "$name"
        passed=$((passed + 1))
        echo "ok $name ($((SECONDS - started)) s)"
    done
    echo "$passed passed, 0 failed"
}
