"""Plain QAOA on a state vector, and the exact distribution that a program decodes to."""

import itertools

import cirq
import networkx as nx
import numpy as np

import cirq_nativeswap as ns


def weighted(graph, seed=0, fields=False):
    """Returns a copy of a graph with random weights, and with random fields if asked."""
    rng, graph = np.random.default_rng(seed), graph.copy()
    nx.set_edge_attributes(graph, {edge: rng.normal() for edge in graph.edges}, "weight")
    if fields:
        nx.set_node_attributes(graph, {node: rng.normal() for node in graph}, "field")
    return graph


def all_bits(n):
    return np.array(list(itertools.product((0, 1), repeat=n)), np.int8)


def exact_energies(graph, nodes=None):
    """Returns H of every bitstring. The first of the sorted nodes is the highest bit."""
    nodes = nodes or sorted(graph)
    spin = dict(zip(nodes, 1.0 - 2 * all_bits(len(nodes)).T))
    couplings = sum(w * spin[a] * spin[b] for a, b, w in graph.edges(data="weight", default=1))
    fields = sum(h * spin[node] for node, h in graph.nodes(data="field", default=0))
    return graph.graph.get("offset", 0) + couplings + fields


def exact_probabilities(graph, gammas, betas, nodes=None):
    energies, index = exact_energies(graph, nodes), np.arange(2 ** len(graph))
    state = np.full(len(index), len(index) ** -0.5, complex)
    for gamma, beta in zip(gammas, betas):
        state = state * np.exp(-1j * gamma * energies)
        for k in range(len(graph)):
            state = np.cos(beta) * state - 1j * np.sin(beta) * state[index ^ 1 << k]
    return np.abs(state) ** 2


def decoded_probabilities(program, circuit=None):
    """Decodes every outcome many times: a parity network without fields gives it two meanings."""
    circuit = program.circuit if circuit is None else circuit
    (measurement,) = [op for op in circuit.all_operations() if cirq.is_measurement(op)]
    measured = list(measurement.qubits)
    order = measured + sorted(circuit.all_qubits().difference(measured))
    gates = cirq.Circuit(op for op in circuit.all_operations() if op is not measurement)
    state = gates.final_state_vector(qubit_order=order)
    chances = (np.abs(state) ** 2).reshape(2 ** len(measured), -1).sum(axis=1)
    raw = {measurement.gate.key: np.repeat(all_bits(len(measured)), 40, axis=0)}
    bits = program.decode(cirq.ResultDict(measurements=raw)).measurements["m"]
    values = bits @ (1 << np.arange(bits.shape[1])[::-1])
    total = np.zeros(2 ** bits.shape[1])
    for chance, row in zip(chances, values.reshape(-1, 40)):
        meanings = np.unique(row)
        total[meanings] += chance / len(meanings)
    return total


def assert_on_pairs(circuit, device):
    for op in circuit.all_operations():
        if len(op.qubits) == 2 and not cirq.is_measurement(op):
            assert device.entanglers(*op.qubits), op


def uneven_device(graph, seed=0, dead=()):
    """Returns an AQT chip on a graph of integers, with random gate and readout errors."""
    rng, qubit = np.random.default_rng(seed), cirq.LineQubit
    qubits = {
        qubit(i): ns.QubitCalibration(pulse_ns=30, readout_error_1=rng.uniform(0, 0.1))
        for i in graph
    }
    errors = {edge: 1 if edge in dead else rng.uniform(0.002, 0.03) for edge in graph.edges}
    pairs = {
        (qubit(a), qubit(b)): {"cz": ns.GateCalibration(200, e)} for (a, b), e in errors.items()
    }
    return ns.AQTDevice(qubits, pairs)


def partners_of(graph):
    return tuple(tuple(graph[node]) for node in range(len(graph)))


def assert_serves(schedule, graph, wires):
    """Checks that a schedule uses only the pairs of `wires`, and has each edge interact once."""
    order, met = list(schedule.order), []
    for a, b, interact, swap in schedule.meetings:
        assert wires.has_edge(a, b)
        if interact:
            met.append(sorted((order[a], order[b])))
        if swap:
            order[a], order[b] = order[b], order[a]
    assert sorted(met) == sorted(map(sorted, graph.edges))
