import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap._options import Objective, Options
from cirq_nativeswap.compiler.gatesets import gateset_for, pipeline_of
from cirq_nativeswap.routing.layout.islands import PlacementError
from cirq_nativeswap.routing.networks.search import best_network
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN
from tests.qaoa_reference import assert_serves, partners_of, uneven_device


def target_of(device):
    return pipeline_of(gateset_for(device)).target


@settings(max_examples=25)
@given(st.integers(2, 8), st.integers(1, 20), st.booleans(), st.integers(0, 9999))
def test_every_edge_is_served_on_any_chip(n, edges, fixed, seed):
    graph = nx.gnm_random_graph(n, edges, seed=seed)
    chip = nx.random_labeled_tree(n + seed % 4, seed=seed)
    chip.add_edge(0, len(chip) - 1)
    start = np.random.default_rng(seed).permutation(len(chip))[:n].tolist() if fixed else None
    schedule, sites = best_network(
        partners_of(graph),
        target_of(uneven_device(chip, seed)).for_objective(list(Objective)[seed % 3]),
        Options(seed=seed),
        start=start,
        spare_is_zero=seed % 2 == 0,
    )
    wires = nx.relabel_nodes(chip.subgraph(sites), {site: i for i, site in enumerate(sites)})
    assert_serves(schedule, graph, wires)
    assert sorted(spin for spin in schedule.order if spin != NO_SPIN) == list(range(n))
    if fixed:
        assert [sites[schedule.order.index(spin)] for spin in range(n)] == start


def test_a_fixed_start_on_two_islands():
    target = target_of(uneven_device(nx.path_graph(7), dead=[(2, 3)]))
    graph, start = nx.Graph([(0, 1), (2, 3)]), [0, 2, 6, 3]
    schedule, sites = best_network(partners_of(graph), target, Options(), start=start)
    assert [sites[schedule.order.index(spin)] for spin in range(4)] == start
    assert sum(meeting.swap for meeting in schedule.meetings) == 1 + 2
    with pytest.raises(PlacementError, match=r"q\(0\) and q\(6\) interact"):
        best_network(partners_of(graph), target, Options(), start=[0, 6, 2, 3])


def test_a_complete_graph_that_starts_on_a_line_gets_the_full_network():
    target = target_of(ns.AQTDevice.line(9, ["cz"]))
    schedule, _ = best_network(
        partners_of(nx.complete_graph(6)), target, Options(), start=[3, 1, 2, 6, 5, 4]
    )
    assert len(schedule.meetings) == 15
    assert schedule.swap_layers() <= 5


@pytest.mark.parametrize("poor", [1, 3])
def test_of_two_equally_long_ways_the_better_calibrated_is_taken(poor):
    qubits = ns.AQTDevice.line(4).qubits
    ring = list(qubits)
    pairs = {
        (ring[a], ring[b]): {"cz": ns.GateCalibration(200, 0.03 if poor in (a, b) else 0.01)}
        for a, b in nx.cycle_graph(4).edges
    }
    _, sites = best_network(
        ((1,), (0,)), target_of(ns.AQTDevice(qubits, pairs)), Options(), start=[0, 2]
    )
    assert sorted(sites) == sorted({0, 1, 2, 3} - {poor})
