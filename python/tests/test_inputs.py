"""Every kind of input gives the exact ranks, and ids keep their type."""

import datetime
import decimal

import duckdb
import networkx
import numpy
import pandas
import polars
import pyarrow
import pytest
import scipy.sparse
from exact import LINKS, SOURCES, TARGETS, WEIGHTS, assert_close, exact
from pyarrow import parquet

import pagerank_streaming as pr

pytestmark = pytest.mark.filterwarnings("error::pagerank_streaming.Note")
TABLE = {"src": SOURCES, "dst": TARGETS, "clicks": WEIGHTS}


def multigraph():
    graph = networkx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(SOURCES, TARGETS, WEIGHTS, strict=True))
    return graph


@pytest.mark.parametrize(
    "make",
    [
        pandas.DataFrame,
        polars.DataFrame,
        polars.LazyFrame,
        pyarrow.table,
        lambda table: pyarrow.table(table).to_reader(max_chunksize=2),
        lambda table: pyarrow.table({name: column[:3] + column for name, column in table.items()}).slice(3),
        lambda table: duckdb.from_arrow(pyarrow.table(table)).select(
            "src, dst, clicks::decimal(9, 3) as clicks"
        ),
        lambda table: pandas.DataFrame(table, index=list("abcdefghijk")).assign(mixed=[object()] * 11),
    ],
)
def test_tables(make):
    assert_close(pr.pagerank(make(TABLE), columns=("src", "dst")), exact(LINKS))
    assert_close(pr.pagerank(make(TABLE), columns=(0, 1, 2)), exact(LINKS, WEIGHTS))
    assert_close(pr.pagerank(make(TABLE), columns=(1, 0, 2), weighted=False, reverse=True), exact(LINKS))


@pytest.mark.parametrize(
    "make",
    [
        lambda: numpy.column_stack([SOURCES, TARGETS, WEIGHTS]),
        lambda: list(zip(SOURCES, TARGETS, WEIGHTS, strict=True)),
        lambda: zip(SOURCES, TARGETS, WEIGHTS, strict=True),
        multigraph,
    ],
)
def test_inputs_that_hold_weights(make):
    assert_close(pr.pagerank(make()), exact(LINKS, WEIGHTS))
    assert_close(pr.pagerank(make(), weighted=False), exact(LINKS))
    assert {type(node) for node in pr.pagerank(make())} == {int}


@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.csr_matrix, scipy.sparse.csc_array])
def test_every_row_of_a_matrix_is_a_node(kind):
    ranks = pr.pagerank(kind((WEIGHTS, (SOURCES, TARGETS)), shape=(8, 8)))
    assert_close(ranks, exact(LINKS, WEIGHTS, nodes=range(8)))
    assert ranks.to_numpy().tolist() == [ranks[node] for node in range(8)]
    assert pr.pagerank(kind((4, 4))).to_dict() == pytest.approx(dict.fromkeys(range(4), 0.25))


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (pyarrow.int8(), lambda node: node - 3),
        (pyarrow.uint32(), lambda node: node + 2**31),
        (pyarrow.int64(), lambda node: node * 2**60 - 2**62),
        (pyarrow.uint64(), lambda node: 2**64 - 1 - node),
        (pyarrow.float64(), lambda node: node / 2),
        (pyarrow.string(), str),
        (pyarrow.large_string(), ["NA", "\\N", "a,b", " c ", "007", "7.0"].__getitem__),
        (pyarrow.string_view(), lambda node: "é" * 5 * node + "\t\n"),
        (pyarrow.dictionary(pyarrow.int8(), pyarrow.string()), lambda node: f"n{node}"),
        (pyarrow.dictionary(pyarrow.int32(), pyarrow.int64()), lambda node: node * 10),
        (pyarrow.date32(), lambda node: datetime.date(2026, 1, 1 + node)),
        (pyarrow.decimal128(38, 0), lambda node: decimal.Decimal(10**25 + node)),
    ],
)
def test_ids_keep_their_arrow_type(kind, name):
    table = pyarrow.table([pyarrow.array(map(name, end), kind) for end in (SOURCES, TARGETS)], ["a", "b"])
    ranks = pr.pagerank(table, columns=("a", "b"), sources=[name(1)])
    assert ranks.to_arrow().schema == pyarrow.schema({"node": kind, "rank": pyarrow.float64()})
    assert_close(ranks, exact([(name(a), name(b)) for a, b in LINKS], sources={name(1): 1}))


@pytest.mark.parametrize(
    "kind", [polars.Int32, polars.String, polars.Categorical, polars.Enum(list("543210"))]
)
def test_ranks_join_their_polars_frame(kind):
    frame = polars.DataFrame(TABLE).select(polars.col("src", "dst").cast(polars.String).cast(kind))
    joined = frame.join(pr.pagerank(frame).to_polars(), left_on="dst", right_on="node", maintain_order="left")
    assert joined["rank"].to_list() == pytest.approx([exact(LINKS)[node] for node in TARGETS], abs=1e-6)


@pytest.mark.parametrize("kind", ["int32", "Int64", "str", "category", object])
def test_ranks_join_their_pandas_frame(kind):
    frame = pandas.DataFrame(TABLE)[["src", "dst"]].astype(kind)
    joined = frame.merge(pr.pagerank(frame).to_pandas(), how="left", left_on="dst", right_on="node")
    assert joined["rank"].tolist() == pytest.approx([exact(LINKS)[node] for node in TARGETS], abs=1e-6)


@pytest.mark.parametrize("kind", ["float64", "Int64", "str", "category"])
def test_a_missing_end_gives_a_node_and_a_note(kind):
    targets = pandas.Series([*TARGETS, None], dtype="Int64").astype(kind)
    with pytest.warns(pr.Note, match="1 row with a null") as notes:
        ranks = pr.pagerank(pandas.DataFrame({"src": [*SOURCES, 9], "dst": targets}), columns=(0, 1))
    assert notes[0].filename == __file__
    assert_close({int(node): rank for node, rank in ranks.items()}, exact(LINKS, nodes=[9]))


def test_a_file_has_integer_ids_unless_it_says_otherwise(tmp_path):
    frame = pandas.DataFrame(TABLE)[["src", "dst"]]
    frame.to_csv(tmp_path / "links.csv", index=False)
    parquet.write_table(pyarrow.table(frame.astype(str)), tmp_path / "texts.parquet")
    (tmp_path / "padded").write_text("7\t007\n007\t7\n")
    assert_close(pr.pagerank(tmp_path / "links.csv"), exact(LINKS))
    assert set(pr.pagerank([tmp_path / "links.csv"] * 2, text_ids=True)) == set("012345")
    assert set(pr.pagerank(str(tmp_path / "texts.parquet"))) == set("012345")
    assert set(pr.pagerank(tmp_path / "padded")) == {"7", "007"}


@pytest.mark.parametrize(
    "name", [lambda node: (node, "x"), lambda node: [0, "0", "", 2**70, 0.5, None][node] or node]
)
def test_nodes_may_be_any_objects(name):
    links = [(name(a), name(b)) for a, b in LINKS]
    ranks = pr.pagerank(links, sources=name(1), nodes=[frozenset()])
    assert_close(ranks, exact(links, sources={name(1): 1}, nodes=[frozenset()]))
    assert ranks.to_pandas()["node"].tolist() == list(ranks)
    assert set(ranks.explain(name(2)).to_pandas()["from"].dropna()) == {name(0), name(1)}
    with pytest.raises(TypeError, match="to_dict"):
        ranks.to_arrow()


def test_an_undirected_graph_keeps_its_self_loops_single_and_its_lone_nodes():
    graph = networkx.Graph([("a", "b", {"cost": 3}), ("b", "b"), ("b", "c")])
    graph.add_node("lone")
    links = [("a", "b"), ("b", "a"), ("b", "b"), ("b", "c"), ("c", "b")]
    assert_close(pr.pagerank(graph, weight="cost"), exact(links, [3, 3, 1, 1, 1], nodes=["lone"]))
    assert_close(pr.pagerank(graph.subgraph("ab"), undirected=True), exact(links[:3]))


@pytest.mark.parametrize("kind", ["int16", "uint32", "uint64", "U3"])
def test_arrays_of_pairs(kind):
    pairs = numpy.array(LINKS).astype(kind)
    assert_close(pr.pagerank(pairs), exact(list(map(tuple, pairs.tolist()))))
