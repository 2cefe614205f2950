#!/usr/bin/env bash
# Tests what a scheduled run depends on: reruns, queues, reports in HDFS and the progress of tasks. The Docker
# cluster must be up, with the tuned profile and one worker.
#
#     tests/nightly.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

quick=(-D mapreduce.framework.name=local)
links=hdfs://$folder/links
short_timeout=(-D mapreduce.task.timeout=20000 -D mapreduce.task.timeout.check-interval-ms=1000)

# names_in FOLDER: prints the names in an HDFS folder on one line.
names_in() { client hadoop fs -ls -C "$1" | sed 's|.*/||' | xargs; }

# holds_ranks FOLDER ARGUMENTS...: fails unless FOLDER is the whole result of `pagerank ARGUMENTS`.
holds_ranks() {
    client hadoop fs -cat "$1/part-*" "$1/_SUCCESS" | cmp - <(client pagerank -q "${@:2}") || die "$1 has other ranks"
}

# Makes the Hadoop client of each job log to the file `jobs` too.
record_jobs() {
    rm -f jobs
    wrap_hadoop <<'WRAPPER'
[ "$1" = jar ] || exec hadoop "$@"
exec hadoop "$@" 2> >(tee -a jobs >&2)
WRAPPER
    launcher=("${wrapped[@]}")
}

# write_queries COUNT: writes the file `queries`, whose sources are nodes that have links in a tangle.
write_queries() { seq 4 5 $((5 * $1)) | sed 's/.*/&\t&/' >queries; }

the_recipe() {
    local day application
    awk '/^```/ { in_block = ($0 == "```bash"); next } in_block' "$root/docs/nightly.md" |
        sed -e "s|hdfs:///|hdfs://$folder/|" -e 's/queuename=nightly/queuename=default/' >recipe
    for day in 01 02 08 09 10; do
        mkdir -p "clicks/day=2026-03-$day"
        { echo source,target && tangle "1$day" | tr '\t' ,; } >"clicks/day=2026-03-$day/part-0.csv"
    done
    client hadoop fs -put clicks "$folder"
    for day in 08 09 09; do
        client bash recipe "2026-03-$day" 2>log || die "the recipe failed for day $day"
    done
    client hadoop fs -cat "$folder/reports/2026-03-09.json" >report
    application=$(grep -o 'application_[0-9_]*' report) || die "the report names no application"
    mentions log "started round 1 as $application: http://"
    [ "$(names_in "$folder/ranks")" = "day=2026-03-08 day=2026-03-09" ] || die "the table has other folders"
    [ "$(names_in "$folder/reports")" = "2026-03-08.json 2026-03-09.json" ] || die "the reports differ"
    client pagerank verify -q --ranks "hdfs://$folder/ranks/day=2026-03-09" "hdfs://$folder/clicks" \
        --where 'day>=2026-03-03' --where 'day<=2026-03-09' || die "the ranks are not those of the window"
    client pagerank verify -q --ranks "hdfs://$folder/ranks/day=2026-03-08" clicks/day=2026-03-0[89] >out && die "wrong ranks passed"
    [ $? = 3 ] || die "verify failed on wrong ranks"
}

a_result_is_replaced_whole_or_not_at_all() {
    local ranks=hdfs://$folder/table/day=26
    client hadoop fs -mkdir -p "$ranks"
    ends_with 0 "${quick[@]}" "$links" -o "$ranks" --overwrite
    ends_with 2 "${quick[@]}" "$links" -o "$ranks"
    mentions log "add --overwrite"

    # The move of the draft fails. If the file `crash` exists, so does every later command.
    wrap_hadoop <<'WRAPPER'
[ ! -e crashed ] || exit 1
[[ $* == *" -mv "*-draft-* ]] || exec hadoop "$@"
hadoop fs -ls -C "$(dirname "${*: -1}")" >during
[ ! -e crash ] || touch crashed
exit 1
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 1 "${quick[@]}" "$links" --damping 0.5 -o "$ranks" --overwrite
    [ "$(grep -c '/_[^=/]*$' during)" = 2 ] || die "a temporary folder looks like a partition: $(cat during)"
    holds_ranks "$ranks" links
    [ "$(names_in "$folder/table")" = day=26 ] || die "the failed run left a folder"

    touch crash
    ends_with 1 "${quick[@]}" "$links" --damping 0.5 -o "$ranks" --overwrite --work-dir "$folder/work" --initial "$ranks"
    launcher=()
    ends_with 0 "${quick[@]}" "$links" --damping 0.5 -o "$ranks" --overwrite --initial "$ranks"
    within_bound "$ranks" --damping 0.5 "$links"
    [[ $(names_in "$folder/table") != *replaced* ]] || die "the earlier result was not removed"
}

other_files_are_never_replaced() {
    mkdir -p theirs/{job,nested/part-00000}
    cp links theirs/job/part-00000
    cp links theirs/file
    touch theirs/job/_SUCCESS theirs/nested/{_SUCCESS,_PAGERANK,part-00000/notes}
    client hadoop fs -put theirs "$folder"
    local name
    for name in job file nested; do
        ends_with 2 "${quick[@]}" links -o "hdfs://$folder/theirs/$name" --overwrite
        mentions log "replaces only a result"
    done

    # This file appears while the job runs.
    ends_with 0 "${quick[@]}" "$links" -o "hdfs://$folder/theirs/ours"
    wrap_hadoop <<WRAPPER
[ "\$1" != jar ] || hadoop fs -touchz $folder/theirs/ours/notes
exec hadoop "\$@"
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 2 "${quick[@]}" "$links" --damping 0.5 -o "hdfs://$folder/theirs/ours" --overwrite
    mentions log "ours/notes is not part of a result"
    holds_ranks "$folder/theirs/ours" links
}

side_files_and_reports_in_hdfs() {
    mkdir side
    printf '10\t3\n20\t7\n' >side/queries
    printf '3\t1\n7\t2\n' | gzip >side/sources.gz
    printf '5\t6\n' >side/aliases
    printf '3\n4\t-1\n' >side/bad
    client hadoop fs -put side "$folder"
    local side=hdfs://$folder/side
    ends_with 0 "${quick[@]}" "$links" --sources "$side/sources.gz" --aliases "$side/aliases" --html "$side/page.html"
    client pagerank -q links --sources side/sources.gz --aliases side/aliases | cmp - out || die "the ranks differ"
    client hadoop fs -cat "$side/page.html" >page
    mentions page "</html>"
    ends_with 0 "${quick[@]}" "$links" --queries "$side/queries" --output-format jsonl --integer-ids -o "$side/ranks"
    holds_ranks "$side/ranks" links --queries side/queries --output-format jsonl --integer-ids
    ends_with 2 "${quick[@]}" "$links" --sources "$side/bad"
    mentions log "$side/bad, line 2"
    ends_with 2 "${quick[@]}" "$links" --report "$side"
    mentions log "is a folder"
}

a_killed_run_s_job_is_found_whatever_its_name() {
    mkdir -p stuck
    printf '#!/bin/sh\nexec sleep 600\n' | tee stuck/mapper >stuck/reducer
    # shellcheck disable=SC2016 # The client's shell expands these.
    client bash -c '
        PAGERANK_TASK_DIR=stuck pagerank "$@" 2>first &
        until grep -q "^started round 1" first; do kill -0 $! || exit 1; sleep 0.2; done
        kill -KILL $!
        sleep 2
        pagerank "$@"' bash --engine hadoop -D mapreduce.job.name=theirs -D mapreduce.job.tags=team \
        --work-dir "$folder/renamed" "$links" >out 2>log || die "the second run failed"
    mentions log "killed $(grep -o -m 1 'application_[0-9_]*' first | sed -n '1s/application/job/p')"
    # An application whose master has ended the job has the state FINISHED, and only its final status is KILLED.
    client yarn application -list -appStates ALL -appTags team >listing 2>/dev/null
    grep -q "theirs.*KILLED" listing || die "no job with the user's name and tag was killed: $(cat listing)"
}

an_unknown_queue_is_named_first() {
    ends_with 1 -D mapreduce.job.queuename=nowhere "$links"
    head -n 1 log >first
    mentions first "mapreduce.job.queuename" "unknown queue: nowhere"
    ! grep "still be running" log || die "the job never ran"
}

a_container_that_the_queue_cannot_grant() {
    # The planner judges this file by its start, and so expects a graph that needs gigabytes.
    awk 'BEGIN { for (i = 0; i < 100000; i++) print "n" i "\tn" i + 1 }' >chain
    { gzip <chain && head -c 50000000 /dev/zero; } >padded.gz
    client hadoop fs -put padded.gz "$folder"
    local run=(-D mapreduce.job.queuename=small "hdfs://$folder/padded.gz" --top 1)
    ends_with 0 "${run[@]}" --dry-run
    mentions out "has 1,433 MB"

    # Now the planner cannot learn the queue's limit, as when the limit comes from a parent queue.
    wrap_hadoop <<'WRAPPER'
[[ $1 != *QueueCLI ]] && exec hadoop "$@"
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 0 "${run[@]}" -D pagerank.container.wait-seconds=10 -o "hdfs://$folder/replanned"
    client hadoop fs -test -s "$folder/replanned/part-00000" || die "the second plan wrote no result"
    mentions log "YARN has not granted a container" "planning again" "100,000 links"
}

a_busy_task_outlives_the_timeout_and_shows_its_progress() {
    tangle 300000 >large
    client hadoop fs -put large "$folder"
    # Choose as many queries as take this machine about a minute.
    local started=$SECONDS application seconds
    write_queries 64
    client pagerank -q --threads 1 --damping 0.99 --dangling uniform --queries queries --top 1 large >/dev/null
    write_queries $((64 * 60 / (SECONDS - started + 1)))
    record_jobs
    ends_with 0 "${short_timeout[@]}" --reducers 1 --damping 0.99 --dangling uniform --queries queries --top 1 "hdfs://$folder/large"
    ! grep FAILED jobs || die "an attempt failed"
    grep -qE ' map [1-9][0-9]?% ' jobs || die "the job stayed at 0% until it ended"
    application=$(grep -o 'application_[0-9_]*' report)
    wait_for eval "client yarn logs -applicationId $application -log_files stderr | grep '^mapper: took' >took"
    cat took
    mentions took "reading the input" "solving"
    seconds=$(sed 's/mapper: took \([0-9]*\).*/\1/' took)
    [ "$seconds" -gt 20 ] || die "the task took only $seconds s, so the test shows nothing"
}

a_task_whose_reading_hangs_times_out() {
    local worker stopping
    worker=$(docker ps --quiet --filter label=com.docker.compose.project=pagerank --filter label=com.docker.compose.service=nodemanager1)
    # shellcheck disable=SC2016 # The worker's shell expands these.
    docker exec "$worker" timeout 300 bash -c 'until pid=$(pgrep -n -f "^[^ ]*java .*FsShel[l]"); do sleep 0.05; done; kill -STOP "$pid"' &
    stopping=$!
    record_jobs
    ends_with 0 "${short_timeout[@]}" "$links"
    wait $stopping || die "no JVM was stopped"
    mentions jobs "taskTimedOut: true"
    within_bound out links
}

enter_scratch
tangle 200 >links
client hadoop fs -mkdir -p "$folder"
client hadoop fs -put links "$folder"

[ $# -gt 0 ] || set -- the_recipe a_result_is_replaced_whole_or_not_at_all other_files_are_never_replaced \
    side_files_and_reports_in_hdfs a_killed_run_s_job_is_found_whatever_its_name an_unknown_queue_is_named_first \
    a_container_that_the_queue_cannot_grant a_busy_task_outlives_the_timeout_and_shows_its_progress \
    a_task_whose_reading_hangs_times_out
run_cases "$@"
