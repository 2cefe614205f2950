#!/usr/bin/env bash
# Ranks on the Docker cluster with HDFS and YARN secured by Kerberos. The cluster stays up afterwards,
# with the secure profile.
#
#     tests/kerberos.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

equation=(--damping 0.2)
in_blocks=("${equation[@]}" --tolerance 0.02 --reducers 2)
links=hdfs://$folder/links

a_client_without_a_ticket_is_told_to_get_one() {
    launcher=(bash -c 'kdestroy && exec "$@"' bash)
    ends_with 1 "$links"
    mentions log kinit
}

one_task_reads_the_graph_with_its_job_s_tokens() {
    ends_with 0 "$links" -o "hdfs://$folder/ranks"
    client hadoop fs -cat "$folder/ranks/*" | cmp - <(client pagerank -q links) || die "the ranks differ"
}

a_ticket_expires_between_rounds() {
    # The short-lived ticket is issued just before round 2, so the test does not depend on how long a round takes.
    wrap_hadoop <<'WRAPPER'
[[ $* == *"round 2 "* ]] && sleep 5 && kinit -l 2s -k -t /opt/kerberos/keytab hadoop && sleep 10
exec hadoop "$@"
WRAPPER
    launcher=("${wrapped[@]}")
    # The space in the folder's name keeps the block files out of the distributed cache, so the tasks
    # must read them with their own credentials.
    ends_with 1 "${in_blocks[@]}" --work-dir "$folder/my work" "$links"
    mentions log kinit
    resume
    within_bound out "${equation[@]}" links
}

PROFILE=secure "$cluster" up
enter_scratch
tangle 200 >links
client hadoop fs -mkdir -p "$folder"
client hadoop fs -put links "$folder"

[ $# -gt 0 ] || set -- a_client_without_a_ticket_is_told_to_get_one one_task_reads_the_graph_with_its_job_s_tokens \
    a_ticket_expires_between_rounds
run_cases "$@"
