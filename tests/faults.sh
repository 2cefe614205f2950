#!/usr/bin/env bash
# Causes faults during runs on the Docker cluster, with two workers. When a run has recovered, the
# verifier must confirm that its ranks are within the reported bound. The cluster stays up afterwards.
#
#     [BLOCKS="1 2"] tests/faults.sh [CASE...]      every case runs with each number of blocks
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

# A low damping keeps the number of rounds small.
equation=(--damping 0.2)

worker() { docker ps --quiet --filter label=com.docker.compose.project=pagerank --filter "label=com.docker.compose.service=$1"; }

# Starts a run in the background. The Hadoop client logs to the file `jobs`, and `pid` gets the run's process id.
start_run() {
    rm -f jobs pid hit
    # shellcheck disable=SC2016 # The client's shell expands these.
    client "${wrapped[@]}" bash -c 'pagerank "$@" & echo $! >pid; wait $!' bash \
        --engine hadoop --report report "${options[@]}" "$@" links >out 2>log &
    run=$!
}

finish_run() {
    wait "$run" || die "the run ended with exit code $?"
    within_bound out "${equation[@]}" links
}

# use_blocks N: sets the options for N blocks, and chooses the task to disturb. A single block is
# ranked by a mapper, and several blocks by reducers.
use_blocks() {
    blocks=$1
    options=("${equation[@]}" --tolerance 0.02 --reducers "$blocks")
    if [ "$blocks" = 1 ]; then kind=map program=mapper task=m_000000; else kind=reduce program=reducer task=r_000001; fi
    # Match only the first attempt. If a task were stopped on each worker, the job could never finish.
    task_jvm="^[^ ]*java .*YarnChild .*_${task}_0 "
}

# Waits for the first round, unless it is the only one.
wait_for_a_round() {
    [ "$blocks" = 1 ] || wait_for grep -q "^round 1" log
}

# signal_first SIGNAL PATTERN: sends the signal to the first matching process that starts on a worker,
# and writes that worker's number to the file `hit`.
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
    signal_first KILL "[-]$program --plan"
    finish_run
    mentions jobs "Failed $kind tasks="
}

a_stalled_task_is_run_twice() {
    local rescue=(-D mapreduce.map.speculative=true -D mapreduce.reduce.speculative=true) sign="Launched $kind tasks=[$((blocks + 1))-9]"
    if [ "$blocks" = 1 ]; then
        # Hadoop speculates only by comparing with a finished task, so a job's only task must time out.
        rescue+=(-D mapreduce.task.timeout=10000 -D mapreduce.task.stuck.timeout-ms=10000
            -D mapreduce.task.timeout.check-interval-ms=2000)
        sign="Timed out|task timeout set"
    fi
    start_run "${rescue[@]}"
    # Hadoop judges a task by its progress, so the task must stall before it has read its input.
    signal_first STOP "$task_jvm"
    finish_run
    grep -qE "$sign" jobs || die "no second attempt took over"
}

a_worker_is_killed() {
    start_run
    wait_for_a_round
    # Stop a task first, to be sure that one is running on the worker that is killed.
    signal_first STOP "$task_jvm"
    docker kill "$(worker "nodemanager$(cat hit)")" "$(worker "datanode$(cat hit)")" >/dev/null
    finish_run
    SKIP_BUILD=1 "$cluster" up 2 2>/dev/null
}

# Prints the client container of the only run that is in progress.
driver() { docker ps --quiet --filter label=pagerank-cluster.client --filter "volume=$PWD"; }

# signal_the_driver SIGNAL JOBS: sends the signal once the run has submitted that many jobs.
signal_the_driver() {
    wait_for grep -q "Running job" jobs
    until [ "$(grep -c "Running job" jobs)" -ge "$2" ]; do sleep 0.2; done
    # shellcheck disable=SC2016 # The client's shell expands these.
    docker exec "$(driver)" bash -c 'kill "-$1" "$(cat pid)"' bash "$1"
}

the_driver_is_killed_and_then_interrupted() {
    local work=(--work-dir "$folder/work") code=0
    start_run "${work[@]}"
    wait_for_a_round
    [ "$blocks" = 1 ] || sleep 10
    signal_the_driver KILL "$blocks"
    ! wait "$run" || die "the killed run exited with code 0"

    start_run "${work[@]}"
    [ "$blocks" = 1 ] || wait_for grep -q "^resuming after round 1" log
    signal_the_driver TERM 1
    wait "$run" || code=$?
    [ $code = 130 ] || die "the interrupted run ended with exit code $code"
    mentions log "killed job_" "to resume, run"

    start_run "${work[@]}"
    wait_for grep -q "Running job" jobs
    client pagerank --engine hadoop "${options[@]}" "${work[@]}" links >/dev/null 2>second && die "two runs shared a folder"
    mentions second "in use"
    finish_run
    client hadoop fs -ls "$folder" >listing
    ! grep '/work$' listing || die "the work folder was not removed"
}

a_suspended_driver_leaves_its_successor_alone() {
    local same=(-D mapreduce.framework.name=local --work-dir "$folder/taken$blocks" --keep-rounds) sleeper code=0
    echo "round $blocks" >hold
    start_run "${same[@]}"
    wait_for test -e held
    sleep 3
    sleeper=$(driver)
    docker pause "$sleeper" >/dev/null
    rm hold held
    client pagerank --engine hadoop --report report "${options[@]}" "${same[@]}" links >taken 2>second || code=$?
    client hadoop fs -ls "$folder/taken$blocks/*/*" >before || code=$?
    docker unpause "$sleeper" >/dev/null
    [ $code = 0 ] || die "the second run ended with exit code $code: $(cat second)"
    mentions second "sign of life"
    within_bound taken "${equation[@]}" links

    ! wait "$run" || die "the first run continued after it lost its folder"
    mentions log "took over the work folder"
    # The first run may still add a journal that it had begun to write, but later journals supersede it.
    client hadoop fs -ls "$folder/taken$blocks/*/*" >after
    mentions before journal-
    ! grep -vxFf after before || die "the first run removed or replaced a file"
    ends_with 0 "${options[@]}" "${same[@]}" links
    mentions log "resuming after round $(reported rounds)"
    cmp out taken || die "the second run's rounds were damaged"
}

# lose FILE: stops a run after its first round, removes a file of that round, and resumes.
lose() {
    local work=(--work-dir "$folder/lost$blocks$1" --keep-rounds)
    echo "round 2" >refuse
    start_run "${work[@]}"
    if [ "$blocks" = 1 ]; then
        wait "$run" || die "the run, which has only one round, ended with exit code $?"
    else
        ! wait "$run" || die "the run exited with code 0, although round 2 was refused"
        mentions log "round 2 failed"
    fi
    rm refuse
    client hadoop fs -rm "$folder/lost$blocks$1/iter1/$1" >/dev/null
    ends_with 1 "${options[@]}" "${work[@]}" -D mapreduce.reduce.maxattempts=1 links
    mentions log "damaged"
    [ ! -s out ] || die "a damaged round was ranked"
}

a_part_file_is_lost() {
    lose "part-0000$((blocks - 1))"
    [ "$blocks" != 1 ] || return 0
    mentions log "application_"
    lose _links-1-00000
    mentions log "_links-1-00000 is missing"
}

"$cluster" up 2
enter_scratch
tangle 200000 >links
client hadoop fs -mkdir -p "$folder"
wrap_hadoop <<'WRAPPER'
[ "$1" = jar ] || exec hadoop "$@"
# The job that the file `refuse` names fails. The job that `hold` names waits until that file is removed.
[[ -e refuse && $* == *"$(cat refuse) "* ]] && exit 1
while [[ -e hold && $* == *"$(cat hold) "* ]]; do touch held && sleep 0.2; done
exec hadoop "$@" 2> >(tee -a jobs >&2)
WRAPPER

[ $# -gt 0 ] || set -- a_task_is_killed a_stalled_task_is_run_twice the_driver_is_killed_and_then_interrupted \
    a_suspended_driver_leaves_its_successor_alone a_part_file_is_lost a_worker_is_killed
for count in ${BLOCKS:-1 2}; do
    echo "with $count block(s)"
    use_blocks "$count"
    run_cases "$@"
done
