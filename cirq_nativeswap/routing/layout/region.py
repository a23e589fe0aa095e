"""Compact, well-calibrated parts of a device."""

import heapq
import logging
import statistics
from collections.abc import Iterable, Sequence

import networkx as nx

from cirq_nativeswap.devices.chip import Chip

_log = logging.getLogger(__name__)

#: Regions are grown from this many sites, so that the work does not grow with the chip.
_MAX_STARTS = 40
#: A site is read out once, but its pairs play several gates. This many is taken as typical.
_GATES_PER_READOUT = 5
#: This many hops from the start cost as much as one typical pair. It keeps a region round.
_HOPS_PER_PAIR = 3
#: A pair with a price below this makes its sites more promising as starts, and a dearer one less.
_FAIR_PRICE = 2
#: A pair with this many times the median loss is used only where there is no way round it.
_POOR = 5


def best_region(chip: Chip, within: set[int], size: int) -> tuple[int, ...]:
    """Returns `size` connected sites out of a connected set of at least two.

    A region grows from a start, as in Prim's algorithm. It adds the site t next to one of its own
    sites s that has the least

        cost = price(s, t) + (hops from the start to t) / `_HOPS_PER_PAIR`,
        price(s, t) = (loss of the pair + readout loss of t / `_GATES_PER_READOUT`) / L,

    where L is the median loss of a pair. The best region has the least Σ cost - (number of pairs
    inside it), since each pair that closes a loop is a short cut for the router.
    """
    graph = chip.graph.subgraph(within)
    typical = statistics.median(chip.pair_loss[pair] for pair in graph.edges)

    def price(source: int, site: int) -> float:
        return (
            chip.pair_loss[source, site] + chip.readout_loss[site] / _GATES_PER_READOUT
        ) / typical

    def grown(start: int) -> tuple[float, tuple[int, ...]]:
        heap = [(min(price(other, start) for other in chip.neighbours[start]), 0, start)]
        sites: set[int] = set()
        total = 0.0
        while len(sites) < size:
            cost, hops, site = heapq.heappop(heap)
            if site not in sites:
                sites.add(site)
                total += cost - sum(other in sites for other in chip.neighbours[site])
                for other in chip.neighbours[site]:
                    onward = price(site, other) + (hops + 1) / _HOPS_PER_PAIR
                    heapq.heappush(heap, (onward, hops + 1, other))
        return total, tuple(sorted(sites))

    def start_cost(site: int) -> float:
        return sum(price(site, other) - _FAIR_PRICE for other in chip.neighbours[site])

    _, region = min(map(grown, sorted(sorted(within), key=start_cost)[:_MAX_STARTS]))
    _log.debug("The best region of %d sites is %s.", size, region)
    return region


def with_nearest(chip: Chip, sites: Iterable[int], size: int) -> tuple[int, ...]:
    """Returns some sites, and then those nearest to them, up to `size` in all."""
    queue = list(sites)
    taken = set(queue)
    for site in queue:
        for other in chip.neighbours[site]:
            if other not in taken and len(queue) < size:
                taken.add(other)
                queue.append(other)
    return tuple(queue)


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


def joined(chip: Chip, sites: Sequence[int]) -> tuple[int, ...]:
    """Returns some sites of one island, and then those of short ways that connect them."""
    region = list(sites)
    while len(parts := list(nx.connected_components(chip.graph.subgraph(region)))) > 1:
        lengths, ways = nx.multi_source_dijkstra(chip.graph, parts[0])
        region += ways[min(set(region) - parts[0], key=lambda site: (lengths[site], site))][1:-1]
    return tuple(region)
