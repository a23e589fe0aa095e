import bz2
import gzip
import itertools
import json
import lzma
import pickle
import random
import re
import sys
import warnings

import cirq
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap import _text
from cirq_nativeswap.io.problems.reading import FORMATS, read
from cirq_nativeswap.qaoa.problem import as_problem
from tests.io.problems.samples import (
    GML,
    GRAPHML,
    LP,
    SAMPLES,
    TEXTS,
    assert_values,
    of_spins,
    written,
)

expected_warnings = pytest.mark.filterwarnings("error", "ignore:.*the nodes have weights")


def check(path, sample):
    assert_values(ns.read_problem(path), sample.kind, sample.nodes, sample.value)


@expected_warnings
@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_gives_its_values_whatever_the_file_is_called(saved, name):
    sample = SAMPLES[name]
    check(saved(sample.data, name), sample)
    for pack in (bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)):
        check(saved(pack(sample.data)), sample)
    assert read(saved(sample.data), None, None, None).format == sample.title


def test_each_format_has_a_sample():
    titles = " ".join(sample.title for sample in SAMPLES.values())
    assert all(own.title in titles for own in FORMATS.values())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", TEXTS)
def test_encoding_case_separator_and_title_change_nothing(saved, name):
    sample = SAMPLES[name]
    text, ending = sample.content, name.partition(".")[2]
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        check(saved(text.replace("\n", "\r\n").encode(encoding)), sample)
    if ending != "json":
        check(saved(f"Messung f\u00fcr das Modell Nr. 7\n\n{text}".encode()), sample)
    if ending not in ("json", "graphml"):
        check(saved(f"Messung f\u00fcr das Modell Nr. 7\n\n{text}".encode("cp1252")), sample)
        upper = [node.upper() if isinstance(node, str) else node for node in sample.nodes]
        check(saved(text.upper()), sample._replace(nodes=upper))
        check(saved(text.lower()), sample)
    if ending not in ("json", "graphml", "gml", "lp") and name not in ("cubic.txt", "array.mtx"):
        for separator in ",;\t":
            check(saved(re.sub(", ?| ", separator, text)), sample)
        check(saved(re.sub(", ?| ", ";", text).replace(".", ",")), sample)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_problem_or_a_value_error(saved, name):
    rng, original = random.Random(name), SAMPLES[name].data
    pieces = [*(bytes([c]) for c in b'\n ,;"#-.0179eZ[]{}\xff\0'), b"1e999", b"9" * 30, b"null"]
    refused = 0
    for _ in range(30):
        data = bytearray(original)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 5, 40])] = rng.choice([b"", *pieces])
        path = saved(bytes(data), name)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = ns.read_problem(path)
        except ValueError as error:
            assert str(error).startswith(str(path)) and len(str(error)) < len(str(path)) + 400
            refused += 1
        else:
            assert np.isfinite(as_problem(found).offset)
    assert refused


@settings(max_examples=8)
@given(st.integers(2, 5), st.integers(0, 10**6))
def test_pauli_lists_have_the_energies_that_qiskit_gives(saved, size, seed):
    from qiskit.quantum_info import SparsePauliOp

    rng = np.random.default_rng(seed)
    labels = ["Z" * size, *("".join(rng.choice([*"IZ"], size)) for _ in range(4))]
    operator = SparsePauliOp(labels, rng.normal(size=5))
    energies = operator.to_matrix().diagonal().real
    pairs = [(label, weight.real) for label, weight in operator.to_list()]
    for text in (
        str(operator.to_list()),
        json.dumps(pairs),
        json.dumps(operator.to_list(), default=str),
        json.dumps({label: weight.real for label, weight in operator.simplify().to_list()}),
        json.dumps([(label, on, w.real) for label, on, w in operator.to_sparse_list()]),
        "pauli,coefficient\n" + "".join(f"{label},{weight}\n" for label, weight in pairs),
        "".join(f"{weight:+.17e} {label}\n" for label, weight in pairs),
    ):
        assert_values(
            ns.read_problem(saved(text)),
            "ising",
            list(range(size)),
            lambda *bits: energies[sum(bit << i for i, bit in enumerate(bits))],
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "write",
    [
        nx.write_graphml,
        nx.write_gml,
        lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
    ],
)
def test_a_problem_that_networkx_saved_keeps_its_kind(saved, write):
    path = saved("")
    for graph in (
        ns.qubo_problem([[1, -4e-7], [0, 2]]),
        ns.maxcut_problem(nx.cycle_graph("ab\u00e9")),
    ):
        write(graph, path)
        found = as_problem(ns.read_problem(path))
        assert (found, found.kind) == (as_problem(graph), graph.graph["kind"])


@pytest.mark.parametrize("kind", ["qubo", "max-qubo"])
@pytest.mark.parametrize("size, symmetric", [(4, False), (4, True), (6, False)])
def test_a_matrix_that_is_said_to_be_a_qubo_gives_x_q_x(saved, kind, size, symmetric):
    q = np.random.default_rng(size).integers(-4, 5, (size, size)) / 2
    q = q + q.T if symmetric else q
    rows = "".join(f"{i} {j} {value}\n" for (i, j), value in np.ndenumerate(q))
    for content, base in (
        (written(np.savetxt, q), 0),
        (written(np.save, q), 0),
        (written(scipy.sparse.save_npz, scipy.sparse.coo_array(q)), 0),
        (json.dumps(q.tolist()), 0),
        (rows, 0),
        (written(scipy.io.mmwrite, q), 1),
        (written(scipy.io.mmwrite, scipy.sparse.coo_array(q)), 1),
    ):
        found = ns.read_problem(saved(content), kind=kind)
        assert_values(found, kind, list(range(base, size + base)), lambda *x: x @ q @ x)


def test_a_graph_may_be_a_cut_a_set_or_a_clique(saved):
    cut = ns.read_problem(saved("a b 2\nb c 3"), kind="cut")
    assert_values(cut, "cut", [*"abc"], lambda a, b, c: 2 * (a != b) + 3 * (b != c))
    clique = ns.read_problem(saved(SAMPLES["weighted.clq"].data), kind="clique")
    assert_values(clique, "set", [1, 2, 3], lambda a, b, c: None if a and c else 5 * a + 3 * b + c)
    path = saved('{"nodes": [{"id": 0, "weight": 4}, 1], "edges": [[0, 1]]}')
    found = ns.read_problem(path, kind="set")
    assert_values(found, "set", [0, 1], lambda a, b: None if a and b else 4 * a + b)
    with pytest.raises(ValueError, match="declares the kind 'qubo'. Got 'cut'"):
        ns.read_problem(saved(SAMPLES["binary.coo"].data), kind="cut")


def test_one_of_several_problems_is_chosen(saved):
    path = saved("2\n2 1\n1 2 3\n1 1\n1 1 -7\n")
    assert_values(ns.read_problem(path, instance=1), "max-qubo", [1, 2], lambda a, b: 6 * a * b)
    assert_values(ns.read_problem(path, instance=2), "max-qubo", [1], lambda a: -7 * a)
    for instance in (None, 3):
        with pytest.raises(ValueError, match="holds 2 problem.*Give the instance"):
            ns.read_problem(path, instance=instance)
    with pytest.raises(ValueError, match="holds one problem"):
        ns.read_problem(saved("0 1"), instance=2)


def test_format_names_what_a_file_does_not_declare(saved):
    found = ns.read_problem(saved("2 2\n1 1 -1\n1 2 3\n"), format="qs")
    assert_values(found, "qubo", [1, 2], lambda a, b: 6 * a * b - a)
    found = ns.read_problem(saved("0 0 2\n0 1 3\n1 0 1\n"), format="coo", kind="ising")
    assert_values(found, "ising", [0, 1], of_spins(lambda a, b: 2 * a + 4 * a * b))
    assert set(ns.read_problem(saved("IZ a\nZZ b"), format="edges")) == {"IZ", "ZZ", "a", "b"}


def test_json_names_that_differ_in_unicode_form_are_one_node(saved):
    first, second = "Zo\u00eb", "Zoe\u0308"
    edges = [[first, "a"], ["a", "b"], ["b", second], ["b", "c"]]
    for data in (edges, {"nodes": [first, second, *"abc"], "edges": edges}):
        assert set(ns.read_problem(saved(json.dumps(data)))) == {first, *"abc"}


EDGE = {"source": 0, "target": 1}


@pytest.mark.parametrize(
    "content, name, warning, weight",
    [
        ({"nodes": [{"id": 0}, {"id": 1}], "links": [EDGE | {"J": -1.5}]}, "a", "'J' on", -1.5),
        ([EDGE | {"WEIGHT": 2, "capacity": 3}], "a", "'capacity' on edges is ignored", 2),
        ({"nodes": [{"id": 0, "spin": 1}, 1], "links": [EDGE]}, "a", "'spin' on nodes", 1),
        ({"nodes": [{"id": 0, "weight": 3}, 1], "links": [EDGE]}, "a", "node weights", 1),
        ({"links": [EDGE], "scale": 2}, "a", "'scale' is ignored", 1),
        ({"links": [EDGE], "graph": {"sense": "max"}}, "a", "'sense' is ignored", 1),
        ({"links": [EDGE], "kind": "qubo"}, "a", "'kind' is ignored", 1),
        ({"links": [[0, 1], [1, 0]], "directed": True}, "a", "both ways counts once", 1),
        ("0 1 2", "a.qubo", "nothing in the file declares a QUBO", 2),
        ("0 1 2", "a.coo", "no line gives the vartype", 2),
        ("0 1 2", "a.adjlist", "suggests an adjacency list", 2),
    ],
)
def test_what_is_left_out_or_guessed_is_named(saved, content, name, warning, weight):
    with pytest.warns(UserWarning, match=warning):
        graph = ns.read_problem(
            saved(content if type(content) is str else json.dumps(content), name)
        )
    assert list(graph.edges(data="weight")) == [(0, 1, weight)]


MARKET = "%%MatrixMarket matrix coordinate real general\n"
REFUSALS = {
    "line 4: the edge 1, 1 .* is also at line 3": MARKET + "2 2 3\n1 1 1\n1 1 2\n1 2 3\n",
    "This one is complex": MARKET.replace("real", "complex") + "2 2 1\n1 2 3 4\n",
    "line 2: a problem may hold only I and Z. Got XX": "ZZ 1\nXX 1",
    "line 2: this string has 3 letters": "ZZ 1\nZZI 1",
    "line 1: the coefficient must be a real": "ZZ (1+2j)",
    "line 1: a term is a string of I and Z": "ZQ 1.5\nZZ 1\nIZ 2",
    "line 1: the comma in 1,234": "ZZ 1,234",
    "line 2: a term is a string of I and Z, and": "id,pauli,coefficient\n0,IZZ,1\n1,ZZI,2",
    r"line 1: \(1.25\) could be negative": "IZZ,(1.25)\nZZI,2",
    "term 1 must be a Pauli string": '[["ZZ", [0, 0], 1]]',
    "line 1: this promises 2 couplers, but 1 follow": "p qubo 0 2 0 2\n0 1 1",
    "line 3: the edge 1, 0": "p qubo 0 2 0 2\n0 1 1\n1 0 1",
    "line 2: nodes run from 0 to 1": "p qubo 0 2 0 1\n1 2 1",
    "vartype must be SPIN or BINARY": "# vartype=INTEGER\n0 1 1",
    "line 2: this must be the numbers of variables": "# Vars Non-zeros Offset\n2 1 5\n1 2 1",
    "line 2: a literal is a number from -2 to 2": "p cnf 2 1\n1 3 0",
    "promises 2 clauses, but 1 follow": "p cnf 2 2\n1 2 0",
    "line 2: a clause may have 12": "p cnf 20 1\n" + " ".join(map(str, range(1, 21))),
    "line 3: node 1 already has a weight": "p edge 2 0\nn 1 1\nn 1 2",
    "line 2: a line must start with c, e or n": "p edge 2 0\nx 1 1",
    "line 1: the line that starts with p must come first": "e 1 2\np edge 2 0",
    "'J' is not read": '{"edges": [[0, 1]], "J": [2]}',
    "'h' must map nodes to fields": '{"edges": [["a", "b"]], "h": [1, 2]}',
    "row 1: a value is missing": '[["a", null], ["a", "b"]]',
    "nested too deeply": '{"edges": [[0, ' + "[" * 900 + "]" * 900 + "]]}",
    "may hold one graph": GRAPHML.replace("</graphml>", "<graph/></graphml>"),
    "an id of its own": GRAPHML.replace(
        "</graph>", '<edge id="e" source="0" target="3"/>' * 2 + "</graph>"
    ),
    "may not define XML entities": '<!DOCTYPE g [<!ENTITY a "b">]><graphml></graphml>',
    "not valid GML": GML[:-3],
    "'z' is continuous": LP.replace(" x y z", " x y"),
    "line 6: HiGHS says: a constant": LP.replace("x + z = 1", "x + z + 1 = 2"),
    "line 6: HiGHS says: quadratic constraints": LP.replace("x + z = 1", "[ x * z ] = 1"),
    "satisfy constraint 2": LP.replace("x + z = 1", "x + z = 1.5"),
    "pickled objects": written(np.save, np.array([{}, {}])),
    "must hold real numbers": written(np.save, np.eye(4) * 1j),
    r"Got shape \(5,\)": written(np.save, np.ones(5)),
    "row 1: a matrix entry must be a finite": written(np.save, np.full((4, 4), np.nan)),
    "one matrix, and perhaps h and offset. Got a, b": written(np.savez, a=np.eye(4), b=np.eye(4)),
    "packed file is damaged": gzip.compress(b"0 1\n")[:-6],
    "an OpenQASM circuit, not a problem": 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];',
    "a circuit in Cirq's JSON, not a problem": cirq.to_json(cirq.Circuit()),
    "a Python pickle": pickle.dumps([1]),
    "an MPS file": "NAME test\nROWS\n N cost\n",
    "line 2: a clause starts with h or a weight": "p wcnf 2 1\n-3 1 2 0",
    "line 1: this promises 2 clauses, but 1": "p wcnf 2 2 9\n3 1 2 0",
    "line 3: a clause is empty": "p cnf 2 2\n1 2 0\n0\n",
    "line 2: the coefficient of IIZZ is missing": "pauli,coeff\nIIZZ,\nIZZI,-2\n",
    "line 2: the coefficient of ZZI is missing": "2;IZZ\n;ZZI\n",
    "line 1: the coefficient of IZZ is missing": "IZZ\nZZI 2\n",
    "line 4: no column of this matrix is called 'd'": ",a,b,c\na,0,1,2\nb,1,0,3\nd,2,3,0\n",
    "'n' is integer, from 0 to inf": "Maximize\n n\nSubject To\n n >= 0\nGeneral\n n\nEnd",
    "no 'n' can satisfy constraint 1": "Maximize\n n\nSubject To\n 2 n = 3\nGeneral\n n\nEnd",
    r"'x\[0,1\]' is continuous": "Maximize\n x[0,1]\nBounds\n x[0,1] <= 1\nEnd",
    "line 2: this row has 2 value": "paper,topic,weight\n0,10,\n1,10,\n2,11,\n3,11,\n",
    "both names and numbers": '{"problem": [["n/a", 1, 2], [1, 2, 3]]}',
    "one list": '{"first": [[0, 1]], "second": [[1, 2]]}',
    "'Q' may be a QUBO": '{"Q": [[0, 1, 2]]}',
    "a Pajek file": "\n".join(nx.generate_pajek(nx.path_graph("ab"))),
    "a GEXF file": "\n".join(nx.generate_gexf(nx.path_graph(2))),
    "a Graphviz file": "graph G {\na -- b\n}",
    "a TSPLIB file": "NAME: a\nNODE_COORD_SECTION\n1 2 3",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(saved, message):
    with pytest.raises(ValueError, match=rf"input\.txt.*{message}"):
        ns.read_problem(saved(REFUSALS[message]))


def test_the_size_limit_holds_after_unpacking(saved, monkeypatch):
    monkeypatch.setattr(_text, "MAX_BYTES", 2000)
    text = "".join(f"{a} {b}\n" for a, b in itertools.combinations(range(40), 2))
    for packed in (gzip.compress(text.encode()), written(np.savez_compressed, np.eye(40))):
        assert len(packed) < 2000
        with pytest.raises(ValueError, match="when unpacked"):
            ns.read_problem(saved(packed))


def test_lp_files_name_their_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match=r"cirq-nativeswap\[lp\]"):
        ns.read_problem(saved(LP))
