import json
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from cirq_nativeswap.io import read_problem

EDGES = {(1, 2): 0.5, (2, 3): -1.0, (3, 4): 2.0, (1, 4): 1.25}
TEXT = "1 2 0.5\n2 3 -1\n3 4 2\n1 4 1.25\n"
CSV = TEXT.replace(" ", ",")
GERMAN = TEXT.replace(" ", ";").replace(".", ",")
MATRIX = "0,0.5,0,1.25\n0.5,0,-1,0\n0,-1,0,2\n1.25,0,2,0\n"


def weights(graph):
    return {tuple(sorted((a, b))): weight for a, b, weight in graph.edges(data="weight")}


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        CSV,
        GERMAN,
        TEXT.replace(" ", "\t"),
        TEXT.replace(" ", ", "),
        TEXT.replace(".", ","),
        TEXT.replace("-", "\u2212"),
        TEXT.replace("\n", " # a, note\n"),
        TEXT + "2 1 0.5\n",
        "# nodes: 4\n\n" + TEXT.replace("\n", "\n  \n"),
        "My graph\n" + TEXT,
        "A small graph\n" + TEXT,
        "Graph 7\n" + TEXT,
        "MaxCut instance 7\n" + TEXT,
        "Weight of edges\n" + TEXT,
        "# edges from a to b\n" + TEXT,
        "# made today\n# weight,source,target\n"
        + "".join(f"{w},{a},{b}\n" for (a, b), w in EDGES.items()),
        "".join(f"{(*edge, w)},\n" for edge, w in EDGES.items()),
        "Exported 2024-01-02, version 3\n\nu v w\n" + TEXT,
        "source,target,weight\n" + CSV,
        "Couplings,,\n,,\nsource,target,weight\n" + CSV + ",,\n",
        "sep=;\nKnoten A;Knoten B;Gewicht\n" + GERMAN,
        "Messung vom 1. Mai, Probe 2\n" + GERMAN,
        "Weight,Type,Target,Source\n" + "".join(f"{w},x,{b},{a}\n" for (a, b), w in EDGES.items()),
        ",a,b,c\n" + "".join(f"{i},{row}\n" for i, row in enumerate(CSV.split())),
        '"1","2","0,5"\n"2","3","-1"\n"3","4","2"\n"1","4","1,25"\n',
        "4 4\n" + TEXT,
        "G0, a test\n4 4 \n" + TEXT,
        "c a note\np edge 4 4\n" + "".join(f"e {row}\n" for row in TEXT.splitlines()),
        "1,2,3,4\n" + MATRIX,
        ",1,2,3,4\n" + "".join(f"{i},{row}\n" for i, row in enumerate(MATRIX.split(), 1)),
        json.dumps([[a, b, w] for (a, b), w in EDGES.items()]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(skipped as a title|read as the weight)")
@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_every_spelling_gives_the_same_graph(saved, text, encoding, newline):
    graph = read_problem(saved(text.replace("\n", newline).encode(encoding)))
    assert weights(graph) == EDGES
    assert dict(graph.nodes(data="field")) == dict.fromkeys([1, 2, 3, 4], 0)


@given(st.integers(4, 9), st.integers(0, 10**6))
def test_what_networkx_numpy_and_scipy_write(saved, size, seed):
    rng, path = np.random.default_rng(seed), saved("")
    graph = nx.gnm_random_graph(size, size + 1, seed=seed)
    nx.set_edge_attributes(graph, {edge: rng.normal() for edge in graph.edges}, "weight")
    fields = dict(enumerate(rng.normal(size=size)))
    nx.set_node_attributes(graph, fields, "field")
    matrix = nx.to_numpy_array(graph) + np.diag(list(fields.values()))

    def market():
        with path.open("wb") as file:
            scipy.io.mmwrite(file, scipy.sparse.coo_array(matrix), precision=17)

    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        write(graph, path)
        assert weights(read_problem(path)) == weights(graph)
    for write in (
        lambda: np.savetxt(path, matrix),
        lambda: np.savetxt(path, np.triu(matrix), delimiter=";"),
        lambda: path.write_text(json.dumps(matrix.tolist())),
        lambda: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
        lambda: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
        market,
    ):
        write()
        ours = nx.convert_node_labels_to_integers(read_problem(path), ordering="sorted")
        assert weights(ours) == weights(graph)
        assert dict(ours.nodes(data="field")) == fields


@pytest.mark.parametrize(
    "text, expected",
    [
        ("0 1", {(0, 1): 1}),
        ("0 1\n1 2", {(0, 1): 1, (1, 2): 1}),
        ("0 1\n1 2\n2 0", {(0, 1): 1, (1, 2): 1, (0, 2): 1}),
        ("0 1 1\n1 2 1\n0 2 3", {(0, 1): 1, (1, 2): 1, (0, 2): 3}),
        ("0 1 1\n1 0 1\n1 1 0", {(0, 1): 1, (1, 2): 1, (0, 2): 1}),
        ("0 2\n2 0", {(0, 1): 2}),
        ("a,b\n0,1\n1,2", {(0, 1): 1, (1, 2): 1}),
        ("a,b,c\n0,1,0\n1,0,2\n0,2,0", {("a", "b"): 1, ("b", "c"): 2}),
        ("u v\nv w", {("u", "v"): 1, ("v", "w"): 1}),
        (
            "from,to\nNew York,Zürich\nZürich,Rome",
            {("New York", "Zürich"): 1, ("Rome", "Zürich"): 1},
        ),
        ("a b 2\nb c 3\nc a 4", {("a", "b"): 2, ("b", "c"): 3, ("a", "c"): 4}),
        ("My test matrix\n0 1 0\n1 0 2\n0 2 0", {(0, 1): 1, (1, 2): 2}),
        ("id,source,target\n7,0,1\n8,1,2", {(0, 1): 1, (1, 2): 1}),
        ("graph of 2\nof the 3", {("graph", "of"): 2, ("of", "the"): 3}),
        ("# u v\nv w", {("v", "w"): 1}),
        ("0;1;1,234", {(0, 1): 1.234}),
        ("3 2\n1 2 1\n2 3 -1", {(1, 2): 1, (2, 3): -1}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*skipped as a title")
def test_small_tables(saved, text, expected):
    assert weights(read_problem(saved(text))) == expected


def test_isolated_nodes_and_tuple_labels_are_kept(saved):
    assert list(read_problem(saved("5 1\n1 2 1\n"))) == [1, 2, 3, 4, 5]
    grid = nx.grid_2d_graph(2, 2)
    assert set(read_problem(saved(json.dumps(nx.node_link_data(grid, edges="edges"))))) == set(grid)


def test_format_settles_an_ambiguous_table(saved):
    path = saved("0 1 2\n1 3 3\n2 3 1\n")
    with pytest.raises(ValueError, match="line 1: this table can be read as 'edges' or 'matrix'"):
        read_problem(path)
    assert weights(read_problem(path, format="edges")) == {(0, 1): 2, (1, 3): 3, (2, 3): 1}
    assert weights(read_problem(path, format="matrix")) == {(0, 1): 1, (0, 2): 2, (1, 2): 3}


def test_a_legacy_code_page_may_stand_only_in_comments(saved):
    assert weights(read_problem(saved(f"# café\n{TEXT}".encode("cp1252")))) == EDGES
    with pytest.raises(ValueError, match="line 2: byte 0xe9"):
        read_problem(saved("a b\nb café".encode("cp1252")))


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "holds no nodes"),
        (
            "MaxCut instance 7\na b 1\nb c 1",
            "line 1: MaxCut instance 7 could be a title or an edge",
        ),
        ("id,a,b\n1,0,1\n2,1,2\n3,2,3\n4,3,0", "line 1: name the columns"),
        ("source,target\n", "holds no nodes"),
        (TEXT + "4 5", "line 5: this row has 2 value"),
        (TEXT + "4 5 heavy", "line 5: a weight must be a finite number. Got 'heavy'"),
        (TEXT + "4 5 nan", "line 5: a weight must be a finite"),
        (TEXT + "4 5 1e999", "line 5: a weight must be a finite"),
        (TEXT + "4 4 1", "line 5: an edge must join two nodes"),
        (TEXT + "2 1 3", "line 5: the edge 2, 1 .* is also at line 1"),
        (TEXT + "4 5.5 1", "line 5: a node is a name or a whole number"),
        (TEXT + "4 5 1,5", "line 5: 1,5 has a decimal comma, but 0.5 on line 1"),
        ("O 2 1\n" + TEXT, "line 1: most nodes are numbers, but 'O' is not"),
        ("0 1 heavy\n" + TEXT, "line 1: a weight must be"),
        (CSV + "Total,,2.75", "line 5: a node is missing"),
        (CSV + "4,5,1,5", "line 5: this row has 4 value"),
        ("from,to,weight\na,b,nan\nb,c,1", "line 2: a weight must be"),
        ("a,b,n/a\nb,c,1\nc,d,1\nd,a,1", "line 1: a weight must be"),
        ("from,to,weight\n,,MHz\na,b,2\nb,c,1", "line 2: a node is missing"),
        ("to,weight\na,2\nb,1", "line 1: name the columns"),
        ("#DIV/0!,1,1\n" + CSV, "line 1: most nodes are numbers"),
        ('"a\nb",c\nc,d', "line 1: not valid CSV"),
        ('// note\n{"links": []}', "JSON has no comments"),
        (MATRIX.replace("0,", "?,", 1), "line 1: a matrix entry must be"),
        ("0 1 1,234", "line 1: 1,234 could be 1.234 or 1234"),
        ("left,right\na,b\nb,c", "line 1: left right could be a header"),
        ("a,b,c,d\n1,2,3,4\n2,3,4,5", "line 1: name the columns"),
        ("4 5\n" + TEXT, "line 1: .* promises 5 edges, but 4 follow"),
        ("3 4\n" + TEXT, "line 4: nodes run from 1 to 3"),
        ("99999999999 4\n" + TEXT, "100,000 nodes"),
        ("3 2\n1 2\n1 3", "'edges' or 'gset'"),
        (MATRIX.replace("0,0.5", "0,0.7"), "line 2: a matrix must be symmetric"),
        (MATRIX + "1,2,3,4\n", "must be square"),
        (MATRIX.replace(",0,2\n", ",0\n"), "line 3: a row of this matrix needs 4"),
        ('{"nodes": []}', 'needs a list "nodes" and one list'),
        (
            '{"nodes": [{"id": 0}], "links": [{"source": 0, "target": 1}]}',
            "1 is not among the nodes",
        ),
        ('{"links": [{"source": 0, "target": 1, "weight": "x"}]}', "entry 1 of links: the weight"),
        ('{"links": [{"source": 0, "target": 1, "J": 2, "w": 1}]}', "could both be the weight"),
        ('{"links": [{"source": 0}]}', 'needs "source" and "target"'),
    ],
)
def test_errors_name_the_line_and_the_cause(saved, text, message):
    with pytest.raises(ValueError, match=rf"input\.txt.*{message}"):
        read_problem(saved(text))


def test_node_link_keeps_the_offset_and_adds_parallel_edges(saved):
    graph = nx.MultiGraph([(0, 1), (1, 0), (0, 1), (1, 2)], offset=-1.5)
    ours = read_problem(saved(json.dumps(nx.node_link_data(graph, edges="edges"))))
    assert (weights(ours), ours.graph) == ({(0, 1): 3, (1, 2): 1}, {"offset": -1.5})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text, expected",
    [
        (
            "source,target,weight\n#ai,ml,2\nml,nlp,1\nnlp,#ai,3\nnlp,cv,1",
            {("#ai", "ml"): 2, ("ml", "nlp"): 1, ("#ai", "nlp"): 3, ("cv", "nlp"): 1},
        ),
        ("#a #b 1\n#b #c 2", {("#a", "#b"): 1, ("#b", "#c"): 2}),
        ("a %b\n%b c\n%note", {("%b", "a"): 1, ("%b", "c"): 1}),
        (
            "source,target\nZo\u00eb,a\na,b\nb,Zoe\u0308",
            {("Zo\u00eb", "a"): 1, ("a", "b"): 1, ("Zo\u00eb", "b"): 1},
        ),
        ("graph a {'weight': 2}", {("a", "graph"): 2}),
        ("qubit 1;qubit 2;3", {("qubit 1", "qubit 2"): 3}),
        ("I II\nII III\nIII IV", {("I", "II"): 1, ("II", "III"): 1, ("III", "IV"): 1}),
        ("i,j,J\n0,1,2\n1,2,3", {(0, 1): 2, (1, 2): 3}),
        ("q1_11 q11_1 2", {("q11_1", "q1_11"): 2}),
        ("0 1 {'Weight': np.float64(2.0), 'color': 'red'}\n1 2 {}", {(0, 1): 2, (1, 2): 1}),
    ],
)
def test_every_row_and_name_counts(saved, text, expected):
    assert weights(read_problem(saved(text))) == expected


@pytest.mark.parametrize(
    "text, warning, expected",
    [
        ("source,target,year\n0,1,2019", "column 'year' is read as the weight", {(0, 1): 2019}),
        ("# source target year\n0 1 2019", "column 'year' is read as the weight", {(0, 1): 2019}),
        ("source,target,weight,year\n0,1,2,2019", "column 'year' is ignored", {(0, 1): 2}),
        (
            "0 1 {'J': -1.5}\n1 2 {'Weight': 2.0}\n2 3 {'cost': 0.5}",
            "'(J|cost)' on edges is read as the weight",
            {(0, 1): -1.5, (1, 2): 2, (2, 3): 0.5},
        ),
        ("0 1 {'length': 7}", "'length' on edges is ignored", {(0, 1): 1}),
        ("#ai,ml,2\nml,nlp,1", "line 1 is skipped as a comment", {("ml", "nlp"): 1}),
        ("Close Friends\nann bob 2", "line 1 is skipped as a title", {("ann", "bob"): 2}),
        ("# offset = 3\n0 1 2", "line 1 has a comment, which has no effect", {(0, 1): 2}),
        ("Rome a 1\nrome b 2", "'Rome' and 'rome'", {("Rome", "a"): 1, ("b", "rome"): 2}),
        ("a-b c 1\na_b c 2", "'a-b' and 'a_b'", {("a-b", "c"): 1, ("a_b", "c"): 2}),
        ("01 2\n1 3", "01 and 1 are read as one node", {(1, 2): 1, (1, 3): 1}),
    ],
)
def test_nothing_is_left_out_or_guessed_in_silence(saved, text, warning, expected):
    with pytest.warns(UserWarning, match=rf"input\.txt.*{warning}") as caught:
        assert weights(read_problem(saved(text))) == expected
    assert caught[0].filename == __file__


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
def test_a_large_matrix_is_an_ordinary_graph(saved, delimiter):
    matrix = np.triu(np.random.default_rng(0).integers(-2, 3, (12, 12)) / 2)
    path = saved("")
    np.savetxt(path, matrix, delimiter=delimiter, header="couplings")
    graph, reference = read_problem(path), nx.from_numpy_array(np.triu(matrix, 1))
    nx.set_node_attributes(reference, dict(enumerate(matrix.diagonal())), "field")
    labelled = read_problem(saved(delimiter.join(map(str, range(12))) + "\n" + path.read_text()))
    for own in (graph, labelled, pickle.loads(pickle.dumps(graph))):
        assert nx.utils.graphs_equal(own, reference)
    first, second, *_ = graph.edges
    graph.edges[first].update(weight=9, color="red")
    assert graph.edges[first[::-1]] == {"weight": 9, "color": "red"}
    assert graph.edges[second] == reference.edges[second]
