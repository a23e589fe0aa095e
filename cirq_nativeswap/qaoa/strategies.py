"""The plans that each strategy offers for a problem on a chip. Searches are cached."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator

import networkx as nx

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Edge, Problem
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.islands import PlacementError, islands_of, share_islands
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.layout.subgraph import Adjacency
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.greedy import greedy_routes
from cirq_nativeswap.routing.networks.sparse import line_routes
from cirq_nativeswap.routing.networks.swap_schedule import Route, full_network, trim

#: Where two are equally good, the earlier is named.
STRATEGIES = ("embedded", "trimmed", "sparse", "parity", "full")

#: Beyond this many spins, only a graph with at most half of all edges is routed greedily by choice.
_MAX_DENSE_GREEDY = 30
_GREEDY_KEPT = 4

#: A route for spins 0 to n - 1, and the site of each wire.
_Placed = tuple[Route, tuple[int, ...]]


def plans(strategy: str, problem: Problem, chip: Chip, layers: int, seed: int) -> list[Plan]:
    """Returns the plans of a strategy: none if it cannot place the problem."""
    edges = problem.weights_with_reference if strategy == "parity" else problem.weights
    spins, partners = _numbered(tuple(edges))
    options = _placed(strategy, partners, chip, layers, seed) if spins else [(Route((), ()), ())]
    spare = len(problem.isolated)
    return [
        Plan(strategy, route.relabelled(spins), (*sites, *chip.spare_sites(sites, spare)))
        for route, sites in options
        if len(sites) + spare <= len(chip.qubits)
    ]


@functools.lru_cache(maxsize=4)
def _numbered(edges: tuple[Edge, ...]) -> tuple[list[int], Adjacency]:
    """Returns the spins that have edges, and the partners of each by its place in that list."""
    spins = sorted(set(itertools.chain.from_iterable(edges)))
    index = {spin: i for i, spin in enumerate(spins)}
    partners: list[list[int]] = [[] for _ in spins]
    for u, v in edges:
        partners[index[u]].append(index[v])
        partners[index[v]].append(index[u])
    return spins, tuple(map(tuple, partners))


def _edges(partners: Adjacency) -> list[Edge]:
    return [(u, v) for u, others in enumerate(partners) for v in others if u < v]


def _is_dense(partners: Adjacency) -> bool:
    n = len(partners)
    return n > _MAX_DENSE_GREEDY and 2 * sum(map(len, partners)) > n * (n - 1)


@functools.lru_cache(maxsize=20)
def _placed(
    strategy: str, partners: Adjacency, chip: Chip, layers: int, seed: int
) -> list[_Placed]:
    n = len(partners)
    if strategy == "embedded":
        sites = best_embedding(chip, partners, 2 * layers, seed)
        if sites is None:
            return []
        steps = tuple((a, b, True, False) for a, b in in_rounds(_edges(partners)))
        return [(Route(tuple(range(n)), steps), sites)]
    wires = n - 1 if strategy == "parity" else n
    options = list(_on_line(strategy, partners, chip, wires, layers, seed))
    if strategy == "sparse":
        options = _placed("embedded", partners, chip, layers, seed) + options
        branched = any(len(others) > 2 for others in chip.neighbours)
        if not options or (branched and not _is_dense(partners)):
            options += _off_line(partners, chip, seed)
    return options


def _on_line(
    strategy: str, partners: Adjacency, chip: Chip, wires: int, layers: int, seed: int
) -> Iterator[_Placed]:
    # Few distinct weights of gates against readout: lines are cached by them.
    gates = 4.0 ** round(math.log(layers * 2 * max(map(len, partners)), 4))
    if (line := find_line(chip, wires, gates)) is None:
        return
    if strategy in ("full", "trimmed"):
        routes = [_network(partners, trimmed=strategy == "trimmed")]
    else:
        routes = _searched(partners, seed)
    mirrored = chip.profile(line) != chip.profile(line[::-1])
    for route in routes:
        yield route, line
        if mirrored:
            yield route, line[::-1]


@functools.lru_cache(maxsize=4)
def _network(partners: Adjacency, *, trimmed: bool) -> Route:
    n = len(partners)
    if trimmed:
        return trim(_network(partners, trimmed=False))
    complete = sum(map(len, partners)) == n * (n - 1)
    return full_network(range(n), None if complete else set(_edges(partners)))


@functools.lru_cache(maxsize=16)
def _searched(partners: Adjacency, seed: int) -> list[Route]:
    n = len(partners)
    routes = [_network(partners, trimmed=True), *line_routes(partners, seed)]
    if sum(map(len, partners)) < n * (n - 1) and not _is_dense(partners):
        routes += _shortest(greedy_routes(partners, nx.path_graph(n), seed))
    return list(dict.fromkeys(routes))


def _shortest(routes: Iterable[Route]) -> list[Route]:
    """Returns the few routes with the least sum of gates and of time spent by all wires."""

    def cost(route: Route) -> float:
        free, gates = [0] * len(route.order), 0
        for a, b, _, swap in route.steps:
            free[a] = free[b] = max(free[a], free[b]) + 2 + swap
            gates += 2 + swap
        return gates + max(free) * len(free) / 4

    return sorted(dict.fromkeys(progress(routes, "Routing")), key=cost)[:_GREEDY_KEPT]


def _off_line(partners: Adjacency, chip: Chip, seed: int) -> list[_Placed]:
    """Routes on compact regions, with and without spare sites to pass through."""
    n = len(partners)
    islands = islands_of(chip)
    if len(islands[0]) < n:
        return _on_islands(partners, chip, seed)
    regions = [
        best_region(chip, island, size)
        for island in islands[:3]
        for size in sorted({n, min(len(island), n + n // 3)})
        if len(island) >= n
    ]
    return [
        (route, sites)
        for sites in regions
        for route in _shortest(greedy_routes(partners, wire_graph(chip, sites), seed))
    ]


def _on_islands(partners: Adjacency, chip: Chip, seed: int) -> list[_Placed]:
    """Shares the parts of a disconnected problem among the parts of a disconnected chip."""
    try:
        shares = share_islands(chip, nx.Graph(_edges(partners)))
    except PlacementError:
        return []
    whole, sites = Route((), ()), ()  # type: tuple[Route, tuple[int, ...]]
    for island, group in shares:
        spins, own = _numbered(tuple(edge for edge in _edges(partners) if edge[0] in group))
        region = best_region(chip, island, len(spins))
        route = _shortest(greedy_routes(own, wire_graph(chip, region), seed))[0]
        shift = len(sites)
        steps = ((a + shift, b + shift, zz, swap) for a, b, zz, swap in route.steps)
        whole = Route(whole.order + route.relabelled(spins).order, (*whole.steps, *steps))
        sites += region
    return [(whole, sites)]
