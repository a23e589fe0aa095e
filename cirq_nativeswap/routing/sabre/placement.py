"""Where a circuit's qubits may start: on sites that need no SWAP, or else along some walks."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.islands import share_islands
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.sabre.dependencies import PairCounts
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.synthesis.target import Target

#: Loops are looked for through this many of the best pairs. Each try is a shortest-path search.
_LOOP_TRIES = 20
#: A line is chosen as if each pair played this many gates, so that gates outweigh readout. It is
#: the same for all circuits, since lines are cached by it.
_GATES_PER_PAIR = 30.0


class Start(NamedTuple):
    """A region, and the site in it of each qubit. Numbers beyond the circuit's are spare qubits."""

    region: Region
    sites: tuple[int, ...]


def loss_in_place(chip: Chip, counts: PairCounts, sites: Sequence[int]) -> float:
    """Returns the loss of gates and readout with no SWAP, or infinity if partners are apart."""
    gates = (n * chip.pair_loss.get((sites[a], sites[b]), math.inf) for (a, b), n in counts.items())
    return sum(gates) + sum(chip.readout_loss[site] for site in sites)


def sites_without_swaps(
    chip: Chip, size: int, counts: PairCounts, home: Sequence[int] | None, seed: int
) -> Sequence[int] | None:
    """Returns the best sites found on which all partners are neighbours. `home` wins a tie."""
    options = [] if home is None else [home]
    graph = _interaction_graph(counts)
    if not counts:
        options.append(_with_spare_sites(chip, size, {}))
    elif len(counts) <= chip.graph.number_of_edges():
        index = {qubit: i for i, qubit in enumerate(graph)}
        partners = tuple(tuple(sorted(index[other] for other in graph[qubit])) for qubit in graph)
        if sites := best_embedding(chip, partners, sum(counts.values()) / len(counts), seed):
            options.append(_with_spare_sites(chip, size, dict(zip(graph, sites))))
    best = min(options, key=lambda own: round(loss_in_place(chip, counts, own), 9), default=None)
    return best if best is not None and loss_in_place(chip, counts, best) < math.inf else None


def pinned_start(target: Target, counts: PairCounts, sites: Sequence[int]) -> Start:
    """Returns the start on given sites. Its region adds those on the best ways between partners."""
    chip, used = target.chip, dict.fromkeys(sites)
    for a, b in counts:
        if (sites[a], sites[b]) not in chip.pair_loss:
            try:
                used.update(dict.fromkeys(_best_path(chip, chip.graph, sites[a], sites[b])[1]))
            except nx.NetworkXNoPath:
                raise ValueError(
                    f"initial_mapping puts qubits that interact on {chip.qubits[sites[a]]!r} and "
                    f"{chip.qubits[sites[b]]!r}, which no working pairs connect."
                ) from None
    region = Region(target, list(used), _good_pairs(chip, tuple(used)))
    return Start(region, tuple(range(len(used))))


def likely_starts(target: Target, size: int, counts: PairCounts) -> list[Start]:
    """Returns starts for the search: each of a few sequences of qubits along each of a few walks.

    A *walk* lists connected sites so that those near in the list are near on the chip. A *sequence*
    lists the qubits so that partners are near in the list. Qubits with no partner come last.
    """
    chip, graph = target.chip, _interaction_graph(counts)
    shares = share_islands(chip, graph)
    first_use = list(dict.fromkeys(itertools.chain.from_iterable(counts)))
    one_island = len(shares) == 1
    sequences = [
        _sequences(graph if one_island else graph.subgraph(q), first_use) for _, q in shares
    ]
    walks = [_walks(chip, frozenset(island), len(qubits)) for island, qubits in shares]
    loners = [qubit for qubit in range(size) if qubit not in graph]
    starts = []
    # The best line may lie on any island, so it is only safe when no other island is in use.
    for chosen in zip(*(own if one_island else own[:1] for own in walks)):
        sites = list(itertools.chain.from_iterable(chosen))
        pairs = [pair for walk in chosen for pair in _good_pairs(chip, walk)]
        region = Region(target, sites + sorted(chip.spare_sites(sites, len(loners))), pairs)
        for sequence in zip(*sequences):
            qubit_on = [*itertools.chain(*sequence), *loners]
            starts.append(Start(region, tuple(sorted(range(size), key=qubit_on.__getitem__))))
    return list(dict.fromkeys(starts))


def _interaction_graph(counts: PairCounts) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(sorted({qubit for pair in counts for qubit in pair}))
    graph.add_weighted_edges_from((a, b, count) for (a, b), count in counts.items())
    return graph


def _with_spare_sites(chip: Chip, size: int, site_of: dict[int, int]) -> list[int]:
    """Returns a site for each qubit. Those with no partner get the best that are left."""
    spare = iter(sorted(chip.spare_sites(site_of.values(), size - len(site_of))))
    return [site_of[qubit] if qubit in site_of else next(spare) for qubit in range(size)]


def _good_pairs(chip: Chip, sites: tuple[int, ...]) -> list[tuple[int, int]]:
    return [(sites[a], sites[b]) for a, b in wire_graph(chip, sites).edges]


def _best_path(chip: Chip, graph: nx.Graph, a: int, b: int) -> tuple[float, list[int]]:
    return nx.bidirectional_dijkstra(graph, a, b, lambda s, t, _: chip.pair_loss[s, t])


@functools.lru_cache(maxsize=64)
def _walks(chip: Chip, island: frozenset[int], size: int) -> list[tuple[int, ...]]:
    """Returns walks worth trying: a compact region, one around a loop if that has none, a line."""
    compact = best_region(chip, set(island), size)
    walks = [_walk(chip, compact)]
    if nx.is_tree(chip.graph.subgraph(compact)) and (loop := _around_a_loop(chip, island, size)):
        walks.append(_walk(chip, loop))
    return list(dict.fromkeys([*walks, find_line(chip, size, _GATES_PER_PAIR) or walks[0]]))


def _around_a_loop(chip: Chip, island: frozenset[int], size: int) -> set[int] | None:
    """Returns the best short loop, grown to `size` sites, or None if no loop fits.

    Growing from one site misses the long loops of a heavy-hex lattice, which halve distances.
    """
    graph = nx.Graph(chip.graph.subgraph(island))
    loops = []
    for a, b in sorted(graph.edges, key=chip.pair_loss.__getitem__)[:_LOOP_TRIES]:
        graph.remove_edge(a, b)
        with contextlib.suppress(nx.NetworkXNoPath):
            loss, path = _best_path(chip, graph, a, b)
            if len(path) <= size:
                loops.append((loss + chip.pair_loss[a, b], path))
        graph.add_edge(a, b)
    if not loops:
        return None
    sites, centre = set(min(loops)[1]), -1
    with_centre = nx.Graph([*graph.edges, *((centre, site) for site in sorted(sites))])
    for _, site in nx.bfs_edges(with_centre, centre):
        if len(sites) < size:
            sites.add(site)
    return sites


def _walk(chip: Chip, sites: Iterable[int]) -> tuple[int, ...]:
    """Returns connected sites as a walk: depth first from the rim, taking dead ends first."""
    graph = chip.graph.subgraph(sites)
    rim = list(nx.single_source_shortest_path_length(graph, min(graph)))[-1]

    def narrow_first(others: Iterable[int]) -> list[int]:
        return sorted(others, key=lambda site: (graph.degree(site), site))

    walk = tuple(nx.dfs_preorder_nodes(graph, rim, sort_neighbors=narrow_first))
    return min(walk, walk[::-1])


def _sequences(graph: nx.Graph, first_use: list[int]) -> list[list[int]]:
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
