import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.routing.networks.sparse import line_schedules
from tests.qaoa_reference import assert_serves, partners_of


@settings(max_examples=10)
@given(st.integers(3, 9), st.integers(0, 999))
def test_every_schedule_serves_every_edge(n, seed):
    graph = nx.gnm_random_graph(n, min(2 * n, n * (n - 1) // 2 - 1), seed=seed)
    schedules = line_schedules(partners_of(graph), seed)
    assert schedules
    for schedule in schedules:
        assert_serves(schedule, graph, nx.path_graph(n))


@pytest.mark.parametrize("n", [7, 10, 301])
def test_a_ring_takes_one_layer_of_swaps(n):
    schedules = line_schedules(partners_of(nx.cycle_graph(n)), 0)
    assert min(schedule.swap_layers() for schedule in schedules) == 1


def test_annealing_takes_swaps_out():
    graph = nx.random_regular_graph(3, 14, seed=0)
    _, plain, *annealed = (
        sum(m.swap for m in s.meetings) for s in line_schedules(partners_of(graph), 0)
    )
    assert min(annealed) < plain
