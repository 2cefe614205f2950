#!/usr/bin/env bash
# The full driver: runs one MapReduce job for each round, until the error is proven small enough.
#
#     iterate.sh [OPTIONS] INPUT...      the options of `pagerank --help`; --engine defaults to pipe
#
# A job is `mapper | sort | reducer` on this machine, or a Hadoop Streaming job. A shell cannot do
# arithmetic on floats, so this script starts a `pagerank` process, called the driver. The driver
# parses the options, describes each job and adds up the job's counters. The script runs the jobs.
#
# For a short loop to copy and change, see own-loop.sh. This script needs bash 3.2 or later.
# shellcheck disable=SC2317 # Tasks and the signal handler are called by name.
set -u -o pipefail

iterate() {
    while next_job; do
        run_job || die "cannot start a job"
        learn_outcome || return # Sets round, max_delta, error_bound and verdict.
        if [ "$show" = yes ]; then
            say "round $round: max delta $max_delta, error bound $error_bound"
        fi
        tell_driver noted
        [ "$verdict" = continue ] || break
    done

    # The rounds are over. Any further jobs turn the last round into a sorted result.
    while next_job; do
        run_job || die "cannot start a job"
    done
}

# --- One job ---

# The job runs in the background, because bash handles a signal only between foreground commands.
# The driver is told what to kill if the run ends early: either the Hadoop client, or the process
# group of the local tasks.
run_job() {
    if [ "$engine" = hadoop ]; then
        run_hadoop_job </dev/null >"$log" 2>&1 8<&- 9>&- &
        tell_driver started $!
    else
        set -m
        (set +m && run_pipe_job) </dev/null >>"$log" 2>&1 8<&- 9>&- &
        set +m
        tell_driver started "-$!"
    fi
    wait $!
    tell_driver ended $?
} 2>/dev/null

run_hadoop_job() {
    local input arguments=()
    for input in "${inputs[@]}"; do
        arguments+=(-input "$input")
    done
    [ "$reducers" = 0 ] || arguments+=(-reducer "$reducer --plan $plan")
    export "${variables[@]}"
    exec "$hadoop" jar "$jar" "${options[@]}" \
        -mapper "$mapper --plan $plan" "${arguments[@]}" -output "$output" -numReduceTasks "$reducers"
}

run_pipe_job() {
    export mapreduce_job_maps=${#inputs[@]} mapreduce_job_reduces=$reducers TMPDIR=$shuffle
    mkdir "$shuffle" "$output" &&
        run_tasks map_task ${#inputs[@]} "$map_slots" &&
        run_tasks reduce_task "$reducers" "$reduce_slots" &&
        : >"$output/_SUCCESS" &&
        rm -r "$shuffle"
}

# run_tasks TASK COUNT SLOTS: runs `TASK INDEX` for each index below COUNT, with up to SLOTS tasks
# at a time. Fails if any task fails.
run_tasks() {
    local task=$1 count=$2 slots=$3 slot index pid status=0 pids=()
    for ((slot = 0; slot < slots && slot < count; slot++)); do
        (
            for ((index = slot; index < count; index += slots)); do
                mapreduce_task_partition=$index "$task" "$index" || {
                    echo "$task $index ended with exit code $?" >&2
                    exit 1
                }
            done
        ) &
        pids+=($!)
    done
    for pid in ${pids[@]+"${pids[@]}"}; do
        wait "$pid" || status=1
    done
    return $status
}

map_task() {
    export mapreduce_map_input_file=${inputs[$1]}
    if [ "$reducers" = 0 ]; then
        local part
        printf -v part '%s/part-%05d' "$output" "$1"
        # A task that has an id reports its status, which the driver shows on a terminal.
        mapreduce_task_attempt_id=$1 "$mapper" --plan "$plan" <"${inputs[$1]}" >"$part"
    else
        "$mapper" --plan "$plan" <"${inputs[$1]}" | "$pagerank" __partition "$shuffle/$1"
    fi
}

reduce_task() {
    local part complaint status
    printf -v part '%s/part-%05d' "$output" "$1"
    {
        # A failed shuffle is logged before the reducer's input is closed. The driver reports the
        # first error in the log, and the reducer would only complain of incomplete input.
        complaint=$(gather "$1" 2>&1 >&3) || {
            status=$?
            # A broken pipe means that the reducer failed first, and the reducer logs its own error.
            [[ $status = 141 || $complaint = *"Broken pipe"* ]] ||
                echo "pagerank: error: the shuffle ended with exit code $status: $complaint" >&2
            exit 1
        }
    } 3>&1 | "$reducer" --plan "$plan" >"$part"
}

# Prints the records that the map tasks sent to reducer $1. Only text records need sorting.
gather() {
    if [ "$sorted" = yes ]; then
        LC_ALL=C sort -S 64M -T "$shuffle" -t $'\t' -k 1,1 "$shuffle"/*."$1"
    else
        cat "$shuffle"/*."$1"
    fi
}

# --- Talking to the driver, through two named pipes ---

# Fails when the driver has no further job.
next_job() {
    inputs=() options=() variables=()
    read_message
}

# Reads the round number, max delta and error bound of the job that just ran. A set-up job has none.
# Fails if the run has failed.
learn_outcome() {
    round='' max_delta='' error_bound='' show=no
    read_message
}

# A message is a list of names and values that each end in a NUL byte, so that the shell never
# interprets a user's text. Fails when the driver has ended.
read_message() {
    local field value
    while IFS= read -r -d '' -u 8 field && IFS= read -r -d '' -u 8 value; do
        case $field in
        engine) engine=$value ;;
        mapper) mapper=$value ;;
        reducer) reducer=$value ;;
        plan) plan=$value ;;
        input) inputs+=("$value") ;;
        output) output=$value ;;
        reducers) reducers=$value ;;
        log) log=$value ;;
        shuffle) shuffle=$value ;;
        sorted) sorted=$value ;;
        map_slots) map_slots=$value ;;
        reduce_slots) reduce_slots=$value ;;
        hadoop) hadoop=$value ;;
        jar) jar=$value ;;
        variable) variables+=("$value") ;;
        option) options+=("$value") ;;
        round) round=$value ;;
        max_delta) max_delta=$value ;;
        error_bound) error_bound=$value ;;
        verdict) verdict=$value ;;
        show) show=$value ;;
        end) return 0 ;;
        esac
    done
    return 1
}

# The driver would wait for ever for a lost reply. When this script exits, the driver ends too.
tell_driver() { echo "$*" >&9 || die "cannot write to the driver"; }

# The subshell keeps a closed standard error from ending this script with SIGPIPE.
say() { (echo "$*" >&2); }

die() {
    say "iterate.sh: error: $*"
    [ -z "$scratch" ] || rm -rf "$scratch"
    exit 1
}

# --- Start and end ---

find_pagerank() {
    local here candidate
    here=$(dirname -- "$0")
    for candidate in "${PAGERANK_BIN:-}" "$here/pagerank" "$here/../target/release/pagerank" \
        "$(command -v pagerank)"; do
        if [ -f "$candidate" ] && "$candidate" --version >/dev/null 2>&1; then
            printf '%s\n' "$candidate"
            return
        fi
    done
    return 1
}

# Opens the two pipes and starts the driver. Opening one end of a named pipe normally waits for the
# other end, which would never be opened if the driver died early. Opening a pipe for both reading
# and writing does not wait, so that is done here, before the driver starts.
start_driver() {
    mkfifo "$scratch/jobs" "$scratch/replies" || die "cannot make named pipes in $scratch"
    # shellcheck disable=SC2094 # Both ends of the pipe are opened on purpose.
    exec 7<>"$scratch/jobs" 8<"$scratch/jobs" 9<>"$scratch/replies" ||
        die "cannot open the named pipes in $scratch"
    (
        # The driver ignores signals, so that it can stop the job and print how to resume.
        trap '' INT TERM HUP
        # This subshell keeps descriptor 7 open for as long as the driver lives. The script
        # therefore reads the end of the file when the driver has ended, however it ended.
        "$pagerank" __driver "$scratch" "$@" 7>&-
        exit $?
    ) <&0 8<&- 9>&- &
    driver=$!
    exec 7>&-
}

finish() {
    local status=0
    wait "$driver" 2>/dev/null || status=$?
    rm -rf "$scratch"
    case $status in
    0 | 1 | 2 | 3 | 130) exit $status ;;
    *) die "pagerank ended with exit code $status" ;;
    esac
}

interrupt() {
    trap '' INT TERM HUP
    tell_driver interrupted
    finish
}

main() {
    local open_files
    scratch=
    # `pagerank` runs a temporary copy of this script, which bash has read by now.
    [ "${PAGERANK_SCRIPT_COPY:-}" != "$0" ] || rm -f -- "$0"
    open_files=$(ulimit -n)
    [ "$open_files" = unlimited ] || [ "$open_files" -ge 16 ] ||
        die "only $open_files files may be open at once; raise the limit with 'ulimit -n 256'"
    pagerank=$(find_pagerank) ||
        die "cannot find the pagerank program; run 'cargo build --release' or set PAGERANK_BIN"
    scratch=$(mktemp -d "${TMPDIR:-/tmp}/pagerank.XXXXXX") || exit 1
    start_driver "$@"
    trap interrupt INT TERM HUP

    iterate
    finish
}

main "$@"
