"""The NetworkX backend, against NetworkX itself and against NetworkX's own tests."""

import os
import re
import subprocess
import sys

import networkx
import pytest
from exact import assert_close

BACKEND = "pagerank_streaming"


def random_graph(kind, name):
    graph = kind()
    graph.add_nodes_from(map(name, reversed(range(70))))
    for number, (a, b) in enumerate(
        [*networkx.gnm_random_graph(60, 120, seed=1, directed=True).edges, (3, 3)] * 2
    ):
        graph.add_edge(name(a), name(b), **({"weight": number % 4, "cost": 0.5} if number % 3 else {}))
    return graph


@pytest.mark.parametrize(
    "kind", [networkx.Graph, networkx.DiGraph, networkx.MultiGraph, networkx.MultiDiGraph]
)
@pytest.mark.parametrize("name", [int, str, lambda node: (node,)])
def test_ranks_are_those_of_networkx(kind, name):
    graph, some = random_graph(kind, name), {name(1): 1, name(2): 3, name(65): 1, "no node": 5}
    for options in [
        {},
        {"weight": None, "alpha": 0.5, "nstart": some},
        {"weight": "cost", "personalization": some},
        {"personalization": some, "dangling": {name(7): 2, name(66): 1}},
    ]:
        graph.__networkx_cache__.clear()
        ranks = networkx.pagerank(graph, backend=BACKEND, **options)
        assert_close(ranks, networkx.pagerank(graph, tol=1e-14, max_iter=1000, **options))
        assert list(ranks) == list(graph)


def test_a_changed_graph_is_converted_again():
    graph = networkx.DiGraph([(1, 2)])
    assert networkx.pagerank(graph, backend=BACKEND)[1] < 0.4
    graph.add_edge(2, 1)
    assert networkx.pagerank(graph, backend=BACKEND)[1] == pytest.approx(0.5)


def test_what_has_no_proven_answer_is_left_to_networkx():
    graph = networkx.DiGraph([(1, 2, {"weight": -1}), (2, 1)])
    for options in {}, {"weight": None, "alpha": 1}:
        with pytest.raises(NotImplementedError):
            networkx.pagerank(graph.copy(), backend=BACKEND, **options)
        with networkx.config(backend_priority=[BACKEND]):
            assert networkx.pagerank(graph.copy(), **options) == networkx.pagerank(
                graph, backend="networkx", **options
            )


def test_networkx_s_own_tests_pass_and_every_call_of_pagerank_reaches_the_backend(tmp_path):
    module = "networkx.algorithms.link_analysis.tests.test_pagerank"
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        "--pyargs",
        module,
    ]
    environment = os.environ | {"NETWORKX_TEST_BACKEND": BACKEND, "NETWORKX_FALLBACK_TO_NX": "True"}
    logging = ["--log-file=log", "--log-file-level=DEBUG"]
    subprocess.run([*command, *logging], cwd=tmp_path, env=environment, check=True)
    calls = re.findall(
        r"(Using backend|Falling back|falling back).*call(?:ing| to) 'pagerank'",
        (tmp_path / "log").read_text(),
    )
    assert len(calls) > 10 and set(calls) == {"Using backend"}
