#!/usr/bin/env bash
# Writes classes.txt.gz: the classes that a client, an application master and its tasks load. The
# image turns them into a class-data archive. Run this script, with the cluster up, after you change
# Hadoop's version.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

record=-XX:DumpLoadedClassList=/tmp/classes-%p.txt
{
    # shellcheck disable=SC2016 # The client's shell expands these.
    HADOOP_CLIENT_OPTS=$record ../scripts/cluster.sh exec bash -ec '{
        hadoop fs -put pom.xml "$1-in"
        hadoop jar "$HADOOP_STREAMING_JAR" -D mapreduce.job.maps=1 -D "yarn.app.mapreduce.am.command-opts=$2" \
            -D "mapreduce.map.java.opts=$2" -D "mapreduce.reduce.java.opts=$2" \
            -input "$1-in" -output "$1-out" -mapper cat -reducer cat
        hadoop jar "$HADOOP_STREAMING_JAR" -D mapreduce.framework.name=local \
            -input "$1-in" -output "$1-local" -mapper cat -reducer cat
        hadoop fs -rm -r "$1-*"
    } >&2; cat /tmp/classes-*.txt' bash "classes-$RANDOM" "$record" </dev/null
    ../scripts/cluster.sh compose exec -T nodemanager1 bash -c 'cat /tmp/classes-*.txt && rm /tmp/classes-*.txt'
} | sed -e '/^#/d' -e 's/ id: .*//' -e '/ source: /d' | LC_ALL=C sort -u | gzip -9n >classes.txt.gz
