import collections

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from cirq_nativeswap.routing.chip import chip_of
from cirq_nativeswap.routing.layout.embedding import best_embedding, in_rounds
from tests.qaoa_reference import partners_of, uneven_device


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


def test_the_embedding_is_the_best_calibrated():
    grid, square = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5)), nx.cycle_graph(4)
    chip = chip_of(uneven_device(grid, seed=3))

    def loss(sites):
        pairs = sum(chip.pair_loss[sites[a], sites[b]] for a, b in square.edges)
        return round(2 * pairs + sum(chip.readout_loss[site] for site in sites), 9)

    best = min(map(loss, nx.simple_cycles(grid, length_bound=4)))
    assert loss(best_embedding(chip, partners_of(square), 2, 0)) == best
