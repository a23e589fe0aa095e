"""Placements that need no SWAP, because the interaction graph lies inside the chip's graph."""

import itertools
import logging
from collections.abc import Sequence

import networkx as nx

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge, embeddings, graph_of

_log = logging.getLogger(__name__)

#: The tries of the first search: a fixed number, and more for each vertex. If it finds nothing the
#: circuit needs SWAPs, so it gets the most.
_FIRST_TRIES, _FIRST_TRIES_PER_VERTEX = 10_000, 20
#: The same for each later search, which can only find better calibrated sites.
_LATER_TRIES, _LATER_TRIES_PER_VERTEX = 500, 5
#: The most later searches.
_MAX_BANS = 20
#: A search stops once its answers hold this many vertices, so a small graph compares many.
_VERTICES_COMPARED = 400


def best_embedding(
    chip: Chip, partners: Adjacency, gates_per_pair: float, seed: int
) -> tuple[int, ...] | None:
    """Returns a site for each vertex that makes all partners neighbours, or None if none is found.

    Among the embeddings that it finds, it takes the one with the least

        loss = gates_per_pair · Σ (loss of each pair used) + Σ (readout loss of each site used).

    1. Lay a graph of paths along the best line. For a single path nothing is better.
    2. Search for embeddings.
    3. Ban the site or pair with the greatest term in the best answer, and search again. Keep the
       ban if that gives a better answer. This is skipped on a chip where all answers were equal.
    """
    n = len(partners)
    if max(map(len, partners)) > max(map(len, chip.neighbours)):
        return None
    graph = graph_of(partners)
    if not nx.is_bipartite(graph) and nx.is_bipartite(chip.graph):  # It has no odd loop to offer.
        return None
    edges = list(graph.edges)

    def terms(sites: tuple[int, ...]) -> dict[Edge, float]:
        """A site s counts as the pair (s, s)."""
        pairs = (_edge(sites[i], sites[j]) for i, j in edges)
        gates = {pair: gates_per_pair * chip.pair_loss[pair] for pair in pairs}
        return gates | {(site, site): chip.readout_loss[site] for site in sites}

    def loss(sites: tuple[int, ...]) -> float:
        return round(sum(terms(sites).values()), 12)

    def search(banned: set[Edge], tries: int) -> list[tuple[int, ...]]:
        host = [
            [b for b in others if banned.isdisjoint(((a, a), (b, b), _edge(a, b)))]
            for a, others in enumerate(chip.neighbours)
        ]
        answers = embeddings(partners, host, tries, seed)
        return list(itertools.islice(answers, 1 + _VERTICES_COMPARED // n))

    found = []
    is_paths = max(map(len, partners)) <= 2 and nx.is_forest(graph)
    if is_paths and (line := find_line(chip, n, gates_per_pair)):  # 1.
        found.append(_end_to_end(graph, line))
        if len(edges) == n - 1:
            return found[0]
    found += search(set(), _FIRST_TRIES + _FIRST_TRIES_PER_VERTEX * n)  # 2.
    if not found:
        _log.debug("Found no embedding of %d vertices with %d edges.", n, len(edges))
        return None
    best = min(found, key=loss)
    banned: set[Edge] = set()
    tried: set[Edge] = set()
    for _ in range(_MAX_BANS if len(set(map(loss, found))) > 1 else 0):  # 3.
        untried = {part: term for part, term in terms(best).items() if part not in tried}
        if not untried:
            break
        worst = max(untried, key=untried.__getitem__)
        tried.add(worst)
        others = search(banned | {worst}, _LATER_TRIES + _LATER_TRIES_PER_VERTEX * n)
        other = min(others, key=loss, default=best)
        if loss(other) < loss(best):
            best, banned = other, banned | {worst}
    _log.debug("Embedded on the sites %s, after %d bans.", best, len(banned))
    return best


def _end_to_end(paths: nx.Graph, line: Sequence[int]) -> tuple[int, ...]:
    """Returns the site of each vertex when the paths follow one another along a line."""
    parts = (paths.subgraph(part) for part in nx.connected_components(paths))
    ends = (min(sorted(part), key=part.degree) for part in parts)
    order = [vertex for end in ends for vertex in nx.dfs_preorder_nodes(paths, end)]
    return tuple(site for _, site in sorted(zip(order, line)))


def _edge(a: int, b: int) -> Edge:
    return (a, b) if a < b else (b, a)
