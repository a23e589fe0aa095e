"""Closed loops of sites, on which a ring of qubits can lie."""

import collections
import functools
import math
import random
from collections.abc import Set

import networkx as nx

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.region import wire_graph, with_nearest

#: The first loop is the best of those through this many of the best pairs.
_FIRST_LOOPS = 20
#: A move replaces at most this many pairs: half a heavy hexagon.
_LONGEST_ARC = 6
#: The search makes this many moves for each site wanted, and a tenth as many once it has a loop
#: that is long enough.
_MOVES_PER_SITE = 60
#: A move that takes the length this much further from the goal is made with the chance 1/e.
_TEMPERATURE = 2.0


def around_a_loop(chip: Chip, island: Set[int], size: int) -> list[tuple[int, ...]]:
    """Returns the region of `size` sites around the best short loop, if that fits the island."""
    loop = find_cycle(chip, 3)
    if loop is None or len(loop) > size or not island >= set(loop):
        return []
    return [with_nearest(chip, sorted(loop), size)]


@functools.lru_cache(maxsize=16)
def find_cycle(chip: Chip, n: int) -> tuple[int, ...] | None:
    """Returns a loop of at least n sites, as short as was found, or else the longest, or None.

    It avoids poor pairs. From the best short loop, each move replaces an arc by the shortest way
    round it over unused sites. On a lattice that adds a face to the inside, or takes one away.
    """
    graph = nx.k_core(wire_graph(chip, tuple(range(len(chip.qubits)))), 2)
    core: set[int] = max(nx.biconnected_components(graph), key=len, default=set())
    if len(core) < 3:
        return None
    neighbours = {site: sorted(core.intersection(graph[site])) for site in sorted(core)}
    best_pairs = sorted(graph.subgraph(core).edges, key=lambda pair: (chip.pair_loss[pair], pair))
    loop = min(
        ([a, *_way_round(neighbours, [a, b], ()), b] for a, b in best_pairs[:_FIRST_LOOPS]),
        key=lambda sites: sum(chip.pair_loss[sites[k - 1], site] for k, site in enumerate(sites)),
    )
    best: tuple[int, ...] = ()
    rng, moves = random.Random(0), _MOVES_PER_SITE * n
    while moves > 0:
        if len(loop) >= n and not n <= len(best) <= len(loop):
            best, moves = tuple(loop), _MOVES_PER_SITE * n // 10 * (len(loop) > n)
        elif len(best) < len(loop) < n:
            best = tuple(loop)
        moves -= 1
        start, pairs = rng.randrange(len(loop)), rng.randint(1, min(_LONGEST_ARC, len(loop) - 1))
        turned = loop[start:] + loop[:start]
        if way := _way_round(neighbours, turned[: pairs + 1], set(loop)):
            changed = [turned[0], *way, *turned[pairs:]]
            further = abs(len(changed) - n) - abs(len(loop) - n)
            if further <= 0 or rng.random() < math.exp(-further / _TEMPERATURE):
                loop = changed
    return best


def _way_round(
    neighbours: dict[int, list[int]], arc: list[int], used: set[int] | tuple[()]
) -> list[int]:
    """Returns the unused sites on a shortest other way between an arc's ends, or none."""
    came_from, queue = {arc[0]: arc[0]}, collections.deque(arc[:1])
    while queue:
        site = queue.popleft()
        for other in neighbours[site]:
            if other == arc[-1] and site != arc[0]:
                way = [site]
                while came_from[way[-1]] != arc[0]:
                    way.append(came_from[way[-1]])
                return way[::-1]
            if other not in came_from and other not in used and other != arc[-1]:
                came_from[other] = site
                queue.append(other)
    return []
