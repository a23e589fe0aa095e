import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.routing.networks.sparse import line_routes
from tests.qaoa_reference import assert_serves, partners_of


@settings(max_examples=10)
@given(st.integers(3, 9), st.integers(0, 999))
def test_every_route_serves_every_edge(n, seed):
    graph = nx.gnm_random_graph(n, min(2 * n, n * (n - 1) // 2 - 1), seed=seed)
    routes = line_routes(partners_of(graph), seed)
    assert routes
    for route in routes:
        assert_serves(route, graph, nx.path_graph(n))


@pytest.mark.parametrize("n", [7, 10])
def test_a_ring_takes_one_layer_of_swaps(n):
    assert line_routes(partners_of(nx.cycle_graph(n)), 0)[0].swap_layers() == 1


def test_annealing_takes_swaps_out():
    graph = nx.random_regular_graph(3, 14, seed=0)
    plain, *annealed = (sum(s[3] for s in r.steps) for r in line_routes(partners_of(graph), 0))
    assert min(annealed) < plain
