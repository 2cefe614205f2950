"""Compares runs that stream their links from disk with runs in memory, and with WebGraph."""

import json
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np

from bench import ROOT, Bench, Report, generator
from graphs import Graph
from measure import Command, Cost, Failure, measure, median, run, shell_words
from rows import Row, Tables, figure, notes, peak_memory

WEBGRAPH_VERSION = "0.5.0"
# The size of Common Crawl's host graph of April to June 2026.
HOSTS = 247_000_000
HOSTS_CAP_MEGABYTES = 8192


def stored_links(report: Report) -> dict[str, str]:
    """The size of the links on disk. Fails if the run did not stream them."""
    if "bytes_on_disk" not in report:
        raise Failure("a run with a cap kept its links in memory")
    return {"Stored links": f"{figure(report['bytes_on_disk'] / report['edges'])} bytes a link"}


def webgraph(bench: Bench, graph: Graph, work: str) -> list[Row]:
    """Times one conversion and one ranking. WebGraph ranks the transpose, and counts a repeated link once."""
    root, basename = ROOT / "target/webgraph", bench.scratch / "transpose"
    programs = ["--bin", "webgraph", "--bin", "webgraph-rank"]
    run(["cargo", "install", "--locked", f"webgraph-cli@{WEBGRAPH_VERSION}", *programs, "--root", root])
    convert: Command = [root / "bin/webgraph", "from", "arcs", basename, "--num-nodes", graph.nodes]
    reading = shell_words([*convert, "--source-column", 1, "--target-column", 0])
    values, ranks = bench.scratch / "webgraph.txt", bench.scratch / "webgraph.tsv"
    steps = [
        measure(["bash", "-c", f'exec {reading} <"$0"', graph.text]),
        measure([root / "bin/webgraph", "build", "ef", basename]),
        measure([root / "bin/webgraph-rank", "pagerank", basename, "--output", values]),
    ]
    np.savetxt(ranks, np.column_stack([np.arange(graph.nodes), np.loadtxt(values)]), "%d\t%.17g")
    run([bench.bin / "pagerank", "verify", graph.text, "--dedup", "--ranks", ranks])
    whole = Cost(sum(step.seconds for step in steps), max(step.megabytes for step in steps))
    bench.record(f"WebGraph {graph.name}", steps=[asdict(step) for step in steps])
    stored_bytes = basename.with_suffix(".graph").stat().st_size
    stored = {"Stored links": f"{figure(stored_bytes / graph.links)} bytes a link"}
    return [
        Row(work, "WebGraph", whole.seconds, peak_memory(whole) | stored | notes("One run")),
        Row(work, "WebGraph, already converted", steps[-1].seconds, peak_memory(steps[-1])),
    ]


def with_and_without_cap(bench: Bench, graph: Graph, work: str, engine: Command, cap: int) -> list[Row]:
    capped: Command = [*engine, "--block-memory", cap]
    turns = [[bench.ours(graph, engine), bench.ours(graph, capped)] for _ in range(bench.repeats)]
    free_cost, capped_cost = (median([turn[side][0] for turn in turns]) for side in (0, 1))
    report = turns[-1][1][1]
    if report["jobs"] > 1:
        raise Failure(f"{graph.name} took {report['jobs']} jobs with a cap of {cap} MB")
    details = peak_memory(capped_cost) | stored_links(report)
    return [
        Row(work, "pagerank", free_cost.seconds, peak_memory(free_cost)),
        Row(work, f"pagerank, `--block-memory {cap}`", capped_cost.seconds, details),
    ]


def tables(bench: Bench) -> Tables:
    """Compares links on disk with links in memory, and with WebGraph."""
    large, large_cap = bench.rmat(22), max(192 >> bench.shrink, 8)
    # A given graph gets room for its nodes, but not for its links.
    caps = [(graph, 8 + (56 * graph.nodes >> 20)) for graph in bench.given()] + [(large, large_cap)]
    rows = []
    for graph, cap in caps:
        work = f"Memory engine, {graph.name}"
        rows += with_and_without_cap(bench, graph, work, [], cap) + webgraph(bench, graph, work)
    rows += with_and_without_cap(bench, large, f"On `pipe`, {large.name}", ["--engine", "pipe"], large_cap)
    return {"disk": rows}


@contextmanager
def disk_use() -> Iterator[list[int]]:
    """Collects, once a second, by how many bytes the free space for temporary files has shrunk."""
    folder, done = tempfile.gettempdir(), threading.Event()
    free_before, used = shutil.disk_usage(folder).free, [0]

    def watch() -> None:
        while not done.wait(1):
            used.append(free_before - shutil.disk_usage(folder).free)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield used
    finally:
        done.set()
        watcher.join()


def hosts_tables(bench: Bench) -> Tables:
    """Ranks and verifies a graph of the size of Common Crawl's hosts. Needs 45 GB of disk."""
    generate = shell_words([generator(), "hosts", HOSTS >> bench.shrink])
    cap: Command = ["--block-memory", max(HOSTS_CAP_MEGABYTES >> bench.shrink, 16)]
    ranks, report_file = bench.scratch / "ranks.tsv", bench.scratch / "report.json"

    def piped(what: str, arguments: Command) -> tuple[float, dict[str, str]]:
        pagerank = shell_words([bench.bin / "pagerank", *arguments])
        with disk_use() as used:
            cost = measure(["bash", "-o", "pipefail", "-c", f"{generate} | {pagerank}"])
        bench.record(what, **asdict(cost), disk_bytes=max(used))
        return cost.seconds, peak_memory(cost) | {"Peak disk": f"{figure(max(used) / 2**30)} GB"}

    ranking_seconds, ranking = piped("hosts", ["-", "-o", ranks, "--report", report_file, *cap])
    report = json.loads(report_file.read_text())
    bench.record("hosts", report=report)
    verifying_seconds, verifying = piped("verify hosts", ["verify", "-", "--ranks", ranks])
    work = f"{report['nodes']:,} hosts, {report['edges']:,} links"
    shape = notes(f"{report['dangling'] / report['nodes']:.0%} dangling; {report['rounds']} rounds")
    return {
        "hosts": [
            Row(work, f"`{shell_words(cap)}`", ranking_seconds, ranking | stored_links(report) | shape),
            Row(work, "`pagerank verify`", verifying_seconds, verifying),
        ]
    }
