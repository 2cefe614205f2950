"""Text file to ranks against the fastest peers, and against what the machine allows."""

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
from rows import CORES, Row, figure, threads_row

# A sweep of forward push reads an entry for each link, or fewer where links share one. For each node it reads
# its degrees, reads and writes its value and twice its residual, and writes and reads a step.
LINK_BYTES, NODE_BYTES = 4, 64


def fewest(is_enough: Callable[[int], bool], most: int) -> int:
    low, high = 1, most
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle + 1, high)
    return low


def graph_crate(bench: Bench, graph: Graph) -> tuple[Command, str]:
    """Its command with the fewest iterations that reach 1e-6, or come within a tenth of its best."""
    manifest, target = HERE / "graph-peer/Cargo.toml", ROOT / "target/graph-peer"
    build: Command = ["cargo", "build", "--release", "--locked", "--examples"]
    run([*build, "--manifest-path", manifest, "--target-dir", target])
    command: Command = [target / "release/examples/graph-peer", graph.text]

    def error(iterations: int) -> float:
        run([*command, iterations, bench.scratch / "ranks.f32"])
        # It lets dangling rank leak, which scaling to a total of 1 mends.
        ranks = np.fromfile(bench.scratch / "ranks.f32", "<f4").astype(float)
        return float(np.abs(ranks / ranks.sum() - reference.exact(graph)).sum())

    most = 2 * bench.plain_rounds(graph) + 30
    goal = max(reference.TOLERANCE, 1.1 * error(most))
    iterations = fewest(lambda count: error(count) <= goal, most)
    return [*command, iterations], f"{iterations} iterations for an error of {goal:.1e}"


def bandwidth() -> float:
    """The bytes a second that all cores read from memory, at best of five."""
    arrays = [np.ones(1 << 26, dtype=np.uint64) for _ in range(CORES)]
    with ThreadPoolExecutor(CORES) as pool:

        def seconds() -> float:
            started = time.perf_counter()
            list(pool.map(np.max, arrays))
            return time.perf_counter() - started

        return sum(array.nbytes for array in arrays) / min(seconds() for _ in range(5))


def compare(bench: Bench, graph: Graph, target: float, most_bytes: float | None = None) -> list[Row]:
    peer, accuracy = graph_crate(bench, graph)
    output, exact = bench.scratch / "scipy.tsv", reference.exact(graph)
    scipy: Command = [*python("peer.py"), "SciPy", "pyarrow", reference.TOLERANCE, graph.text, output]

    def check(path: Path) -> float:
        return reference.check(path, exact)

    # Taking turns spreads any change in the machine's speed over all sides.
    costs: list[list[Cost]] = []
    sweeps = []
    for _ in range(bench.repeats):
        report = bench.ours(graph)[1]
        sweeps += [row["seconds"] for row in report["history"][1:]]
        cost = bench.file_to_file(graph)
        reading = measure(["dd", f"if={graph.text}", "of=/dev/null", "bs=1M"])
        alone = bench.file_to_file(graph, ["--threads", 1])
        costs.append(
            [cost, measure(peer), bench.once(f"SciPy {graph.name}", scipy, output, check), alone, reading]
        )
    ours, crate, python_peer, alone, reading = (median(side) for side in zip(*costs, strict=True))
    bench.record(f"graph crate {graph.name}", seconds=crate.seconds, megabytes=crate.megabytes)

    speed, moved = bandwidth(), LINK_BYTES * graph.links + NODE_BYTES * graph.nodes
    per_link = [cost.megabytes * 2**20 / graph.links for cost in (ours, crate)]
    work, size = f"In memory, {graph.name}", f"{graph.nodes:,} nodes, {graph.links:,} links"
    sweep_note = f"{report['rounds']} sweeps; {figure(moved / 1e6)} MB at {figure(speed / 1e9)} GB/s"
    return [
        Row(
            work,
            ours.seconds,
            "s",
            "graph crate",
            crate.seconds,
            target=target,
            note=f"{size}; it takes {accuracy}",
        ),
        Row(work, ours.seconds, "s", "pyarrow, SciPy", python_peer.seconds),
        Row(
            f"Peak memory, {graph.name}",
            per_link[0],
            "bytes a link",
            "graph crate",
            per_link[1],
            most=most_bytes,
        ),
        threads_row(work, ours.seconds, alone.seconds),
        Row(f"{work}, over its limit", ours.seconds, "s", "reading the file", reading.seconds, True),
        Row(
            f"A sweep, {graph.name}",
            1e3 * statistics.median(sweeps),
            "ms",
            "memory bandwidth",
            1e3 * moved / speed,
            True,
            note=sweep_note,
        ),
    ]


def rows(bench: Bench) -> list[Row]:
    """Text file to ranks, against the graph crate, pyarrow with SciPy, and the machine's limits."""
    given = [row for graph in bench.given() for row in compare(bench, graph, 1.5)]
    return given + compare(bench, bench.rmat(20), 2.5) + compare(bench, bench.rmat(22), 3.5, 10)
