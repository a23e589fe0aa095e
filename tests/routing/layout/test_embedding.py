import networkx as nx

from cirq_nativeswap.devices.chip import chip_of
from cirq_nativeswap.routing.layout.embedding import best_embedding
from tests.qaoa_reference import partners_of, uneven_device


def test_the_embedding_is_the_best_calibrated():
    grid, square = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5)), nx.cycle_graph(4)
    chip = chip_of(uneven_device(grid, seed=3))

    def loss(sites):
        pairs = sum(chip.pair_loss[sites[a], sites[b]] for a, b in square.edges)
        return round(2 * pairs + sum(chip.readout_loss[site] for site in sites), 9)

    best = min(map(loss, nx.simple_cycles(grid, length_bound=4)))
    assert loss(best_embedding(chip, partners_of(square), 2, 0)) == best
