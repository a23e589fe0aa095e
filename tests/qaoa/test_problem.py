import types

import cirq
import networkx as nx
import numpy as np
import pytest
import scipy.sparse
import sympy
from hypothesis import given
from hypothesis import strategies as st

from cirq_nativeswap.qaoa.problem import (
    MAX_LAYERS,
    MAX_NODES,
    as_angles,
    as_problem,
    as_quadratic_problem,
    maxcut_problem,
    qubo_problem,
    sk_problem,
)
from tests.qaoa_reference import all_bits, weighted

A, B, C = cirq.LineQubit.range(3)


@given(st.integers(1, 6), st.integers(0, 99), st.sampled_from([np.array, scipy.sparse.csr_array]))
def test_a_qubo_has_the_energy_of_its_matrix(n, seed, form):
    matrix, bits = np.random.default_rng(seed).normal(size=(n, n)), all_bits(n)
    energies = as_problem(qubo_problem(form(matrix))).energies(bits)
    np.testing.assert_allclose(energies, [x @ matrix @ x for x in bits], atol=1e-12)


@given(st.integers(1, 6), st.integers(0, 99))
def test_maxcut_energy_is_minus_the_cut(n, seed):
    graph, bits = weighted(nx.gnp_random_graph(n, 0.6, seed=seed), seed), all_bits(n)
    cuts = [nx.cut_size(graph, np.flatnonzero(x).tolist(), weight="weight") for x in bits]
    np.testing.assert_allclose(-as_problem(maxcut_problem(graph)).energies(bits), cuts, atol=1e-12)


def test_a_pauli_sum_has_the_energy_of_its_matrix():
    z = cirq.Z
    hamiltonian = 0.7 * z(C) * z(A) - 1.5 * z(B) + z(A) * z(C) + 0.2 * z(B) * z(C) + 3
    hamiltonian -= 0.9 * z(C) * z(A) * z(B)
    problem = as_problem(hamiltonian)
    assert (problem.nodes, problem.higher_terms) == ((A, B, C), (((0, 1, 2), -0.9),))
    np.testing.assert_allclose(problem.energies(all_bits(3)), hamiltonian.matrix().diagonal().real)


def test_what_needs_pairs_names_a_higher_term():
    with pytest.raises(ValueError, match=r"only Z and ZZ.*q\(0\), q\(1\), q\(2\)"):
        as_quadratic_problem(cirq.Z(A) * cirq.Z(B) * cirq.Z(C))


def test_a_problem_knows_its_kind_until_it_is_edited():
    graph = maxcut_problem(nx.path_graph(3))
    problem = as_problem(graph)
    assert (problem.kind, problem.sense, problem.values(np.array([0, 1, 0]))) == ("cut", "max", 2)
    graph.add_edge(0, 2)
    assert (as_problem(graph).kind, as_problem(qubo_problem([[1]])).kind) == ("ising", "qubo")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_models_shaped_like_dimods_keep_their_energy(vartype):
    kind = types.SimpleNamespace(name=vartype)
    model = types.SimpleNamespace(
        vartype=kind, linear={"b": 2, "a": -1, "c": 0}, quadratic={("b", "a"): 3}, offset=0.5
    )
    polynomial = type("Polynomial", (dict,), {"vartype": kind})({frozenset("abc"): 2, ("a",): 1})
    bits = all_bits(3)
    a, b, c = (1 - 2 * bits if vartype == "SPIN" else bits).T
    np.testing.assert_allclose(as_problem(model).values(bits), 2 * b - a + 3 * a * b + 0.5)
    np.testing.assert_allclose(as_problem(polynomial).values(bits), 2 * a * b * c + a)


def test_repeated_terms_add_and_zero_weights_go():
    graph = nx.MultiDiGraph([(0, 1), (1, 0), (0, 1), (2, 2), (1, 2)])
    graph.add_edge(2, 1, weight=-1)
    problem = as_problem(graph)
    assert (problem.couplings, problem.offset, problem.isolated) == (((0, 1, 3.0),), 1.0, (2,))


def test_a_matrix_of_truth_values_has_unit_weights():
    assert as_problem(nx.from_numpy_array(~np.eye(2, dtype=bool))).couplings == ((0, 1, 1.0),)


def test_maxcut_does_not_drop_fields_silently():
    with pytest.raises(ValueError, match="no fields.*on node 0"):
        maxcut_problem(weighted(nx.path_graph(2), fields=True))


def test_labels_of_mixed_types_have_one_order():
    labels = ["b", 10, (1, 2), "a", 9]
    assert as_problem(nx.path_graph(labels)).nodes == (9, 10, "a", "b", (1, 2))
    assert as_problem(nx.path_graph(labels[::-1])).nodes == (9, 10, "a", "b", (1, 2))


def test_sk_weights_follow_the_seed():
    first, again, other = (as_problem(sk_problem(6, seed=s, weights="normal")) for s in (1, 1, 2))
    assert first == again != other
    assert len(set(first.weights.values())) == 15


@pytest.mark.parametrize(
    ("source", "error", "text"),
    [
        (cirq.X(A) + cirq.Z(B), ValueError, "only products of Z"),
        (1j * cirq.Z(A), ValueError, "real, finite"),
        (
            cirq.PauliString(cirq.Z(A), coefficient=sympy.Symbol("w")),
            ValueError,
            "only angles may be symbols",
        ),
        (nx.Graph([(0, 1, {"weight": np.nan})]), ValueError, r"edge \(0, 1\) must be finite"),
        (nx.Graph([(0, 1, {"weight": "2"})]), TypeError, "real number. Got '2'"),
        (nx.Graph(), ValueError, "number of nodes"),
        (nx.empty_graph(MAX_NODES + 1), ValueError, "Got 2,001"),
        (np.eye(2), TypeError, "qubo_problem"),
    ],
)
def test_bad_problems_are_named(source, error, text):
    with pytest.raises(error, match=text):
        as_problem(source)


@pytest.mark.parametrize(
    ("matrix", "text"),
    [([[1, 2]], "square"), ([[1, np.inf], [0, 0]], "row 0, column 1"), ([["a"]], "real numbers")],
)
def test_bad_matrices_are_named(matrix, text):
    with pytest.raises((ValueError, TypeError), match=text):
        qubo_problem(matrix)


def test_angles_take_scalars_arrays_and_expressions():
    g = sympy.Symbol("g")
    assert as_angles(1, np.array(0.5)) == ((1.0,), (0.5,))
    assert as_angles([2 * g, sympy.pi], np.ones(2)) == ((2 * g, np.pi), (1.0, 1.0))


@pytest.mark.parametrize(
    ("gammas", "betas", "text"),
    [
        ([1, 2], [1], "Got 2 and 1"),
        ([], [], "number of layers"),
        ([np.nan], [1], "finite"),
        ("g", [1], "real number"),
        ({1, 2}, [1, 2], "real number"),
        ([1] * (MAX_LAYERS + 1), [1] * (MAX_LAYERS + 1), "number of layers"),
    ],
)
def test_bad_angles_are_named(gammas, betas, text):
    with pytest.raises((ValueError, TypeError), match=text):
        as_angles(gammas, betas)
