"""First placements, found at once, by laying a sequence of qubits along a walk over the chip.

A *walk* lists connected sites so that those near in the list are near on the chip. A *sequence*
lists the qubits so that partners are near in the list.
"""

import functools
from collections.abc import Iterable

import networkx as nx
import numpy as np

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.cycle import around_a_loop
from cirq_nativeswap.routing.layout.line import GATES_PER_PAIR, find_line, longest_line
from cirq_nativeswap.routing.layout.region import best_region
from cirq_nativeswap.routing.layout.subgraph import Adjacency, graph_of

#: The longest line is found to within this share of its length. Each halving takes a search.
_LINE_PRECISION = 1 / 32


def aligned(partners: Adjacency, host: Adjacency) -> np.ndarray:
    """Returns a place in `host` for each spin, with both graphs in Cuthill-McKee order.

    That order is breadth-first, so two long, thin graphs come to lie along each other. Spins
    beyond the given ones stand for the places that are left empty.
    """
    spins, places = (
        list(nx.utils.cuthill_mckee_ordering(graph_of(graph))) for graph in (partners, host)
    )
    return np.array(places)[np.argsort([*spins, *range(len(spins), len(places))])]


@functools.lru_cache(maxsize=64)
def walks(chip: Chip, island: frozenset[int], size: int) -> list[tuple[int, ...]]:
    """Returns walks worth trying: a compact region, one around a loop if that has none, a line.

    Growing from one site misses the long loops of a heavy-hex lattice, which halve distances. If
    the chip has no line that long, its longest gets branches.
    """
    compact = best_region(chip, set(island), size)
    found = [_as_walk(chip, compact)]
    if nx.is_tree(chip.graph.subgraph(compact)):
        found += [_as_walk(chip, sites) for sites in around_a_loop(chip, island, size)]
    line = find_line(chip, size, GATES_PER_PAIR)
    if line is None and island.issuperset(spine := longest_line(chip, size, _LINE_PRECISION)):
        line = with_branches(chip, spine, size)
    return list(dict.fromkeys([*found, line or found[0]]))


def with_branches(chip: Chip, spine: tuple[int, ...], size: int) -> tuple[int, ...]:
    """Returns a walk of `size` sites along a line or loop, with detours to the nearest others.

    Each branch is walked before the spine goes on, so that a chain of gates has to turn back only
    by the length of a branch.
    """
    loss, ways = nx.multi_source_dijkstra(
        chip.graph, set(spine), weight=lambda a, b, _: chip.pair_loss[a, b]
    )
    tree = nx.empty_graph(spine, nx.DiGraph)
    nearest = sorted(loss.keys() - set(spine), key=lambda site: (loss[site], site))
    tree.add_edges_from(ways[site][-2:] for site in nearest[: size - len(spine)])
    return tuple(site for root in spine for site in nx.dfs_preorder_nodes(tree, root))


def _as_walk(chip: Chip, sites: Iterable[int]) -> tuple[int, ...]:
    """Returns connected sites as a walk: depth first from the rim, taking dead ends first."""
    graph = chip.graph.subgraph(sites)
    rim = list(nx.single_source_shortest_path_length(graph, min(graph)))[-1]

    def narrow_first(others: Iterable[int]) -> list[int]:
        return sorted(others, key=lambda site: (graph.degree(site), site))

    walk = tuple(nx.dfs_preorder_nodes(graph, rim, sort_neighbors=narrow_first))
    return min(walk, walk[::-1])


def sequences(graph: nx.Graph, first_use: list[int]) -> list[list[int]]:
    """Returns the qubits as numbered, by first use, by the Fiedler vector and breadth first.

    The Fiedler vector f, the Laplacian's second eigenvector, minimises Σ count(a, b) (f_a - f_b)².
    """
    qubits = sorted(graph)
    weights = nx.to_numpy_array(graph, qubits)
    fiedler = np.linalg.eigh(np.diag(weights.sum(axis=0)) - weights)[1][:, 1].round(9)
    fiedler *= np.sign(fiedler[np.flatnonzero(fiedler)[0]])
    spectral = [qubits[i] for i in np.argsort(fiedler, kind="stable")]
    breadth_first = [spectral[0], *(qubit for _, qubit in nx.bfs_edges(graph, spectral[0]))]
    breadth_first += sorted(set(spectral).difference(breadth_first), key=spectral.index)
    return [qubits, [qubit for qubit in first_use if qubit in graph], spectral, breadth_first]
