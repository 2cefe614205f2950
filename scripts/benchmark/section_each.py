"""Compares a ranking from every node with other tools in CPU time, and checks how it scales."""

import json
import os
import resource
import statistics
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyarrow import csv

import graphs
import reference
from bench import HERE, Bench
from graphs import Graph
from measure import Command, Failure, measure, run, say
from reference import Ranks
from rows import Row, Tables, figure, notes

TOP, UNSEEN_TOP, SEED = 20, 10, 1
CHECKED_SOURCES, TIMED_SOURCES = 64, 1024
# A smaller rank need not be listed, and a node within this factor of the last true entry is as good as it.
NEGLIGIBLE, TIE = 1e-9, 0.99
NETWORKIT_THRESHOLD = 1e-5
PYG_THRESHOLDS = [1e-3, 3e-4, 1e-4, 3e-5]
# PyTorch is large, so it is not among the requirements. This variable names a Python that has it.
PYG_PYTHON = "BENCHMARK_PYG_PYTHON"


@dataclass(frozen=True)
class Truth:
    """The exact ranks from some sources, with 0 for each node that a list may not have."""

    ranks: Mapping[int, Ranks]
    top: int

    def precision(self, lists: Mapping[int, Sequence[int]]) -> float:
        """The share of the expected rows that hold one of the true best nodes."""
        hits = expected = 0
        for source, ranks in self.ranks.items():
            best = np.sort(ranks[ranks > NEGLIGIBLE])[-self.top :]
            if len(best):
                good = {node for node in lists[source][: self.top] if ranks[node] >= TIE * best[0]}
                hits, expected = hits + min(len(good), len(best)), expected + len(best)
        return hits / expected


def sample(graph: Graph, limit: int | None = None) -> list[int]:
    """Random nodes that have out-links. The first of them are checked."""
    linking = np.unique(graph.pairs()[:, 0])[:limit]
    return [int(node) for node in np.random.default_rng(SEED).permutation(linking)[:TIMED_SOURCES]]


def truth_of(graph: Graph, sources: list[int], top: int) -> Truth:
    checked = sources[:CHECKED_SOURCES]
    ranks = dict(zip(checked, reference.personalized(graph, checked).T.copy(), strict=True))
    for source, own in ranks.items():
        own[source] = 0
    return Truth(ranks, top)


def cost(bench: Bench, what: str, options: Command) -> tuple[float, dict[str, str]]:
    """The median CPU seconds of `pagerank`, and the column for its memory. The result is in `lists.tsv`."""
    files: Command = ["-o", bench.scratch / "lists.tsv"]
    seconds, megabytes = [], 0.0
    for _ in range(bench.repeats):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        megabytes = measure([bench.bin / "pagerank", "-q", *options, *files]).megabytes
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
        bench.record(f"pagerank, {what}", cpu_seconds=seconds[-1], megabytes=megabytes)
    return statistics.median(seconds), {"Peak memory": f"{figure(megabytes)} MB"}


def ours(bench: Bench, work: str, options: Command, truth: Truth, first_node: int = 0) -> tuple[Row, float]:
    """Measures `--each` and checks its errors. Returns its row and its precision."""
    report = bench.scratch / "report.json"
    seconds, memory = cost(bench, work, [*options, "--each", "--top", truth.top, "--report", report])
    columns = csv.ReadOptions(autogenerate_column_names=True)
    table = csv.read_csv(bench.scratch / "lists.tsv", columns, csv.ParseOptions(delimiter="\t"))
    queries, nodes, ranks, errors = (column.to_numpy() for column in table.columns)
    lists = {}
    for source, exact in truth.ranks.items():
        own = np.flatnonzero(queries == source)
        lists[source] = nodes[own] + first_node
        if not (np.abs(exact[lists[source]] - ranks[own]) <= errors[own] + reference.ROUNDING).all():
            raise Failure(f"{work}: a rank in the list of {source} is not within its error")
    summary, precision = json.loads(report.read_text())["lists"], truth.precision(lists)
    note = f"Median error {np.median(errors / ranks):.1%} of the rank; "
    note += f"{summary['proven'] / summary['queries']:.0%} of the lists proven"
    return Row(
        work, "pagerank", seconds, {"Precision": f"{precision:.3f}", **memory, **notes(note)}
    ), precision


def peer(python: str, arguments: Command) -> list[tuple[float, list[list[int]]]]:
    # Idle threads would add to its CPU time.
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    answers = json.loads(run([python, HERE / "peer_each.py", *arguments], env=env).stdout)
    return [(seconds, lists) for seconds, lists in answers]


def related(bench: Bench, graph: Graph, with_peers: bool) -> list[Row]:
    sources, work = sample(graph), f"Top {TOP} of every node, {graph.name}"
    truth = truth_of(graph, sources, TOP)
    own_row, own_precision = ours(bench, work, [graph.text], truth)
    rows = [own_row]
    linking = len(np.unique(graph.pairs()[:, 0]))

    def ask(python: str, tool: str, thresholds: list[float]) -> None:
        """Adds the tool's row for the loosest threshold that is about as precise as we are."""
        arguments: Command = [tool, graph.folder / "links.bin", TOP, json.dumps(sources), *thresholds]
        for threshold, (seconds, lists) in zip(thresholds, peer(python, arguments), strict=True):
            precision = truth.precision(dict(zip(sources, lists, strict=True)))
            bench.record(f"{tool} at {threshold:g}, {work}", cpu_seconds=seconds, precision=precision)
            if precision >= min(own_precision, 0.99) or threshold == thresholds[-1]:
                note = f"Threshold {threshold:g}; scaled from {len(sources):,} sources"
                details = {"Precision": f"{precision:.3f}", **notes(note)}
                rows.append(Row(work, tool, seconds * linking / len(sources), details))
                return

    if with_peers:
        ask(sys.executable, "NetworKit", [NETWORKIT_THRESHOLD])
        if PYG_PYTHON in os.environ:
            ask(os.environ[PYG_PYTHON], "PyTorch Geometric", PYG_THRESHOLDS)
        else:
            say(f"skipping PyTorch Geometric, because {PYG_PYTHON} is not set")
    return rows


def recommended(bench: Bench, pairs: NDArray[np.int64]) -> list[Row]:
    ratings = np.column_stack([np.unique(ids, return_inverse=True)[1] for ids in pairs.T]).astype(np.int32)
    table = graphs.cached(bench.scratch / "ratings", "ratings", lambda: [ratings])
    users = int(ratings[:, 0].max()) + 1
    links = ratings + np.array([0, users], dtype=np.int32)
    graph = graphs.cached(bench.scratch / "two-way", "ratings", lambda: [links, links[:, ::-1]])
    truth = truth_of(graph, sample(graph, users), UNSEEN_TOP)
    for user, ranks in truth.ranks.items():
        ranks[:users] = ranks[links[links[:, 0] == user, 1]] = 0
    work = f"{UNSEEN_TOP} unseen items for each of {users:,} users, {len(ratings):,} ratings"
    sides = ["--bipartite", "--from-side", "left", "--to-side", "right", "--exclude-linked"]
    own_row, _ = ours(bench, work, [table.text, *sides], truth, users)
    runs = [
        peer(sys.executable, ["NumPy", table.folder / "links.bin", UNSEEN_TOP])[0]
        for _ in range(bench.repeats)
    ]
    for seconds, _ in runs:
        bench.record(f"NumPy, {work}", cpu_seconds=seconds)
    precision = truth.precision(dict(enumerate(np.array(runs[0][1]) + users)))
    details = {"Precision": f"{precision:.3f}", **notes("Exact; without reading and writing")}
    return [own_row, Row(work, "dense inverse in NumPy", statistics.median(s for s, _ in runs), details)]


def scaling(bench: Bench, graph: Graph) -> list[Row]:
    def row(work: str, name: str, options: Command) -> Row:
        return Row(work, name, *cost(bench, f"{work}, {name}", options))

    ten = (graph.pairs() + copy * graph.nodes for copy in range(10))
    copies = graphs.cached(bench.scratch / "copies", f"ten copies of {graph.name}", lambda: ten)
    work, each = f"Top {TOP} of every node, {graph.name}", ["--each", "--top", str(TOP)]
    rows = [row(work, "one copy", [graph.text, *each]), row(work, "ten copies", [copies.text, *each])]

    tiny, queries = bench.scratch / "ring.tsv", bench.scratch / "queries.tsv"
    tiny.write_text("".join(f"{node}\t{(node + 1) % 5}\n" for node in range(5)))
    for count in 25_000 >> bench.shrink, 250_000 >> bench.shrink:
        queries.write_text("".join(f"q{query}\t{query % 5}\n" for query in range(count)))
        options: Command = [tiny, "--queries", queries, "--top", 1, "--engine", "pipe", "--threads", 1]
        rows.append(row("`--queries` on `pipe`, five nodes", f"{count:,} queries", options))
    return rows


def tables(bench: Bench) -> Tables:
    """Compares --each with NetworKit, PyTorch Geometric and a dense inverse."""
    small = [graphs.given(bench.cache, path) for path in bench.more_graphs] + [bench.rmat(14)]
    rows = [row for graph in bench.given() for row in related(bench, graph, True)]
    rows += [row for graph in small for row in related(bench, graph, not rows and graph is small[-1])]
    if bench.ratings:
        rows += recommended(bench, np.loadtxt(bench.ratings, dtype=np.int64, ndmin=2))
    return {"each": rows, "each-scaling": scaling(bench, min(small, key=lambda graph: graph.links))}
