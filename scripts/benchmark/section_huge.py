"""Graphs of up to a billion links, generated straight into HDFS and ranked once each."""

import json
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bench import Bench, generator
from client import Client, connect
from measure import Command, say
from rows import Row, Tables, figure

# The graph is split into parts of the size that an earlier job in a pipeline would write.
GENERATE = """set -o pipefail; hadoop fs -mkdir "$0" &&
generate "$1" "$2" | split -d -C 200M --filter "hadoop fs -put - $0/\\$FILE" - part-"""


@contextmanager
def task_peaks() -> Iterator[list[int]]:
    """Collects the peak memory of each task in kilobytes. A Linux host sees the tasks in its own /proc."""
    peaks, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            for path in Path("/proc").glob("[0-9]*/status"):
                with suppress(OSError, KeyError):
                    fields = dict(line.split(":", 1) for line in path.read_text().splitlines())
                    if fields["Name"].strip().startswith("pagerank-"):
                        peaks.append(int(fields["VmHWM"].split()[0]))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()


def ranked(bench: Bench, client: Client, name: str, links: str, options: Command) -> Row:
    output = f"{links}-ranks{len(options)}"
    command: Command = ["pagerank", "--engine", "hadoop", links, "-o", output, "--report", "report.json"]
    with task_peaks() as peaks:
        seconds, _ = client.timed([*command, *options])
    report = json.loads((client.folder / "report.json").read_text())
    verifying_seconds, _ = client.timed(["pagerank", "verify", links, "--ranks", output])
    megabytes = max(peaks) / 1024
    bench.record(name, options=options, seconds=seconds, megabytes=megabytes, report=report)
    details = {
        "Links": f"{report['edges']:,}",
        "Jobs": str(report["jobs"]),
        "Largest task": f"{figure(megabytes)} MB" if megabytes else "Not visible",
        "Verifying": f"{figure(verifying_seconds)} s",
    }
    shown = f"pagerank, {report['reducers']} reducers" if options else "pagerank"
    return Row(f"From HDFS to HDFS, {name}", shown, seconds, details)


def measure(bench: Bench, shape: str, scale: int, runs: list[Command]) -> list[Row]:
    shutil.copy(generator(), bench.bin)
    scale -= bench.shrink
    name = f"R-MAT {scale}" if shape == "rmat" else f"{shape.title()} {scale}"
    with connect(bench.scratch) as client:
        say(f"preparing {name}")
        links = f"{client.hdfs}/links"
        client.timed(["bash", "-c", GENERATE, links, shape, scale])
        return [ranked(bench, client, name, links, options) for options in runs]


def rmat_24_tables(bench: Bench) -> Tables:
    """Ranks 268 million links in one block and in four. Needs the cluster."""
    return {"cluster-24": measure(bench, "rmat", 24, [[], ["--reducers", 4]])}


def rmat_26_tables(bench: Bench) -> Tables:
    """Ranks a billion links. Needs the cluster and 30 GB of disk."""
    return {"cluster-26": measure(bench, "rmat", 26, [[]])}


def frontier_tables(bench: Bench) -> Tables:
    """Ranks a crawl in which nine nodes out of ten are dangling. Needs the cluster."""
    return {"cluster-frontier": measure(bench, "frontier", 21, [[], ["--reducers", 4]])}
