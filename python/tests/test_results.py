"""The results are those of the command line, and other libraries can read them."""

import json
import random
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas
import polars
import pytest
from exact import LINKS, assert_close, exact

import pagerank_streaming as pr

PROGRAM = Path(sys.executable).with_name("pagerank")


@pytest.fixture
def frame(tmp_path, monkeypatch):
    """Enough rows for several threads. The same table is in the file `links.csv` of the current folder."""
    monkeypatch.chdir(tmp_path)
    draw = random.Random(1)
    rows = [
        (f"p{draw.randrange(900)}", f"p{int(draw.expovariate(0.004))}", draw.randrange(5))
        for _ in range(40_000)
    ]
    frame = pandas.DataFrame(rows, columns=["src", "dst", "n"])
    frame.to_csv("links.csv", index=False)
    Path("labels").write_text("p1\tone\np2\ttwo\n")
    Path("queries").write_text("".join(f"{query}\tp{query}\n" for query in range(100, 170)))
    Path("some").write_text("p1\np2\n")
    return frame


@pytest.mark.filterwarnings("ignore::pagerank_streaming.Note")
@pytest.mark.parametrize(
    ("flags", "reading", "call"),
    [
        ("", {}, lambda graph: graph.pagerank()),
        (
            "--weighted --dedup --scale n",
            {"weighted": True, "dedup": True},
            lambda graph: graph.pagerank(scale="n"),
        ),
        (
            "--where n>=2 --no-self-loops --undirected --damping 0.5 --tolerance 1e-9",
            {"where": "n>=2", "no_self_loops": True, "undirected": True},
            lambda graph: graph.pagerank(damping=0.5, tolerance=1e-9),
        ),
        (
            "--labels labels --source one --source p2 --exclude-sources --dangling uniform --top 7",
            {"labels": "labels"},
            lambda graph: graph.pagerank(
                sources=["one", "p2"], exclude_sources=True, dangling="uniform", top=7
            ),
        ),
        (
            "--fold lowercase --source P3 --lazy --iterations 3 --dangling drop",
            {"fold": "lowercase"},
            lambda graph: graph.pagerank(sources="P3", lazy=True, iterations=3, dangling="drop"),
        ),
        (
            "--queries queries --top 2",
            {},
            lambda graph: graph.queries({str(query): f"p{query}" for query in range(100, 170)}, top=2),
        ),
        (
            "--explain p7 --labels labels --damping 0.9",
            {"labels": "labels"},
            lambda graph: graph.pagerank(damping=0.9, top=1).explain("p7"),
        ),
        (
            "--each-in some --top 3 --per-degree --exclude-linked",
            {},
            lambda graph: graph.each(top=3, sources=["p1", "p2"], per_degree=True, exclude_linked=True),
        ),
    ],
)
def test_rows_are_those_of_the_program(frame, flags, reading, call):
    command = [PROGRAM, "links.csv", "--output-format", "jsonl", *flags.split()]
    expected = list(
        map(json.loads, subprocess.run(command, capture_output=True, check=True).stdout.splitlines())
    )
    for graph in pr.Graph("links.csv", **reading), pr.Graph(frame, threads=3, **reading):
        result = call(graph)
        assert result.columns == list(expected[0])
        assert result.to_arrow().to_pylist() == expected
        assert result.rows() == [tuple(row.values()) for row in expected]


def test_each_side_keeps_its_own_type():
    bought = polars.DataFrame({"user": [1, 1, 2, 2], "item": ["tea", "pot", "tea", "cup"]})
    graph = pr.Graph(bought, columns=("user", "item"), bipartite=True)
    with pytest.warns(pr.Note, match="skipped 1 "):
        lists = graph.each(top=5, sources=[1, 2, 3], from_side="left", to_side="right", exclude_linked=True)
    assert {user: list(items) for user, items in lists.to_dict().items()} == {1: ["cup"], 2: ["pot"]}
    assert "left:1" in graph.pagerank()


def test_an_explanation_adds_up_and_keeps_large_ids_exact():
    large = 2**60 + 1
    ranks = pr.pagerank([(a + large, b + large) for a, b in LINKS])
    rows = ranks.explain(large + 3).to_pandas()
    assert rows["rank"].sum() == pytest.approx(ranks[large + 3], rel=1e-14)
    assert sorted(rows["from"].dropna()) == [large + 1, large + 2, large + 3]


def test_ranks_are_a_table_and_a_mapping():
    ranks = pr.pagerank(LINKS)
    best = max(exact(LINKS), key=exact(LINKS).get)
    assert duckdb.sql("select arg_max(node, rank), count(*) from ranks").fetchall() == [(best, 6)]
    assert list(ranks.top(1)) == [best] and len(ranks.top(99)) == 6 and 9 not in ranks
    assert_close(pr.pagerank(pr.Graph(LINKS), initial=ranks, max_iterations=2), exact(LINKS))
    weights = pandas.Series({0: 1, 4: 3})
    assert_close(pr.pagerank(LINKS, sources=weights), exact(LINKS, sources=dict(weights)))


def test_a_notebook_shows_the_best_rows_as_text():
    ranks = pr.pagerank([(f"leaf {leaf}", "<script>\x1b") for leaf in range(30)])
    page, text = ranks._repr_html_(), repr(ranks)
    assert "&lt;script&gt;" in page and "<script" not in page and page.count("<tr>") == 12
    assert "31 ranks" in text and text.splitlines()[2].startswith("<script>\\x1b")
