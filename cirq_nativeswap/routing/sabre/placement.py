"""Where a circuit's qubits may start: on sites that need no SWAP, or else along some walks."""

import functools
import itertools
import math
from collections.abc import Sequence

import networkx as nx
import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.alignment import sequences, walks, with_branches
from cirq_nativeswap.routing.layout.cycle import find_cycle
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.gathering import Attraction, gathered, site_map
from cirq_nativeswap.routing.layout.islands import share_islands
from cirq_nativeswap.routing.layout.line import GATES_PER_PAIR, find_line
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.region import wire_graph, with_nearest
from cirq_nativeswap.routing.sabre.dependencies import Dependencies, PairCounts, Urgency
from cirq_nativeswap.routing.sabre.records import Starts
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.synthesis.target import Target

#: A region has the sites of its walks, and the nearest others up to this many and as many again.
_MARGIN = 24
#: A SWAP network is tried if the qubits have more than this many partners on average.
_DENSE_PARTNERS = 3
#: A pair is rare if it has at most this share of the gates of the busiest.
_RARE = 1 / 4
#: Annealing reads about this many partners for each gate of the circuit, at effort 1.
_ANNEALING_PER_GATE = 2000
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
        options.append(with_spare_sites(chip, size, {}))
    elif len(counts) <= chip.graph.number_of_edges():
        index = {qubit: i for i, qubit in enumerate(graph)}
        partners = tuple(tuple(sorted(index[other] for other in graph[qubit])) for qubit in graph)
        if sites := best_embedding(chip, partners, sum(counts.values()) / len(counts), seed):
            options.append(with_spare_sites(chip, size, dict(zip(graph, sites))))
    best = min(
        options, key=lambda sites: round(loss_in_place(chip, counts, sites), 9), default=None
    )
    return best if best is not None and loss_in_place(chip, counts, best) < math.inf else None


def pinned_start(target: Target, counts: PairCounts, sites: Sequence[int]) -> Starts:
    """Returns the start on given sites. Its region adds those on the best ways between partners."""
    chip, used = priced_chip(target.chip, target.objective, len(sites)), dict.fromkeys(sites)

    def price(a: int, b: int, _: object) -> float:
        return chip.pair_loss[a, b]

    for a, b in counts:
        if (sites[a], sites[b]) not in chip.pair_loss:
            try:
                _, way = nx.bidirectional_dijkstra(chip.graph, sites[a], sites[b], price)
            except nx.NetworkXNoPath:
                raise ValueError(
                    f"initial_mapping puts qubits that interact on {chip.qubits[sites[a]]!r} and "
                    f"{chip.qubits[sites[b]]!r}, which no working pairs connect."
                ) from None
            used.update(dict.fromkeys(way))
    return Starts(_region(target, chip, tuple(used)), [list(range(len(used)))])


class Candidates:
    """Placements of one circuit, made by laying sequences of its qubits along walks over the chip.

    `layout.alignment` explains those. Qubits with no partner get the best sites that are left.
    """

    def __init__(self, gates: Dependencies, target: Target) -> None:
        self._gates, self._target = gates, target
        self._chip = priced_chip(target.chip, target.objective, gates.size)
        self._graph = graph = _interaction_graph(gates.pair_counts)
        self._loners = [qubit for qubit in range(gates.size) if qubit not in graph]
        first_use = list(dict.fromkeys(itertools.chain.from_iterable(gates.pair_counts)))
        shares = share_islands(self._chip, graph)
        self._is_one_island = len(shares) == 1
        parts = [graph] if self._is_one_island else [graph.subgraph(qubits) for _, qubits in shares]
        orders = zip(*(sequences(part, first_use) for part in parts))
        self._sequences = list(dict.fromkeys(tuple(itertools.chain(*order)) for order in orders))
        found = [walks(self._chip, frozenset(island), len(qubits)) for island, qubits in shares]
        # The best line may lie on any island, so it is only safe when no other island is in use.
        self._walks = found[0] if self._is_one_island else [sum((some[0] for some in found), ())]

    def on_a_line(self) -> Starts | None:
        """Returns starts for a SWAP network on the best line, if the circuit is dense."""
        size = len(self._graph)
        is_dense = 2 * len(self._gates.pair_counts) > _DENSE_PARTNERS * (size - 2)
        if not (is_dense and self._is_one_island):
            return None
        if (line := find_line(self._chip, size, GATES_PER_PAIR)) is None:
            return None
        sites = self._with_loners(line)
        region = _line_region(self._target, sites, size)
        return Starts(
            region, [self._laid(sequence, sites, region) for sequence in self._sequences[:2]]
        )

    @functools.cached_property
    def _loop(self) -> tuple[int, ...]:
        """If the circuit is a ring, the loop that suits it best. That may be too short."""
        graph = self._graph
        if any(degree != 2 for _, degree in graph.degree) or not nx.is_connected(graph):
            return ()
        return find_cycle(self._chip, len(graph)) or ()

    def on_a_loop(self) -> Starts | None:
        """Returns the start of a ring of qubits on a loop of sites, with the spare ones spread."""
        graph, size, loop = self._graph, len(self._graph), self._loop
        if loop and len(loop) < size:
            loop = with_branches(self._chip, loop, size)
        if not size <= len(loop) <= min(2 * size, len(self._chip.qubits) - len(self._loners)):
            return None
        others = self._with_loners(loop)[len(loop) :]
        region = _region(self._target, self._chip, (*loop, *others))
        sites = (*(loop[k * len(loop) // size] for k in range(size)), *others)
        return Starts(region, [self._laid(tuple(nx.dfs_preorder_nodes(graph)), sites, region)])

    def around_rare_pairs(self, seed: int) -> Starts | None:
        """Returns a start on which partners are neighbours, but for a spare site between rare ones.

        So two chains with a few rungs, as in the LUCJ ansatz, lie on two rows of heavy-hex.
        """
        counts, size = self._gates.pair_counts, self._gates.size
        most = max(counts.values())
        rare = [pair for pair, count in counts.items() if count <= _RARE * most]
        if not rare or size + len(rare) > len(self._chip.qubits):
            return None
        bridged = dict(counts)
        for middle, (a, b) in enumerate(rare, size):
            bridged[a, middle] = bridged[b, middle] = bridged.pop((a, b))
        sites = sites_without_swaps(self._chip, size + len(rare), bridged, None, seed)
        if sites is None:
            return None
        region = Region(self._target, sites, ((sites[a], sites[b]) for a, b in bridged))
        return Starts(region, [list(range(len(sites)))])

    def likely(self, seed: int, effort: float) -> Starts:
        """Returns the nearest sequences along each walk, and some placements annealed from them."""
        chip, found = self._chip, list(self._walks)
        if 0 < len(self._loop) < len(self._graph):
            around = with_branches(chip, self._loop, len(self._graph))
            found += [around] * (len(around) == len(self._graph))
        whole_walks = [self._with_loners(walk) for walk in found]
        sites = tuple(dict.fromkeys(itertools.chain(*whole_walks)))
        sites = with_nearest(chip, sites, len(sites) + _MARGIN + len(self._graph))
        region = _region(self._target, chip, sites)
        area = site_map(chip, sites, is_priced=self._target.objective is not Objective.GATES)
        qubit, partner, gate = self._gates.meetings
        level = self._gates.views.level[Urgency.COMMUTING][gate]

        def attraction(horizon: float) -> Attraction:
            weight = np.exp(-level / (horizon * (level.max() + 1)))
            return Attraction.of(qubit, partner, weight, len(sites))

        spread = functools.partial(attraction(math.inf).spread, area.distance)
        placements = []
        for walk in whole_walks:
            laid = (self._laid(sequence, walk, region) for sequence in self._sequences)
            placements += sorted(laid, key=spread)[:2]
        placements.sort(key=spread)
        runs = [(attraction(horizon), heat) for horizon, heat in _ANNEALINGS]
        reads = effort * _ANNEALING_PER_GATE * min(len(self._gates.nodes), 50 * len(self._graph))
        return Starts(region, [*gathered(area, placements[0], runs, reads, seed), *placements])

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
def _region(target: Target, chip: Chip, sites: tuple[int, ...]) -> Region:
    """Returns the region of some sites, with the pairs that are worth using at a chip's prices."""
    return Region(target, sites, ((sites[a], sites[b]) for a, b in wire_graph(chip, sites).edges))


@functools.lru_cache(maxsize=8)
def _line_region(target: Target, sites: tuple[int, ...], length: int) -> Region:
    return Region(target, sites, itertools.pairwise(sites[:length]))


def _interaction_graph(counts: PairCounts) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(sorted({qubit for pair in counts for qubit in pair}))
    graph.add_weighted_edges_from((a, b, count) for (a, b), count in counts.items())
    return graph


def with_spare_sites(chip: Chip, size: int, site_of: dict[int, int]) -> list[int]:
    """Returns a site for each qubit. Those with no partner get the best that are left."""
    spare = iter(sorted(chip.spare_sites(site_of.values(), size - len(site_of))))
    return [site_of[qubit] if qubit in site_of else next(spare) for qubit in range(size)]
