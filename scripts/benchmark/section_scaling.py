"""How the time grows with ten times the nodes and links."""

import statistics

import graphs
import reference
from bench import Bench, round_seconds
from graphs import Graph
from measure import Command
from rows import Row, Tables

PLAIN_ROUNDS = 3


def seconds(bench: Bench, graph: Graph) -> dict[str, float]:
    def per_round(options: Command, expected: reference.Ranks | None = None) -> float:
        reports = (
            bench.ours(graph, ["--engine", "pipe", *options], expected)[1] for _ in range(bench.repeats)
        )
        return statistics.median(map(round_seconds, reports))

    stepped = reference.after_rounds(graph, PLAIN_ROUNDS)
    return {
        "A whole run in memory": bench.in_memory(graph).seconds,
        "A plain round on `pipe`": per_round(["--iterations", PLAIN_ROUNDS], stepped),
        "A block round on `pipe`, 4 reducers": per_round(["--reducers", 4]),
    }


def tables(bench: Bench) -> Tables:
    """Compares a graph with one of ten times the size, in memory and on pipe."""
    large = bench.rmat(20)
    small = graphs.generated(bench.cache, round((1 << (20 - bench.shrink)) / 10))
    times = {graph: seconds(bench, graph) for graph in (small, large)}
    rows = [
        Row(work, f"{graph.links:,} links", times[graph][work]) for work in times[small] for graph in times
    ]
    return {"scaling": rows}
