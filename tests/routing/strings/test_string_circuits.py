import itertools
import logging

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import circuits
from benchmarks.lattices import gates_and_depth
from cirq_nativeswap.routing.strings import route
from tests.compiler.test_placing import assert_same_action, distribution
from tests.compiling import T
from tests.judging import favour_router

Q = cirq.LineQubit.range(6)
GRID = ns.AQTDevice.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3)), ("cz",))
DEVICES = [GRID, ns.AQTDevice.line(6), ns.AQTDevice.from_graph(nx.balanced_tree(2, 2))]


def string(qubits, pauli=cirq.Z):
    return cirq.PauliString(dict.fromkeys(qubits, pauli))


def ladder(qubits, t):
    up = [cirq.CNOT(a, b) for a, b in itertools.pairwise(qubits)]
    return [up, cirq.rz(np.pi * t)(qubits[-1]), up[::-1]]


SPELLINGS = {
    "phasor": lambda qubits, t: cirq.PauliStringPhasor(-string(qubits), exponent_pos=t),
    "power": lambda qubits, t: string(qubits) ** (0.4 if t is T else t),  # Cirq takes no symbol.
    "ladder": ladder,
}


@pytest.fixture
def networks_win(monkeypatch):
    """Makes a routing with CNOT networks win wherever there can be one, and lists those."""
    monkeypatch.setattr(route, "_LEAST_SHARE", 0)
    return favour_router(monkeypatch, "strings")


def random_layers(seed):
    """Layers on five qubits, in any spelling, with other gates in and between them."""
    rng = np.random.default_rng(seed)

    def some(gates):
        chosen = [gates[k] for k in rng.integers(len(gates), size=rng.integers(3))]
        return [gate(*rng.permutation(Q[:5])[: cirq.num_qubits(gate)]) for gate in chosen]

    inside = [cirq.CNOT, cirq.X, cirq.Y, cirq.T, cirq.CCZ**0.3, cirq.SWAP, cirq.ISWAP, cirq.CZ**T]
    inside += [cirq.ZZ**0.2, ns.ZZSwapGate(T), cirq.X.controlled(control_values=[0])]
    circuit = cirq.Circuit(cirq.H.on_each(Q[: rng.integers(5, 7)]))
    for _ in range(rng.integers(1, 3)):
        for _ in range(5):
            spelling = list(SPELLINGS.values())[rng.integers(3)]
            angle = rng.choice([T, 1.0, *rng.uniform(-1, 1, 10)])
            circuit.append(spelling(list(rng.permutation(Q[:5])[: rng.integers(3, 6)]), angle))
            circuit.append(some(inside))
        circuit.append([cirq.rx(0.7).on_each(Q[:5]), some([cirq.SWAP**0.3, cirq.CCX, cirq.X**T])])
    return circuit


def test_the_circuit_equals_its_input_from_any_state(networks_win):
    @settings(max_examples=12)
    @given(st.integers(0, 9999), st.sampled_from(DEVICES), st.booleans())
    def check(seed, device, pinned):
        circuit = random_layers(seed)
        sites = np.random.default_rng(seed).permutation(list(device.qubits))
        start = dict(zip(sorted(circuit.all_qubits()), sites)) if pinned else None
        program = ns.compile_circuit(circuit, device, initial_mapping=start, effort=0)
        assert_same_action(circuit, program)
        assert not pinned or program.initial_mapping == start

    check()
    assert len(networks_win) >= 9


def test_measurements_and_conditions_between_layers(networks_win):
    layer = [string(own) ** 0.3 for own in itertools.combinations(Q[:4], 3)]
    mixer = cirq.rx(0.7).on_each(Q[:4])
    circuit = cirq.Circuit(
        [mixer, layer, mixer, cirq.measure(Q[2], key="a")],
        [cirq.X(Q[4]).with_classical_controls("a")],  # Its qubit has no gate to wait for.
        [cirq.CNOT(Q[1], Q[3]).with_classical_controls("a"), mixer, layer, mixer],
        cirq.measure(Q[:5], key="m"),
    )
    program = ns.compile_circuit(circuit, ns.AQTDevice.line(5), effort=0)
    assert networks_win
    assert distribution(program.circuit) == pytest.approx(distribution(circuit), abs=1e-6)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_strings_share_cnots_however_they_are_spelt(spelling):
    """A ladder for each of these ten strings has 40 CNOTs before any routing."""
    circuit = cirq.Circuit(
        SPELLINGS[spelling](own, 0.3) for own in itertools.combinations(Q[:5], 3)
    )
    program = ns.compile_circuit(circuit, GRID, objective="gates")
    assert gates_and_depth(program.circuit)[0] <= 28
    assert_same_action(circuit, program)


def test_a_repeated_layer_of_any_one_pauli_is_searched_once(caplog):
    layer = [string(own, cirq.X) ** 0.3 for own in itertools.combinations(Q[:5], 3)]
    circuit = cirq.Circuit([layer, cirq.rz(0.4).on_each(Q[:5])] * 3)
    with caplog.at_level(logging.DEBUG, "cirq_nativeswap.routing.strings.search"):
        program = ns.compile_circuit(circuit, GRID, objective="gates")
    assert caplog.text.count("Networks for 10 strings") == 1
    assert gates_and_depth(program.circuit)[0] <= 3 * 28
    assert_same_action(circuit, program)


@pytest.mark.parametrize("family", ["clifford", "swap_test", "spelt_out_adder", "pauli_trotter"])
def test_other_circuits_take_no_search(networks_win, family):
    circuit = getattr(circuits, family)(10, 0)
    ns.compile_circuit(circuit, ns.AQTDevice.line(len(circuit.all_qubits())), effort=0)
    assert not networks_win
