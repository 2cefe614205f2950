"""Ranks files that real libraries write, and compares each result with NetworkX's ranks of the same links.

Usage: python tests/writers.py PAGERANK
Needs pandas, polars, tabulate, networkx, duckdb, pyspark with Java, and the sqlite3 program.
"""

import contextlib
import io
import pprint
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
from pyspark.sql import SparkSession

LINKS = [(0, 1), (0, 2), (1, 2), (2, 0), (2, 3), (3, 1), (3, 4), (5, 0), (5, 2)]
NAMES = {
    "numbers": [11, 12, 13, 14, 15, 100000],
    "words": ["ann", "bob", "cy", "dee", "eli", "flo"],
    "awkward": ["Doe, J.", "Up (film)", "O'Hara", 'the "Boss"', "São Paulo", "a;b"],
}


def printed(show):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        show()
    return text.getvalue()


def writers(links, rows, spark):
    """Yields names and writers. A writer either returns the text or writes it to the path that it is given.

    `rows` holds the links, and one more row whose target is null.
    """
    frame = pd.DataFrame(rows, columns=["source", "target"])
    graph = nx.DiGraph(links)
    nx.set_edge_attributes(graph, 2.5, "weight")
    table, polar = (
        spark.createDataFrame(rows, ["src", "dst"]),
        pl.DataFrame(rows, ["src", "dst"], orient="row"),
    )
    pairs = spark.sparkContext.parallelize(links, 3)
    literal = {type(None): lambda _: "NULL", int: str, str: lambda text: "'" + text.replace("'", "''") + "'"}
    values = ", ".join(f"({literal[type(a)](a)}, {literal[type(b)](b)})" for a, b in rows)
    query = f"WITH links(src, dst) AS (VALUES {values}) SELECT * FROM links"
    yield "pandas csv", lambda _: frame.to_csv()
    yield "pandas tsv, bare", lambda _: frame.to_csv(sep="\t", index=False, header=False)
    yield "pandas markdown", lambda _: frame.dropna().to_markdown()
    yield "pandas json lines", lambda _: frame.to_json(orient="records", lines=True)
    yield "pandas lists", lambda _: frame.dropna().groupby("source").agg(list).to_csv()
    yield "pandas matrix", lambda _: nx.to_pandas_adjacency(graph).to_csv()
    yield "polars csv", lambda _: polar.write_csv()
    yield "polars print", lambda _: str(polar.drop_nulls())
    yield "numpy print", lambda _: str(np.array(links))
    yield "numpy repr", lambda _: repr(np.array(links))
    yield "networkx edge list", lambda path: nx.write_edgelist(graph, path, delimiter="\t")
    yield "networkx adjacency", lambda path: nx.write_adjlist(graph, path, delimiter="\t")
    yield "networkx edges", lambda _: repr(graph.edges(data=True))
    yield "networkx dict", lambda _: pprint.pformat(nx.to_dict_of_lists(graph))
    yield "duckdb csv", lambda path: duckdb.sql(query).write_csv(path)
    yield "duckdb print", lambda _: str(duckdb.sql(query + " WHERE dst IS NOT NULL"))
    for mode in ["list", "csv", "tabs", "column", "markdown", "table", "box", "quote"]:
        command = ["sqlite3", "-header", "-cmd", f".mode {mode}", ":memory:", query]
        yield f"sqlite3 {mode}", lambda _, command=command: subprocess.check_output(command, text=True)
    yield "spark csv", lambda path: table.write.csv(path, header=True)
    yield "spark hive text", lambda path: table.write.csv(path, sep="\x01", nullValue="\\N", quote="")
    yield "spark rows", table.rdd.saveAsTextFile
    yield "spark tuples", pairs.saveAsTextFile
    yield "spark groups", pairs.groupByKey().mapValues(list).saveAsTextFile
    yield "spark show", lambda _: printed(lambda: table.dropna().show(truncate=False))


def outcome(path, expected):
    run = subprocess.run([sys.argv[1], "-q", "--tolerance", "1e-9", path], capture_output=True, text=True)
    if run.returncode != 0:
        return f"exit code {run.returncode}: {run.stderr.strip()}"
    ranks = {name: float(rank) for name, rank in (line.split("\t") for line in run.stdout.splitlines())}
    is_right = ranks.keys() == expected.keys() and all(abs(ranks[n] - expected[n]) < 1e-7 for n in ranks)
    return "read" if is_right else f"MISREAD as {sorted(ranks)}"


def main():
    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    spark = (
        spark.config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .getOrCreate()
    )
    outcomes = []
    for kind, names in NAMES.items():
        links = [(names[source], names[target]) for source, target in LINKS]
        expected = {
            str(name): rank for name, rank in nx.pagerank(nx.DiGraph(links), tol=1e-12, max_iter=500).items()
        }
        for name, write in writers(links, [*links, (names[4], None)], spark):
            with tempfile.TemporaryDirectory() as folder:
                path = f"{folder}/links"
                if (text := write(path)) is not None:
                    Path(path).write_text(text)
                outcomes.append(outcome(path, expected))
                if outcomes[-1] != "read":
                    print(f"{name}, {kind}: {outcomes[-1]}")
    print(f"{outcomes.count('read')} of {len(outcomes)} files were read")
    sys.exit(any(result != "read" for result in outcomes))


if __name__ == "__main__":
    main()
