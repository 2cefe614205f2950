"""The package in a real process: threads, Ctrl-C, `fork`, and the programs that the wheel installs."""

import doctest
import os
import re
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from exact import LINKS, assert_close, exact

import pagerank_streaming as pr

PROJECT = Path(__file__).resolve().parents[2]
PROGRAMS = Path(sys.executable).parent
# This only ends a test that hangs. It measures nothing.
PATIENCE_SECONDS = 120


def python(script):
    return [sys.executable, "-c", textwrap.dedent(script)]


ENDLESS_TABLE = """
batch = pyarrow.record_batch({"src": [1], "dst": [1]})
pr.Graph(pyarrow.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch)))
"""


@pytest.mark.parametrize("endless_call", ["graph.pagerank(iterations=2**32 - 1)", ENDLESS_TABLE])
def test_other_threads_run_during_a_call_and_ctrl_c_ends_it(endless_call):
    script = f"""
        import itertools, signal, threading, pyarrow, pagerank_streaming as pr
        signal.signal(signal.SIGINT, signal.default_int_handler)
        graph = pr.Graph([(1, 2), (2, 1)])
        threading.Timer(0.5, print, ["running"], dict(flush=True)).start()
        try:
            exec(compile({endless_call!r}, "call", "exec"))
        except KeyboardInterrupt:
            print("interrupted", graph.pagerank()[1])
    """
    with subprocess.Popen(python(script), stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=PATIENCE_SECONDS)[0] == "interrupted 0.5\n"
            assert process.returncode == 0
        finally:
            process.kill()


def test_a_forked_child_can_read_and_rank(tmp_path):
    script = """
        import multiprocessing, pyarrow.parquet, pagerank_streaming as pr
        nodes = range(200_000)
        table = pyarrow.table({"src": nodes, "dst": [node // 2 for node in nodes]})
        pyarrow.parquet.write_table(table, "links")
        graph = pr.Graph("links")

        def best(_):
            lists = graph.each(top=1, sources=[9]).to_dict()
            return pr.pagerank("links", top=3, text_ids=True).rows(), graph.pagerank(top=3).rows(), lists

        expected = best(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map(best, range(2)) == [expected] * 2
    """
    subprocess.run(python(script), cwd=tmp_path, timeout=PATIENCE_SECONDS, check=True)


def test_threads_share_a_graph():
    graph = pr.Graph(LINKS)
    with ThreadPoolExecutor(6) as pool:
        for source, ranks in enumerate(pool.map(lambda node: graph.pagerank(sources=node), range(6))):
            assert_close(ranks, exact(LINKS, sources={source: 1}))


def test_no_other_library_is_needed():
    script = """
        import sys
        sys.modules.update(dict.fromkeys(["numpy", "pandas", "pyarrow", "networkx", "scipy", "polars"]))
        import pagerank_streaming as pr
        ranks = pr.pagerank([("a", "b"), ("b", "a")])
        assert ranks.to_dict() == {"a": 0.5, "b": 0.5} and "0.5" in ranks._repr_html_()
    """
    subprocess.run(python(script), check=True)


def test_the_wheel_s_programs_rank_by_hand_and_on_pipe_without_python():
    script = f"""
        pagerank prepare -q links | mapper | sort | reducer |
            pagerank diff -q --max-delta 1e-12 - <(pagerank -q links --iterations 1)
        pagerank -q --engine pipe --reducers 2 links | pagerank verify -q --ranks - links
        [ "$(pagerank --version)" = "pagerank {pr.__version__}" ]
    """.replace("links", "citations.tsv")
    environment = os.environ | {"PATH": f"{PROGRAMS}:/usr/bin:/bin"}
    subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script], cwd=PROJECT / "examples", env=environment, check=True
    )
    assert not any((PROGRAMS / name).read_bytes().startswith(b"#!") for name in ("mapper", "reducer"))


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "python/pagerank_streaming/__init__.py"])
def test_the_examples_print_what_the_docs_show(page, monkeypatch, tmp_path):
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    monkeypatch.chdir(tmp_path)
    text = re.sub('^(```|""")', "\n", (PROJECT / page).read_text(), flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted > 0 and outcome.failed == 0


def test_the_stub_matches_the_native_module(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "pagerank_streaming._native"], cwd=tmp_path, check=True
    )
