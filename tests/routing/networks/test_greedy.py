import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from cirq_nativeswap.routing.networks.greedy import greedy_schedules
from tests.qaoa_reference import assert_serves, partners_of


@given(st.integers(2, 9), st.integers(0, 3), st.integers(1, 30), st.booleans(), st.integers(0, 999))
def test_every_schedule_serves_every_edge(n, spare, edges, ring, seed):
    graph = nx.gnm_random_graph(n, edges, seed=seed)
    wires = nx.cycle_graph(n + spare) if ring else nx.random_labeled_tree(n + spare, seed=seed)
    schedules = list(greedy_schedules(partners_of(graph), wires, seed))
    assert schedules
    for schedule in schedules:
        assert_serves(schedule, graph, wires)
