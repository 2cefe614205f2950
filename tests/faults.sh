#!/usr/bin/env bash
# Faults in mid-run on the compose cluster with two workers. After each, the verifier must prove the
# answer within the reported bound. Leaves the cluster up.
#
#     tests/faults.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

# A low damping keeps the rounds few.
equation=(--damping 0.2)
options=("${equation[@]}" --tolerance 0.02 --reducers 2)

worker() { docker ps --quiet --filter label=com.docker.compose.project=pagerank --filter "label=com.docker.compose.service=$1"; }

# Starts a run in the background. The Hadoop client's logs go to `jobs`, and the driver's id to `pid`.
start_run() {
    rm -f jobs pid hit
    # shellcheck disable=SC2016 # The client's shell expands these.
    client bash -c 'export PATH=$PWD/logging:$PATH; pagerank "$@" & echo $! >pid; wait $!' bash \
        --engine hadoop --report report "${options[@]}" "$@" links >out 2>log &
    run=$!
}

finish_run() {
    wait "$run" || die "the run ended with exit code $?"
    within_bound out "${equation[@]}" links
}

wait_for() {
    local deadline=$((SECONDS + 400))
    until "$@" 2>/dev/null; do
        [ $SECONDS -lt $deadline ] || die "waited in vain for: $*"
        sleep 0.2
    done
}

reducer='[-]reducer --plan'
# One attempt only: if both workers had a task stopped, nothing could finish.
reducer_jvm='^[^ ]*java .*YarnChild .*_r_000001_0 '

# signal_first SIGNAL PATTERN: sends it to the first such process to start on a worker, and names the
# worker in `hit`.
signal_first() {
    local number watchers=()
    for number in 1 2; do
        # shellcheck disable=SC2016 # The worker's shell expands these.
        docker exec "$(worker nodemanager$number)" bash -c '
            rm -f /tmp/hit
            for _ in $(seq 4000); do
                [ ! -e /tmp/hit ] || exit 1
                pid=$(pgrep -n -f "$2") && kill "-$1" "$pid" && exit
                sleep 0.1
            done
            exit 1' bash "$1" "$2" && echo $number >hit &
        watchers+=($!)
    done
    wait_for test -s hit
    for number in 1 2; do docker exec "$(worker nodemanager$number)" touch /tmp/hit; done
    wait "${watchers[@]}" || true
}

a_task_is_killed() {
    start_run
    signal_first KILL "$reducer"
    finish_run
    mentions jobs "Failed reduce tasks="
}

a_stalled_task_is_run_twice() {
    start_run -D mapreduce.map.speculative=true -D mapreduce.reduce.speculative=true
    # Hadoop goes by progress, so the task must stall before it has read its input.
    signal_first STOP "$reducer_jvm"
    finish_run
    mentions jobs "Killed reduce tasks="
}

a_worker_is_killed() {
    start_run
    wait_for grep -q "^read " log
    # Stopped first, so that a task is surely under way on the worker that dies.
    signal_first STOP "$reducer_jvm"
    docker kill "$(worker "nodemanager$(cat hit)")" "$(worker "datanode$(cat hit)")" >/dev/null
    finish_run
    SKIP_BUILD=1 "$cluster" up 2 2>/dev/null
}

# The container of the only run under way.
driver() { docker ps --quiet --filter label=pagerank-cluster.client --filter "volume=$PWD"; }

# signal_the_driver SIGNAL JOBS: sends it once the run has submitted that many jobs.
signal_the_driver() {
    wait_for grep -q "Running job" jobs
    until [ "$(grep -c "Running job" jobs)" -ge "$2" ]; do sleep 0.2; done
    # shellcheck disable=SC2016 # The client's shell expands these.
    docker exec "$(driver)" bash -c 'kill "-$1" "$(cat pid)"' bash "$1"
}

the_driver_is_killed_and_then_interrupted() {
    local work=(--work-dir "$folder/work") code=0
    start_run "${work[@]}"
    wait_for grep -q "^read " log
    sleep 10
    signal_the_driver KILL 2
    ! wait "$run" || die "the killed run ended well"

    start_run "${work[@]}"
    wait_for grep -q "^resuming after round 1" log
    signal_the_driver TERM 1
    wait "$run" || code=$?
    [ $code = 130 ] || die "the interrupted run ended with exit code $code"
    mentions log "killed job_" "to resume, run"

    start_run "${work[@]}"
    wait_for grep -q "^resuming" log
    client pagerank --engine hadoop "${options[@]}" "${work[@]}" links >/dev/null 2>second && die "two runs shared a folder"
    mentions second "in use"
    finish_run
    ! client hadoop fs -test -e "$folder/work" || die "the work folder was left"
}

a_suspended_driver_leaves_its_successor_alone() {
    local same=(-D mapreduce.framework.name=local --work-dir "$folder/taken" --keep-rounds) sleeper code=0
    start_run "${same[@]}"
    wait_for grep -q "^read " log
    sleeper=$(driver)
    docker pause "$sleeper" >/dev/null
    client pagerank --engine hadoop --report report "${options[@]}" "${same[@]}" links >taken 2>second || code=$?
    client hadoop fs -ls "$folder/taken/*/*" >before || code=$?
    docker unpause "$sleeper" >/dev/null
    [ $code = 0 ] || die "the second run ended with exit code $code: $(cat second)"
    mentions second "sign of life"
    within_bound taken "${equation[@]}" links

    ! wait "$run" || die "the first run went on"
    mentions log "took over the work folder"
    # A journal that was on its way may still land, beneath the later ones.
    client hadoop fs -ls "$folder/taken/*/*" >after
    ! grep -vxFf after before || die "the first run removed or replaced a file"
    ends_with 0 "${options[@]}" "${same[@]}" links
    mentions log "resuming after round $(reported rounds)"
    cmp out taken || die "the second run's rounds were harmed"
}

a_part_file_is_lost() {
    local work=(--work-dir "$folder/lost" --keep-rounds --max-iterations 1 --tolerance 1e-9)
    ends_with 3 "${options[@]}" "${work[@]}" links
    within_bound out "${equation[@]}" links
    client hadoop fs -rm "$folder/lost/iter1/part-00001" >/dev/null
    ends_with 1 "${options[@]}" "${work[@]}" -D mapreduce.reduce.maxattempts=2 links
    mentions log "damaged" "application_"
    [ ! -s out ] || die "a damaged round was ranked"
}

"$cluster" up 2
enter_scratch
tangle 200000 >links
mkdir logging
cat >logging/hadoop <<'WRAPPER'
#!/bin/bash
PATH=${PATH#*:}
[ "$1" != jar ] || exec hadoop "$@" 2> >(tee -a jobs >&2)
exec hadoop "$@"
WRAPPER
chmod +x logging/hadoop

[ $# -gt 0 ] || set -- a_task_is_killed a_stalled_task_is_run_twice the_driver_is_killed_and_then_interrupted \
    a_suspended_driver_leaves_its_successor_alone a_part_file_is_lost a_worker_is_killed
run_cases "$@"
