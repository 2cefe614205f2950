"""Compares many personalized rankings in one run with one call to igraph for each."""

import multiprocessing
import statistics
import time
from collections.abc import Iterator
from itertools import islice
from operator import length_hint
from pathlib import Path
from typing import Any

import numpy as np

import peer
import reference
from bench import Bench
from graphs import Graph
from measure import Command, Failure, say
from reference import TOLERANCE, Ranks
from rows import Row, Tables, notes

QUERIES, TOP, SEED = 64, 10, 1
TIMEOUT_SECONDS = 30


def check_top(path: Path, sources: list[int], expected: Ranks) -> float:
    """Checks each query's values, and that no better node is left out. Returns the largest error."""
    lines = [line.split("\t") for line in path.read_text().splitlines()]
    errors = []
    for source, column in zip(sources, expected.T, strict=True):
        listed = {int(node): float(rank) for label, node, rank in lines if label == f"q{source}"}
        what, ranks, best = (
            f"query {source} in {path}",
            np.array([*listed.values()]),
            np.sort(column)[::-1][:TOP],
        )
        if len(listed) != len(best):
            raise Failure(f"{what} lists {len(listed)} nodes, not {len(best)}")
        errors.append(reference.require_close(what, ranks, column[list(listed)]))
        reference.require_close(what, ranks, best, TOLERANCE + reference.ROUNDING)
    return max(errors)


LOADED: dict[Path, Any] = {}


def call_igraph(graph: Path, source: int) -> tuple[float, Ranks]:
    """Runs in a worker process, which loads the graph once."""
    if graph not in LOADED:
        LOADED[graph] = peer.load_igraph("own", str(graph))
    started = time.perf_counter()
    ranks = LOADED[graph].personalized_pagerank(reset_vertices=source)
    return time.perf_counter() - started, np.array(ranks)


def until_stuck(graph: Graph, sources: Iterator[int]) -> Iterator[tuple[int, tuple[float, Ranks]]]:
    """Has one worker process rank from each source in turn, and stops at the first timeout."""
    with multiprocessing.get_context("spawn").Pool(1) as worker:
        for source in sources:
            try:
                yield source, worker.apply_async(call_igraph, (graph.text, source)).get(TIMEOUT_SECONDS)
            except multiprocessing.TimeoutError:
                say(f"igraph did not finish for the source {source} within {TIMEOUT_SECONDS} s")
                return


def ask_igraph(graph: Graph, candidates: list[int]) -> dict[int, tuple[float, Ranks]]:
    """The time and the answer for the first QUERIES sources for which igraph finishes.

    Its solver sometimes hangs, and not always on the same source. The time of such a call is not counted.
    """
    answers: dict[int, tuple[float, Ranks]] = {}
    waiting = iter(candidates)
    while len(answers) < QUERIES and length_hint(waiting):
        answers.update(until_stuck(graph, islice(waiting, QUERIES - len(answers))))
    return answers


def tables(bench: Bench) -> Tables:
    """Compares 64 personalized queries with igraph."""
    graph = bench.subject()
    linking = np.unique(graph.pairs()[:, 0])
    candidates = [int(node) for node in np.random.default_rng(SEED).permutation(linking)[: 2 * QUERIES]]
    runs = [ask_igraph(graph, candidates)]
    sources = list(runs[0])
    runs += [ask_igraph(graph, sources) for _ in range(bench.repeats - 1)]
    exact = reference.personalized(graph, sources)
    answers = np.column_stack([ranks for _, ranks in runs[0].values()])
    column = dict(zip(sources, exact.T, strict=True))
    for run in runs:
        error = max(reference.require_close("igraph", ranks, column[s]) for s, (_, ranks) in run.items())
        seconds = sum(seconds for seconds, _ in run.values())
        bench.record(f"igraph, queries on {graph.name}", seconds=seconds, error=error)
    theirs = sum(statistics.median(run[s][0] for run in runs if s in run) for s in sources)

    queries, output = bench.scratch / "queries.tsv", bench.scratch / "top.tsv"
    queries.write_text("".join(f"q{source}\t{source}\n" for source in sources))
    command: Command = [
        bench.bin / "pagerank",
        graph.text,
        "-q",
        "--queries",
        queries,
        "--top",
        TOP,
        "-o",
        output,
    ]
    ours = bench.repeated(
        f"pagerank, queries on {graph.name}",
        command,
        output,
        lambda path: max(check_top(path, sources, expected) for expected in (exact, answers)),
    )
    work = f"{len(sources)} personalized queries, top {TOP}, {graph.name}"
    note = "Only its calls, on a graph that is already loaded."
    if stuck := candidates.index(sources[-1]) + 1 - len(sources):
        note += f" Sources replaced because it did not finish in {TIMEOUT_SECONDS} s: {stuck}."
    return {
        "queries": [
            Row(work, "pagerank", ours.seconds, notes("The whole process")),
            Row(work, "igraph", theirs, notes(note)),
        ]
    }
