import itertools

import cirq
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks.lattices import gates_and_depth
from cirq_nativeswap.devices.chip import chip_of
from cirq_nativeswap.routing.layout.region import wire_graph
from cirq_nativeswap.routing.networks.legs import legged_networks
from tests.compiler.test_placing import assert_same_action
from tests.qaoa_reference import (
    assert_serves,
    decoded_probabilities,
    exact_probabilities,
    partners_of,
    weighted,
)

#: A line of six, with a leg on each of three sites.
COMB = nx.Graph([*itertools.pairwise(range(6)), (1, 6), (3, 7), (4, 8)])
CHIP = ns.AQTDevice.from_graph(COMB, ("cz",))


@settings(max_examples=30)
@given(st.integers(0, 9999), st.integers(4, 14), st.sampled_from([0.8, 1]))
def test_every_edge_is_served_on_any_tree(seed, n, density):
    chip = chip_of(ns.AQTDevice.from_graph(nx.random_labeled_tree(n + seed % 3, seed=seed)))
    graph = nx.gnm_random_graph(n, round(density * n * (n - 1) / 2), seed)
    networks = legged_networks(partners_of(graph), chip)
    assert len(networks) == 2
    for schedule, sites in networks:
        assert len(set(sites)) == n
        assert_serves(schedule, graph, wire_graph(chip, sites))


def test_a_complete_graph_takes_no_gate_but_its_edges():
    for schedule, _ in legged_networks(partners_of(nx.complete_graph(9)), chip_of(CHIP)):
        assert len(schedule.meetings) == 36


def test_qaoa_gives_the_exact_distribution():
    graph, angles = weighted(nx.complete_graph(9), fields=True), ([0.3, 0.5], [-0.4, 0.2])
    program = ns.compile_qaoa(graph, CHIP, *angles, objective="gates")
    assert program.report().two_qubit_gates <= 2 * 3 * 36
    expected = exact_probabilities(graph, *angles)
    assert decoded_probabilities(program) == pytest.approx(expected, abs=1e-6)


def test_a_circuit_keeps_its_unitary():
    pairs = enumerate(itertools.combinations(cirq.LineQubit.range(9), 2), 1)
    circuit = cirq.Circuit(cirq.ZZ(*pair) ** (0.013 * k) for k, pair in pairs)
    program = ns.compile_circuit(circuit, CHIP, effort=0, objective="gates")
    assert program.report().two_qubit_gates <= 3 * 36
    assert_same_action(circuit, program)


def test_a_whole_heavy_hex_chip_takes_no_more_gates_than_a_line_would():
    device = ns.AQTDevice.from_graph(chip_of(ns.CRDevice.heavy_hex(2, 2)).graph, ("cz",))
    program = ns.compile_qaoa(nx.complete_graph(37), device, 0.4, 0.3)
    gates, depth = gates_and_depth(program.circuit)
    assert gates <= 3 * 37 * 36 / 2 and depth <= 8 * 37
