import cirq
import networkx as nx
import numpy as np
import pytest

import cirq_nativeswap as ns
from benchmarks import circuits, lattices
from cirq_nativeswap._options import Options
from cirq_nativeswap.compiler.gatesets import routing_pipeline
from cirq_nativeswap.compiler.routed import unplaced_work
from cirq_nativeswap.compiler.unplaced import read_unplaced
from cirq_nativeswap.routing.sabre import fans
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from tests.compiling import T, assert_same_action
from tests.routing.sabre.test_cascades import unitary
from tests.stabilisers import assert_same_clifford

Q = cirq.LineQubit.range(60)
TREE = ns.AQTDevice.from_graph(nx.balanced_tree(2, 3), ("cz",))


def fan(rng, qubits, strays):
    """CZ or CNOT from one qubit to the others, with flips, phases and gates that do not belong."""
    hub, *others = (qubits[i] for i in rng.permutation(len(qubits)))
    ops = []
    for other in others:
        ops += [cirq.T(hub), cirq.X(hub), cirq.Y(other) ** 0.3][: rng.randint(4)]
        ops.append((cirq.CZ, cirq.CNOT)[rng.randint(2)](hub, other))
    for _ in range(strays):
        gate = (cirq.CZ, cirq.CNOT, cirq.CZ**0.3)[rng.randint(3)]
        pair = (qubits[i] for i in rng.permutation(len(qubits))[:2])
        ops.insert(rng.randint(len(ops) + 1), gate(*pair))
    return ops


def test_a_rewritten_circuit_is_the_same_unitary(monkeypatch):
    monkeypatch.setattr(fans, "_LEAST_PARTNERS", 3)
    rng, found, pipeline = np.random.RandomState(0), 0, routing_pipeline(TREE, None, Options())
    for trial in range(24):
        circuit = cirq.Circuit(fan(rng, Q[:7], trial % 3) for _ in range(1 + trial % 2))
        gates = Dependencies(unplaced_work(read_unplaced(circuit, TREE), pipeline).merged)
        start = rng.permutation(15)[:7].tolist() if trial % 4 == 3 else None
        if (result := fans.fans_on_trees(gates, pipeline.target.chip, start)[0]) is not None:
            found += 1
            wanted = circuit.unitary(Q[:7])
            cirq.testing.assert_allclose_up_to_global_phase(unitary(result), wanted, atol=1e-8)
    assert found > 16


@pytest.mark.parametrize("is_pinned", [False, True])
def test_a_fan_with_symbols_is_played_on_the_tree(is_pinned):
    ops = [[cirq.Z(Q[0]) ** T, cirq.X(q) ** T, cirq.CNOT(Q[0], q)] for q in Q[1:13]]
    circuit, start = cirq.Circuit(ops), {q: q for q in Q[:13]} if is_pinned else None
    program = ns.compile_circuit(circuit, TREE, initial_mapping=start)
    assert program.final_mapping == program.initial_mapping
    assert program.report().two_qubit_gates <= 2 * 12
    assert_same_action(circuit, program)


def test_bernstein_vazirani_is_shallow():
    circuit = circuits.bernstein_vazirani(100)
    program = ns.compile_circuit(circuit, lattices.chip("heavy-hex"))
    gates, depth = lattices.gates_and_depth(program.circuit)
    assert gates < 2 * lattices.gates_and_depth(circuit)[0]
    assert depth < 32
    assert_same_clifford(circuit, program.circuit, program.initial_mapping, program.final_mapping)
