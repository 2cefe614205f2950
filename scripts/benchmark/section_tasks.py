"""The peak memory of each process on `pipe`, for a large graph and for graphs with hubs."""

import os

import graphs
from bench import Bench
from graphs import Graph
from measure import Command, Failure, gnu_time, shell_words
from rows import Row, Tables, figure, notes

HUB_LINKS = 5_000_000


def watched(bench: Bench, graph: Graph, options: Command) -> Row:
    """Runs the script once, with each program wrapped in GNU time to record its peak memory."""
    folder, log = bench.scratch / "wrappers", bench.scratch / "peaks"
    folder.mkdir(exist_ok=True)
    log.write_text("")
    timer = shell_words([gnu_time(), "-a", "-o", log])
    # The script runs `pagerank` in several roles, and its first argument names the role.
    for program, role in {"mapper": "mapper", "reducer": "reducer", "pagerank": "$1"}.items():
        real = shell_words([bench.bin / program])
        (folder / program).write_text(f'#!/bin/sh\nexec {timer} -f "{role} %M" {real} "$@"\n')
        (folder / program).chmod(0o755)
    env = {**os.environ, "PAGERANK_TASK_DIR": str(folder), "PAGERANK_BIN": str(folder / "pagerank")}
    cost, report = bench.ours(graph, options, script_env=env)

    peaks: dict[str, list[float]] = {}
    for role, kilobytes in map(str.split, log.read_text().splitlines()):
        peaks.setdefault(role, []).append(int(kilobytes) / 1024)
    bench.record(f"processes on {graph.name}", megabytes=peaks)
    if missing := {"mapper", "__driver"} - peaks.keys():
        raise Failure(f"the wrappers saw no {', '.join(sorted(missing))}")
    details = {"Blocks": str(report["reducers"]), "Rounds": str(report["rounds"])}
    for heading, role in {"Mapper": "mapper", "Reducer": "reducer", "Driver": "__driver"}.items():
        details[heading] = f"{figure(max(peaks[role]))} MB" if role in peaks else "None ran"
    work = graph.name[0].upper() + graph.name[1:]
    return Row(work, f"`{shell_words(options)}`" if options else "No options", cost.seconds, details)


def stored_round(bench: Bench, graph: Graph) -> Row:
    folder = bench.scratch / "rounds"
    _, report = bench.ours(
        graph, ["--engine", "pipe", "--reducers", 4, "--keep-rounds", "--work-dir", folder]
    )
    middle = (report["rounds"] + 1) // 2
    size = sum(part.stat().st_size for part in (folder / f"iter{middle}").iterdir())
    if not size:
        raise Failure(f"{folder} holds no round {middle}")
    stored = {"Size on disk": f"{figure(size / graph.links)} bytes a link"}
    note = notes(f"Round {middle} of {report['rounds']}")
    return Row(f"One stored round, {graph.name}", "`--reducers 4`", None, stored | note)


def tables(bench: Bench) -> Tables:
    """Measures the peak memory of the mappers, the reducers and the driver on pipe."""
    large = bench.rmat(22)
    funnel = graphs.funnel(bench.cache, HUB_LINKS >> bench.shrink, 40_000 >> bench.shrink)
    hubs = [graphs.hub(bench.cache, HUB_LINKS >> bench.shrink, inward) for inward in (True, False)]
    return {
        "tasks": [
            watched(bench, large, []),
            watched(bench, large, ["--block-memory", 256]),
            watched(bench, funnel, ["--block-memory", 24]),
            *(watched(bench, hub, ["--block-memory", 256]) for hub in hubs),
        ],
        "stored-round": [stored_round(bench, bench.rmat(20))],
    }
