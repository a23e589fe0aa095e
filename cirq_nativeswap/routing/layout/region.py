"""Compact, well-calibrated parts of a device."""

import heapq
import statistics

import networkx as nx

from cirq_nativeswap.devices.chip import Chip

_MAX_STARTS = 40
#: A pair with this many times the median loss is used only where there is no way round it.
_POOR = 5


def best_region(chip: Chip, within: set[int], size: int) -> tuple[int, ...]:
    """Returns `size` connected sites out of a connected set of at least two."""
    graph = chip.graph.subgraph(within)
    typical = statistics.median(chip.pair_loss[pair] for pair in graph.edges)

    def price(source: int, site: int) -> float:
        return (chip.pair_loss[source, site] + chip.readout_loss[site] / 5) / typical

    def grown(start: int) -> tuple[float, tuple[int, ...]]:
        heap = [(min(price(other, start) for other in chip.neighbours[start]), 0, start)]
        sites: set[int] = set()
        total = 0.0
        while len(sites) < size:
            cost, hops, site = heapq.heappop(heap)
            if site not in sites:
                sites.add(site)
                # Each pair that closes a loop is a short cut.
                total += cost - sum(other in sites for other in chip.neighbours[site])
                for other in chip.neighbours[site]:
                    heapq.heappush(heap, (price(site, other) + (hops + 1) / 3, hops + 1, other))
        return total, tuple(sorted(sites))

    def promise(site: int) -> float:
        return sum(price(site, other) - 2 for other in chip.neighbours[site])

    return min(map(grown, sorted(sorted(within), key=promise)[:_MAX_STARTS]))[1]


def wire_graph(chip: Chip, sites: tuple[int, ...]) -> nx.Graph:
    """Returns the pairs worth using among connected sites. Wire i is `sites[i]`."""
    wire = {site: i for i, site in enumerate(sites)}
    graph = nx.empty_graph(len(sites))
    graph.add_weighted_edges_from(
        (wire[a], wire[b], chip.pair_loss[a, b])
        for a in sites
        for b in chip.neighbours[a]
        if b in wire
    )
    limit = _POOR * statistics.median(loss for *_, loss in graph.edges(data="weight"))
    needed = nx.minimum_spanning_tree(graph)
    poor = [(a, b) for a, b, loss in graph.edges(data="weight") if loss > limit]
    graph.remove_edges_from(pair for pair in poor if not needed.has_edge(*pair))
    return graph
