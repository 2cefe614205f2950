#!/usr/bin/env bash
# A Hadoop cluster in Docker: HDFS, YARN and the history server. See docs/docker.md.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
# These three values must match docker/compose.yaml.
image=pagerank-hadoop
network=pagerank-cluster
max_workers=4
project=pagerank

usage() {
    cat <<'USAGE'
Usage: scripts/cluster.sh COMMAND

  up [WORKERS]      Build what is needed, start the cluster and wait until a job can run.
                    WORKERS is 1 to 4; by default a running cluster keeps its size, and a new one gets 1.
  exec COMMAND...   Run a command in a client container, in the current folder.
  status            List the running services; exit 1 if there are none.
  down [--purge]    Stop the cluster. HDFS is kept unless purged.
  compose ARGS...   Run compose on the cluster, as in `compose logs namenode`.

  PROFILE           tuned, stock or secure. By default a running cluster keeps its profile, and a new one is tuned.
  BASE_IMAGE        The Java 17 image to build on.
  SKIP_BUILD=1      Use the programs in target/static/ without rebuilding them.
USAGE
}

say() { echo "cluster.sh: $*" >&2; }

die() {
    say "$*"
    exit 1
}

misuse() {
    say "$*"
    usage >&2
    exit 2
}

need_docker() {
    command -v docker >/dev/null || die "docker is not on the PATH; install Docker first"
    docker version >/dev/null 2>&1 || die "no Docker engine answers; start Docker, or set DOCKER_HOST"
}

compose() {
    local program=(docker compose)
    if ! docker compose version >/dev/null 2>&1; then
        command -v docker-compose >/dev/null || die "found neither 'docker compose' nor 'docker-compose'; install one"
        program=(docker-compose)
    fi
    COMPOSE_PROFILES=workers "${program[@]}" --project-name "$project" --file "$root/docker/compose.yaml" "$@"
}

# Prints the names of the running services that pass the given `docker ps` filters.
services() {
    docker ps --filter "label=com.docker.compose.project=$project" "$@" \
        --format '{{.Label "com.docker.compose.service"}}' | sort
}

# Prints the profile of the running cluster, or nothing if the cluster is down.
running_profile() {
    docker ps --filter "label=com.docker.compose.project=$project" --format "{{.Label \"$network.profile\"}}" | sed -n 1p
}

# Maven runs outside the image build, so that its cache and mirror settings apply.
fetch_hadoop() {
    cmp -s pom.xml target/fetched && return
    say "fetching Hadoop"
    rm -rf target
    if command -v mvn >/dev/null; then
        mvn --batch-mode --quiet package
    else
        docker run --rm --user "$(id -u):$(id -g)" --volume "$PWD:/src" --workdir /src --entrypoint mvn \
            "${MAVEN_IMAGE:-maven:3-eclipse-temurin-17}" --batch-mode --quiet -Duser.home=/tmp package
    fi
    cp pom.xml target/fetched
}

# Builds the image only if its inputs changed. A rebuild can give a new image id, which would restart every service.
build_image() (
    cd "$root/docker"
    inputs=$({ echo "${BASE_IMAGE:-}" && cat Dockerfile pom.xml classes.txt.gz bin/* conf/*.* conf/*/*; } | cksum)
    built=$(docker image inspect --format '{{.Config.Labels.inputs}}' "$image" 2>/dev/null) || true
    [ "$built" != "$inputs" ] || return 0
    fetch_hadoop
    say "building the image"
    docker build --tag "$image" --label "inputs=$inputs" ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} .
)

wait_until_healthy() {
    local service running healthy deadline=$((SECONDS + 300))
    for service in "$@"; do
        while healthy=$(services --filter health=healthy) && ! grep -qx "$service" <<<"$healthy"; do
            running=$(services)
            if ! grep -qx "$service" <<<"$running" || [ $SECONDS -ge $deadline ]; then
                compose logs --tail 30 "$service"
                die "$service did not start; the end of its log is above"
            fi
            sleep 1
        done
    done
}

up() {
    local workers=${1:-} running present n wanted=(namenode resourcemanager historyserver) surplus=()
    [[ $# -le 1 && (-z $workers || $workers == [1-$max_workers]) ]] ||
        misuse "up takes a number of workers from 1 to $max_workers, not '$*'"
    need_docker
    running=$(services)
    present=$(running_profile)
    export PROFILE=${PROFILE:-${present:-tuned}}
    [ -f "$root/docker/conf/$PROFILE/core-site.xml" ] || misuse "PROFILE is '$PROFILE'; set it to tuned, stock or secure"
    if [ -z "$workers" ]; then
        workers=$(sed -n -e 's/^datanode//p' -e 's/^nodemanager//p' <<<"$running" | sort -n | tail -n 1)
        workers=${workers:-1}
    fi
    for ((n = 1; n <= max_workers; n++)); do
        if [ $n -le "$workers" ]; then
            wanted+=("datanode$n" "nodemanager$n")
        elif grep -q "$n\$" <<<"$running"; then
            surplus+=("datanode$n" "nodemanager$n")
        fi
    done

    mkdir -p "$root/target/static"
    [ "${SKIP_BUILD:-0}" != 0 ] || "$root/scripts/build-static.sh"
    build_image
    [ "${present:-$PROFILE}" = "$PROFILE" ] || down
    if [ "$PROFILE" = secure ]; then
        compose up --detach kdc
        wait_until_healthy kdc
    fi
    [ ${#surplus[@]} -eq 0 ] || compose stop "${surplus[@]}"
    compose up --detach "${wanted[@]}"
    wait_until_healthy "${wanted[@]}"
    compose run --rm -T client timeout 120 bash -c \
        'hdfs dfsadmin -safemode wait >/dev/null && hadoop fs -mkdir -p /user/hadoop' </dev/null ||
        die "HDFS does not accept writes; see 'scripts/cluster.sh compose logs namenode'"
    say "ready with $workers worker(s); jobs are listed at http://127.0.0.1:${RESOURCEMANAGER_PORT:-8088}"
}

# Prints a --mount value. Docker reads it as a CSV record, so the paths are quoted in case they contain commas.
bind() {
    local quote='"'
    echo "type=bind,\"source=${1//$quote/$quote$quote}\",\"target=${2//$quote/$quote$quote}\""
}

run_in_client() {
    [ $# -gt 0 ] || misuse "exec needs a command"
    local profile here inside options
    profile=$(running_profile 2>/dev/null) || need_docker
    [ -n "$profile" ] || die "the cluster is not up; run 'scripts/cluster.sh up'"
    here=$(pwd -P)
    # A folder that would hide the container's own system appears under /host instead.
    case $here/ in
    // | /usr/ | /opt/ | /var/ | /usr/share/ | /usr/bin/* | /usr/sbin/* | /usr/lib* | /bin/* | /sbin/* | \
        /lib/* | /lib64/* | /etc/* | /proc/* | /sys/* | /dev/ | /opt/hadoop/* | /opt/java/* | /opt/pagerank/*)
        inside=/host${here%/}
        ;;
    *) inside=$here ;;
    esac
    options=(--mount "$(bind "$here" "$inside")" --workdir "$inside")
    [[ $root/ == "$inside"/* ]] || options+=(--mount "$(bind "$root" "$root"),readonly")
    # A terminal merges stderr into stdout and rewrites line ends, so the container gets one only if
    # none of the three streams is redirected.
    if [ -t 0 ] && [ -t 1 ] && [ -t 2 ]; then options+=(--tty); fi

    # Signals are sent to the whole process group, as Ctrl-C does. A script that waits for a child would
    # otherwise not react until the child ends.
    mkdir -p "$root/target/static"
    exec docker run --rm --interactive --init --env TINI_KILL_PROCESS_GROUP=1 \
        --network "$network" --user "$(id -u):$(id -g)" --security-opt no-new-privileges --log-driver none \
        --label "$network.client" --env NUM_REDUCERS --env HADOOP_CLIENT_OPTS --env HADOOP_OPTS \
        --env "HADOOP_CONF_DIR=/opt/hadoop/etc/$profile" \
        --mount "$(bind "$root/target/static" /opt/pagerank/bin),readonly" "${options[@]}" "$image" "$@"
}

status() {
    need_docker
    services | grep . || die "the cluster is not up"
}

down() {
    [[ $* == "" || $* == --purge ]] || misuse "down takes only --purge, not '$*'"
    need_docker
    # A client that is still attached would keep the network from being removed.
    docker ps --quiet --filter "label=$network.client" | while read -r client; do
        docker rm --force "$client" >/dev/null || true
    done
    compose down --remove-orphans ${1:+--volumes}
}

command=${1:-}
[ $# -eq 0 ] || shift
case $command in
up) up "$@" >&2 ;;
exec) run_in_client "$@" ;;
status) status ;;
down) down "$@" ;;
compose) compose "$@" ;;
-h | --help | help) usage ;;
"") misuse "name a command" ;;
*) misuse "unknown command '$command'" ;;
esac
