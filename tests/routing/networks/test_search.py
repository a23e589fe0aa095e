import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.compiler.gatesets import gateset_for, pipeline_of
from cirq_nativeswap.routing.networks.search import best_network
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN
from cirq_nativeswap.routing.objective import Objective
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
        target_of(uneven_device(chip, seed)),
        list(Objective)[seed % 3],
        seed,
        start=start,
        spare_is_zero=seed % 2 == 0,
    )
    wires = nx.relabel_nodes(chip.subgraph(sites), {site: i for i, site in enumerate(sites)})
    assert_serves(schedule, graph, wires)
    assert sorted(spin for spin in schedule.order if spin != NO_SPIN) == list(range(n))
    if fixed:
        assert [sites[schedule.order.index(spin)] for spin in range(n)] == start
