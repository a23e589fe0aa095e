"""Finding one graph, the pattern, inside another, the host, with a fixed amount of work.

Each *vertex* of the pattern needs a *place* of its own in the host, such that partners are on
neighbouring places. This is a constraint search. The *domain* of a vertex is the set of places
still open to it, kept as the bits of an integer.

1. Take the vertex with the least |domain| / blame, where its blame is 1 + its degree + the number
   of dead ends that it has had a part in (the dom/wdeg rule). Try its places in a random order.
2. Narrow each partner's domain to the neighbours of that place, and so on outwards.
3. Backtrack if a domain is empty, or if k vertices have fewer than k places among them.
4. Restart often, since an early mistake is dear. Blame is kept, so hard vertices come first.
"""

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from cirq_nativeswap.linalg.gf2 import members

#: Two vertices of a graph, the lesser first.
Edge = tuple[int, int]
#: The neighbours of each vertex of a graph.
Adjacency = Sequence[Sequence[int]]

#: The tries before the first restart, besides two for each vertex.
_FIRST_RESTART = 100
#: Each run that fails gives the next 1 / this more tries, so that at last one can be exhaustive.
_RESTART_GROWTH = 8
#: A domain with more places than this says too little about the vertex's partners to pass it on.
_MAX_PROPAGATED = 40


def edges_of(graph: Adjacency) -> list[Edge]:
    """Returns each edge once."""
    return [(u, v) for u, others in enumerate(graph) for v in others if u < v]


def graph_of(graph: Adjacency) -> nx.Graph:
    """Returns the same graph in NetworkX's form."""
    return nx.from_dict_of_lists(dict(enumerate(graph)))


def induced(graph: Adjacency, vertices: Iterable[int]) -> Adjacency:
    """Returns, as tuples, the graph on some whole connected parts, numbered in the given order."""
    number = {vertex: k for k, vertex in enumerate(vertices)}
    return tuple(tuple(map(number.__getitem__, graph[vertex])) for vertex in number)


def embeddings(
    pattern: Adjacency, host: Adjacency, tries: int, seed: int
) -> Iterator[tuple[int, ...]]:
    """Yields a place for each vertex such that all partners are neighbours. Answers may repeat.

    Args:
        pattern: The partners of each vertex. There is at least one vertex.
        host: The neighbours of each place.
        tries: How many times a vertex may be put on a place, in all.
        seed: Seeds the order in which places are tried.
    """
    degrees = (sorted(map(len, graph), reverse=True) for graph in (pattern, host))
    if any(need > have for need, have in itertools.zip_longest(*degrees, fillvalue=-1)):
        return
    search = _ConstraintSearch(pattern, host, seed)
    placed = [0] * len(pattern)
    run_length = _FIRST_RESTART + 2 * len(pattern)
    while tries > 0:
        stack, restart_at = [search.branch(search.start)], max(0, tries - run_length)
        while tries > restart_at:
            state, vertex, places = stack[-1]
            if not places:
                stack.pop()
                if not stack:  # Every branch is a dead end.
                    return
                continue
            tries -= 1
            placed[vertex] = places.pop()
            if (after := search.put(state, vertex, placed[vertex])) is None:
                continue
            if not after.unplaced:
                yield tuple(placed)
                break
            stack.append(search.branch(after))
        else:
            run_length += run_length // _RESTART_GROWTH  # 4.


class _PartialEmbedding(NamedTuple):
    """The unplaced vertices and the free places, as bits, and the domains narrowed so far."""

    unplaced: int
    free: int
    domains: dict[int, int]


class _ConstraintSearch:
    """The tables of a search, and the blame that outlasts its restarts."""

    def __init__(self, pattern: Adjacency, host: Adjacency, seed: int) -> None:
        self.pattern, self.rng = pattern, random.Random(seed)
        self.neighbours = [sum(1 << place for place in places) for places in host]
        self.blame = [1 + len(partners) for partners in pattern]
        self.neighbourhoods: dict[int, int] = {}
        by_degree = {
            degree: sum(1 << place for place, places in enumerate(host) if len(places) >= degree)
            for degree in set(map(len, pattern))
        }
        #: For each vertex, the places that have enough neighbours for it.
        self.first_domain = [by_degree[len(partners)] for partners in pattern]
        self.start = _PartialEmbedding((1 << len(pattern)) - 1, (1 << len(host)) - 1, {})

    def _neighbourhood(self, places: int) -> int:
        """Returns the places next to any of the given ones, and remembers the answer."""
        near = 0
        for place in members(places):
            near |= self.neighbours[place]
        self.neighbourhoods[places] = near
        return near

    def branch(self, state: _PartialEmbedding) -> tuple[_PartialEmbedding, int, list[int]]:
        """Returns the state, the vertex to place next, and its places in a random order (1)."""
        if domains := state.domains:
            vertex = min(domains, key=lambda v: domains[v].bit_count() / self.blame[v])
        else:
            vertex = max(members(state.unplaced), key=self.blame.__getitem__)
        places = list(members(domains.get(vertex, self.first_domain[vertex] & state.free)))
        self.rng.shuffle(places)
        return state, vertex, places

    def put(self, state: _PartialEmbedding, vertex: int, place: int) -> _PartialEmbedding | None:
        """Returns the state once a vertex is on a place, or None at a dead end."""
        unplaced, free = state.unplaced ^ 1 << vertex, state.free ^ 1 << place
        domains = {
            other: places & free for other, places in state.domains.items() if other != vertex
        }
        queue = [(vertex, 1 << place)]
        for source, domain in queue:  # 2.
            near = self.neighbourhoods.get(domain) or self._neighbourhood(domain)
            for other in self.pattern[source]:
                if unplaced >> other & 1:
                    before = domains.get(other)
                    after = near & (self.first_domain[other] & free if before is None else before)
                    if not after:
                        self.blame[source] += 1
                        self.blame[other] += 1
                        return None
                    domains[other] = after
                    if after != before and after.bit_count() <= _MAX_PROPAGATED:
                        queue.append((other, after))
        union = 0
        for count, domain in enumerate(sorted(domains.values(), key=int.bit_count), 1):  # 3.
            union |= domain
            if union.bit_count() < count:
                self.blame[vertex] += 1
                return None
        return _PartialEmbedding(unplaced, free, domains)
