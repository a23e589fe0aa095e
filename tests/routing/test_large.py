"""Every router at 40 to 120 qubits, on real chips with dead pairs, against a stabiliser tableau."""

import contextlib
import functools
import itertools
import math

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.interop.snapshots import ibm_device
from cirq_nativeswap.routing import routers
from cirq_nativeswap.routing.sabre import routed_circuit
from tests import stabilisers

Q, T = cirq.LineQubit.range(120), sympy.Symbol("t")
QUARTER = math.pi / 4


@functools.cache
def chip(name):
    device = ibm_device(name)
    assert not all(device.entanglers(*pair) for pair in device.pairs), "Some pair is dead."
    return device


def signs(count):
    return np.random.default_rng(count).choice([-1, 1], count).tolist()


def triples(n, count):
    """Some sets of three that are not far apart, of which each shares a member with the last."""
    rng = np.random.default_rng(n)
    starts = np.linspace(0, n - 1, count + 1).round().astype(int).tolist()
    others = (
        [k for k in range(max(0, a - 6), min(n, b + 6)) if k not in (a, b)]
        for a, b in itertools.pairwise(starts)
    )
    return [
        (*ends, int(rng.choice(near))) for ends, near in zip(itertools.pairwise(starts), others)
    ]


def z_rotation(spins, half_turns):
    ladder = [cirq.CNOT(Q[a], Q[b]) for a, b in itertools.pairwise(spins)]
    return [ladder, cirq.Z(Q[spins[-1]]) ** half_turns, ladder[::-1]]


def scattered_gates(n):
    rng, gates = np.random.default_rng(n), [cirq.CNOT, cirq.CZ, cirq.ISWAP, cirq.SWAP, cirq.XX**0.5]
    pairs = np.concatenate([rng.permutation(n) for _ in range(3)]).reshape(-1, 2)
    return cirq.Circuit(
        [gates[rng.integers(5)](Q[a], Q[b]), cirq.H(Q[a]), cirq.S(Q[b])] for a, b in pairs
    )


def ring(n):
    cnots = [cirq.CNOT(Q[i], Q[(i + 1) % n]) for i in range(n)]
    return cirq.Circuit([cirq.H.on_each(Q[:n]), cnots] * 4)


def commuting_layers(graph):
    edges = zip(graph.edges, signs(len(graph.edges)))
    layer = [cirq.ZZ(Q[a], Q[b]) ** (sign / 2) for (a, b), sign in edges]
    mixer = (cirq.X**0.5).on_each(Q[: len(graph)])
    others = [mixer, cirq.CZ(Q[0], Q[7]), cirq.CZ(Q[3], Q[21]), mixer]
    return cirq.Circuit(others, layer, others, layer, others)


def z_strings(n):
    """With a symbol, since strings that turn by multiples of S are left to the general router."""
    layer = [z_rotation(spins, sign * T) for spins, sign in zip(triples(n, n - 1), signs(n))]
    return cirq.Circuit(layer, cirq.H.on_each(Q[:n]), cirq.CZ(Q[0], Q[9]), layer)


#: The router, the chip, the circuit, and whether it starts on given qubits.
CIRCUITS = {
    "SABRE": ("sabre", "fez", lambda: scattered_gates(120), False),
    "SABRE from a start": ("sabre", "sherbrooke", lambda: scattered_gates(40), True),
    "SABRE on a loop": ("sabre", "fez", lambda: ring(41), False),
    "layers": (
        "layers",
        "torino",
        lambda: commuting_layers(nx.gnm_random_graph(40, 530, 0)),
        False,
    ),
    "layers from a start": (
        "layers",
        "miami",
        lambda: commuting_layers(nx.gnm_random_graph(40, 300, 0)),
        True,
    ),
    "strings": ("strings", "torino", lambda: z_strings(70), False),
    "strings from a start": ("strings", "miami", lambda: z_strings(40), True),
}


@functools.cache
def compiled_circuit(case):
    """Returns the arguments of `assert_same_clifford`."""
    router, name, make, has_start = CIRCUITS[case]
    circuit, device, start = make(), chip(name), None
    if has_start:
        start = dict(zip(sorted(circuit.all_qubits()), working_qubits(device)))
    with pytest.MonkeyPatch.context() as patch:  # Or another router's circuit might be the best.
        patch.setattr(routers, "ROUTERS", [row for row in routers.ROUTERS if row.name == router])
        program = ns.compile_circuit(circuit, device, initial_mapping=start, effort=0.1)
    device.validate_circuit(program.circuit)
    assert start in (None, program.initial_mapping)
    both = (cirq.resolve_parameters(either, {T: 0.5}) for either in (circuit, program.circuit))
    return *both, program.initial_mapping, program.final_mapping


def working_qubits(device):
    graph = device.metadata.nx_graph
    return list(nx.bfs_tree(graph, min(max(nx.connected_components(graph), key=len))))


@pytest.mark.parametrize("case", CIRCUITS)
def test_a_routed_circuit_is_the_same_clifford(case):
    stabilisers.assert_same_clifford(*compiled_circuit(case))


# At Clifford angles most problems give uniformly random bits, and so would most wrong circuits.
# These are made so that many parities of the bits are certain, and depend on every term.


def twins(terms):
    """Each spin becomes two that have the same terms, and a field."""
    choices = (itertools.product(*((2 * k, 2 * k + 1) for k in term)) for term in terms)
    return [*itertools.chain(*choices), *((spin,) for spin in range(2 + 2 * max(map(max, terms))))]


def part_of_fez(n):
    graph = chip("fez").metadata.nx_graph.subgraph(working_qubits(chip("fez"))[:n])
    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    return [*graph.edges, *((spin,) for spin, degree in graph.degree if degree % 2 == 0)]


def complete(n):
    """Without fields if n is odd, so that a parity network leaves a spin to chance."""
    return [*itertools.combinations(range(n), 2), *((spin,) for spin in range(n) if n % 2 == 0)]


#: Angles, in quarters of π, with which those parities are certain after one to four layers.
ONE, TWO, THREE = ([1], [1]), ([1, 2], [2, -1]), ([1, 1, -1], [2, -2, 1])
FOUR = [1, -1, 1, 1], [1, 1, -1, 1]
#: The strategy, the chip, the terms and the angles.
PROBLEMS = {
    "embedded": ("embedded", "fez", lambda: part_of_fez(100), FOUR),
    "trimmed": ("trimmed", "torino", lambda: complete(40), TWO),
    "full": ("full", "sherbrooke", lambda: twins(nx.gnm_random_graph(20, 80, 0).edges), ONE),
    "sparse": ("sparse", "fez", lambda: twins(nx.random_regular_graph(3, 20, 0).edges), FOUR),
    "sparse, with no line": ("sparse", "rochester", lambda: complete(43), ONE),
    "parity": ("parity", "miami", lambda: complete(67), ONE),
    "parity with fields": ("parity", "fez", lambda: twins(nx.cycle_graph(20).edges), FOUR),
    "twine": ("twine", "miami", lambda: complete(38), TWO),
    "strings": ("strings", "miami", lambda: twins(triples(33, 16)), THREE),
}


@functools.cache
def compiled_qaoa(case):
    """Returns the program, and the outcomes of the textbook circuit."""
    strategy, name, make, (gammas, betas) = PROBLEMS[case]
    terms = make()
    weights, spins = signs(len(terms)), Q[: 1 + max(map(max, terms))]
    problem = cirq.PauliSum.from_pauli_strings(
        [cirq.PauliString(w, {Q[k]: cirq.Z for k in term}) for term, w in zip(terms, weights)]
    )
    angles = QUARTER * np.array([gammas, betas])
    program = ns.compile_qaoa(problem, chip(name), *angles, strategy=strategy, effort=0.05)
    assert program.strategy == strategy
    chip(name).validate_circuit(program.circuit)
    textbook = [cirq.H.on_each(spins)]
    for gamma, beta in zip(gammas, betas):
        textbook += [z_rotation(term, gamma * w / 2) for term, w in zip(terms, weights)]
        textbook.append((cirq.X ** (beta / 2)).on_each(spins))
    expected = stabilisers.outcomes(cirq.Circuit(textbook), spins)
    assert len(expected.flips) <= 0.9 * len(spins)
    return program, expected


def assert_decodes_to(program, result, expected):
    [shots] = program.decode(result).measurements.values()
    stabilisers.assert_are_outcomes(shots, expected)


@pytest.mark.parametrize("case", PROBLEMS)
def test_qaoa_and_its_readout_map_give_the_exact_distribution(case):
    program, expected = compiled_qaoa(case)
    assert_decodes_to(program, stabilisers.sampled(program.circuit, 150), expected)


def with_fault(circuit, fault, share=0.5):
    """Replaces the entangler that comes after a share of the others by what `fault` makes of it."""
    found = list(circuit.findall_operations(lambda op: len(op.qubits) == 2))
    k, op = found[int(share * len(found))]
    others = circuit[k].without_operations_touching(op.qubits)
    return cirq.Circuit.from_moments(*circuit[:k], others, *fault(op), *circuit[k + 1 :])


def lost(op):
    return []


def with_stray_y(op):
    return [op, cirq.Y(op.qubits[0])]


@pytest.mark.parametrize("case", ["SABRE", "layers from a start", "strings from a start"])
def test_a_fault_planted_in_a_circuit_is_caught(case):
    circuit, native, start, end = compiled_circuit(case)
    for fault in (lost, with_stray_y):
        with pytest.raises(AssertionError):
            stabilisers.assert_same_clifford(circuit, with_fault(native, fault), start, end)
    with pytest.raises(AssertionError, match="is wrong"):
        stabilisers.assert_same_clifford(
            circuit, native, start, end | {Q[38]: end[Q[39]], Q[39]: end[Q[38]]}
        )


def test_a_fault_planted_in_the_router_is_caught(monkeypatch):
    """This loop is closed by bridges, across both idle and busy qubits."""
    bridge = routed_circuit._bridge
    monkeypatch.setattr(routed_circuit, "_bridge", lambda *arguments: bridge(*arguments)[:-1])
    faulty = compiled_circuit.__wrapped__("SABRE on a loop")
    with pytest.raises(AssertionError):
        stabilisers.assert_same_clifford(*faulty)


@pytest.mark.parametrize("case", ["embedded", "parity with fields", "strings"])
def test_faults_planted_in_qaoa_are_caught(case):
    """Not all: about one lost gate in ten leaves every probability as it was."""
    program, expected = compiled_qaoa(case)
    escaped = 0
    for share in (0.2, 0.4, 0.6, 0.8):
        with contextlib.suppress(AssertionError):
            result = stabilisers.sampled(with_fault(program.circuit, lost, share), 150)
            assert_decodes_to(program, result, expected)
            escaped += 1
    assert escaped <= 2
    [(key, bits)] = stabilisers.sampled(program.circuit, 150).measurements.items()
    with pytest.raises(AssertionError, match="impossible"):
        shifted = cirq.ResultDict(measurements={key: np.roll(bits, 1, axis=1)})
        assert_decodes_to(program, shifted, expected)
