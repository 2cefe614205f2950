"""Compares whole runs in memory with the fastest peers, and with the limits of the machine."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import reference
from bench import HERE, ROOT, Bench, python
from graphs import Graph
from measure import Command, Cost, measure, median, run
from rows import CORES, ONE_THREAD, Row, Tables, figure, notes, serial_share

# The memory traffic of one round of forward push. It reads each compressed link once. For each node, it
# reads the degrees, reads and writes the value once and the residual twice, and writes and reads a step.
LINK_BYTES, NODE_BYTES = 2.5, 64


def fewest(is_enough: Callable[[int], bool], most: int) -> int:
    low, high = 1, most
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle + 1, high)
    return low


def graph_crate(bench: Bench, graph: Graph) -> tuple[Command, str]:
    """Returns the peer's command and a note on its accuracy.

    It gets the fewest iterations that reach 1e-6. If it cannot reach that, it gets the fewest that come
    within 10% of its smallest error.
    """
    manifest, target = HERE / "graph-peer/Cargo.toml", ROOT / "target/graph-peer"
    build: Command = ["cargo", "build", "--release", "--locked", "--examples"]
    run([*build, "--manifest-path", manifest, "--target-dir", target])
    command: Command = [target / "release/examples/graph-peer", graph.text]

    def error(iterations: int) -> float:
        run([*command, iterations, bench.scratch / "ranks.f32"])
        # The crate drops dangling rank. Scaling its ranks to a total of 1 corrects that.
        ranks = np.fromfile(bench.scratch / "ranks.f32", "<f4").astype(float)
        return float(np.abs(ranks / ranks.sum() - reference.exact(graph)).sum())

    most = 2 * bench.plain_rounds(graph) + 30
    goal = max(reference.TOLERANCE, 1.1 * error(most))
    iterations = fewest(lambda count: error(count) <= goal, most)
    return [*command, iterations], f"{iterations} iterations, for an error of {goal:.1e}"


def bandwidth() -> float:
    """The bytes per second that all cores together read from memory, in the best of five tries."""
    arrays = [np.ones(1 << 26, dtype=np.uint64) for _ in range(CORES)]
    with ThreadPoolExecutor(CORES) as pool:

        def seconds() -> float:
            started = time.perf_counter()
            list(pool.map(np.max, arrays))
            return time.perf_counter() - started

        return sum(array.nbytes for array in arrays) / min(seconds() for _ in range(5))


def compare(bench: Bench, graph: Graph) -> Tables:
    peer, accuracy = graph_crate(bench, graph)
    output, exact = bench.scratch / "scipy.tsv", reference.exact(graph)
    scipy: Command = [*python("peer.py"), "SciPy", "pyarrow", reference.TOLERANCE, graph.text, output]

    def check(path: Path) -> float:
        return reference.check(path, exact)

    # The programs take turns, so that a change in the machine's speed affects all of them alike.
    costs: list[list[Cost]] = []
    round_times = []
    for _ in range(bench.repeats):
        report = bench.ours(graph)[1]
        round_times += [row["seconds"] for row in report["history"][1:]]
        cost = bench.file_to_file(graph)
        reading = measure(["dd", f"if={graph.text}", "of=/dev/null", "bs=1M"])
        alone = bench.file_to_file(graph, ["--threads", 1])
        costs.append(
            [cost, measure(peer), bench.once(f"SciPy {graph.name}", scipy, output, check), alone, reading]
        )
    ours, crate, python_peer, alone, reading = (median(side) for side in zip(*costs, strict=True))
    bench.record(f"graph crate {graph.name}", seconds=crate.seconds, megabytes=crate.megabytes)

    speed, moved = bandwidth(), LINK_BYTES * graph.links + NODE_BYTES * graph.nodes

    def per_link(cost: Cost) -> dict[str, str]:
        return {"Peak memory": f"{figure(cost.megabytes * 2**20 / graph.links)} bytes a link"}

    work, one_round = f"In memory, {graph.name}", f"One round, {graph.name}"
    size = notes(f"{graph.nodes:,} nodes, {graph.links:,} links")
    round_count = notes(f"The run has {report['rounds']} rounds.")
    traffic = notes(f"{figure(moved / 1e6)} MB at {figure(speed / 1e9)} GB/s")
    return {
        "memory": [
            Row(work, "pagerank", ours.seconds, per_link(ours) | size),
            Row(work, ONE_THREAD, alone.seconds, serial_share(ours, alone)),
            Row(work, "`graph` crate", crate.seconds, per_link(crate) | notes(accuracy)),
            Row(work, "pyarrow and SciPy", python_peer.seconds),
            Row(work, "Only reading the file", reading.seconds),
        ],
        "memory-round": [
            Row(one_round, "pagerank", statistics.median(round_times), round_count),
            Row(one_round, "Only moving its bytes", moved / speed, traffic),
        ],
    }


def tables(bench: Bench) -> Tables:
    """Compares the memory engine with the graph crate, SciPy and the machine's limits."""
    by_graph = [compare(bench, graph) for graph in [*bench.given(), bench.rmat(20), bench.rmat(22)]]
    return {name: [row for found in by_graph for row in found[name]] for name in by_graph[0]}
