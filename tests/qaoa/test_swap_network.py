import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.qaoa.swap_network import swap_network
from tests.qaoa_reference import all_bits, exact_energies, weighted


@pytest.mark.parametrize("n", range(1, 7))
def test_it_is_the_cost_layer_and_a_reversal(n):
    graph = weighted(nx.gnp_random_graph(n, 0.7, seed=n), n, fields=True)
    reversal = np.eye(2**n)[all_bits(n) @ (1 << np.arange(n))]
    circuit = cirq.resolve_parameters(swap_network(graph, sympy.Symbol("g")), {"g": 0.37})
    cirq.testing.assert_allclose_up_to_global_phase(
        circuit.unitary(), reversal * np.exp(-0.37j * exact_energies(graph)), atol=1e-9
    )


def test_the_four_node_network_of_the_paper():
    a, b, c, d = qubits = cirq.LineQubit.range(4, 8)
    gate = ns.ZZSwapGate(0.6)
    rounds = [cirq.Moment(gate(a, b), gate(c, d)), cirq.Moment(gate(b, c))]
    assert swap_network(nx.complete_graph(4), 0.3, qubits) == cirq.Circuit(rounds * 2)


def test_a_pauli_sum_keeps_its_qubits():
    a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
    assert swap_network(cirq.Z(a) * cirq.Z(b), 1) == cirq.Circuit(ns.ZZSwapGate(2)(a, b))


@pytest.mark.parametrize(
    ("qubits", "text"),
    [
        (2, "Got int"),
        ([0, 1], "cirq qubits"),
        ([cirq.q(0)] * 2, "once"),
        ([cirq.q(0)], "each of 2 nodes. Got 1"),
    ],
)
def test_bad_lines_are_named(qubits, text):
    with pytest.raises((TypeError, ValueError), match=text):
        swap_network(nx.path_graph(2), 0.1, qubits)
