#!/usr/bin/env bash
# PageRank as a plain loop of textbook rounds. Copy it and change it; docs/own-loop.md explains it.
#
#     own-loop.sh LINKS FOLDER > ranks      FOLDER must be new, and receives state0, state1, ...
#
# With ENGINE=hadoop, each round is a Hadoop Streaming job and FOLDER is in HDFS.
set -euo pipefail

links=${1:?usage: own-loop.sh LINKS FOLDER} folder=${2:?usage: own-loop.sh LINKS FOLDER}
max_delta=${MAX_DELTA:-1e-6} max_rounds=${MAX_ROUNDS:-200}
log=$(mktemp)
trap 'rm -f "$log"' EXIT

if [ "${ENGINE:-pipe}" = hadoop ]; then
    store() { hadoop fs -mkdir "$folder" && hadoop fs -put - "$1"; }
    load() { hadoop fs -cat "$1/part-*"; }
    run_round() {
        hadoop jar "$HADOOP_STREAMING_JAR" -files "$(command -v mapper),$(command -v reducer)" \
            -mapper mapper -reducer "reducer --max-delta $max_delta" \
            -numReduceTasks "${NUM_REDUCERS:-1}" -input "$1" -output "$2"
    }
else
    store() { mkdir "$folder" && cat >"$1"; }
    load() { cat "$1"; }
    run_round() { mapper <"$1" | LC_ALL=C sort | reducer --max-delta "$max_delta" >"$2"; }
fi

pagerank prepare "$links" | store "$folder/state0"

for ((round = 1; ; round++)); do
    run_round "$folder/state$((round - 1))" "$folder/state$round" >"$log" 2>&1 || { cat "$log" >&2 && exit 1; }

    # The reducers count the nodes that moved by max_delta or more. The log ends with the total.
    moved=$(sed -n 's/.*nodes that still moved[,=]//p' "$log" | tail -n 1)
    echo "round $round: ${moved:?the log has no counters} nodes still moved" >&2
    if [ "$moved" = 0 ] || [ "$round" -ge "$max_rounds" ]; then break; fi
done

# Print `node TAB rank`, best first. Exit with code 3 if the ranks have not converged.
load "$folder/state$round" | cut -f 1,2 | LC_ALL=C sort -t $'\t' -k 2,2gr -k 1,1
[ "$moved" = 0 ] || exit 3
