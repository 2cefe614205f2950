#!/usr/bin/env bash
# Runs the tests that take too long for .ci/run, and prints the result of each script. A script that fails does not
# stop the others. Needs Docker, Java, Maven, Python and the sqlite3 program. It restarts and stops the Docker cluster.
#
#     tests/all.sh [SCRIPT...]      such as hdfs.sh or formats.py; by default all
#
#     SKIP_BUILD=1   Use the programs in target/static/ without rebuilding them.
#     LOCK=FILE      Lock this file during each script, to take turns with others who use the machine.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

scripts=(nightly.sh each.sh hdfs.sh sites.sh tables.sh manual.sh kerberos.sh faults.sh versions.sh formats.py writers.py)
[ $# -eq 0 ] || scripts=("$@")
logs=target/long-tests
python=$PWD/$logs/python

install_python_libraries() {
    [ -x "$python/bin/pip" ] || python3 -m venv "$python"
    "$python/bin/pip" install --quiet --requirement tests/requirements.txt
}

# with_cluster COMMAND...: runs the command, and stops the cluster however the command ends.
with_cluster() {
    local code=0
    "$@" || code=$?
    scripts/cluster.sh down || code=1
    return $code
}

on_one_worker() { scripts/cluster.sh up 1 && "$@"; }

run_script() {
    case $1 in
    *.py) python3 "tests/$1" "$PWD/target/static/pagerank" ;;
    versions.sh) "tests/$1" ;;
    faults.sh | kerberos.sh) with_cluster "tests/$1" ;; # These start the cluster that they need.
    *) with_cluster on_one_worker "tests/$1" ;;
    esac
}

for script in "${scripts[@]}"; do
    [[ -f tests/$script && $script != all.sh ]] || { echo "all.sh: there is no test tests/$script" >&2 && exit 2; }
done
mkdir -p "$logs"
echo "commit $(git describe --always --dirty 2>/dev/null || echo unknown)"
[ "${SKIP_BUILD:-0}" != 0 ] || scripts/build-static.sh
install_python_libraries
export PATH=$python/bin:$PATH SKIP_BUILD=1 PROFILE=tuned

failed=0
for script in "${scripts[@]}"; do
    {
        [ -z "${LOCK:-}" ] || flock 9
        started=$SECONDS result=passed
        run_script "$script" </dev/null >"$logs/$script.log" 2>&1 9>&- || result=FAILED
    } 9>>"${LOCK:-/dev/null}"
    [ $result = passed ] || failed=$((failed + 1))
    printf '%-12s %s in %d s; see %s\n' "$script" $result $((SECONDS - started)) "$logs/$script.log"
done
echo "$((${#scripts[@]} - failed)) of ${#scripts[@]} scripts passed"
[ $failed = 0 ]
