"""Files that resemble another problem: those that earlier releases read, and those in doubt."""

import json

import pytest

from cirq_nativeswap.io import read_problem
from tests.io.problems.test_tables import weights

pytestmark = pytest.mark.filterwarnings("ignore")

NODES, LINKS = [{"id": 0}, {"id": 1}], [{"source": 0, "target": 1, "weight": 3}]
LABELLED = {("a", "b"): 1, ("a", "c"): 2, ("b", "c"): -3}


@pytest.mark.parametrize(
    "text, expected",
    [
        ("Road Network\nMill Ford 1\nFord Quay 2", {("Ford", "Mill"): 1, ("Ford", "Quay"): 2}),
        ("paper,field,weight\n0,10,0.5\n1,10,1", {(0, 10): 0.5, (1, 10): 1}),
        (
            "author,field\nann,1\nbob,1\nbob,2\n",
            dict.fromkeys([("1", "ann"), ("1", "bob"), ("2", "bob")], 1),
        ),
        (
            "student,course\nann,6.01\nbob,8.04\ncy,8.04",
            dict.fromkeys([("6.01", "ann"), ("8.04", "bob"), ("8.04", "cy")], 1),
        ),
        ("a 6.01\na 8.04\nb 8.04", {("6.01", "a"): 1, ("8.04", "a"): 1, ("8.04", "b"): 1}),
        ("# source target id\n0 1 -1.5\n1 2 2", {(0, 1): -1.5, (1, 2): 2}),
        ("XYZ a 1\nXYZ b 2", {("XYZ", "a"): 1, ("XYZ", "b"): 2}),
        ("# vartype=SPIN\na b 1\nb c 2", {("a", "b"): 1, ("b", "c"): 2}),
        ("0 1 {1: 2}\n1 2 {}", {(0, 1): 1, (1, 2): 1}),
        ("0 1 {'weight': 2, 'old': {'weight': 5}}", {(0, 1): 2}),
        (",c,A,b\na,2,0,1\nb,-3,1,0\nc,0,2,-3\n", LABELLED),
        ("c b a\na 2 1 0\nb -3 0 0\nc 0 0 0\n", LABELLED),
        ("3 2\n2 1 1\n3 1 4", {(1, 2): 1, (1, 3): 4}),
        ('{"problem": [[0, 1, 2], [1, 2, 3]], "best": [0, 1, 0]}', {(0, 1): 2, (1, 2): 3}),
        (json.dumps({"graph": {"nodes": NODES, "edges": LINKS}}), {(0, 1): 3}),
    ],
)
def test_what_has_one_sensible_reading_is_read(saved, text, expected):
    assert weights(read_problem(saved(text))) == expected


@pytest.mark.parametrize(
    "extra",
    [
        {"w": 800, "h": 600},
        {"field": "physics", "fields": ["source", "target"], "weights": ["weight"]},
        {"offset": [10, 20], "linear_biases": None},
        {"name": "a", "graph": {"name": "b", "nodes": 2}},
        {"Links": "none", "Nodes": 2, "Edges": 1},
        {"constraints": [{"axis": "y", "gap": 25}]},
        {"meta": {"cirq_type": "LineQubit", "x": 0}},
        {"nodes": [{"id": 0, "ID": "a", "weight": [1, 2]}, {"id": 1, "data": {"field": "art"}}]},
        {"links": [LINKS[0] | {"Weight": 5, "Source": "a book", "data": {"weight": 1}}]},
    ],
)
def test_unrelated_keys_do_not_spoil_a_graph(saved, extra):
    graph = read_problem(saved(json.dumps({"nodes": NODES, "links": LINKS} | extra)))
    assert (weights(graph), dict(graph.nodes(data="field"))) == ({(0, 1): 3}, {0: 0, 1: 0})
    assert not graph.graph


@pytest.mark.parametrize(
    "text, edges",
    [
        ("ann 6.01\nbob 8.04", [("6.01", "ann"), ("8.04", "bob")]),
        (
            "6.01 8.04\n8.04 18.06\n6.01 18.06",
            [("6.01", "8.04"), ("18.06", "8.04"), ("18.06", "6.01")],
        ),
        ("1 2\n2 3\nhub 1", [("1", "2"), ("2", "3"), ("1", "hub")]),
        ("node,field\n0,7\n1,7\n2,7", [(0, 7), (1, 7), (2, 7)]),
        ("a,b,c,d\n1,2,1,4\n2,3,1,5", [(1, 2), (2, 3)]),
        ("left right\na b\nb c", [("left", "right"), ("a", "b"), ("b", "c")]),
        ("graph x 1\na b 1\nb c 1", [("graph", "x"), ("a", "b"), ("b", "c")]),
        ("xi 1\nix 2", [("1", "xi"), ("2", "ix")]),
        ('{"edges": [[0, 1]], "h": [600, 400, 200], "q": [1]}', [(0, 1)]),
        ('{"pairs": [[0, 1], [1, 2]]}', [(0, 1), (1, 2)]),
        ('{"nodes": [{"data": {"field": null}}, {}], "edges": [[0, 1]]}', [(0, 1)]),
        ('{"edges": [{"source": 0, "target": 1, "bias": null}]}', [(0, 1)]),
        ('{"edges": [{"source": 0, "target": 1, "data": {"weight": "heavy"}}]}', [(0, 1)]),
        ('{"edges": [[0, 1]], "offset": "12px", "graph": {"links": [1]}}', [(0, 1)]),
        ("0 1 {'cost': None}\n1 2 {'cost': 2, 'value': 3}", [(0, 1), (1, 2)]),
    ],
)
def test_a_doubt_names_the_format_that_settles_it(saved, text, edges):
    with pytest.raises(ValueError, match='format="edges"'):
        read_problem(saved(text))
    assert weights(read_problem(saved(text), format="edges")) == dict.fromkeys(edges, 1)


@pytest.mark.parametrize("text", ["left right\na b\nb c", "MaxCut instance 7\na b 1\nb c 1"])
def test_header_settles_a_first_row(saved, text):
    with pytest.raises(ValueError, match="header=True"):
        read_problem(saved(text))
    assert set(read_problem(saved(text), header=True)) == {*"abc"}
    assert set(read_problem(saved(text), header=False)) == {*"abc", *text.split()[:2]}
