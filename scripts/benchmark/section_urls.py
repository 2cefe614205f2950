"""What it costs to have URLs as node names, and Parquet in place of text."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from pyarrow import csv, parquet

import reference
from bench import Bench
from graphs import Graph
from measure import Command, Failure
from rows import Row, Tables, notes, serial_share

TOPICS = ["news", "research", "people", "archive", "products", "library", "events"]
WORDS = [
    "annual",
    "report",
    "guide",
    "overview",
    "project",
    "notes",
    "review",
    "index",
    "about",
    "faq",
    "data",
]
PAGES_PER_SITE = 500


def url(node: int) -> str:
    """Neighbouring ids share a site, and so a long prefix, as the pages of a crawl do."""
    site, page = divmod(node, PAGES_PER_SITE)
    host = f"www.{WORDS[site % len(WORDS)]}-{site}.example.org"
    title = f"{WORDS[page % len(WORDS)]}-{WORDS[page // len(WORDS) % len(WORDS)]}"
    return f"https://{host}/{TOPICS[page * len(TOPICS) // PAGES_PER_SITE]}/{title}-{page}.html"


def compare(bench: Bench, graph: Graph) -> list[Row]:
    ids = {url(node): node for node in range(graph.nodes)}
    links, output, numbered = (bench.scratch / name for name in ["urls.tsv", "ranks.tsv", "numbered.tsv"])
    graph.write_named(np.array(list(ids), dtype=np.bytes_), links)

    def check(path: Path) -> float:
        with path.open() as named, numbered.open("w") as file:
            for name, rank in map(str.split, named):
                if name not in ids:
                    raise Failure(f"{path} has the unknown node {name}")
                file.write(f"{ids[name]}\t{rank}\n")
        return reference.check(numbered, exact)

    def as_parquet(names: str, text: Path, check: Callable[[Path], float]) -> Row:
        table = csv.read_csv(
            text, csv.ReadOptions(column_names=["src", "dst"]), csv.ParseOptions(delimiter="\t")
        )
        parquet.write_table(table, bench.scratch / "links.parquet")
        command: Command = [bench.bin / "pagerank", bench.scratch / "links.parquet", "-q", "-o", output]
        cost = bench.repeated(f"Parquet, {names}, {graph.name}", command, output, check)
        return Row(graph.name, f"{names}, Parquet", cost.seconds)

    exact = reference.exact(graph)
    command: Command = [bench.bin / "pagerank", links, "-q", "-o", output]
    named, alone, integers = bench.with_one_thread(
        f"pagerank {graph.name} with URLs", command, output, check, lambda: bench.file_to_file(graph)
    )

    def size(path: Path) -> dict[str, str]:
        return notes(f"The file has {path.stat().st_size / 2**20:,.0f} MB.")

    return [
        Row(graph.name, "Integers, text", integers.seconds, size(graph.text)),
        as_parquet("Integers", graph.text, lambda path: reference.check(path, exact)),
        Row(graph.name, "URLs, text", named.seconds, size(links)),
        Row(graph.name, "URLs, text, one thread", alone.seconds, serial_share(named, alone)),
        as_parquet("URLs", links, check),
    ]


def tables(bench: Bench) -> Tables:
    """Compares URLs with integers as node names, and Parquet with text."""
    return {"urls": [row for graph in [*bench.given(), bench.rmat(18)] for row in compare(bench, graph)]}
