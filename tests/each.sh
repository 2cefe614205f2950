#!/usr/bin/env bash
# Tests that several map tasks on YARN share the queries of --each, --each-in and --queries, and give the bytes of the
# memory engine. The Docker cluster must be up.
#
#     tests/each.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

links=hdfs://$folder/links

every_node_from_hdfs_to_hdfs() {
    ends_with 0 "$links" --each --top 5 --reducers 3 -o "hdfs://$folder/lists"
    [ "$(reported jobs) $(reported reducers)" = "1 3" ] || die "the run was not one job of three tasks"
    client hadoop fs -get "$folder/lists" lists
    [ "$(cd lists && echo _* part-*)" = "_PAGERANK _SUCCESS part-00000 part-00001 part-00002" ] || die "the folder has other files"
    cat lists/part-* | cmp - <(client pagerank -q links --each --top 5) || die "the lists differ"
}

a_list_of_sources_stays_in_hdfs() {
    { awk 'NR % 17 == 0 { print $1 }' links && echo nobody; } >sources
    client hadoop fs -put sources "$folder"
    local options=(--top 3 --exclude-linked --output-format csv)
    ends_with 0 "$links" --each-in "hdfs://$folder/sources" "${options[@]}" --reducers 2
    mentions log "skipped 1 name of --each-in"
    client pagerank -q links --each-in sources "${options[@]}" | cmp - out || die "the lists differ"
}

many_queries_are_spread_over_tasks() {
    tangle 20 >small
    awk 'BEGIN { for (i = 0; i < 700000; i++) print "q" i "\t" 1 + i % 4 }' >queries
    ends_with 0 small --queries queries --top 1
    mentions log "tasks share the queries"
    client pagerank -q small --queries queries --top 1 | cmp - out || die "the rankings differ"
}

enter_scratch
tangle 3000 >links
client hadoop fs -mkdir -p "$folder"
client hadoop fs -put links "$folder"
[ $# -gt 0 ] || set -- every_node_from_hdfs_to_hdfs a_list_of_sources_stays_in_hdfs many_queries_are_spread_over_tasks
run_cases "$@"
