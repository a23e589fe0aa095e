import itertools
import random

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.devices.chip import chip_of
from cirq_nativeswap.routing.layout import islands
from tests.qaoa_reference import (
    decoded_probabilities,
    exact_probabilities,
    uneven_device,
    weighted,
)


def holds(sizes, capacities, homes):
    return (np.bincount(homes, sizes, len(capacities)) <= capacities).all()


def chip_of_lines(*lengths):
    return uneven_device(nx.disjoint_union_all(map(nx.path_graph, lengths)))


def cliques(*sizes):
    return nx.disjoint_union_all(map(nx.complete_graph, sizes))


@settings(max_examples=300)
@given(st.lists(st.integers(2, 7), min_size=1, max_size=6), st.integers(1, 3), st.integers(0, 999))
@example([3, 2, 2, 2], 2, 0)
def test_it_packs_what_brute_force_packs(sizes, count, seed):
    rng = np.random.default_rng(seed)  # Tight chips, on which a greedy packing often fails.
    capacities = (1 + rng.multinomial(sum(sizes) - 1 - seed % 2, [1 / count] * count)).tolist()
    every = itertools.product(range(count), repeat=len(sizes))
    exists = any(holds(sizes, capacities, homes) for homes in every)
    for homes in islands.pack(sizes, capacities), islands._BinCompletion(sizes, capacities).solve():
        assert (homes is not None) == exists
        assert homes is None or holds(sizes, capacities, homes)


@given(st.integers(2, 20), st.integers(3, 12), st.integers(0, 999))
def test_large_chips_are_filled_to_the_last_site(count, largest, seed):
    rng = random.Random(seed)
    planted = [[rng.randint(2, largest) for _ in range(rng.randint(1, 6))] for _ in range(count)]
    sizes, capacities = sum(planted, []), list(map(sum, planted))
    assert holds(sizes, capacities, islands.pack(sizes, capacities))


@pytest.mark.parametrize("fields", [False, True])
@pytest.mark.parametrize(("isolated", "lengths"), [(0, (5, 4)), (1, (5, 1, 4)), (1, (4, 6))])
def test_qaoa_parts_that_best_fit_cannot_pack(isolated, lengths, fields):
    graph, device = (
        weighted(cliques(3, 2, 2, 2, *[1] * isolated), 1, fields),
        chip_of_lines(*lengths),
    )
    program = ns.compile_qaoa(graph, device, [0.4, 0.7], [0.3, -0.2])
    device.validate_circuit(program.circuit)
    expected = exact_probabilities(graph, program.gammas, program.betas)
    np.testing.assert_allclose(decoded_probabilities(program), expected, atol=1e-7)


def test_a_circuit_that_neither_best_nor_worst_fit_can_pack():
    graph, device = cliques(3, 3, 2, 2, 2), chip_of_lines(7, 5)
    qubits = cirq.NamedQubit.range(12, prefix="q")
    circuit = cirq.Circuit(
        (cirq.ry(0.2 + 0.2 * i)(qubit) for i, qubit in enumerate(qubits)),
        (cirq.CNOT(qubits[a], qubits[b]) ** 0.7 for a, b in graph.edges),
    )
    program = ns.compile_circuit(circuit, device)
    device.validate_circuit(program.circuit)
    order = [program.final_mapping[qubit] for qubit in qubits]
    cirq.testing.assert_allclose_up_to_global_phase(
        program.circuit.final_state_vector(qubit_order=order),
        circuit.final_state_vector(qubit_order=qubits),
        atol=1e-6,
    )


def test_the_error_tells_a_proof_from_a_search_that_stopped(monkeypatch):
    chip = chip_of(chip_of_lines(5, 4))
    with pytest.raises(ValueError, match=r"\[3, 3, 3\] qubits.*\[5, 4\] qubits. They cannot"):
        islands.share_islands(chip, cliques(3, 3, 3))
    monkeypatch.setattr(islands, "_MAX_STEPS", 2)
    with pytest.raises(ValueError, match="A search of 2 steps found no way"):
        islands.share_islands(chip, cliques(3, 2, 2, 2))
