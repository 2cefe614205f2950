#!/usr/bin/env bash
# Ranks a small graph on real HDFS and YARN in three ways, and compares each with the memory engine.
# A cluster that was already up is left running.
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/cluster-harness.sh"

say() { echo "smoke.sh: $*" >&2; }

# Prints how many YARN applications have succeeded. Jobs in Hadoop's local mode do not count.
succeeded() {
    client yarn application -list -appStates FINISHED 2>yarn.log | awk '/SUCCEEDED/ { n++ } END { print n + 0 }'
}

# on_yarn COMMAND...: runs the command in a client container, and fails unless it ran a job on YARN.
on_yarn() {
    local before after
    before=$(succeeded)
    client "$@" || die "$1 exited with $?"
    after=$(succeeded)
    [ "$after" -gt "$before" ] || die "$1 ran no job on YARN; is Hadoop in local mode?"
}

best_first() {
    LC_ALL=C awk -F '\t' 'NR > 1 && $2 + 0 > last { exit 1 } { last = $2 + 0 }' "$1" || die "$1 is not in rank order"
}

"$cluster" status >/dev/null 2>&1 || stop_cluster=true
enter_scratch
"$cluster" up
cp "$root/examples/citations.tsv" links
client pagerank -q --iterations 1 links >one-round
# The max delta of this graph is 0.093 in round 1 and 0.075 in round 2, so the loop must stop by itself
# after two jobs. If it does not, it reaches MAX_ROUNDS and exits with code 3.
two_rounds_delta=0.08
client pagerank -q --max-delta $two_rounds_delta links >two-rounds
client pagerank -q --tolerance 1e-10 links >exact
# With a low damping factor, the run on two reducers needs only a few jobs.
client pagerank -q --tolerance 1e-10 --damping 0.2 links >exact-low
client hadoop fs -mkdir "$folder"
client hadoop fs -put links "$folder"

say "the loop of own-loop.sh, on 3 reducers"
on_yarn env ENGINE=hadoop NUM_REDUCERS=3 MAX_DELTA=$two_rounds_delta MAX_ROUNDS=2 \
    "$root/scripts/own-loop.sh" links "$folder/loop" >from-loop
compare from-loop two-rounds 1e-12
best_first from-loop

say "a diff of two rounds in HDFS"
code=0
client pagerank diff --max-delta $two_rounds_delta "hdfs://$folder/loop/state0" "hdfs://$folder/loop/state1" \
    >changes || code=$?
[ $code = 3 ] || die "pagerank diff exited with $code, not 3"
cut -f 1,4 changes >after-round-1
compare after-round-1 one-round 1e-12

say "a driven run from HDFS to HDFS"
on_yarn pagerank --engine hadoop --reducers 2 --damping 0.2 --tolerance 1e-3 \
    "hdfs://$folder/links" -o "hdfs://$folder/ranks"
client hadoop fs -test -e "$folder/ranks/_SUCCESS" || die "$folder/ranks has no _SUCCESS"
client hadoop fs -cat "$folder/ranks/part-*" >from-hdfs
# Each limit is the run's tolerance plus the tolerance of the reference ranks.
compare from-hdfs exact-low 1.0000001e-3
best_first from-hdfs

say "a driven run with no options"
on_yarn pagerank --engine hadoop links >by-default
compare by-default exact 1.0001e-6
best_first by-default

say "passed"
