import collections

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from cirq_nativeswap.routing.networks.edge_colouring import in_rounds


def depth(pairs):
    free = collections.Counter()
    for a, b in pairs:
        free[a] = free[b] = max(free[a], free[b]) + 1
    return max(free.values())


@given(st.integers(0, 999))
def test_a_bipartite_graph_takes_as_many_rounds_as_its_degree(seed):
    graph = nx.bipartite.gnmk_random_graph(7, 8, 25, seed=seed)
    assert depth(in_rounds(graph.edges)) == max(degree for _, degree in graph.degree)


@given(st.integers(0, 999))
def test_every_pair_is_kept(seed):
    edges = nx.gnm_random_graph(9, 22, seed=seed).edges
    assert sorted(in_rounds(edges)) == sorted(edges)
