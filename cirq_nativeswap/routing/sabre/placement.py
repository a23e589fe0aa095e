"""Where a circuit's qubits may start: on sites that need no SWAP, or else along some walks."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np

from cirq_nativeswap._jit import random_state
from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.cycle import find_cycle
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.islands import share_islands
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.sabre.dependencies import Dependencies, PairCounts, Urgency
from cirq_nativeswap.routing.sabre.gathering import Partners, gather
from cirq_nativeswap.routing.sabre.records import Starts
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.synthesis.target import Target

#: Loops are looked for through this many of the best pairs. Each try is a shortest-path search.
_LOOP_TRIES = 20
#: A line is chosen as if each pair played this many gates, so that gates outweigh readout. It is
#: the same for all circuits, since lines are cached by it.
_GATES_PER_PAIR = 30.0
#: A region has the sites of its walks, and the nearest others up to this many and as many again.
_MARGIN = 24
#: A SWAP network is tried if the qubits have more than this many partners on average.
_DENSE_PARTNERS = 3
#: Annealing reads about this many partners for each gate of the circuit, at effort 1.
_ANNEALING_PER_GATE = 2000
#: As plain Python, each of those takes about this long.
_SECONDS_PER_READ = 3e-7
#: For each annealed placement: the share of the circuit's levels over which a gate's weight falls
#: by e, and the first temperature, in mean weights of a qubit's gates.
_ANNEALINGS = ((math.inf, 0.15), (math.inf, 0.5), (0.15, 0.3))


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
    best = min(
        options, key=lambda sites: round(loss_in_place(chip, counts, sites), 9), default=None
    )
    return best if best is not None and loss_in_place(chip, counts, best) < math.inf else None


def pinned_start(target: Target, counts: PairCounts, sites: Sequence[int]) -> Starts:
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
    return Starts(_region(target, tuple(used), margin=0), [list(range(len(used)))])


class Candidates:
    """Placements of one circuit, made by laying sequences of its qubits along walks over the chip.

    A *walk* lists connected sites so that those near in the list are near on the chip. A
    *sequence* lists the qubits so that partners are near in the list. Qubits with no partner get
    the best sites that are left.
    """

    def __init__(self, gates: Dependencies, target: Target) -> None:
        self._gates, self._target, self._chip = gates, target, target.chip
        self._graph = graph = _interaction_graph(gates.pair_counts)
        self._loners = [qubit for qubit in range(gates.size) if qubit not in graph]
        first_use = list(dict.fromkeys(itertools.chain.from_iterable(gates.pair_counts)))
        shares = share_islands(self._chip, graph)
        self._is_one_island = len(shares) == 1
        parts = [graph] if self._is_one_island else [graph.subgraph(qubits) for _, qubits in shares]
        sequences = zip(*(_sequences(part, first_use) for part in parts))
        self._sequences = list(
            dict.fromkeys(tuple(itertools.chain(*by_part)) for by_part in sequences)
        )
        walks = [_walks(self._chip, frozenset(island), len(qubits)) for island, qubits in shares]
        # The best line may lie on any island, so it is only safe when no other island is in use.
        self._walks = walks[0] if self._is_one_island else [sum((some[0] for some in walks), ())]

    def on_a_line(self) -> Starts | None:
        """Returns starts for a SWAP network on the best line, if the circuit is dense."""
        size = len(self._graph)
        is_dense = 2 * len(self._gates.pair_counts) > _DENSE_PARTNERS * (size - 2)
        if not (is_dense and self._is_one_island):
            return None
        if (line := find_line(self._chip, size, _GATES_PER_PAIR)) is None:
            return None
        sites = self._with_loners(line)
        region = _line_region(self._target, sites, size)
        return Starts(
            region, [self._laid(sequence, sites, region) for sequence in self._sequences[:2]]
        )

    def on_a_loop(self) -> Starts | None:
        """Returns the start of a ring of qubits on a loop of sites, with the spare ones spread."""
        graph, size = self._graph, len(self._graph)
        if any(degree != 2 for _, degree in graph.degree) or not nx.is_connected(graph):
            return None
        loop = find_cycle(self._chip, size)
        if loop is None or len(loop) > min(2 * size, len(self._chip.qubits) - len(self._loners)):
            return None
        others = self._with_loners(loop)[len(loop) :]
        region = _region(self._target, (*loop, *others), margin=0)
        sites = (*(loop[k * len(loop) // size] for k in range(size)), *others)
        return Starts(region, [self._laid(tuple(nx.dfs_preorder_nodes(graph)), sites, region)])

    def likely(self, objective: Objective, seed: int, effort: float) -> Starts:
        """Returns the nearest sequences along each walk, and some placements annealed from them."""
        walks = [self._with_loners(walk) for walk in self._walks]
        sites = tuple(dict.fromkeys(itertools.chain(*walks)))
        region = _region(self._target, sites, _MARGIN + len(self._graph))
        tables = region.tables(objective, self._gates.size, fixed=False, pinned=False)
        counts_gates = objective is Objective.GATES
        distance = tables.distance.astype(float) if counts_gates else region.priced_distance
        qubit, partner, gate = self._gates.meetings
        size = len(region.sites)
        pairs, pair = np.unique(qubit * size + partner, return_inverse=True)
        qubit, partner = np.divmod(pairs, size)
        level, counts = self._gates.views.level[Urgency.COMMUTING][gate], np.bincount(pair)

        def spread(placement: list[int]) -> float:
            sites = np.array(placement)
            return round(counts @ distance[sites[qubit], sites[partner]], 6)

        laid = [
            sorted((self._laid(sequence, walk, region) for sequence in self._sequences), key=spread)
            for walk in walks
        ]
        placements = sorted((sites for ranked in laid for sites in ranked[:2]), key=spread)
        reads = effort * _ANNEALING_PER_GATE * min(len(self._gates.nodes), 50 * len(self._graph))
        moves = 1 + int(reads / (4 + 2 * len(pairs) / len(self._graph)))
        calls = []
        for k, (horizon, heat) in enumerate(_ANNEALINGS):
            weight = np.bincount(pair, np.exp(-level / (horizon * (level.max() + 1))))
            partners = Partners(np.searchsorted(qubit, np.arange(size + 1)), partner, weight)
            site_of = np.array(placements[0], np.int64)
            temperature = heat * weight.sum() / len(self._graph)
            state = site_of, site_of.argsort(), moves, temperature, random_state(seed, k)
            calls.append((partners, tables, distance, *state))
        gather.run_each(calls, seconds=len(calls) * reads * _SECONDS_PER_READ)
        return Starts(region, [*(call[3].tolist() for call in calls), *placements])

    def _with_loners(self, sites: tuple[int, ...]) -> tuple[int, ...]:
        if not self._loners:
            return sites
        return (*sites, *sorted(self._chip.spare_sites(sites, len(self._loners))))

    def _laid(self, sequence: tuple[int, ...], sites: tuple[int, ...], region: Region) -> list[int]:
        """Returns the placement of a sequence, and then the loners, on some sites of a region."""
        site_of = {q: region.number_of[site] for q, site in zip((*sequence, *self._loners), sites)}
        unused = sorted(set(range(len(region.sites))).difference(site_of.values()))
        return [site_of[qubit] for qubit in range(len(site_of))] + unused


@functools.lru_cache(maxsize=32)
def _region(target: Target, sites: tuple[int, ...], margin: int) -> Region:
    """Returns the region of some sites and of up to `margin` more, the nearest to them."""
    chip, grown = target.chip, dict.fromkeys(sites)
    queue = list(sites)
    for site in queue:
        for other in chip.neighbours[site]:
            if other not in grown and len(grown) < len(sites) + margin:
                grown[other] = None
                queue.append(other)
    return Region(target, queue, _good_pairs(chip, tuple(queue)))


@functools.lru_cache(maxsize=8)
def _line_region(target: Target, sites: tuple[int, ...], length: int) -> Region:
    return Region(target, sites, itertools.pairwise(sites[:length]))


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
