"""Compares one round of our mapper and reducer with the textbook pair in Python."""

from pathlib import Path

import numpy as np

import reference
from bench import Bench, python
from graphs import Graph
from measure import Command, measure, median, run, shell_words
from rows import Row, Tables


def first_state(bench: Bench, graph: Graph) -> tuple[Path, float]:
    """Returns the starting state that both pairs read, and the total rank of its dangling nodes."""
    state = bench.scratch / "state0"
    state.write_text(run([bench.bin / "pagerank", "prepare", "-q", graph.text]).stdout)
    return state, 1 - len(np.unique(graph.pairs()[:, 0])) / graph.nodes


def tables(bench: Bench) -> Tables:
    """Compares one `mapper | sort | reducer` with textbook Python."""
    graph = bench.subject()
    state, dangling = first_state(bench, graph)
    output, expected = bench.scratch / "state1", reference.after_rounds(graph, 1)

    def seconds(name: str, mapper: Command, reducer: Command) -> float:
        pipeline = f'{shell_words(mapper)} <"$1" | LC_ALL=C sort | {shell_words(reducer)} >"$2"'
        # Unbuffered output, which some environments turn on, would make Python several times slower.
        shell = ["env", "-u", "PYTHONUNBUFFERED", "bash", "-o", "pipefail", "-c", pipeline, "round"]
        return bench.repeated(
            f"{name}, one round of {graph.name}",
            [*shell, state, output],
            output,
            lambda path: reference.check(path, expected, reference.ROUNDING, best_first=False),
        ).seconds

    ours = seconds("pagerank", [bench.bin / "mapper"], [bench.bin / "reducer"])
    reducer: Command = [*python("textbook_reducer.py"), graph.nodes, dangling]
    textbook = seconds("textbook Python", python("textbook_mapper.py"), reducer)
    records = bench.scratch / "records"
    run(["bash", "-c", '"$1" <"$2" >"$3"', "map", bench.bin / "mapper", state, records])
    sort: Command = ["bash", "-c", 'cat "$1" | LC_ALL=C sort | cat >"$2"', "sort", records, output]
    alone = median([measure(sort) for _ in range(bench.repeats)]).seconds
    work = f"One round of mapper | sort | reducer, {graph.name}"
    return {
        "round": [
            Row(work, "pagerank", ours),
            Row(work, "textbook Python", textbook),
            Row(work, "Only sorting our mapper's records", alone),
        ]
    }
