"""Files that look like another problem than the one they hold."""

import gzip
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from cirq_nativeswap.io import read_problem
from cirq_nativeswap.io.problems import layouts

QBSOLV = "p qubo 0 2 2 1\n0 0 -1\n1 1 -1\n0 1 2\n"


def in_silence(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return read_problem(path, **options)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("pauli,coefficient\n", "line 1: name the columns"),
        ("label,coeff\n", "line 1: .* a list of terms"),
        ("node,h\n0,1\n1,2\n2,3\n", "line 1: .* a list of terms"),
        ("ZZI,IZZ\n1,2\n", "line 1: .* a list of terms"),
        ("ZZI,IZZ,ZIZ\n1,2,0.5\n", "line 1: .* a list of terms"),
        ("Z0Z1 0.5\nZ1Z2 -1.0\nZ0 2.0\n", "line 1: 0.5 looks like a coefficient"),
        ("2 Z0*Z1\n-1 Z1*Z2\n", "line 2: -1 looks like a coefficient"),
        ("Z0Z1,(1+0j)\nZ1Z2,(2+0j)\n", "looks like a coefficient"),
        ('"(0, 1)",-1\n"(1, 2)",2\n', "looks like a coefficient"),
        ("(0, 1): -1\n(1, 2): 2\n", "line 1: '.0' is half of a bracket"),
        ("{(0, 1): -1, (0, 0): 2}", "printed Python dict"),
        ("[('ZZ', [1, 2], (1+0j))]", "to_sparse_list"),
        (str(np.eye(3)), "printed NumPy array"),
    ],
)
def test_terms_are_not_taken_for_edges(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_problem(saved(text))


@pytest.mark.parametrize(
    "text, edge",
    [
        ("g h\n", ("g", "h")),
        ("source,target\na,1.5\nb,2.5\n", ("a", "1.5")),
        ("a,1,0.5\nb,2,1\n", ("a", "1")),
        ("0,1,2\n1,2,3\n2,3,4\n3,4,1\n4,5,1\n", (0, 1)),
    ],
)
def test_edges_that_resemble_terms_are_still_edges(saved, text, edge):
    assert in_silence(saved(text)).has_edge(*edge)


def test_an_adjacency_list_is_named(tmp_path):
    graph = nx.DiGraph([(i, (i + step) % 5) for i in range(5) for step in (1, 2)])
    nx.write_adjlist(graph, tmp_path / "graph.txt")  # Each row has three numbers.
    with pytest.raises(ValueError, match="adjacency list"):
        read_problem(tmp_path / "graph.txt")


def test_a_pauli_list_may_have_the_index_of_pandas(saved):
    terms = pd.DataFrame([("ZZI", 1 + 0j), ("IZZ", -0.5), ("III", 2)], columns=["pauli", "coeff"])
    graph = in_silence(saved(terms.to_csv()))
    assert list(graph.edges(data="weight")) == [(0, 1, -0.5), (1, 2, 1)]
    assert graph.graph["offset"] == 2


def test_the_column_numbers_of_pandas_are_no_edge_between_names(saved):
    edges = [("a", "b", 0.5), ("b", "c", 2.0), ("c", "d", 1.0)]
    with pytest.warns(UserWarning, match="'2' is read as the weight|read as a header"):
        graph = read_problem(saved(pd.DataFrame(edges).to_csv(index=False)))
    assert list(graph.edges(data="weight")) == edges


@pytest.mark.parametrize(
    "text, kind, remark",
    [
        ("Z0Z1 1\nZ1Z2 2\n", None, "column 2 are read as nodes"),
        ("0,1,2\n1,2,0.5\n2,3,1.0\n3,4,1.0\n", None, "pandas"),
        ("1.1 a 2\n1.2 b 3\n", None, "column 1 are read as nodes"),
        ("0,1\na,b\nb,c\nc,d\n", None, "line 1 is read as a header"),
        ("a;b;1.000\nb;c;250\n", None, "line 1: 1.000 is read as 1,"),
        ("source,target,weight,sign\na,b,1,-\nb,c,2,+\n", None, "'sign' is ignored"),
        ("0 1 2 # offset 5\n1 2 3\n", None, "line 1 has a comment"),
        ("# offset 5\n0 1 2\n1 2 3\n", "qubo", "line 1 has a comment"),
        ("c to be maximized\n" + QBSOLV, None, "line 1 has a comment"),
        ("c offset is not included\n" + QBSOLV, None, "line 1 has a comment"),
        ("# vartype=BINARY\n# sense: maximize\n0 1 2\n", None, "line 2 has a comment"),
        ("p edge 2 1\nc offset 5\ne 1 2\n", None, "line 2 has a comment"),
        ('{"edges": [[0, 1, 2]], "type": "QUBO"}', None, "'type' is ignored"),
    ],
)
def test_what_may_bear_on_the_energy_gives_a_warning(saved, text, kind, remark):
    with pytest.warns(UserWarning, match=remark):
        read_problem(saved(text), kind=kind)


@pytest.mark.parametrize("mark", "c#")
def test_an_offset_that_is_read_gives_no_warning(saved, mark):
    text = f"{mark} a QUBO\n{mark} offset 5\n{QBSOLV}"
    assert in_silence(saved(text)).graph["offset"] == 4.5


def test_a_small_packed_file_cannot_hold_endless_rows(saved):
    with pytest.raises(ValueError, match="may have 10,000,000 lines. Got 10,000,001"):
        read_problem(saved(gzip.compress(b"0 1\n" * 10_000_001, 1)))


def test_the_advice_on_a_diagonal_under_a_count_works(saved):
    path = saved("3 3\n1 1 2\n1 2 3\n2 3 1\n")
    with pytest.raises(ValueError, match='format="qs"'):
        read_problem(path)
    assert read_problem(path, format="qs")[1][2]["weight"] == 1.5


@pytest.mark.parametrize("names", [range(40), [f"x{i}" for i in range(40)]])
@pytest.mark.parametrize("options", [{}, {"index": False}, {"sep": "\t"}, {"quoting": 2}])
def test_a_large_labelled_matrix_is_not_cut_into_strings(saved, monkeypatch, names, options):
    upper = np.triu(np.random.default_rng(0).normal(size=(40, 40)), 1)
    frame = pd.DataFrame(upper + upper.T, names, names)
    monkeypatch.delattr(layouts, "split")
    graph = in_silence(saved(frame.to_csv(**options)))
    assert list(graph) == list(names)
    assert np.array_equal(nx.to_numpy_array(graph), frame.to_numpy())
