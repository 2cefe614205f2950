"""Counts the rounds that a run needs. Unlike times, the counts do not depend on the machine."""

import json
from collections.abc import Callable

import numpy as np

import graphs
import reference
import shapes
from bench import Bench
from graphs import Graph, Links
from measure import Command, run
from rows import Row, Tables

DAMPINGS = [0.99, 0.999, 0.9999, 0.99999]
MAX_ROUNDS = 10_000


def rounds_on_pipe(bench: Bench, graph: Graph) -> Row:
    counts = {"Plain rounds": str(bench.plain_rounds(graph))}
    for heading, reducers in ("1 reducer", 1), ("4 reducers", 4), ("9 reducers", 9):
        _, report = bench.ours(graph, ["--engine", "pipe", "--reducers", reducers])
        counts[heading] = str(report["rounds"])
    return Row(graph.name, "", None, counts)


def rounds_by_damping(bench: Bench, graph: Graph, source: int | None) -> Row:
    output, report_file = bench.scratch / "ranks.tsv", bench.scratch / "report.json"
    command: Command = [bench.bin / "pagerank", graph.text, "-q", "-o", output, "--report", report_file]
    teleport = reference.uniform(graph)
    if source is not None:
        command = [*command, "--source", source]
        teleport = (np.arange(graph.nodes) == source).astype(float)
    counts = {}
    for damping in DAMPINGS:
        run([*command, "--damping", damping, "--max-iterations", MAX_ROUNDS])
        residual = reference.check_residual(output, graph, teleport, damping)
        rounds = json.loads(report_file.read_text())["rounds"]
        bench.record(f"{graph.name} at {damping}", rounds=rounds, residual=residual)
        counts[f"d = {damping}"] = f"{rounds:,}"
    return Row(graph.name, "", None, counts)


def hard_shapes(bench: Bench) -> list[Graph]:
    """Graphs through which rank spreads slowly. Every node but node 0 has a shuffled id."""
    small, large = (max(nodes >> bench.shrink, 2) for nodes in (20_000, 1_000_000))
    sides = [max(side >> (bench.shrink // 2), 2) for side in (141, 600)]
    cliques = max(300 >> bench.shrink, 2)

    def shuffled(name: str, make: Callable[..., Links], *size: int) -> Graph:
        folder = bench.cache / "-".join([make.__name__, *map(str, size)])
        return graphs.cached(folder, name, lambda: [shapes.shuffled(make(*size))])

    return [
        shuffled(f"Path of {small:,} nodes", shapes.path, small),
        *(shuffled(f"Ternary tree of {nodes:,} nodes", shapes.tree, nodes) for nodes in (small, large)),
        *(shuffled(f"Directed torus, {side} by {side}", shapes.torus, side) for side in sides),
        *(shuffled(f"Grid, {side} by {side}", shapes.grid, side) for side in sides),
        shuffled(f"Ring of {cliques} cliques of 60 nodes", shapes.ring_of_cliques, cliques, 60),
    ]


def tables(bench: Bench) -> Tables:
    """Counts the rounds with several reducers, and on hard graphs at high damping."""
    on_pipe = [bench.subject(), *(graphs.given(bench.cache, path) for path in bench.more_graphs)]
    from_one_source = [rounds_by_damping(bench, graph, source=0) for graph in hard_shapes(bench)]
    without_source = [rounds_by_damping(bench, graph, source=None) for graph in bench.given()]
    return {
        "convergence": [rounds_on_pipe(bench, graph) for graph in on_pipe],
        "convergence-hard": from_one_source + without_source,
    }
