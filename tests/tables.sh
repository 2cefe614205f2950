#!/usr/bin/env bash
# Tests Parquet, labels, filters and result formats in HDFS on the Docker cluster, which must be up.
# The host's `python3` needs pyarrow.
#
#     tests/tables.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

quick=(-D mapreduce.framework.name=local)
data=hdfs://$folder/data

write_data() {
    mkdir -p data/cc/{edges,vertices} data/lines/day={1,2}
    tangle 20000 >edges
    split -n l/3 --filter "gzip >data/cc/edges/\$FILE.txt.gz" edges part-
    seq 0 19999 | sed 's/.*/&\tcom.host&/' | split -l 7000 --filter "gzip >data/cc/vertices/\$FILE.txt.gz" - part-
    awk '{ print "{\"src\":" $1 ",\"dst\":" $2 ",\"ok\":true}\n{\"src\":1,\"dst\":2,\"ok\":false}" }' edges >data/lines/day=1/part
    echo damaged >data/lines/day=2/part
    echo '<gexf><graph><nodes><node id="a" label="Ann"/></nodes><edges><edge source="a" target="b"/></edges></graph></gexf>' | xz >data/graph
    python3 - <<'PYTHON'
import random
import pyarrow as pa, pyarrow.csv as csv, pyarrow.parquet as pq
links = csv.read_csv("edges", csv.ReadOptions(column_names=["src", "dst"]), csv.ParseOptions(delimiter="\t"))
days = links.append_column("day", [[row % 3 for row in range(len(links))]])
pq.write_to_dataset(pa.concat_tables([days, pa.table({"src": [7], "dst": [-1], "day": [9]})]), "data/days", ["day"])
# Nearly all of this file is a column that the ranking does not need.
wide = links.add_column(1, "html", [[random.randbytes(1000) for _ in range(len(links))]])
pq.write_table(wide, "data/one wide.parquet", row_group_size=10_000)
pq.write_table(pa.table({"id": range(20000), "host": [f"com.host{n}" for n in range(20000)]}), "data/hosts")
PYTHON
}

# fetch FOLDER: downloads a result, and writes it to `ranks` as tab-separated lines. pyarrow reads the
# parts if they are Parquet or CSV.
fetch() {
    rm -rf fetched
    client hadoop fs -get "$folder/$1" fetched
    [ "$(find fetched -type f ! -name 'part-*' ! -name '.*' | sort | xargs)" = "fetched/_PAGERANK fetched/_SUCCESS" ] ||
        die "$1 holds other files"
    if [ -f fetched/part-00000 ]; then
        cat fetched/part-* >ranks
    else
        python3 -c 'import sys, pyarrow.dataset as ds
for row in ds.dataset("fetched", format=sys.argv[1]).to_table().to_pylist(): print(*row.values(), sep="\t")' "${1##*.}" >ranks
    fi
    LC_ALL=C sort -c -s -t $'\t' -k 2,2gr ranks || die "$1 is not in order"
}

are_labelled() { awk -F '\t' '$3 != "com.host" $1 { bad = 1 } END { exit bad || !NR }' ranks || die "a label is wrong or missing"; }

common_crawl_s_shape_takes_one_job() {
    ends_with 0 "$data/cc/edges" --labels "$data/cc/vertices" --source com.host7 -o "hdfs://$folder/cc" --html page
    [ "$(reported jobs)" = 1 ] || die "one block took $(reported jobs) jobs"
    fetch cc
    are_labelled
    within_bound ranks --source 7 edges
    mentions page com.host7
}

labels_are_joined_on_the_cluster() {
    local equation=(--damping 0.001 --source com.host7)
    ends_with 0 "$data/cc/edges" --labels "$data/cc/vertices" "${equation[@]}" --tolerance 1e-2 --reducers 2 --block-memory 2 \
        -o "hdfs://$folder/joined.parquet" --output-format parquet
    fetch joined.parquet
    are_labelled
    within_bound ranks "${equation[@]}" --labels data/cc/vertices edges
}

plain_rounds_with_labels_a_page_and_csv_in_parts() {
    seq 0 19999 >nodes
    local options=(--iterations 1 --source com.host7 --damping 0.5 --dedup --nodes nodes)
    ends_with 0 "${quick[@]}" "$data/cc/edges" --labels "$data/hosts" "${options[@]}" --reducers 2 --block-memory 1 \
        -o "hdfs://$folder/parts.csv" --output-format csv --html page
    fetch parts.csv
    [ -f fetched/part-00001.csv ] || die "the result has only one part"
    are_labelled
    client pagerank -q edges --labels data/hosts "${options[@]}" --html expected-page >expected
    compare ranks expected 1e-12
    mentions expected-page 'td class=dim' '<rect'
    cmp <(grep 'td class=dim\|<rect' page) <(grep 'td class=dim\|<rect' expected-page) || die "the pages differ"
}

partitions_are_skipped_and_rows_filtered() {
    ends_with 0 "${quick[@]}" "$data/days" --where 'day!=9' --reverse --output-format jsonl -o ranks
    mentions log Parquet "1 file"
    within_bound ranks --reverse edges
    ends_with 0 "${quick[@]}" "$data/lines" --where day=1 --where ok=true --output-format parquet -o "hdfs://$folder/one.parquet"
    mentions log "left out 40,000 rows"
    fetch one.parquet
    within_bound ranks edges
    ends_with 2 "${quick[@]}" "$data/lines/day=1" --where ok=yes
    mentions log "'false', 'true'"
}

a_large_parquet_file_is_read_in_ranges() {
    local ranges=(-D mapreduce.input.fileinputformat.split.minsize=15000000)
    # Records what the client downloads. Tasks on YARN do not go through this wrapper.
    wrap_hadoop <<'SCRIPT'
set -o pipefail
hadoop "$@" | tee -a received
SCRIPT
    launcher=("${wrapped[@]}")
    ends_with 0 "${ranges[@]}" "$data/one wide.parquet" --iterations 1 --reducers 2
    compare out <(client pagerank -q --iterations 1 edges) 1e-12
    [ -s received ] || die "the wrapper recorded no download"
    [ "$(wc -c <received)" -lt 5000000 ] || die "the client got $(wc -c <received) bytes"
    launcher=()
    ends_with 0 "${quick[@]}" "${ranges[@]}" -D fs.viewfs.impl=switched.Off "$data/one wide.parquet"
    within_bound out edges
}

other_formats_pass_through_the_client() {
    ends_with 0 "${quick[@]}" "$data/graph"
    mentions log "through this machine" GEXF
    mentions out Ann
}

enter_scratch
write_data
client hadoop fs -mkdir -p "$folder"
client hadoop fs -put data "$folder"

[ $# -gt 0 ] || set -- common_crawl_s_shape_takes_one_job partitions_are_skipped_and_rows_filtered \
    other_formats_pass_through_the_client a_large_parquet_file_is_read_in_ranges \
    plain_rounds_with_labels_a_page_and_csv_in_parts labels_are_joined_on_the_cluster
run_cases "$@"
