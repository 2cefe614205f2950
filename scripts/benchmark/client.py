"""Runs commands in the Docker cluster's client container, which can see the scratch folder."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench import ROOT
from measure import Command, run, shell_words

CLUSTER = ROOT / "scripts/cluster.sh"

# Commands are timed inside the container, so that the container's start is not counted.
TIMED = """export PATH="$PWD/bin:$PATH" TIMEFORMAT=%R
{ time "$@" 2>&3; } 3>&2 2>seconds"""

# This wrapper comes before `hadoop` on the PATH, and records each job's JVM options and arguments.
RECORDER = """#!/bin/sh
[ "$1" != jar ] || printf '%s\\0' "${HADOOP_CLIENT_OPTS:-}" "$@" >"$(mktemp "${0%/*}/../jobs/XXXXXX")"
exec "$HADOOP_HOME/bin/hadoop" "$@"
"""


@dataclass(frozen=True)
class Job:
    client_options: str
    arguments: list[str]


@dataclass(frozen=True)
class Client:
    folder: Path
    hdfs: str

    def timed(self, command: Command) -> tuple[float, str]:
        """The command's wall time and its standard error."""
        log = run([CLUSTER, "exec", "bash", "-c", TIMED, "timed", *command], cwd=self.folder).stderr
        return float((self.folder / "seconds").read_text()), log

    def fs(self, *arguments: str) -> None:
        self.timed(["hadoop", "fs", *arguments])

    def streaming(self, arguments: Command) -> tuple[float, str]:
        return self.timed(["bash", "-c", f'hadoop jar "$HADOOP_STREAMING_JAR" {shell_words(arguments)}'])

    def fetch(self, folder: str) -> Path:
        """A job's part files, joined in order."""
        self.timed(["bash", "-c", 'hadoop fs -cat "$0/part-*" >fetched.tsv', folder])
        return self.folder / "fetched.tsv"

    def recorded(self, command: Command) -> tuple[float, list[Job]]:
        """The command's wall time, and the jobs that it submitted, in order."""
        jobs, recorder = self.folder / "jobs", self.folder / "bin/hadoop"
        jobs.mkdir()
        recorder.write_text(RECORDER)
        recorder.chmod(0o755)
        seconds, _ = self.timed(command)
        paths = sorted(jobs.iterdir(), key=lambda path: path.stat().st_mtime_ns)
        records = [path.read_text().split("\0")[:-1] for path in paths]
        recorder.unlink()
        shutil.rmtree(jobs)
        return seconds, [Job(fields[0], fields[1:]) for fields in records]


@contextmanager
def connect(folder: Path) -> Iterator[Client]:
    """A client with a folder of its own in HDFS, which is removed afterwards."""
    client = Client(folder, f"hdfs:///tmp/benchmark-{folder.name}")
    client.fs("-mkdir", "-p", client.hdfs)
    try:
        yield client
    finally:
        client.fs("-rm", "-r", "-skipTrash", client.hdfs)
