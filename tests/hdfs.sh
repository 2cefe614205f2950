#!/usr/bin/env bash
# Tests input and output in HDFS on the Docker cluster, which must be up. To save time, most jobs run in
# Hadoop's local runner against the real HDFS. Only the cases that depend on YARN use it.
#
#     tests/hdfs.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

quick=(-D mapreduce.framework.name=local)
small_splits=(-D mapreduce.input.fileinputformat.split.minsize=700 -D mapreduce.job.maps=50)
data=hdfs://$folder/data

write_data() {
    mkdir -p "data/my links, \$1" data/quoted
    tangle 300 | tr '\t' , >edges
    { echo Source,Target && head -n 400 edges; } >"data/my links, \$1/a.csv"
    { echo Source,Target && tail -n +401 edges; } | gzip >"data/my links, \$1/b.csv.gz"
    echo junk >"data/my links, \$1/_README"
    { echo source,target,anchor && sed 's/$/,"one\n7,8"/' edges; } >data/quoted/links.csv
    tangle 20000 >data/large
    printf 'lonely\n5\n' >data/nodes
    printf '1\t0.25\n2\t0.75\nnowhere\t1\n' >data/start
    iconv -t UTF-16 edges >data/wide
    { tangle 120000 && printf 'a\tb\tc\td\n'; } >data/late
}

headers_and_odd_names_across_splits() {
    local equation=(--damping 0.1 --source 3 --source lonely)
    ends_with 0 "${quick[@]}" "${small_splits[@]}" "${equation[@]}" --tolerance 1e-3 --reducers 3 \
        "$data/my links, \$1" --nodes "$data/nodes" --initial "$data/start" -o "hdfs://$folder/my ranks"
    mentions log "local mode" "1 start value"
    client hadoop fs -cat "$folder/my ranks/part-*" "$folder/my ranks/_SUCCESS" >ranks
    within_bound ranks "${equation[@]}" --nodes data/nodes "data/my links, \$1"
    ends_with 2 "$data/large" -o "hdfs://$folder/my ranks"
    mentions log "exists already"
}

one_job_gives_the_memory_engine_s_bytes() {
    mkdir -p codecs
    printf 'SEQ1\tcafé\ncafé\t"SEQ1"\n' >codecs/a
    tangle 5000 | gzip >codecs/b.gz
    : >codecs/c
    printf '7\tcafé' >codecs/d.txt
    client pagerank -q codecs >expected
    # Hadoop can read .deflate files, but the memory engine cannot.
    client python3 -c 'import gzip, zlib
open("codecs/b.deflate", "wb").write(zlib.compress(gzip.open("codecs/b.gz").read()))'
    rm codecs/b.gz
    client hadoop fs -put codecs "$folder"
    ends_with 0 "hdfs://$folder/codecs" -o "hdfs://$folder/one"
    [ "$(reported jobs)" = 1 ] || die "one block took $(reported jobs) jobs"
    client hadoop fs -cat "$folder/one/*" >ranks
    cmp ranks expected || die "the ranks differ"
}

# With enough links for several threads, the task copies its compressed parts and decompresses them ahead.
compressed_parts_are_read_in_order_on_several_threads() {
    mkdir -p parts
    tangle 3000000 | split -d -l 1000000 --filter "gzip -1 >parts/\$FILE.gz" - part-
    # A plain part between them must wait for its turn.
    gunzip parts/part-02.gz
    client hadoop fs -put parts "$folder"
    ends_with 0 "hdfs://$folder/parts" --dry-run
    grep -q '^threads: [2-9]' out || die "the task has only one thread"
    ends_with 0 "hdfs://$folder/parts" --top 1000
    client pagerank -q parts --top 1000 --threads 1 | cmp - out || die "the ranks differ"

    echo 7 | gzip >>parts/part-04.gz
    client hadoop fs -put -f parts/part-04.gz "$folder/parts"
    ends_with 2 "hdfs://$folder/parts"
    mentions log "part-04.gz, line 1000001"
}

no_file_is_decoded_by_hadoop_if_we_can_decode_it() {
    mkdir -p own
    # Over WebHDFS, Java's gzip reader may take the end of a member for the end of the file.
    tangle 100000 | split -l 400 --filter gzip >own/members.gz
    printf 'SEQ\t1\n' >own/first.dat
    printf 'Object\t1\n' >own/second.dat
    # A zstd frame with one block that is stored as it is.
    printf '\x28\xb5\x2f\xfd\x20\x04\x21\x00\x00z\t1\n' >own/third.zst
    client hadoop fs -put own "$folder"
    ends_with 0 "${quick[@]}" "webhdfs://namenode:9870$folder/own"
    mentions log "200,003 links"
    client pagerank -q own | cmp - out || die "the ranks differ"

    # Hadoop must not split this file, whose name does not say that it is compressed.
    gzip <edges >packed
    client hadoop fs -put packed "$folder"
    ends_with 0 "${quick[@]}" "${small_splits[@]}" --iterations 1 --reducers 2 "hdfs://$folder/packed"
    compare out <(client pagerank -q --iterations 1 edges) 1e-12
}

quoted_line_breaks_with_a_local_side_file() {
    ends_with 0 "${quick[@]}" "$data/quot*/*.csv" --nodes data/nodes
    within_bound out --nodes data/nodes edges
}

a_large_result_comes_in_ordered_parts() {
    local equation=(--damping 0.001 --nodes nodes)
    ends_with 0 "${quick[@]}" "${equation[@]}" --iterations 1 --block-memory 1 --reducers 2 "$data/large" \
        -o "hdfs://$folder/large-ranks"
    client hadoop fs -test -s "$folder/large-ranks/part-00001" || die "the result has only one part"
    client hadoop fs -cat "$folder/large-ranks/part-*" >ranks
    LC_ALL=C sort -c -t $'\t' -k 2,2gr -k 1,1 ranks || die "the parts are not in order"
    within_bound ranks "${equation[@]}" data/large
}

top_of_many_plain_reducers() {
    ends_with 0 "${quick[@]}" --iterations 1 --reducers 25 --top 3 "$data/large"
    local max_delta
    max_delta=$(reported max_delta)
    [[ $max_delta == [0-9]* ]] || die "the report has no max delta"
    [ "$(wc -l <out)" -eq 3 ] || die "the result does not have three lines"
    client pagerank -q --iterations 1 --top 3 --report report data/large >expected
    [ "$(cut -f 1 out)" = "$(cut -f 1 expected)" ] || die "the best three differ"
    [ "${max_delta:0:11}" = "$(reported max_delta | cut -c 1-11)" ] || die "the max delta differs"
}

each_query_has_its_own_bound() {
    local label node bound
    printf 'lonely\tlonely\nlinked\t7\n' >queries
    ends_with 0 "${quick[@]}" --reducers 1 --queries queries --nodes data/nodes "$data/large" -o "hdfs://$folder/queries"
    client hadoop fs -cat "$folder/queries/part-*" >all
    while read -r label node; do
        bound=$(grep -A 1 "\"label\": \"$label\"" report | sed -n 's/.*"error_bound": //p')
        sed -n "s/^$label"$'\t//p' all >ranks
        client pagerank verify -q --ranks ranks --source "$node" --nodes data/nodes data/large \
            --tolerance "$(awk -v bound="$bound" 'BEGIN { print bound + 1e-12 }')" || die "$label is not within $bound"
        echo "$bound" >>bounds
    done <queries
    [ "$(sort -u bounds | wc -l)" -eq 2 ] || die "the queries share one bound"
}

exports_are_read_where_they_lie() {
    local name
    mkdir -p exports/{spark,mixed}
    sed 's/.*/(&)/' edges | split -l 250 - exports/spark/part-
    { tr , '\001' <edges | sed 's/$/.0/' && printf '7\001\\N\n8\001NULL\n'; } >exports/hive
    { printf ' dst | src\n-----+-----\n' && sed 's/\(.*\),\(.*\)/ \2 | \1/' edges && echo "(600 rows)"; } >exports/psql
    cp edges exports/mixed/a
    client pagerank -q edges >exports/mixed/earlier
    client hadoop fs -put exports "$folder"
    for name in spark psql hive; do
        ends_with 0 "${quick[@]}" "hdfs://$folder/exports/$name"
        within_bound out edges
    done
    mentions log "first link" "2 rows with a null" "whole numbers"
    ends_with 0 "${quick[@]}" "${small_splits[@]}" --iterations 1 --reducers 2 "hdfs://$folder/exports/hive"
    compare out <(client pagerank -q --iterations 1 edges) 1e-12
    ends_with 2 "${quick[@]}" "hdfs://$folder/exports/mixed"
    mentions log "mixed/earlier"
}

what_cannot_be_read_is_refused() {
    ends_with 2 "$data/wide"
    mentions log UTF-16 iconv
    ends_with 2 "$data/missing"
    mentions log "does not exist"
}

a_task_s_own_error_comes_back_from_yarn() {
    ends_with 2 -D mapreduce.map.maxattempts=2 "$data/late"
    mentions log "data/late, line 240001" "yarn logs -applicationId application_"
    ! grep -q "^.at org" log || die "a Java trace was shown"
}

a_task_that_outgrows_its_container_gets_a_larger_one() {
    # These long names compress far better than the planner assumes, so the planned container is too small. Links
    # alone would not do, because a task can keep those on its disk.
    awk 'BEGIN { tail = sprintf("%1000s", ""); gsub(/ /, "x", tail); for (i = 0; i < 450000; i++) print i "a" tail "\t" i "b" tail }' |
        gzip -1 >dense.gz
    client hadoop fs -put dense.gz "$folder"
    ends_with 0 "hdfs://$folder/dense.gz" --top 1 -o "hdfs://$folder/dense-ranks"
    mentions log "planning again" "450,000 links"
    client hadoop fs -test -s "$folder/dense-ranks/part-00000" || die "the second plan wrote no result"
}

one_task_tries_first_if_the_estimate_is_a_little_too_large() {
    # The start of this file promises twice as many nodes as it has, because its second half repeats the first.
    awk 'BEGIN { for (i = 0; i < 1200000; i++) print "n" i % 600000 "\tn" (i + 1) % 600000 }' >twice
    client hadoop fs -put twice "$folder"
    ends_with 0 "${quick[@]}" --block-memory 80 "hdfs://$folder/twice" --dry-run
    mentions out "one task tries first"
    ends_with 0 "${quick[@]}" --block-memory 80 "hdfs://$folder/twice" --top 1
    [ "$(reported jobs)" = 1 ] || die "the run took $(reported jobs) jobs"
}

one_task_gives_way_to_blocks_if_its_nodes_cannot_fit() {
    awk 'BEGIN { for (i = 0; i < 3000000; i++) print i "\t" (i + 1) % 3000000 }' >cycle
    client hadoop fs -put cycle "$folder"
    ends_with 0 "${quick[@]}" --block-memory 80 "hdfs://$folder/cycle" --top 1
    mentions log "planning again with more blocks" "3,000,000 nodes"
}

a_program_that_cannot_run_is_named() {
    mkdir -p foreign
    printf '\177ELF\2\1\1\0(((\n' | tee foreign/mapper >foreign/reducer
    client env PAGERANK_TASK_DIR=foreign pagerank --engine hadoop edges 2>log && die "the run exited with code 0"
    mentions log "cannot run on the nodes"
}

a_resource_manager_that_does_not_answer_is_named() {
    # Nothing listens on this port in the client's own container.
    ends_with 1 -D yarn.resourcemanager.address=127.0.0.1:9 edges
    mentions log "does not answer"
}

enter_scratch
write_data
seq 20000 30000 >nodes
client hadoop fs -mkdir -p "$folder"
client hadoop fs -put data "$folder"

[ $# -gt 0 ] || set -- one_job_gives_the_memory_engine_s_bytes headers_and_odd_names_across_splits quoted_line_breaks_with_a_local_side_file \
    compressed_parts_are_read_in_order_on_several_threads no_file_is_decoded_by_hadoop_if_we_can_decode_it \
    a_large_result_comes_in_ordered_parts top_of_many_plain_reducers each_query_has_its_own_bound \
    exports_are_read_where_they_lie what_cannot_be_read_is_refused a_task_s_own_error_comes_back_from_yarn a_program_that_cannot_run_is_named \
    one_task_tries_first_if_the_estimate_is_a_little_too_large one_task_gives_way_to_blocks_if_its_nodes_cannot_fit \
    a_task_that_outgrows_its_container_gets_a_larger_one a_resource_manager_that_does_not_answer_is_named
run_cases "$@"
