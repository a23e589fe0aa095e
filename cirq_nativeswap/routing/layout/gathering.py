"""Annealing a placement, so that qubits that share many gates stand near each other.

It lowers `Σ weight(u, v) · distance(u, v)` over all partners, which is the quadratic assignment
problem. A move puts a qubit beside one of its partners, or beside its own site, and the qubit from
there in its place.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import networkx as nx
import numpy as np
import scipy.sparse.csgraph

from cirq_nativeswap._jit import Loop, below, inner, random_state, uniform
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.region import wire_graph

#: The temperature falls geometrically, to this share of its first value.
_COOLING = 0.1
#: The share of moves that go beside a partner. The rest are short steps, which polish.
_BESIDE_A_PARTNER = 0.7
#: As plain Python, looking at one partner takes about this long.
_SECONDS_PER_READ = 3e-7


class Attraction(NamedTuple):
    """Qubit u draws the qubits `partner[start[u]:start[u + 1]]` to itself, each with a weight."""

    start: np.ndarray
    partner: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, qubit: np.ndarray, partner: np.ndarray, weight: np.ndarray, size: int) -> Self:
        """Adds up weights that are given from both sides. Spare qubits count in `size`."""
        pairs, pair = np.unique(qubit * size + partner, return_inverse=True)
        start = np.searchsorted(pairs // size, np.arange(size + 1))
        return cls(start, pairs % size, np.bincount(pair, weight))

    def spread(self, distance: np.ndarray, placement: Sequence[int]) -> float:
        """Returns the sum that is to be lowered, rounded so that equal placements tie."""
        sites = np.array(placement)
        between = distance[np.repeat(sites, np.diff(self.start)), sites[self.partner]]
        return round(self.weight @ between, 6)


class SiteMap(NamedTuple):
    """Sites by their place in a list: the neighbours of each, and the distance of each two."""

    degree: np.ndarray
    neighbour: np.ndarray
    distance: np.ndarray


@functools.lru_cache(maxsize=16)
def site_map(chip: Chip, sites: tuple[int, ...], *, is_priced: bool) -> SiteMap:
    """Returns the map of some sites. A pair counts 1, or its price over that of the median pair."""
    graph, size = wire_graph(chip, sites), len(sites)
    degree = np.array([graph.degree[site] for site in range(size)], np.int64)
    neighbour = np.zeros((size, degree.max()), np.int64)
    for site in range(size):
        neighbour[site, : degree[site]] = list(graph[site])
    # A dense matrix would lose the prices below 10⁻⁸, which SciPy takes for no pair.
    prices = scipy.sparse.csr_matrix(nx.to_scipy_sparse_array(graph, range(size)))
    prices.data /= np.median(prices.data)
    distance = scipy.sparse.csgraph.dijkstra(prices, unweighted=not is_priced)
    return SiteMap(degree, neighbour, np.where(np.isfinite(distance), distance, size))


def gathered(
    sites: SiteMap,
    start: Sequence[int],
    runs: Sequence[tuple[Attraction, float]],
    reads: float,
    seed: int,
) -> list[list[int]]:
    """Returns a placement for each run.

    Args:
        sites: Where the qubits may stand.
        start: The first site of each qubit, and of a spare one for each site that is left.
        runs: For each, what draws the qubits together, and the first temperature, in mean weights
            of all that draws one qubit.
        reads: About how many partners a run may look at.
        seed: Seeds the runs.
    """
    calls, placements = [], [np.array(start, np.int64) for _ in runs]
    for k, ((attraction, heat), site_of) in enumerate(zip(runs, placements)):
        drawn = np.count_nonzero(np.diff(attraction.start))
        moves = 1 + int(reads / (4 + 2 * len(attraction.partner) / drawn))
        cooling = moves, heat * attraction.weight.sum() / drawn
        calls.append(
            (attraction, sites, site_of, site_of.argsort(), *cooling, random_state(seed, k))
        )
    _gather.run_each(calls, seconds=len(calls) * reads * _SECONDS_PER_READ)
    return [site_of.tolist() for site_of in placements]


@Loop
def _gather(
    partners: Attraction,
    sites: SiteMap,
    site_of: np.ndarray,
    qubit_on: np.ndarray,
    moves: int,
    temperature: float,
    random: np.ndarray,
) -> None:
    """Anneals `site_of` and `qubit_on` in place. Spare qubits have empty lists of partners."""
    cooling = _COOLING ** (1 / moves)
    for _ in range(moves):
        temperature *= cooling
        # Qubits are drawn by their number of partners, so none is drawn that has none.
        u = partners.partner[below(random, len(partners.partner))]
        near = u
        if uniform(random) < _BESIDE_A_PARTNER:
            first = partners.start[u]
            near = partners.partner[first + below(random, partners.start[u + 1] - first)]
        a, beside = site_of[u], site_of[near]
        b = sites.neighbour[beside][below(random, sites.degree[beside])]
        v = qubit_on[b]
        change = _change(partners, sites.distance, site_of, u, v)
        change += _change(partners, sites.distance, site_of, v, u)
        if change <= 0 or change < -temperature * math.log(uniform(random)):
            site_of[u], site_of[v], qubit_on[a], qubit_on[b] = b, a, v, u


@inner
def _change(
    partners: Attraction, distance: np.ndarray, site_of: np.ndarray, u: int, v: int
) -> float:
    """Returns how u's part of the sum changes if it goes to v's site."""
    before, after, change = distance[site_of[u]], distance[site_of[v]], 0.0
    for k in range(partners.start[u], partners.start[u + 1]):
        if partners.partner[k] != v:
            site = site_of[partners.partner[k]]
            change += partners.weight[k] * (after[site] - before[site])
    return change
