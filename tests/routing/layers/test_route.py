import itertools

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks.lattices import gates_and_depth
from cirq_nativeswap.routing.layers import route
from tests.compiler.test_placing import assert_same_action, distribution
from tests.compiling import T
from tests.judging import favour_router

Q = cirq.LineQubit.range(12)
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 4))
DEVICES = [
    ns.AQTDevice.line(6, ("cz",)),
    ns.AQTDevice.from_graph(GRID),
    ns.AQTDevice.from_graph(nx.balanced_tree(2, 2)),
]
SPELLINGS = {
    "cnot": lambda a, b, t: [cirq.CNOT(a, b), cirq.Z(b) ** t, cirq.CNOT(a, b)],
    "zz": lambda a, b, t: cirq.ZZ(a, b) ** t,
    "cz": lambda a, b, t: cirq.CZ(a, b) ** t,
    "controlled rz": lambda a, b, t: cirq.rz(t)(b).controlled_by(a),
    "xx": lambda a, b, t: [cirq.H.on_each(a, b), cirq.XX(a, b) ** t, cirq.H.on_each(a, b)],
    "flipped": lambda a, b, t: [cirq.X(a), cirq.ZZ(a, b) ** t, cirq.T(b)],
}


@pytest.fixture
def networks_win(monkeypatch):
    """Makes the routing with networks win wherever there is one, and lists those."""
    monkeypatch.setattr(route, "_LEAST_SHARE", 0)
    return favour_router(monkeypatch, "layers")


def random_layers(seed):
    """Layers on five of six qubits, in any order and spelling, with other gates around them."""
    rng = np.random.default_rng(seed)

    def others():
        gates = [cirq.CNOT, cirq.CCX, cirq.CCZ, cirq.SWAP, cirq.SWAP**0.3, cirq.H, cirq.Z**T]
        chosen = [gates[k] for k in rng.integers(len(gates), size=rng.integers(4))]
        return [gate(*rng.permutation(Q[:6])[: cirq.num_qubits(gate)]) for gate in chosen]

    circuit, pairs = cirq.Circuit(others()), list(itertools.combinations(Q[:5], 2))
    for _ in range(rng.integers(1, 4)):
        for k in rng.permutation(10)[: rng.integers(7, 11)]:
            spelling = list(SPELLINGS.values())[rng.integers(len(SPELLINGS))]
            circuit.append(spelling(*pairs[k], T if rng.random() < 0.05 else rng.uniform(-1, 1)))
        circuit.append([cirq.rx(0.7).on_each(Q[rng.integers(2) : 6]), others()])
    return circuit


def test_the_circuit_equals_its_input_from_any_state(networks_win):
    @settings(max_examples=15)
    @given(st.integers(0, 9999), st.sampled_from(DEVICES), st.booleans())
    def check(seed, device, pinned):
        circuit = random_layers(seed)
        start = dict(zip(Q[:6], list(device.qubits)[::-1])) if pinned else None
        program = ns.compile_circuit(circuit, device, initial_mapping=start, effort=0)
        assert_same_action(circuit, program)
        assert not pinned or program.initial_mapping == start

    check()
    assert len(networks_win) >= 10


def test_measurements_and_conditions_between_layers(networks_win):
    layer = [cirq.ZZ(*pair) ** 0.3 for pair in itertools.combinations(Q[:4], 2)]
    mixer = cirq.rx(0.7).on_each(Q[:4])
    circuit = cirq.Circuit(
        [mixer, cirq.measure(Q[1], key="a"), cirq.CNOT(Q[0], Q[3]).with_classical_controls("a")],
        [mixer, layer, mixer, cirq.measure(Q[2], key="b")],
        [cirq.CNOT(Q[1], Q[3]).with_classical_controls("b"), mixer, layer, mixer],
        cirq.measure(Q[:4], key="m"),
    )
    program = ns.compile_circuit(circuit, DEVICES[0], effort=0)
    assert networks_win
    assert distribution(program.circuit) == pytest.approx(distribution(circuit), abs=1e-6)


def qaoa(graph, spelling, layers):
    """Every second layer is written backwards, so that its first gates meet the last before."""
    edges = [(Q[a], Q[b]) for a, b in graph.edges]
    circuit = cirq.Circuit(cirq.H.on_each(Q[: len(graph)]))
    for k in range(layers):
        circuit.append(SPELLINGS[spelling](*edge, 0.2) for edge in edges[:: (-1) ** k])
        circuit.append(cirq.rx(0.6).on_each(Q[: len(graph)]))
    return circuit


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_is_as_short_as_from_the_graph(spelling):
    graph, device = nx.random_regular_graph(3, 10, seed=1), ns.AQTDevice.line(10, ("cz",))
    program = ns.compile_circuit(qaoa(graph, spelling, 3), device)
    wanted = ns.compile_qaoa(graph, device, [0.3] * 3, [0.3] * 3, strategy="sparse")
    ratios = np.divide(gates_and_depth(program.circuit), gates_and_depth(wanted.circuit))
    assert ratios.max() <= 1.15


def test_layers_are_found_where_merging_would_cut_them_up(networks_win):
    rounds = [[(0, 1), (2, 3), (4, 5)], [(1, 2), (3, 4), (5, 0)], [(0, 3), (1, 4), (2, 5)]]
    layer = [SPELLINGS["cnot"](Q[a], Q[b], 0.2) for pairs in rounds for a, b in pairs]
    circuit = cirq.Circuit(layer, cirq.rx(0.6).on_each(Q[:6]), layer[::-1])
    assert_same_action(circuit, ns.compile_circuit(circuit, DEVICES[0], effort=0))
    assert networks_win


def test_other_circuits_get_no_second_search(monkeypatch):
    monkeypatch.setattr(route, "through_networks", None)
    ring = cirq.Circuit(cirq.CZ(Q[k], Q[(k + 1) % 6]) for k in range(6))
    for circuit in (cirq.Circuit(cirq.qft(*Q[:6])), ring):
        assert ns.compile_circuit(circuit, DEVICES[0], effort=0).strategy == "routed"


@pytest.mark.parametrize("size", [6, 9])
def test_a_qubit_outside_the_layers_stays_where_its_gates_can_reach_it(networks_win, size):
    """The last site reads best, but has no pair."""
    reading = [ns.QubitCalibration(pulse_ns=30, readout_error_0=e) for e in [0.1] * size + [0]]
    pairs = {(Q[k], Q[k + 1]): {"cz": ns.GateCalibration(200, 0.01)} for k in range(size - 1)}
    circuit = qaoa(nx.complete_graph(5), "zz", 1) + cirq.Circuit(cirq.SWAP(Q[0], Q[5]) ** 0.3)
    program = ns.compile_circuit(circuit, ns.AQTDevice(dict(zip(Q, reading)), pairs), effort=0)
    assert_same_action(circuit, program)
    assert size == 6 or networks_win
