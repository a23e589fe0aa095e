import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.ir.controls import Loan
from cirq_nativeswap.ir.lowering import decomposed
from tests.compiling import assert_same_action

Q = cirq.LineQubit.range(40)
RANDOM = cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=0))
GATES = [cirq.X, cirq.Z, cirq.Y, cirq.H, cirq.Z**0.3, cirq.rx(1.1), cirq.rz(2 * np.pi), RANDOM]


def grid(rows, columns):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    return ns.AQTDevice.from_graph(graph, ("cz",))


def parts(op, loan):
    return decomposed(op, borrow=lambda _: loan)


@settings(max_examples=40)
@given(
    st.sampled_from(GATES),
    st.lists(st.integers(0, 1), min_size=3, max_size=8),
    st.sampled_from([(0, 0), (0, 1), (1, 0)]),
)
def test_the_parts_are_the_gate_and_give_the_ancillas_back(gate, values, counts):
    (clean, dirty), n = counts, len(values) + 1
    op = gate(Q[n - 1]).controlled_by(*Q[: n - 1], control_values=values)
    loan = Loan(Q[n], bool(clean)) if clean or dirty else None
    state = cirq.testing.random_superposition(2 ** (n + dirty), random_state=0)
    options = {"qubit_order": Q[: n + dirty + clean], "dtype": np.complex128}
    options["initial_state"] = np.kron(state, np.eye(2**clean)[0])
    got, wanted = (cirq.Circuit(c).final_state_vector(**options) for c in (parts(op, loan), op))
    cirq.testing.assert_allclose_up_to_global_phase(got, wanted, atol=1e-9)


@pytest.mark.parametrize(("is_clean", "cnots"), [(True, 6 * 20 - 11), (False, 12 * 20 - 28)])
def test_one_ancilla_makes_the_cost_linear(is_clean, cnots):
    found = parts(cirq.X(Q[19]).controlled_by(*Q[:19]), Loan(Q[20], is_clean))
    assert sum(len(op.qubits) - 1 for op in found) == cnots


@pytest.mark.parametrize("device", [grid(2, 3), grid(3, 3)])
def test_a_program_maps_only_the_users_qubits(device):
    circuit = cirq.Circuit(
        cirq.X(Q[0]).controlled_by(*Q[1:6]), cirq.CCZ(*Q[:3]).controlled_by(Q[4]) ** 0.3
    )
    program = ns.compile_circuit(circuit, device)
    assert program.initial_mapping.keys() == program.final_mapping.keys() == set(Q[:6])
    assert_same_action(circuit, program)


def test_a_pinned_circuit_borrows_its_own_qubits_but_no_measured_one():
    gate, device = cirq.X(Q[7]).controlled_by(*Q[:7]), grid(3, 3)
    start = {"initial_mapping": {q: q for q in Q[:9]}, "objective": "gates"}
    circuit = cirq.Circuit(cirq.H(Q[8]), gate)
    program = ns.compile_circuit(circuit, device, **start)
    assert_same_action(circuit, program)
    measured = ns.compile_circuit(cirq.Circuit(cirq.measure(Q[8]), gate), device, **start)
    assert measured.circuit.are_all_measurements_terminal()
    assert program.report().two_qubit_gates < 0.6 * measured.report().two_qubit_gates


def test_a_gate_that_is_undone_does_not_borrow_a_qubit_that_was_measured_since():
    gate, start = cirq.X(Q[5]).controlled_by(*Q[:5]), {q: q for q in Q[:7]}
    circuit = cirq.Circuit.from_moments(gate, [cirq.H(Q[0]), cirq.measure(Q[6])], gate)
    program = ns.compile_circuit(circuit, grid(2, 4), initial_mapping=start, effort=0)
    assert program.circuit.are_all_measurements_terminal()


def test_a_pinned_circuit_borrows_a_qubit_that_is_near_on_the_chip_even_after_a_wait():
    gate, device = cirq.X(Q[6]).controlled_by(*Q[:6]), ns.AQTDevice.line(40, ("cz",))

    def gates(*sites):
        start = dict(zip(Q, (Q[site] for site in (*range(7), *sites))))
        circuit = cirq.Circuit.from_moments(cirq.wait(*start, nanos=50), gate)
        program = ns.compile_circuit(circuit, device, initial_mapping=start, effort=0)
        return program.report().two_qubit_gates

    assert gates(39, 7) < gates(39) == gates()


def test_nothing_is_borrowed_from_another_island():
    device = ns.AQTDevice.from_graph(nx.disjoint_union(nx.path_graph(6), nx.path_graph(2)), ("cz",))
    gate = cirq.Z(Q[5]).controlled_by(*Q[:5])
    for circuit in (cirq.Circuit(gate), cirq.Circuit(cirq.CZ(*Q[6:8]), gate)):
        assert_same_action(circuit, ns.compile_circuit(circuit, device, effort=0))


def test_a_qiskit_operator_is_right_for_any_state_of_the_ancillas():
    qiskit = pytest.importorskip("qiskit")
    source = qiskit.QuantumCircuit(6)
    source.mcx([0, 1, 2, 4, 5], 3, ctrl_state=0b10110)
    out, padded = ns.transpile(source, ns.AQTDevice.ring(7, ("cz",))), qiskit.QuantumCircuit(7)
    wanted = qiskit.quantum_info.Operator(padded.compose(source, range(6)))
    assert qiskit.quantum_info.Operator.from_circuit(out) == wanted
