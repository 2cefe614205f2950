"""Bad input raises an ordinary exception that names Python's arguments."""

import re

import networkx
import numpy
import pandas
import pyarrow
import pytest
import scipy.sparse
from exact import LINKS

import pagerank_streaming as pr

FRAME = pandas.DataFrame({"src": ["paris", "rome"], "dst": ["rome", "--weighted"], "n": [1, -2]})
PAIR = {"columns": ("src", "dst")}


def failing_stream():
    def batches():
        yield pyarrow.record_batch(FRAME)
        raise RuntimeError("the database went away")

    return pyarrow.RecordBatchReader.from_batches(pyarrow.record_batch(FRAME).schema, batches())


@pytest.mark.parametrize(
    ("data", "options", "kind", "words"),
    [
        (LINKS, {"alpha": 0.5}, TypeError, "did you mean 'damping'"),
        (LINKS, {"damping": "high"}, TypeError, "damping: "),
        (LINKS, {"damping": 2}, ValueError, "damping 2 is not from 0 to 1"),
        (LINKS, {"damping": 1}, ValueError, "rounds with iterations"),
        (LINKS, {"iterations": -1}, ValueError, "iterations: "),
        (LINKS, {"top": 0}, ValueError, "top is 0"),
        (LINKS, {"threads": -1}, ValueError, "threads is -1"),
        (LINKS, {"dangling": "leak"}, ValueError, "dangling is"),
        (LINKS, {"sources": []}, ValueError, "sources is empty"),
        (LINKS, {"sources": {1: -1}}, ValueError, "the weight of '1'"),
        (LINKS, {"initial": [1]}, TypeError, "initial must map"),
        (LINKS, {"weighted": True}, ValueError, "without a weight"),
        (LINKS, {"max_iterations": 1}, pr.ConvergenceError, "raise max_iterations"),
        (LINKS, PAIR, TypeError, "columns and where need"),
        (
            FRAME,
            PAIR | {"sources": "Paris"},
            ValueError,
            "sources: the source 'Paris' is not a node of the graph; did",
        ),
        (FRAME, {"columns": ("src", "to")}, ValueError, "columns asks for 'to'"),
        (FRAME, {"columns": "src,dst"}, TypeError, "give a tuple"),
        (FRAME, {"columns": (0, 1, 2)}, ValueError, "row 1 (counted from 0): the weight '-2'"),
        (FRAME, {"columns": (0, 1, 2)}, ValueError, "leave out weighted=True"),
        (FRAME, {"where": "size>1"}, ValueError, "which where= asks for"),
        (FRAME, {"where": "dst=oslo"}, ValueError, "'--weighted'"),
        (FRAME, {"skip": 1}, ValueError, "skip= describe a file"),
        (FRAME.set_axis(["cat", "dog", "n"], axis=1), {}, ValueError, "columns=(0, 1)"),
        (FRAME.assign(dst=[["a"], ["b"]]), PAIR, ValueError, "explode"),
        (FRAME.assign(dst=numpy.float32(2**25)), PAIR, ValueError, "too large to be exact"),
        (FRAME[:0], PAIR, ValueError, "empty"),
        (failing_stream(), {}, OSError, "the database went away"),
        ([], {}, ValueError, "empty"),
        ([(1, 2), (3,)], {}, ValueError, "every link must be a pair"),
        ([(1, 2), (3, None)], {}, ValueError, "link 1 has a missing value"),
        ([((1,), (2,))], {"sources": [(3,)]}, ValueError, "sources: (3,) is not a node"),
        (networkx.DiGraph([(1, 2, {"weight": "heavy"})]), {}, TypeError, "a weight is not a number"),
        (numpy.zeros((2, 9)), {}, ValueError, "shape (2, 9)"),
        (scipy.sparse.eye_array(2, 3), {}, ValueError, "bipartite=True"),
        ("no such file", {}, FileNotFoundError, "no such file"),
        ("hdfs:///links", {}, ValueError, "URI"),
        (7, {}, TypeError, "cannot read a graph from"),
    ],
)
def test_errors(data, options, kind, words):
    with pytest.raises(kind) as raised:
        pr.pagerank(data, **options)
    assert words in str(raised.value)
    assert not re.search(r"(?<!')--\w|`\w+`", str(raised.value))


@pytest.mark.parametrize(
    "text",
    [
        "cat,dog\na,b\nb,c\nc,a\n",
        "1 2 3\n4 5 6\n7 8 9\n",
        "from,to,tags\na,b;c,x\nb,c;d;a,y\nx,y,z\nTotal,,3\n",
    ],
)
def test_each_reading_that_a_question_offers_works_as_it_is_spelled(tmp_path, text):
    (tmp_path / "links").write_text(text)
    with pytest.raises(ValueError) as raised:
        pr.Graph(tmp_path / "links")
    offers = re.findall(r"With (.*?) it reads as", str(raised.value))
    assert offers and "--" not in str(raised.value)
    for offer in offers:
        arguments = eval("dict(" + re.sub(r" (?=\w+=)", ", ", offer) + ")")
        assert pr.Graph(tmp_path / "links", **arguments).link_count > 0


def test_a_note_names_python_s_argument():
    with pytest.warns(pr.Note, match="the numbers in n are unused; weighted=True"):
        pr.Graph(FRAME)


@pytest.mark.filterwarnings("error")
def test_routine_notes_give_no_warning():
    graph = pr.Graph(FRAME.assign(anchor="text"), where="n>0", weighted=True)
    assert graph.notes == ["these columns are unused: anchor", "where= left out 1 row"]
