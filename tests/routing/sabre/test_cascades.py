import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.pipeline import SIMPLIFYING, run_passes
from cirq_nativeswap.compiler.unplaced import read_unplaced
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.sabre.cascades import cascades_on_parities
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.swap_elision import elide_swaps
from tests.compiling import assert_same_action

Q = cirq.LineQubit.range(7)
LINE = ns.AQTDevice.line(7, ("cz",))


def rewritten(circuit):
    simple = run_passes(SIMPLIFYING, read_unplaced(circuit, LINE, ()))
    return cascades_on_parities(Dependencies(elide_swaps(simple)))


def unitary(circuit):
    """Returns a block circuit's unitary, with every qubit brought back to its own wire."""
    ops = []
    for operation, wires in circuit.instructions():
        if isinstance(operation, tuple):
            matrix = su2.to_matrix(np.array(operation))
        else:
            matrix = operation.matrix
        ops.append(cirq.MatrixGate(matrix)(*(Q[wire] for wire in wires)))
    ends = [circuit.placement.final[qubit].x for qubit in Q]
    tensor = cirq.Circuit(ops).unitary(Q).reshape((2,) * 7 + (-1,))
    return tensor.transpose([*ends, 7]).reshape(128, 128)


def cascade(rng, size, strays):
    """A cascade with random turns, flips and gaps, and some gates that do not belong to it."""
    qubits, ops = [Q[i] for i in rng.permutation(7)[:size]], []
    for i, a in enumerate(qubits):
        ops.append(cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=rng))(a))
        for b in qubits[i + 1 :]:
            ops += [cirq.X(b), cirq.T(a), cirq.Y(a)][: rng.randint(4)]
            ops += [cirq.CZ(a, b) ** rng.uniform(-1, 1)] * (rng.rand() < 0.93)
    for _ in range(strays):
        gate = (cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.SWAP**0.3)[rng.randint(4)]
        ops.insert(rng.randint(len(ops) + 1), gate(*(Q[i] for i in rng.permutation(7)[:2])))
    return ops


def test_a_rewritten_circuit_is_the_same_unitary():
    rng, found = np.random.RandomState(0), 0
    for trial in range(45):
        parts = [cascade(rng, rng.randint(5, 8), trial % 3) for _ in range(1 + trial % 2)]
        circuit = cirq.Circuit(cirq.H.on_each(Q), parts)
        if (result := rewritten(circuit)) is not None:
            found += 1
            cirq.testing.assert_allclose_up_to_global_phase(
                unitary(result), circuit.unitary(Q), atol=1e-7
            )
    assert found > 20


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([LINE, ns.AQTDevice.from_graph(nx.star_graph(6))]))
def test_cascades_compile_correctly(seed, device):
    circuit = cirq.Circuit(cascade(np.random.RandomState(seed), 7, seed % 2))
    assert_same_action(circuit, ns.compile_circuit(circuit, device))


@pytest.mark.parametrize("inverse", [False, True])
def test_the_fourier_transform_takes_one_gate_less_than_n_squared(inverse):
    circuit = cirq.Circuit(cirq.qft(*Q, inverse=inverse))
    program = ns.compile_circuit(circuit, LINE)
    assert (program.strategy, program.report().two_qubit_gates) == ("routed", 48)
    assert_same_action(circuit, program)


def test_a_fourier_transform_is_found_among_other_gates():
    entangle = [cirq.H(Q[0]), *map(cirq.CNOT, Q, Q[1:])]
    circuit = cirq.Circuit(entangle, cirq.qft(*Q))
    program = ns.compile_circuit(circuit, LINE)
    assert program.report().two_qubit_gates <= 48 + 6
    assert_same_action(circuit, program)


def test_measurements_around_a_cascade_keep_their_order():
    ops = [cirq.H.on_each(Q), *cirq.decompose_once(cirq.qft(*Q, without_reverse=True))]
    circuit = cirq.Circuit(
        cirq.X(Q[6]), cirq.measure(Q[6], key="one"), ops, cirq.inverse(ops[:1]),
        cirq.reset(Q[0]), cirq.X(Q[0]).with_classical_controls("one"), cirq.measure(Q[0], key="m"),
    )  # fmt: skip
    assert rewritten(circuit) is not None
    program = ns.compile_circuit(circuit, LINE)
    result = program.decode(cirq.Simulator(seed=0).run(program.circuit, repetitions=3))
    assert result.histogram(key="m") == {1: 3}
