"""The tableau that judges large circuits, held against state vectors on small ones."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import stabilisers

Q = cirq.LineQubit.range(4)
IN_PLACE = dict(zip(Q, Q))
GATES = {cirq.H: 1, cirq.S: 1, cirq.X**0.5: 1, cirq.Y: 1, cirq.CZ: 2, cirq.CNOT: 2, cirq.ISWAP: 2}


def disguised(circuit, seed):
    """The same unitary, with a random gate and its inverse around every one of its own."""
    rng, frames, ops = np.random.RandomState(seed), dict.fromkeys(Q, np.eye(2)), []
    for op in circuit.all_operations():
        before = cirq.kron(*(frames[qubit] for qubit in op.qubits))
        frames |= {qubit: cirq.testing.random_unitary(2, random_state=rng) for qubit in op.qubits}
        after = cirq.kron(*(frames[qubit] for qubit in op.qubits))
        ops.append(cirq.MatrixGate(after @ cirq.unitary(op) @ before.conj().T).on(*op.qubits))
    return cirq.Circuit(ops, (cirq.MatrixGate(frames[qubit].conj().T).on(qubit) for qubit in Q))


@settings(max_examples=15)
@given(st.integers(0, 9999))
def test_the_tableau_gives_what_the_unitary_does(seed):
    circuit = cirq.testing.random_circuit(Q, 8, 0.9, GATES, random_state=seed)
    unitary, hidden = circuit.unitary(Q), disguised(circuit, seed)
    tableau = stabilisers.Tableau(hidden, Q)
    for k, pauli in enumerate([*cirq.X.on_each(Q), *cirq.Z.on_each(Q)]):
        image = cirq.unitary(cirq.DensePauliString([int(tableau.paulis[q][k]) for q in Q]))
        assert np.allclose(tableau.signs[k] * image @ unitary, unitary @ pauli.matrix(Q))
    stabilisers.assert_same_clifford(circuit, hidden, IN_PLACE, IN_PLACE)

    hidden += cirq.Circuit(cirq.T.on_each(Q), cirq.measure(Q, key="m"))
    found = stabilisers.sampled(hidden, 200).histogram(key="m")
    assert set(found) == set(np.flatnonzero(abs(unitary[:, 0]) > 1e-6))


@pytest.mark.parametrize("op", [cirq.T(Q[0]), cirq.CZ(*Q[:2]) ** 0.5, cirq.SWAP(*Q[:2]) ** 0.99])
def test_other_gates_are_refused(op):
    with pytest.raises(AssertionError, match="not a Clifford"):
        stabilisers.Tableau(cirq.Circuit(op), Q)


@pytest.mark.parametrize("op", [cirq.X(Q[1]), cirq.CNOT(Q[0], Q[1]), cirq.H(Q[1])])
def test_a_borrowed_qubit_must_end_in_zero(op):
    mapping = {Q[0]: Q[0]}
    stabilisers.assert_same_clifford(
        cirq.Circuit(), cirq.Circuit(cirq.CZ(*Q[:2])), mapping, mapping
    )
    with pytest.raises(AssertionError):
        stabilisers.assert_same_clifford(cirq.Circuit(), cirq.Circuit(op), mapping, mapping)
