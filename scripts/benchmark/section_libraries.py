"""Compares whole runs with igraph and NetworKit, each with its fastest settings."""

import json
from contextlib import suppress
from functools import partial

import numpy as np

import peer
import reference
from bench import Bench, python
from graphs import Graph
from measure import Command, Cost, Failure, TimedOut, median
from rows import ONE_THREAD, Row, Tables, notes, peak_memory, serial_share

# At high damping, igraph's solvers may never finish.
TIMEOUT_SECONDS = 120


def loosest_tolerance(graph: Graph) -> float:
    """NetworKit stops when a step is small. Finds the largest such limit that is still accurate enough."""
    loaded, exact = peer.load_networkit("numpy", str(graph.text)), reference.exact(graph)
    # Each step is at most DAMPING times the one before, so these tolerances try every number of rounds.
    tolerance = 100 * reference.TOLERANCE
    while tolerance > reference.TOLERANCE / 100:
        if (
            np.abs(peer.rank_networkit(loaded, tolerance) - exact).sum() + reference.ROUNDING
            <= reference.TOLERANCE
        ):
            return tolerance
        tolerance *= reference.DAMPING
    raise Failure(f"NetworKit does not reach the accuracy on {graph.name}")


def has_repeats(graph: Graph) -> bool:
    return bool((np.diff(np.sort(graph.pairs().view(np.int64).ravel())) == 0).any())


def at_best(
    bench: Bench, graph: Graph, tool: str, loaders: list[str], tolerance: float = 0
) -> tuple[Cost, str]:
    """Returns the tool's cost with its fastest loader, and the name of that loader."""
    output, exact = bench.scratch / f"{tool}.tsv", reference.exact(graph)

    def once(loader: str) -> Cost:
        command = [*python("peer.py"), tool, loader, tolerance, graph.text, output]
        what = f"{tool} {graph.name}, {loader} loader"
        return bench.once(what, command, output, lambda path: reference.check(path, exact))

    trials = {loader: once(loader) for loader in loaders}
    best = min(loaders, key=lambda loader: trials[loader].seconds)
    return median([trials[best], *(once(best) for _ in range(bench.repeats - 1))]), best


def compare(bench: Bench, graph: Graph) -> list[Row]:
    tolerance = loosest_tolerance(graph)
    bench.record(f"NetworKit {graph.name}", tolerance=tolerance)
    # NetworKit's own reader drops repeated links, which gives another graph.
    loaders = ["numpy"] if has_repeats(graph) else ["own", "numpy"]
    peers = {
        "igraph": at_best(bench, graph, "igraph", ["own", "numpy"]),
        "NetworKit": at_best(bench, graph, "NetworKit", loaders, tolerance),
    }
    ours = bench.in_memory(graph)
    work = f"In memory, {graph.name}"
    rows = [Row(work, "pagerank", ours.seconds, peak_memory(ours))]
    for tool, (cost, loader) in peers.items():
        note = notes("With its own loader" if loader == "own" else "With NumPy's loader")
        rows.append(Row(work, tool, cost.seconds, peak_memory(cost) | note))
    return rows


def hard_tables(bench: Bench) -> Tables:
    """Compares runs at damping 0.99 and 0.999 with igraph."""
    graph, output, found = bench.subject(), bench.scratch / "ranks.tsv", []
    uniform = reference.uniform(graph)
    for damping in [0.99, 0.999]:
        bound = partial(reference.check_residual, graph=graph, teleport=uniform, damping=damping)
        report = bench.scratch / "report.json"
        command: Command = [
            bench.bin / "pagerank",
            "-q",
            graph.text,
            "--damping",
            damping,
            "--report",
            report,
        ]
        ours, alone = bench.with_one_thread(f"pagerank at {damping}", [*command, "-o", output], output, bound)
        work, rounds = f"Damping {damping}, {graph.name}", json.loads(report.read_text())["rounds"]
        found.append(Row(work, "pagerank", ours.seconds, notes(f"{rounds} rounds")))
        found.append(Row(work, ONE_THREAD, alone.seconds, serial_share(ours, alone)))
        for tool, solver in ("igraph", "PRPACK"), ("igraph-arpack", "ARPACK"):
            command = [
                "timeout",
                TIMEOUT_SECONDS,
                *python("peer.py"),
                tool,
                "own",
                0,
                graph.text,
                output,
                damping,
            ]
            # Only the runs that finish are counted, which favours igraph.
            ended = []
            for _ in range(bench.repeats):
                with suppress(TimedOut):
                    ended.append(bench.once(f"{tool} at {damping}", command, output, bound))
            note = notes(f"{len(ended)} of {bench.repeats} runs finished within {TIMEOUT_SECONDS} s.")
            found.append(Row(work, f"igraph's {solver}", median(ended).seconds if ended else None, note))
    return {"hard": found}


def tables(bench: Bench) -> Tables:
    """Compares the memory engine with igraph and NetworKit."""
    return {"libraries": compare(bench, bench.subject())}
