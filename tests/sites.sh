#!/usr/bin/env bash
# Reproduces settings and failures of real Hadoop sites on the Docker cluster, which must be up.
#
#     tests/sites.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

quick=(-D mapreduce.framework.name=local)
equation=(--damping 0.2)
in_blocks=("${equation[@]}" --tolerance 0.02 --reducers 2)
links=hdfs://$folder/links

a_client_that_prints_warnings_and_logs_little() {
    wrap_hadoop <<'WRAPPER'
echo "[0.001s][warning][perf,memops] Cannot use file /tmp/hsperfdata_hadoop/7 because it is locked by another process"
hadoop "$@" && printf '7\t8\n'
WRAPPER
    # shellcheck disable=SC2016 # The client's shell expands this.
    client bash -c 'cp -R "$HADOOP_CONF_DIR" conf'
    echo "export HADOOP_ROOT_LOGGER=WARN,console" >conf/hadoop-env.sh
    launcher=(env "HADOOP_CONF_DIR=$PWD/conf" "${wrapped[@]}")
    ends_with 0 "${quick[@]}" "$links"
    client pagerank -q links | cmp - out || die "one block's ranks differ from the memory engine's"
    # The second run reads the first one's journal.
    for _ in 1 2; do
        ends_with 0 "${quick[@]}" "${in_blocks[@]}" --work-dir "$folder/noisy" --keep-rounds "$links"
        within_bound out "${equation[@]}" links
    done
    mentions log "resuming after round"
}

a_site_s_collector_locale_and_largest_container() {
    local blocks site=(-D yarn.app.mapreduce.am.admin-command-opts=-XX:+UseG1GC -D mapreduce.map.java.opts=-XX:+UseG1GC
        -D mapreduce.map.env=LC_ALL=C -D mapreduce.reduce.env=LC_ALL=C)
    client hadoop fs -cp "$links" "$folder/données"
    for blocks in 1 2; do
        ends_with 0 "${site[@]}" "${in_blocks[@]}" --reducers $blocks --block-memory 100000 \
            --work-dir "$folder/répertoire" "hdfs://$folder/données"
        mentions log "more than a task can get"
        within_bound out "${equation[@]}" links
    done
    ends_with 1 -D mapreduce.map.memory.mb=100000 "$links"
    mentions log "largest container has 8192 MB"
}

a_site_s_jvm_options_reach_the_jvm_that_reads() {
    # Only a JVM that has the property site.namenode can find the name node of this name service.
    # shellcheck disable=SC2016 # Hadoop expands these.
    local site=(-D dfs.nameservices=site -D dfs.ha.namenodes.site=a -D 'dfs.namenode.rpc-address.site.a=${site.namenode}'
        -D dfs.client.failover.proxy.provider.site=org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider
        -D site.opts=-Dsite.namenode=namenode:8020 -D 'mapred.child.java.opts=-Xms4g ${site.opts}')
    launcher=(env HADOOP_CLIENT_OPTS=-Dsite.namenode=namenode:8020)
    ends_with 0 "${site[@]}" "hdfs://site$folder/links"
    within_bound out links
}

a_glob_passes_over_hidden_folders() {
    mkdir -p table/{day,_logs,.tmp}
    cp links table/day
    echo "stray link" | tee table/_logs/history table/.tmp/part >table/day/_README
    client hadoop fs -put table "$folder"
    ends_with 0 "${quick[@]}" "hdfs://$folder/table/*"
    within_bound out links
}

one_path_on_two_file_systems() {
    printf '1\t1\n2\t3\n' >day1
    client hadoop fs -mkdir -p "$PWD"
    client hadoop fs -cp "$links" "$PWD/day1"
    ends_with 0 "${quick[@]}" --iterations 1 --reducers 2 "hdfs://$PWD/day1" --initial "file://$PWD/day1"
    client hadoop fs -rm -r "$PWD" >/dev/null
    client pagerank -q --iterations 1 links --initial day1 >expected
    compare out expected 1e-12
}

a_mount_table_and_a_name_service() {
    local names=(-D "fs.viewfs.mounttable.site.link./data=hdfs://namenode:8020$folder" -D dfs.nameservices=twin
        -D "dfs.ha.namenodes.twin=a,b" -D dfs.namenode.rpc-address.twin.a=namenode:8020
        -D dfs.namenode.rpc-address.twin.b=namenode:8020
        -D dfs.client.failover.proxy.provider.twin=org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider)
    ends_with 0 "${names[@]}" viewfs://site/data/links -o "hdfs://twin$folder/by-service"
    ends_with 0 "${names[@]}" "${quick[@]}" "${in_blocks[@]}" --work-dir viewfs://site/data/work "hdfs://twin$folder/links" \
        -o viewfs://site/data/by-table
    client hadoop fs -cat "$folder/by-table/*" >ranks
    within_bound ranks "${equation[@]}" links
    client hadoop fs -cat "$folder/by-service/*" | cmp - <(client pagerank -q links) || die "the ranks differ"
}

hadoop_s_own_checksum_error_costs_no_round() {
    wrap_hadoop <<'WRAPPER'
[[ $* == *"round 2 "* ]] || exec hadoop "$@"
echo "Error: org.apache.hadoop.fs.ChecksumException: Checksum Error" >&2
exit 1
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 1 "${quick[@]}" "${in_blocks[@]}" "$links"
    mentions log "its own checksum"
    resume
    within_bound out "${equation[@]}" links
}

the_cluster_goes_away_under_a_run_without_a_work_folder() {
    wrap_hadoop <<'WRAPPER'
# The pause gives the driver time to store the journal of round 1, as the start of a real job would.
[[ $* == *"round 2 "* ]] && sleep 5 && touch away
[ -e away ] || exec hadoop "$@"
echo "Call From client to namenode:8020 failed: java.net.ConnectException: Connection refused" >&2
exit 1
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 1 "${quick[@]}" "${in_blocks[@]}" "$links"
    mentions log "does not answer"
    resume
    within_bound out "${equation[@]}" links
}

a_client_that_loses_contact_has_its_job_killed() {
    wrap_hadoop <<'WRAPPER'
[ "$1" = jar ] || exec hadoop "$@"
hadoop "$@" 2>client-log &
until grep -q "Running job" client-log; do sleep 0.1; done
kill -KILL $!
cat client-log >&2
exit 5
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 1 "$links"
    mentions log "killed job_"
}

an_output_that_cannot_be_written_is_refused_before_any_job() {
    wrap_hadoop <<'WRAPPER'
[ "$1" != jar ] || touch ran
exec hadoop "$@"
WRAPPER
    launcher=(env HADOOP_USER_NAME=guest "${wrapped[@]}")
    ends_with 2 "$links" -o "hdfs://$folder/theirs"
    mentions log "cannot write the output" "Permission denied"
    [ ! -e ran ] || die "a job was started"
}

a_heartbeat_that_fails_is_reported() {
    wrap_hadoop <<'WRAPPER'
[[ $* == *.heartbeat && $* == *" -cp "* ]] && touch failed && echo "cp: quota exceeded" >&2 && exit 1
while [[ $1 = jar && ! -e failed ]]; do sleep 0.2; done
exec hadoop "$@"
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 0 "${quick[@]}" --iterations 1 --work-dir "$folder/beating" links
    mentions log "heartbeat failed" "quota exceeded"
}

neither_small_files_nor_reducers_cost_a_jvm_each() {
    wrap_hadoop <<'WRAPPER'
echo "$1" >>calls
exec hadoop "$@" 2> >(tee -a jobs >&2)
WRAPPER
    launcher=("${wrapped[@]}")
    mkdir small
    split -l 2 links small/
    client hadoop fs -put small "$folder"
    ends_with 0 "${quick[@]}" --iterations 1 --reducers 25 "hdfs://$folder/small"
    compare out <(client pagerank -q --iterations 1 links) 1e-12
    mentions calls fs
    mentions jobs "number of splits:"
    # In the local runner, each task also calls `hadoop` once, to store its sums.
    [ "$(grep -c '^fs' calls)" -lt 50 ] || die "$(grep -c '^fs' calls) calls of hadoop fs"
    ! grep -E 'number of splits:[0-9]{2}' jobs || die "a job had a mapper for each file"
}

enter_scratch
tangle 200 >links
client hadoop fs -mkdir -p "$folder"
client hadoop fs -put links "$folder"

[ $# -gt 0 ] || set -- a_client_that_prints_warnings_and_logs_little a_site_s_collector_locale_and_largest_container \
    a_site_s_jvm_options_reach_the_jvm_that_reads \
    a_glob_passes_over_hidden_folders one_path_on_two_file_systems a_mount_table_and_a_name_service \
    hadoop_s_own_checksum_error_costs_no_round the_cluster_goes_away_under_a_run_without_a_work_folder \
    a_client_that_loses_contact_has_its_job_killed an_output_that_cannot_be_written_is_refused_before_any_job \
    a_heartbeat_that_fails_is_reported neither_small_files_nor_reducers_cost_a_jvm_each
run_cases "$@"
