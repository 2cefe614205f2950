"""Runs Spark GraphX on local cores, for as many rounds as textbook PageRank needs."""

import statistics
from pathlib import Path

import numpy as np

import reference
from bench import Bench, python
from graphx import CORES
from rows import Row, Tables, figure, notes, peak_memory


def tables(bench: Bench) -> Tables:
    """Compares the memory engine with GraphX on 2 local cores. Needs Java 17 or later."""
    graph = bench.subject()
    rounds, output = bench.plain_rounds(graph), bench.scratch / "graphx.tsv"
    # GraphX drops dangling rank and rescales at the end. It converges to our ranks, but by other steps.
    expected = reference.after_rounds(graph, rounds, leak=True)
    expected /= expected.sum()
    started = []

    def check(path: Path) -> float:
        started.append(float(Path(f"{path}.seconds").read_text()))
        return reference.check(path, expected, reference.ROUNDING)

    theirs = bench.repeated(
        f"GraphX {graph.name}", [*python("graphx.py"), graph.text, rounds, output], output, check
    )
    error = np.abs(reference.read_ranks(output, graph.nodes) - reference.exact(graph)).sum()
    ours = bench.in_memory(graph)
    note = notes(
        f"{rounds} rounds on {CORES} local cores leave an error of {error:.1e}. "
        f"It takes {figure(statistics.median(started))} s without Spark's start and stop."
    )
    work = f"In memory, {graph.name}"
    return {
        "graphx": [
            Row(work, "pagerank", ours.seconds, peak_memory(ours)),
            Row(work, "GraphX", theirs.seconds, peak_memory(theirs) | note),
        ]
    }
