"""Which part of a device a circuit gets, and where its qubits first stand."""

import contextlib
import functools
import itertools
import statistics
from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np
import scipy.sparse.csgraph

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.islands import share_islands
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.region import best_region, wire_graph

#: How many gates each two qubits share.
Pairs = dict[tuple[int, int], float]

#: However long a qubit lives, waiting for a gate counts as at least this share of playing one.
_LEAST_IDLE = 0.4
_LOOP_TRIES = 20
#: Distances count to this power: the pair that is farthest apart sets the length of a layer.
_CONVEXITY = 1.35


class Region:
    """The sites that a routing may use, numbered from 0, as tables.

    Lengths are in CZ blocks on the chip's typical pair.

    Args:
        chip: The chip.
        sites: The chip's number for each site.
        edges: The pairs to use, by the chip's numbers.
        unit_ns: The length of a CZ block on the typical pair.
        fixed: Whether every qubit must stay where it is.

    Attributes:
        pairs: For each site and each neighbour, the length and the loss of a CZ block.
        idle_loss: The loss of all the sites together, for each unit of length.
    """

    def __init__(
        self,
        chip: Chip,
        sites: Sequence[int],
        edges: Iterable[tuple[int, int]],
        unit_ns: float,
        fixed: bool = False,
    ) -> None:
        self.sites, self.fixed = tuple(sites), fixed
        self.index = {site: i for i, site in enumerate(sites)}
        self.pairs: list[dict[int, tuple[float, float]]] = [{} for _ in sites]
        least = 0.0
        for a, b in edges:
            typical = typical_pair(chip)
            least = _LEAST_IDLE * chip.pair_loss[typical]
            cost = chip.pair_ns[a, b] / chip.pair_ns[typical], chip.pair_loss[a, b]
            i, j = self.index[a], self.index[b]
            self.pairs[i][j] = self.pairs[j][i] = cost
        self.idle_loss = sum(max(least, unit_ns * chip.idle_loss_per_ns[s]) for s in sites)
        self.readout_loss = sum(chip.readout_loss[site] for site in sites)

    @functools.cached_property
    def _hops(self) -> np.ndarray:
        size = len(self.sites)
        coupled = np.zeros((size, size))
        for a, others in enumerate(self.pairs):
            coupled[a, list(others)] = 1
        hops = scipy.sparse.csgraph.shortest_path(coupled, method="D", unweighted=True)
        return np.minimum(hops, size).astype(int)

    @functools.cached_property
    def distance(self) -> list[list[int]]:
        """The number of pairs on the way between each two sites."""
        return self._hops.tolist()

    @functools.cached_property
    def closer(self) -> list[dict[int, list[float]]]:
        """`closer[a][b][s]` is how much nearer to site s a qubit gets by swapping from a to b."""
        table: list[dict[int, list[float]]] = []
        far = self._hops**_CONVEXITY / (2**_CONVEXITY - 1)
        for a, others in enumerate(self.pairs):
            table.append({b: (far[a] - far[b]).tolist() for b in others})
            for b, row in table[a].items():
                row[a] = row[b] = 0
        return table


@functools.lru_cache(maxsize=8)
def typical_pair(chip: Chip) -> tuple[int, int]:
    """Returns the pair of median length. The chip must have one."""
    return statistics.median_low((ns, pair) for pair, ns in chip.pair_ns.items())[1]


def _interactions(pairs: Pairs) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(sorted({qubit for pair in pairs for qubit in pair}))
    graph.add_weighted_edges_from((a, b, count) for (a, b), count in pairs.items())
    return graph


def _filled(chip: Chip, n: int, placed: dict[int, int]) -> list[int]:
    """Returns a site for each qubit. Those that meet no other get the best that are left."""
    spare = iter(sorted(chip.spare_sites(placed.values(), n - len(placed))))
    return [placed[qubit] if qubit in placed else next(spare) for qubit in range(n)]


def placement_loss(chip: Chip, pairs: Pairs, sites: Sequence[int]) -> float:
    """Returns the loss of gates and readout with no SWAP, or infinity if a pair is apart."""
    gates = (n * chip.pair_loss.get((sites[a], sites[b]), np.inf) for (a, b), n in pairs.items())
    return sum(gates) + sum(chip.readout_loss[site] for site in sites)


def embedding(
    chip: Chip, n: int, pairs: Pairs, home: Sequence[int] | None, seed: int
) -> Sequence[int] | None:
    """Returns the best sites found on which no SWAP is needed. `home` wins a tie."""
    options = [] if home is None else [home]
    graph = _interactions(pairs)
    if not pairs:
        options.append(_filled(chip, n, {}))
    elif len(pairs) <= chip.graph.number_of_edges():
        index = {qubit: i for i, qubit in enumerate(graph)}
        partners = tuple(tuple(sorted(index[other] for other in graph[qubit])) for qubit in graph)
        if sites := best_embedding(chip, partners, sum(pairs.values()) / len(pairs), seed):
            options.append(_filled(chip, n, dict(zip(graph, sites))))
    best = min(
        options, key=lambda sites: round(placement_loss(chip, pairs, sites), 9), default=None
    )
    return best if best is not None and placement_loss(chip, pairs, best) < np.inf else None


def fixed_region(chip: Chip, pairs: Pairs, sites: Sequence[int], unit_ns: float) -> Region:
    """Returns the region of a placement that needs no SWAP. Qubit i is on its site i."""
    return Region(chip, sites, ((sites[a], sites[b]) for a, b in pairs), unit_ns, fixed=True)


def region_around(chip: Chip, pairs: Pairs, sites: Sequence[int], unit_ns: float) -> Region:
    """Returns the given sites, then those on the best ways between qubits that meet."""
    used = dict.fromkeys(sites)
    for a, b in pairs:
        if (sites[a], sites[b]) not in chip.pair_loss:
            try:
                _, path = nx.bidirectional_dijkstra(
                    chip.graph, sites[a], sites[b], lambda s, t, _: chip.pair_loss[s, t]
                )
            except nx.NetworkXNoPath:
                raise ValueError(
                    f"initial_mapping puts qubits that interact on {chip.qubits[sites[a]]!r} and "
                    f"{chip.qubits[sites[b]]!r}, which no working pairs connect."
                ) from None
            used.update(dict.fromkeys(path))
    return Region(chip, list(used), _good_edges(chip, tuple(used)), unit_ns)


def _good_edges(chip: Chip, sites: tuple[int, ...]) -> list[tuple[int, int]]:
    return [(sites[a], sites[b]) for a, b in wire_graph(chip, sites).edges]


def _around_a_loop(chip: Chip, part: frozenset[int], size: int) -> set[int] | None:
    """Returns the best short loop, grown to `size` sites, or None if no loop fits.

    Growing from one site misses the long loops of a heavy-hex lattice, which halve distances.
    """
    graph = nx.Graph(chip.graph.subgraph(part))
    loops = []
    for a, b in sorted(graph.edges, key=chip.pair_loss.__getitem__)[:_LOOP_TRIES]:
        graph.remove_edge(a, b)
        with contextlib.suppress(nx.NetworkXNoPath):
            loss, path = nx.bidirectional_dijkstra(
                graph, a, b, lambda s, t, _: chip.pair_loss[s, t]
            )
            if len(path) <= size:
                loops.append((loss + chip.pair_loss[a, b], path))
        graph.add_edge(a, b)
    if not loops:
        return None
    sites = set(min(loops)[1])
    for _, site in nx.bfs_edges(nx.Graph([*graph.edges, *((-1, s) for s in sorted(sites))]), -1):
        if len(sites) < size:
            sites.add(site)
    return sites


def _walk(chip: Chip, sites: Iterable[int]) -> tuple[int, ...]:
    """Returns connected sites in an order in which neighbours stay close."""
    graph = chip.graph.subgraph(sites)
    edge = list(nx.single_source_shortest_path_length(graph, min(graph)))[-1]

    def narrow_first(others: Iterable[int]) -> list[int]:
        return sorted(others, key=lambda site: (graph.degree(site), site))

    walk = tuple(nx.dfs_preorder_nodes(graph, edge, sort_neighbors=narrow_first))
    return min(walk, walk[::-1])


@functools.lru_cache(maxsize=64)
def _shapes(chip: Chip, part: frozenset[int], size: int) -> list[tuple[int, ...]]:
    """Returns rows of sites worth trying: a compact region, a loop if that has none, a line."""
    compact = best_region(chip, set(part), size)
    shapes = [_walk(chip, compact)]
    if nx.is_tree(chip.graph.subgraph(compact)) and (loop := _around_a_loop(chip, part, size)):
        shapes.append(_walk(chip, loop))
    return list(dict.fromkeys([*shapes, find_line(chip, size, 30.0) or shapes[0]]))


def _qubit_orders(graph: nx.Graph, first_use: list[int]) -> list[list[int]]:
    """Returns the qubits as numbered, by first use, by the Fiedler vector and by bandwidth."""
    qubits = sorted(graph)
    weights = nx.to_numpy_array(graph, qubits)
    fiedler = np.linalg.eigh(np.diag(weights.sum(axis=0)) - weights)[1][:, 1].round(9)
    fiedler *= np.sign(fiedler[np.flatnonzero(fiedler)[0]])
    farthest = qubits[fiedler.argmin()]
    banded = [farthest, *(qubit for _, qubit in nx.bfs_edges(graph, farthest))]
    spectral = [qubits[i] for i in np.argsort(fiedler, kind="stable")]
    banded += sorted(set(spectral).difference(banded), key=spectral.index)
    return [qubits, [qubit for qubit in first_use if qubit in graph], spectral, banded]


def starts(
    chip: Chip, n: int, pairs: Pairs, unit_ns: float
) -> list[tuple[Region, tuple[int, ...]]]:
    """Returns regions, each with the site of every qubit, for the search to begin from."""
    graph = _interactions(pairs)
    shares = share_islands(chip, graph)
    first_use = list(dict.fromkeys(itertools.chain.from_iterable(pairs)))
    whole = len(shares) == 1
    orders = [_qubit_orders(graph if whole else graph.subgraph(q), first_use) for _, q in shares]
    shapes = [_shapes(chip, frozenset(part), len(qubits)) for part, qubits in shares]
    found = []
    # The best line may lie in any part, so it is only safe when no other part is in use.
    for rows in zip(*(own if whole else own[:1] for own in shapes)):
        sites = list(itertools.chain.from_iterable(rows))
        edges = [edge for row in rows for edge in _good_edges(chip, row)]
        spare = sorted(chip.spare_sites(sites, n - len(sites)))
        region = Region(chip, sites + spare, edges, unit_ns)
        for order in zip(*orders):
            placed = [
                *itertools.chain(*order),
                *(qubit for qubit in range(n) if qubit not in graph),
            ]
            found.append((region, tuple(sorted(range(n), key=placed.__getitem__))))
    return list(dict.fromkeys(found))
