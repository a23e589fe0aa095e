"""The table of strategies, and the plans that each offers for a problem on a chip.

A strategy is a search for SWAP schedules and an encoding. The searches see only which spins are
partners, and are cached, so new angles or weights on the same graph search nothing again.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import networkx as nx

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.qaoa.encoding import DirectEncoding, Encoding, ParityEncoding
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import MAX_NODES, Problem
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.islands import PlacementError, islands_of, share_islands
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.greedy import greedy_schedules
from cirq_nativeswap.routing.networks.legs import legged_networks
from cirq_nativeswap.routing.networks.sparse import line_schedules
from cirq_nativeswap.routing.networks.swap_schedule import Meeting, SwapSchedule, full_network, trim

#: The entanglers of a ZZ on hardware with only CZ. A SWAP in the same block adds one.
_GATES_PER_ZZ = 2
#: The gates on a pair, which weigh its error against readout, are rounded to a power of this.
#: Lines are cached by that number, so similar problems share one.
_GATES_ROUNDING = 4.0
#: Beyond this many spins, a graph with over half of all edges is routed greedily only if it must
#: be: the greedy router is slow on it, and the full network wastes little.
_MAX_DENSE_GREEDY = 30
#: So many of the greedy router's schedules go on to the estimate, which is dearer than their rank.
_GREEDY_KEPT = 4
#: In that rank, a wire that waits for as long as an entangler takes counts as this much of one.
_IDLE_WEIGHT = 0.25
#: Regions are tried on this many of the largest islands.
_ISLANDS_TRIED = 3
#: A second region has a spare site for every so many spins, to open short cuts.
_SPINS_PER_SPARE = 3


class _Request(NamedTuple):
    """What a search is asked: to serve spins 0 to n - 1, all with partners, for so many layers."""

    strategy: str
    partners: Adjacency
    chip: Chip
    layers: int
    seed: int


class _Placed(NamedTuple):
    """A SWAP schedule, and the site of each wire of its encoding."""

    schedule: SwapSchedule
    sites: tuple[int, ...]


class Strategy(NamedTuple):
    """One way to place and route a problem.

    Attributes:
        encoding: How the wires hold the spins.
        search: Returns at least one placed schedule, or raises a `PlacementError` that says why.
        max_spins_in_auto: "auto" tries the strategy on up to this many spins with partners.
    """

    encoding: Encoding
    search: Callable[[_Request], list[_Placed]]
    max_spins_in_auto: int = MAX_NODES


def _embedded(request: _Request) -> list[_Placed]:
    """No SWAPs: every edge lies on a pair of the chip."""
    _, partners, chip, layers, seed = request
    sites = best_embedding(chip, partners, _GATES_PER_ZZ * layers, seed)
    if sites is None:
        raise PlacementError(
            "Found no way to put every edge of the problem on a working pair of the device. "
            'Use strategy="auto", which adds SWAPs.'
        )
    meetings = tuple(Meeting(a, b, True, False) for a, b in in_rounds(_edges(partners)))
    return [_Placed(SwapSchedule(tuple(range(len(partners))), meetings), sites)]


def _full(request: _Request) -> list[_Placed]:
    """The full network, on the best line."""
    return _on_line(request, lambda: [_full_schedule(request.partners)])


def _trimmed(request: _Request) -> list[_Placed]:
    """The full network without the SWAPs that placement and readout absorb."""
    return _on_line(request, lambda: [_trimmed_schedule(request.partners)])


def _searched_on_line(request: _Request) -> list[_Placed]:
    """The trimmed network and the schedules that the searches find, on the best line."""
    return _on_line(request, lambda: _searched_schedules(request.partners, request.seed))


def _anywhere(request: _Request) -> list[_Placed]:
    """An embedding, the schedules on a line and, where they could win, those off a line."""
    outcomes = [
        _outcome(_embedded, request._replace(strategy="embedded")),
        _outcome(_searched_on_line, request),
    ]
    branched = any(len(others) > 2 for others in request.chip.neighbours)
    if not any(found for found, _ in outcomes) or (branched and not _is_dense(request.partners)):
        outcomes.append(_outcome(_off_line, request))
    if not outcomes[1].found:
        outcomes.insert(2, _outcome(_with_legs, request))
    if options := [placed for found, _ in outcomes for placed in found]:
        return options
    raise PlacementError(outcomes[-1].refusal)


def _with_legs(request: _Request) -> list[_Placed]:
    """For a dense problem, the networks on a line with legs."""
    return [_Placed(*own) for own in legged_networks(request.partners, request.chip)]


#: Where two strategies are equally good, the earlier is named.
STRATEGIES = {
    "embedded": Strategy(DirectEncoding(), _embedded),
    "trimmed": Strategy(DirectEncoding(), _trimmed),
    "sparse": Strategy(DirectEncoding(), _anywhere),
    "parity": Strategy(ParityEncoding(), _searched_on_line),
    # The trimmed network with more SWAPs. Only in a small circuit can those happen to compile well.
    "full": Strategy(DirectEncoding(), _full, max_spins_in_auto=10),
}
#: The strategy that asks least of a chip. Where none places a problem, its refusal says why.
MOST_GENERAL = "sparse"


def plans(strategy: str, problem: Problem, chip: Chip, layers: int, seed: int) -> list[Plan]:
    """Returns at least one plan of a strategy, for a problem with no more nodes than the chip.

    Raises:
        PlacementError: The strategy cannot place the problem.
    """
    encoding, search, _ = STRATEGIES[strategy]
    spins, partners = _numbered(tuple(encoding.weights(problem)))
    options = [_Placed(SwapSchedule((), ()), ())]
    if spins:
        options, refusal = _outcome(search, _Request(strategy, partners, chip, layers, seed))
        if not options:
            raise PlacementError(refusal)
    spare = len(problem.isolated)
    return [
        Plan(strategy, encoding, own.relabelled(spins), (*sites, *chip.spare_sites(sites, spare)))
        for own, sites in options
        if len(sites) + spare <= len(chip.qubits)
    ]


class _Outcome(NamedTuple):
    """What a search found, or why it found nothing."""

    found: list[_Placed]
    refusal: str = ""


@functools.lru_cache(maxsize=32)
def _outcome(search: Callable[[_Request], list[_Placed]], request: _Request) -> _Outcome:
    """Runs a search once. A refusal is remembered too, as it can take the longest to reach."""
    try:
        return _Outcome(search(request))
    except PlacementError as error:
        return _Outcome([], str(error))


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


def _is_complete(partners: Adjacency) -> bool:
    return sum(map(len, partners)) == len(partners) * (len(partners) - 1)


def _is_dense(partners: Adjacency) -> bool:
    n = len(partners)
    return n > _MAX_DENSE_GREEDY and 2 * sum(map(len, partners)) > n * (n - 1)


def _on_line(request: _Request, schedules: Callable[[], Sequence[SwapSchedule]]) -> list[_Placed]:
    """Puts schedules on the best line, both ways round if that matters. They are made only then."""
    strategy, partners, chip, layers, _ = request
    wires = STRATEGIES[strategy].encoding.wires(len(partners))
    gates = layers * _GATES_PER_ZZ * max(map(len, partners))
    line = find_line(chip, wires, _GATES_ROUNDING ** round(math.log(gates, _GATES_ROUNDING)))
    if line is None:
        raise PlacementError(
            f"The strategy {strategy!r} needs a line of {wires} qubits joined by working pairs, "
            'and none was found. Use strategy="auto", which also routes off a line.'
        )
    lines = [line] if chip.profile(line) == chip.profile(line[::-1]) else [line, line[::-1]]
    return [_Placed(schedule, sites) for schedule in schedules() for sites in lines]


@functools.lru_cache(maxsize=2)
def _full_schedule(partners: Adjacency) -> SwapSchedule:
    edges = None if _is_complete(partners) else set(_edges(partners))
    return full_network(range(len(partners)), edges)


@functools.lru_cache(maxsize=2)
def _trimmed_schedule(partners: Adjacency) -> SwapSchedule:
    return trim(_full_schedule(partners))


@functools.lru_cache(maxsize=16)
def _searched_schedules(partners: Adjacency, seed: int) -> list[SwapSchedule]:
    schedules = [_trimmed_schedule(partners), *line_schedules(partners, seed)]
    if not _is_complete(partners) and not _is_dense(partners):
        schedules += _best_greedy(partners, nx.path_graph(len(partners)), seed)
    return list(dict.fromkeys(schedules))


def _best_greedy(partners: Adjacency, wires: nx.Graph, seed: int) -> list[SwapSchedule]:
    """Returns the few greedy schedules with the least `gates + _IDLE_WEIGHT · depth · wires`.

    Gates and depth are counted in entanglers: two for a meeting, or three if it has a SWAP.
    """

    def rank(schedule: SwapSchedule) -> float:
        depth, gates = [0] * len(wires), 0
        for a, b, _, swap in schedule.meetings:
            depth[a] = depth[b] = max(depth[a], depth[b]) + _GATES_PER_ZZ + swap
            gates += _GATES_PER_ZZ + swap
        return gates + _IDLE_WEIGHT * max(depth) * len(wires)

    schedules: Iterable[SwapSchedule] = progress(greedy_schedules(partners, wires, seed), "Routing")
    return sorted(dict.fromkeys(schedules), key=rank)[:_GREEDY_KEPT]


def _off_line(request: _Request) -> list[_Placed]:
    """Greedy schedules on compact regions, with and without spare sites to pass through."""
    _, partners, chip, _, seed = request
    n, islands = len(partners), islands_of(chip)
    if len(islands[0]) < n:
        return [_across_islands(partners, chip, seed)]
    regions = [
        best_region(chip, island, size)
        for island in islands[:_ISLANDS_TRIED]
        for size in sorted({n, min(len(island), n + n // _SPINS_PER_SPARE)})
        if len(island) >= n
    ]
    return [
        _Placed(schedule, sites)
        for sites in regions
        for schedule in _best_greedy(partners, wire_graph(chip, sites), seed)
    ]


def _across_islands(partners: Adjacency, chip: Chip, seed: int) -> _Placed:
    """Shares the parts of a problem among the islands, and routes on each island alone."""
    edges, whole = _edges(partners), _Placed(SwapSchedule((), ()), ())
    for island, held in share_islands(chip, nx.Graph(edges), owner="problem", members="nodes"):
        members = set(held)
        spins, own = _numbered(tuple(edge for edge in edges if edge[0] in members))
        region = best_region(chip, island, len(spins))
        schedule = _best_greedy(own, wire_graph(chip, region), seed)[0].relabelled(spins)
        whole = _Placed(whole.schedule.beside(schedule), whole.sites + region)
    return whole
