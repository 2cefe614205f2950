"""Tries the binary and graph formats with real libraries: as input, as output, and damaged.

Usage: python tests/formats.py PAGERANK [PART...]
PART is written, read_back or damaged, and by default all. They need pandas, pyarrow, polars, duckdb,
networkx, igraph, openpyxl, and pyspark with Java.
"""

import decimal
import functools
import gzip
import json
import lzma
import random
import resource
import subprocess
import sys
import tarfile
import tempfile
import uuid
import zipfile
from pathlib import Path

import duckdb
import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

LINKS = [(0, 1, 2), (0, 2, 1), (1, 2, 4), (2, 0, 1), (2, 3, 3), (3, 1, 1), (3, 4, 5), (5, 0, 1), (5, 2, 2)]
NAMES = {
    "numbers": [11, 12, 13, 14, 15, 10**12, 7],
    "awkward": ["Doe, J.", "Up (film)", "O'Hara & <Co>", "NA", "São Paulo", "007", "lonely"],
}
MEMORY_CAP, SECONDS_CAP = 1 << 30, 20
MUTATIONS = 200


def pagerank(*arguments, capped=False):
    cap = functools.partial(resource.setrlimit, resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    command = [PAGERANK, "--threads", "2", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=SECONDS_CAP, preexec_fn=cap if capped else None
    )


@functools.cache
def spark():
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    for key in ["spark.driver.host", "spark.driver.bindAddress"]:
        builder = builder.config(key, "127.0.0.1")
    return builder.config("spark.ui.showConsoleProgress", "false").getOrCreate()


def table_writers(graph):
    """Each fills a path. A row with a null target stands for a node without links."""
    rows = [*graph.edges(data="weight"), *((node, None, 1) for node in nx.isolates(graph))]
    table = pa.table(list(zip(*rows, strict=True)), names=["src", "dst", "weight"])
    frame, polar = table.to_pandas(), pl.from_arrow(table)
    parquet = functools.partial(functools.partial, pq.write_table)
    for codec in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]:
        yield f"pyarrow {codec}", parquet(table, compression=codec)
    yield (
        "pyarrow pages v2",
        parquet(table, data_page_version="2.0", row_group_size=3, write_page_checksum=True),
    )
    is_text = table["src"].type == pa.string()
    delta = dict.fromkeys(["src", "dst"], "DELTA_BYTE_ARRAY" if is_text else "DELTA_BINARY_PACKED")
    yield "pyarrow delta", parquet(table, use_dictionary=False, column_encoding=delta)
    yield "pyarrow dictionary", parquet(table.set_column(0, "src", table["src"].dictionary_encode()))
    if not is_text:
        decimals = pa.array([decimal.Decimal(row[0]) for row in rows], pa.decimal128(22, 2))
        yield "pyarrow decimal", parquet(table.set_column(0, "src", decimals))
    yield (
        "pyarrow dataset",
        lambda path: pq.write_to_dataset(table.append_column("day", [[1, 2] * 5]), path, ["day"]),
    )
    yield "pandas parquet", frame[::-1].sample(frac=1, random_state=0).to_parquet
    yield "pandas json", lambda path: frame.to_json(path, orient="records", indent=2)
    yield "pandas json lines", lambda path: frame.to_json(path, orient="records", lines=True)
    yield "pandas xlsx", lambda path: frame.to_excel(path.open("wb"), engine="openpyxl")
    yield "pandas zip", lambda path: polar.to_pandas().to_json(path, orient="records", compression="zip")
    yield "pandas tar", lambda path: frame.to_json(path, orient="records", lines=True, compression="tar")
    yield "polars parquet", polar.write_parquet
    yield "polars lists", polar.group_by("src").agg("dst", "weight").write_parquet
    yield "polars json", polar.write_json
    yield "polars json lines", polar.write_ndjson
    for name, options in [("parquet", "parquet"), ("v2", "parquet, parquet_version v2"), ("json", "json")]:
        query = f"COPY (SELECT uuid() AS id, now() AS seen, * FROM t) TO '{{}}' (format {options})"
        yield f"duckdb {name}", lambda path, q=query: duckdb.register("t", table).execute(q.format(path))
    distributed = functools.cache(lambda: spark().createDataFrame(rows, table.column_names).repartition(12))
    yield "spark parquet", lambda path: distributed().write.parquet(str(path))
    yield "spark json", lambda path: distributed().write.json(str(path), compression="gzip")
    lists = "SELECT src, collect_list(struct(dst, weight)) AS e FROM {t} GROUP BY src"
    yield "spark lists", lambda path: spark().sql(lists, t=distributed()).write.parquet(str(path))


def graph_writers(graph):
    other = igraph.Graph.from_networkx(graph)
    other.vs["name"] = other.vs["label"] = [str(name) for name in other.vs["_nx_name"]]
    del other.vs["_nx_name"]
    for name in ["graphml", "gexf", "gml", "pajek"]:
        yield f"networkx {name}", functools.partial(getattr(nx, f"write_{name}"), graph)
    yield "networkx node-link", lambda path: path.write_text(json.dumps(nx.node_link_data(graph)))
    for name in ["graphml", "graphmlz", "gml", "pajek"]:
        yield f"igraph {name}", lambda path, name=name: other.write(str(path), format=name)


def graphs():
    for kind, names in NAMES.items():
        for shape in [nx.DiGraph, nx.Graph]:
            graph = shape()
            graph.add_nodes_from(names)
            graph.add_weighted_edges_from((names[a], names[b], weight) for a, b, weight in LINKS)
            yield f"{kind}, {shape.__name__}", graph


def written(folder):
    for kind, graph in graphs():
        expected = {str(node): rank for node, rank in nx.pagerank(graph, tol=1e-13, max_iter=999).items()}
        for name, write in [*graph_writers(graph), *(table_writers(graph) if graph.is_directed() else [])]:
            path = folder / str(uuid.uuid4())
            write(path)
            run = pagerank(path, "--weighted", "--tolerance", "1e-9", "--output-format", "jsonl")
            rows = map(json.loads, run.stdout.splitlines())
            ranks = {row.get("label", row["node"]): row["rank"] for row in rows}
            is_right = ranks.keys() == expected.keys() and all(
                abs(ranks[n] - expected[n]) < 1e-8 for n in ranks
            )
            yield f"{name}, {kind}", None if is_right else f"{sorted(ranks)} {run.stderr}"


def read_back(folder):
    names = [*NAMES["awkward"], 'say "hi"', "two\nlines", "tab\there", " padded ", "back\\slash", "-5", "1e5"]
    links = pa.table({"src": names * 2, "dst": names[1:] + names[:1] + names[:3] * 4 + names[:2]})
    pq.write_table(links, folder / "links")
    pq.write_table(
        pa.table({"id": names[1:], "label": [f"<{name}>" for name in names[1:]]}), folder / "labels"
    )
    text = {"node": str, "label": str}
    schema, types = "node string, rank double, label string", "{node: text, rank: double, label: text}"
    readers = {
        "csv": [
            lambda path: pd.read_csv(path, dtype=text, keep_default_na=False),
            lambda path: duckdb.sql(f"FROM read_csv('{path}', types={types})").df(),
            lambda path: spark().read.csv(path, schema, header=True, escape='"', multiLine=True).toPandas(),
        ],
        "jsonl": [
            lambda path: pd.read_json(path, lines=True, dtype=False, precise_float=True),
            lambda path: duckdb.sql(f"FROM read_json('{path}')").df(),
            lambda path: spark().read.json(path, schema).toPandas(),
        ],
        "parquet": [
            pd.read_parquet,
            lambda path: duckdb.sql(f"FROM read_parquet('{path}')").df(),
            lambda path: spark().read.parquet(path).toPandas(),
        ],
    }
    for engine in [[], ["--engine", "pipe", "--reducers", "2"]]:
        command = [folder / "links", "--labels", folder / "labels", *engine]
        ranks = [float(line.split("\t")[1]) for line in pagerank(*command).stdout.splitlines()]
        for form, reads in readers.items():
            path = str(folder / f"ranks.{form}")
            pagerank(*command, "--output-format", form, "-o", path).check_returncode()
            for tool, read in zip(["pandas", "DuckDB", "Spark"], reads, strict=True):
                frame = read(path).fillna("")
                labels = ["" if node == names[0] else f"<{node}>" for node in frame["node"]]
                is_right = list(frame["rank"]) == ranks and sorted(frame["node"]) == sorted(names)
                yield (
                    f"{tool} reads {form}",
                    None if is_right and list(frame["label"]) == labels else str(frame),
                )


def bombs(folder):
    """Small files that unpack to far more than the cap on memory, and encrypted ones."""
    filler = gzip.compress(b"a" * (1 << 24))
    for name, start in [
        ("graphml", b"<graphml><graph ><node id='"),
        ("gml", b'graph [ node [ label "'),
        ("pajek", b"*Vertices 1\n1 "),
        ("node-link", b'{"nodes":[{"id":"'),
        ("records", b'[{"from":"a","to":"b"},{"from":"'),
        ("parquet", b"PAR1\x15\0"),
    ]:
        yield f"endless {name}", gzip.compress(start) + filler * 200
    # These links can go to disk, but the repeats of one link must fit in memory to be sorted.
    yield "one link repeated in xz", lzma.compress(b"a b\n" * (1 << 22)) * 40
    pd.DataFrame({"from": [1], "to": [2]}).to_excel(folder / "book.xlsx")
    for name in ["xl/sharedStrings.xml", "xl/worksheets/sheet1.xml"]:
        with (
            zipfile.ZipFile(folder / "book.xlsx") as old,
            zipfile.ZipFile(folder / "bomb", "w", 8, True, 1) as new,
        ):
            for other in set(old.namelist()) - {name}:
                new.writestr(other, old.read(other))
            with new.open(name, "w") as part:
                part.write(b"<sst><si><t>" if "shared" in name else b"<worksheet><sheetData><row><c><v>")
                for _ in range(40):
                    part.write(b"a" * (1 << 24))
        yield f"endless {name}", (folder / "bomb").read_bytes()
    with zipfile.ZipFile(folder / "locked", "w") as archive:
        archive.writestr("links", "a b\n")
        archive.getinfo("links").flag_bits |= 1
    yield "encrypted zip", (folder / "locked").read_bytes()


def repeated_long_name(folder):
    """A Parquet dictionary stores the name once, so its 1.5 GB of repeats must not count against the cap."""
    name = "a" * 500_000
    pq.write_table(pa.table({"src": [name] * 3000, "dst": ["b"] * 3000}), folder / "repeats")
    run = pagerank(folder / "repeats", capped=True)
    if run.returncode != 0:
        return run.stderr[-300:] or "killed"
    ranks = {node: float(rank) for node, rank in map(str.split, run.stdout.splitlines())}
    exact = {name: 1 / 2.85, "b": 1.85 / 2.85}
    is_right = ranks.keys() == exact.keys() and sum(abs(ranks[node] - exact[node]) for node in exact) <= 1e-6
    return None if is_right else f"wrong ranks: {list(ranks.values())}"


def samples(folder):
    _, graph = next(graphs())
    for name, write in [*graph_writers(graph), *table_writers(graph)]:
        if not name.startswith("spark") and name != "pyarrow dataset":
            write(folder / "sample")
            yield name, (folder / "sample").read_bytes()
    with tarfile.open(folder / "packed", "w:xz") as archive:
        archive.add(folder / "sample", "links")
    yield "tar.xz", (folder / "packed").read_bytes()


def damaged(folder):
    path, chance = folder / "damaged", random.Random(0)

    def fault(content, allowed):
        path.write_bytes(content)
        run = pagerank(path, "-o", folder / "out", capped=True)
        return (
            None
            if run.returncode in allowed and "panicked" not in run.stderr
            else run.stderr[-300:] or "killed"
        )

    for name, content in bombs(folder):
        yield name, fault(content, [2])
    yield "repeated Parquet string", repeated_long_name(folder)
    for name, whole in samples(folder):
        faults = []
        for _ in range(MUTATIONS):
            content, at = bytearray(whole), chance.randrange(len(whole))
            noise = chance.choice([b"", b"\xff\xff\xff\xff\x07", b"\xfe\xff\xff\x7f", chance.randbytes(1)])
            content[at : at + chance.choice([len(noise), 1, len(whole)])] = noise
            faults.append(fault(content, [0, 2]))
        yield f"{name}, mutated", next(filter(None, faults), None)


def main():
    failed = 0
    for part in [globals()[name] for name in sys.argv[2:]] or [written, read_back, damaged]:
        with tempfile.TemporaryDirectory() as folder:
            outcomes = list(part(Path(folder)))
        faults = [f"{name}: {fault}" for name, fault in outcomes if fault]
        print(*faults, f"{part.__name__}: {len(outcomes) - len(faults)} of {len(outcomes)} passed", sep="\n")
        failed += len(faults)
    sys.exit(failed > 0)


if __name__ == "__main__":
    PAGERANK = sys.argv[1]
    main()
