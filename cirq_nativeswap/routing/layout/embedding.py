"""Placements that need no SWAP, because the problem's graph lies inside the device's."""

import itertools

import networkx as nx

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge, embeddings

_TRIES = 10_000
_BANS = 20


def best_embedding(
    chip: Chip, partners: Adjacency, gates_per_pair: float, seed: int
) -> tuple[int, ...] | None:
    """Returns a site for each spin that makes all partners neighbours, or None if none is found.

    The search repeats without the worst site or pair of the best answer so far.
    """
    n = len(partners)
    if max(map(len, partners)) > max(map(len, chip.neighbours)):
        return None
    graph = nx.from_dict_of_lists(dict(enumerate(partners)))
    edges = list(graph.edges)

    def losses(sites: tuple[int, ...]) -> dict[Edge, float]:
        """A site s counts as the pair (s, s)."""
        pairs = (_edge(sites[i], sites[j]) for i, j in edges)
        parts = {pair: gates_per_pair * chip.pair_loss[pair] for pair in pairs}
        return parts | {(site, site): chip.readout_loss[site] for site in sites}

    def total(sites: tuple[int, ...]) -> float:
        return round(sum(losses(sites).values()), 12)

    def search(banned: set[Edge], tries: int) -> list[tuple[int, ...]]:
        host = [
            [b for b in others if banned.isdisjoint(((a, a), (b, b), _edge(a, b)))]
            for a, others in enumerate(chip.neighbours)
        ]
        return list(itertools.islice(embeddings(partners, host, tries, seed), 1 + 400 // n))

    found = []
    if max(map(len, partners)) <= 2 and nx.is_forest(graph):  # Paths: lay them end to end.
        if line := find_line(chip, n, gates_per_pair):
            parts = (graph.subgraph(part) for part in nx.connected_components(graph))
            ends = (min(sorted(part), key=part.degree) for part in parts)
            order = [spin for end in ends for spin in nx.dfs_preorder_nodes(graph, end)]
            found.append(tuple(site for _, site in sorted(zip(order, line))))
            if len(edges) == n - 1:
                return found[0]
    found += search(set(), _TRIES + 20 * n)
    if not found:
        return None
    best = min(found, key=total)
    banned: set[Edge] = set()
    tried: set[Edge] = set()
    for _ in range(_BANS if len(set(map(total, found))) > 1 else 0):
        parts_left = {part: value for part, value in losses(best).items() if part not in tried}
        if not parts_left:
            break
        worst = max(parts_left, key=parts_left.__getitem__)
        tried.add(worst)
        other = min(search(banned | {worst}, 500 + 5 * n), key=total, default=best)
        if total(other) < total(best):
            best, banned = other, banned | {worst}
    return best


def _edge(a: int, b: int) -> Edge:
    return (a, b) if a < b else (b, a)
