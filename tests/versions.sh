#!/usr/bin/env bash
# Tests other releases of Hadoop in the local runner, and S3 through `hadoop-aws` and an emulator on loopback.
# Needs Java, Maven, Python and the programs in target/static, but no Docker.
#
#     tests/versions.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

cache=$root/target/hadoop-versions
equation=(--damping 0.2)
in_blocks=("${equation[@]}" --tolerance 0.02 --reducers 2)
server=

client() { "$@" </dev/null; }

# use_hadoop VERSION [ARTIFACT...]: makes that release the `hadoop` on the PATH.
use_hadoop() {
    local artifact
    export HADOOP_HOME=$cache/$1
    export HADOOP_CONF_DIR=$HADOOP_HOME/etc/hadoop
    PATH=$root/target/static:$HADOOP_HOME/bin:$PATH
    [ ! -x "$HADOOP_HOME/bin/hadoop" ] || return 0
    mkdir -p "$HADOOP_HOME"/{bin,share/hadoop/tools/lib} "$HADOOP_CONF_DIR"
    {
        echo "<project><modelVersion>4.0.0</modelVersion><groupId>a</groupId><artifactId>a</artifactId><version>1</version><dependencies>"
        for artifact in client streaming "${@:2}"; do
            echo "<dependency><groupId>org.apache.hadoop</groupId><artifactId>hadoop-$artifact</artifactId><version>$1</version></dependency>"
        done
        echo "</dependencies></project>"
    } >"$HADOOP_HOME/pom.xml"
    mvn --batch-mode --quiet --file "$HADOOP_HOME/pom.xml" -DoutputDirectory=share/hadoop/lib \
        org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies
    mv "$HADOOP_HOME"/share/hadoop/lib/hadoop-streaming-* "$HADOOP_HOME/share/hadoop/tools/lib"
    cp "$root/docker/conf/log4j.properties" "$HADOOP_CONF_DIR"
    echo "<configuration/>" >"$HADOOP_CONF_DIR/core-site.xml"
    cp "$root/docker/bin/hadoop" "$HADOOP_HOME/bin"
}

# rank_every_way URI: ranks in one block, in several blocks and with plain rounds, keeping files under URI.
rank_every_way() {
    gzip <links >links.gz
    hadoop fs -mkdir -p "$1"
    hadoop fs -put links.gz "$1"
    ends_with 0 "$1/links.gz" -o "$1/one"
    hadoop fs -cat "$1/one/part-*" | cmp - <(pagerank -q links) || die "the ranks differ"
    ends_with 0 "${in_blocks[@]}" --work-dir "$1/work" "$1/links.gz" -o "$1/several"
    hadoop fs -cat "$1/several/part-*" >ranks
    within_bound ranks "${equation[@]}" links
    ends_with 0 --iterations 1 --reducers 2 links
    compare out <(pagerank -q --iterations 1 links) 1e-12
}

hadoop_2_10() {
    use_hadoop 2.10.2
    rank_every_way "file://$PWD/2"
}

hadoop_3_3() {
    use_hadoop 3.3.5 aws
    rank_every_way "file://$PWD/3"
}

start_s3() {
    [ -x "$cache/s3/bin/moto_server" ] || { python3 -m venv "$cache/s3" && "$cache/s3/bin/pip" install --quiet 'moto[s3]==5.1.*' flask flask-cors; }
    port=$(python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
    "$cache/s3/bin/moto_server" --host 127.0.0.1 --port "$port" >s3.log 2>&1 &
    server=$!
    wait_for curl --silent --fail --noproxy '*' --output /dev/null --request PUT "http://127.0.0.1:$port/bucket"

    local setting
    export HADOOP_CONF_DIR=$PWD/conf
    mkdir conf
    cp "$root/docker/conf/log4j.properties" conf
    {
        echo "<configuration>"
        for setting in "endpoint=http://127.0.0.1:$port" endpoint.region=us-east-1 path.style.access=true access.key=test secret.key=test \
            aws.credentials.provider=org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider; do
            echo "<property><name>fs.s3a.${setting%%=*}</name><value>${setting#*=}</value></property>"
        done
        echo "</configuration>"
    } >conf/core-site.xml
}

s3_and_a_move_that_is_cut() {
    use_hadoop 3.3.5 aws
    start_s3
    rank_every_way s3a://bucket/data
    # On S3, a move copies the files in name order. This wrapper fails after the first names, which start with `_`.
    wrap_hadoop <<'WRAPPER'
[[ $* == *" -mv "*/cut ]] || exec hadoop "$@"
hadoop fs -mkdir "${*: -1}" && hadoop fs -cp "${*: -2:1}/_*" "${*: -1}"
exit 1
WRAPPER
    launcher=("${wrapped[@]}")
    ends_with 1 links -o s3a://bucket/cut
    hadoop fs -ls s3a://bucket/cut >listing
    ! grep _SUCCESS listing || die "an incomplete result has a _SUCCESS file"
    launcher=()
    ends_with 0 links -o s3a://bucket/cut
    hadoop fs -cat 's3a://bucket/cut/part-*' s3a://bucket/cut/_SUCCESS | cmp - <(pagerank -q links) || die "the ranks differ"
}

enter_scratch
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT
tangle 200 >links

[ $# -gt 0 ] || set -- hadoop_2_10 hadoop_3_3 s3_and_a_move_that_is_cut
run_cases "$@"
