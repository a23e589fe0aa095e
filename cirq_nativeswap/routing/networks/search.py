"""The best SWAP schedule for a layer of commuting gates, and its place on a chip.

`best_network` compares the offers of four searches. They see only which spins are partners, and
are cached, so new angles or weights on the same graph search nothing again.

| Search | Where it wins |
|---|---|
| `embedded` | The graph lies inside the chip's, and needs no SWAP |
| `on_line` | Dense graphs, which need most of the full network |
| `legged_networks` | The same, on a chip with no line long enough |
| `in_regions` | All others |
"""

import functools
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import networkx as nx

from cirq_nativeswap._options import Objective, Options
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.layout.cycle import around_a_loop
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.islands import (
    PlacementError,
    islands_of,
    share_islands,
    spins_by_island,
)
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge, edges_of, induced
from cirq_nativeswap.routing.networks.annealed import wire_schedules
from cirq_nativeswap.routing.networks.annealing import SwapRules
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.legs import legged_networks
from cirq_nativeswap.routing.networks.sparse import is_dense, line_schedules, settles_the_line
from cirq_nativeswap.routing.networks.swap_schedule import (
    NO_SPIN,
    Meeting,
    SwapSchedule,
    full_network,
    trim_end,
)
from cirq_nativeswap.routing.networks.tables import WireTable
from cirq_nativeswap.routing.prices import SMALL_ZZ, Outline, PlacedBlock, prices_of
from cirq_nativeswap.synthesis.target import Target

_T = TypeVar("_T")

#: The entanglers of a ZZ on hardware with only CZ.
_GATES_PER_ZZ = 2
#: The gates on a pair, which weigh its error against readout, are rounded to a power of this.
#: Lines are cached by that number, so similar problems share one.
_GATES_ROUNDING = 4.0
#: Regions are tried on this many of the largest islands.
_ISLANDS_TRIED = 3
#: A region has a spare site for every so many spins. They open short cuts, and make moves cheap.
_SPINS_PER_SPARE = 3
#: Past this many spins, a graph that needs no SWAP is not annealed in the hope of better pairs.
_MAX_SPINS_PAST_EMBEDDING = 12
#: Up to this many spins, a region without a loop has a rival with one.
_MAX_SPINS_FOR_LOOP = 30
#: A spread-out graph has at least so many spins, and at most this mean degree. On a line its
#: partners are this far apart on average. The chip has at least so many loops.
_SPREAD_SPINS, _SPREAD_DEGREE, _SPREAD_STRETCH, _SPREAD_LOOPS = 50, 4, 5, 4
#: The annealer's temperatures are meant for a SWAP of this price.
_SWAP_PRICE = 3.0
#: What the annealer pays for a ZZ that holds up a SWAP, over the idle price, and at most.
_DELAY_PER_IDLE_PRICE, _MOST_DELAY = 2.5, 1.5


class PlacedSchedule(NamedTuple):
    """A `SwapSchedule`, or for Z strings a `CnotSchedule`, and the site of each of its wires."""

    schedule: Any
    sites: tuple[int, ...]

    def beside(self, other: "PlacedSchedule") -> "PlacedSchedule":
        """Returns both as one. They share no site."""
        return PlacedSchedule(self.schedule.beside(other.schedule), self.sites + other.sites)

    def relabelled(self, spins: Sequence[int]) -> "PlacedSchedule":
        """Returns the same with spin i replaced by `spins[i]`."""
        return PlacedSchedule(self.schedule.relabelled(spins), self.sites)


class NetworkRequest(NamedTuple):
    """What a search is asked. `best_network` explains the fields.

    `reserved` is the number of sites to leave for spins that are not among `partners`.
    """

    partners: Adjacency
    target: Target
    seed: int
    effort: float
    zz: weyl.Cell
    layers: int
    start: tuple[int, ...] | None = None
    reserved: int = 0
    spare_is_zero: bool = True

    @property
    def chip(self) -> Chip:
        """The chip, at the objective's prices."""
        return priced_chip(self.target.chip, self.target.objective, len(self.partners))

    def cells(self) -> "_Meetings[weyl.Cell]":
        """Returns the block of each kind of meeting."""
        move = weyl.with_swap(weyl.CZ_CELL) if self.spare_is_zero else weyl.SWAP_CELL
        return _Meetings(self.zz, weyl.with_swap(self.zz), weyl.SWAP_CELL, move)


class _Meetings(NamedTuple, Generic[_T]):
    """A value for each kind of meeting. A `move` is a SWAP with a wire that holds no spin."""

    zz: _T
    zz_swap: _T
    swap: _T
    move: _T


_NOTHING = PlacedSchedule(SwapSchedule((), ()), ())


def best_network(
    partners: Adjacency,
    target: Target,
    options: Options,
    *,
    start: Sequence[int] | None = None,
    spare_is_zero: bool = True,
    zz: weyl.Cell = SMALL_ZZ,
    layers: int = 1,
) -> PlacedSchedule:
    """Returns the cheapest schedule found in which every two partners interact once.

    With a SWAP for each meeting that has one, it equals the layer from any state, followed by the
    permutation from `schedule.order` to `schedule.final_order()`. Every spin has a wire.

    Args:
        partners: The partners of each spin. Some spins may have none, but not all.
        target: The hardware, and what to minimise on it.
        options: Their seed and effort are those of the searches.
        start: The site on which each spin must start, or None to choose the placement too.
        spare_is_zero: Whether sites without a spin are in |0⟩. A SWAP with one is then priced as
            the two CNOTs that it needs. Either way, what such sites hold may be moved.
        zz: The cell of a typical interaction, which sets its price with and without a SWAP.
        layers: How many layers will take this schedule, forwards and backwards in turn.

    Raises:
        PlacementError: Some partners cannot be brought together on this chip.
    """
    chip, n = target.chip, len(partners)
    settings = target, options.seed, options.effort, zz, layers
    request = NetworkRequest(induced(partners, range(n)), *settings, spare_is_zero=spare_is_zero)
    if n > len(chip.qubits):
        raise PlacementError(f"The device has only {len(chip.qubits):,} qubits. Got {n:,} spins.")
    if start is not None:
        return _from_start(request._replace(start=tuple(start)))
    coupled = [spin for spin in range(n) if partners[spin]]
    alone = tuple(spin for spin in range(n) if not partners[spin])
    request = request._replace(partners=induced(partners, coupled), reserved=len(alone))
    best = _cheapest(request, offers(request)).relabelled(coupled)
    # Other gates may need these spins, so they stay within reach of the rest if there is room.
    island = next(island for island in islands_of(chip) if best.sites[0] in island)
    free = chip.spare_sites(best.sites, len(chip.qubits))
    sites = tuple(sorted(free, key=lambda site: site not in island)[: len(alone)])
    return best.beside(PlacedSchedule(SwapSchedule(alone, ()), sites))


def offers(request: NetworkRequest) -> list[PlacedSchedule]:
    """Returns the schedules of every search that could win.

    Unless the start is given, all spins must have partners.

    Raises:
        PlacementError: There are none.
    """
    if request.start is not None:
        return [_from_start(request)]
    partners, chip, n = request.partners, request.chip, len(request.partners)
    searching = partners, request.seed, request.effort
    found = list(embedded(request))
    if found and n > _MAX_SPINS_PAST_EMBEDDING:
        return found
    if is_spread_out(edges_of(partners), request.target):
        return list(in_regions(request))
    found += (lined := on_line(request, n, lambda: line_schedules(*searching)))
    if not lined:
        found += [PlacedSchedule(*network) for network in legged_networks(partners, chip)]
    branched = any(len(others) > 2 for others in chip.neighbours)
    if not found or not (
        settles_the_line(*searching) if lined and not branched else is_dense(partners)
    ):
        found += in_regions(request)
    return found


def is_spread_out(edges: Sequence[Edge], target: Target) -> bool:
    """Whether no line need be tried: the graph is large, sparse and not thin, and the chip is wide.

    Partners are then far nearer in two dimensions. Only for duration can a line still win.
    """
    graph, chip = nx.Graph(edges), target.chip.graph
    if len(graph) < _SPREAD_SPINS or 2 * len(edges) > _SPREAD_DEGREE * len(graph):
        return False
    if target.objective is Objective.DURATION or len(nx.cycle_basis(chip)) < _SPREAD_LOOPS:
        return False
    place = {spin: k for k, spin in enumerate(nx.utils.cuthill_mckee_ordering(graph))}
    return statistics.fmean(abs(place[u] - place[v]) for u, v in edges) > _SPREAD_STRETCH


def _cheapest(request: NetworkRequest, found: Iterable[PlacedSchedule]) -> PlacedSchedule:
    """Returns the schedule with the least quick cost."""
    first, *others = dict.fromkeys(found)
    prices, objective = prices_of(request.target), request.target.objective

    def cost(placed: PlacedSchedule) -> tuple[float, ...]:
        return prices.cost(_outline(request, placed)).key(objective)

    return min(first, *others, key=cost) if others else first


def _outline(request: NetworkRequest, placed: PlacedSchedule) -> Outline:
    cells, sites = request.cells(), placed.sites
    is_empty = [spin == NO_SPIN for spin in placed.schedule.order]
    blocks: list[PlacedBlock] = []
    for a, b, interact, swap in placed.schedule.meetings:
        if interact:
            cell = cells.zz_swap if swap else cells.zz
        else:
            cell = cells.move if is_empty[a] or is_empty[b] else cells.swap
        blocks.append((cell, sites[a], sites[b]))
        if swap:
            is_empty[a], is_empty[b] = is_empty[b], is_empty[a]
    measured = [site for site, unused in zip(sites, is_empty) if not unused]
    return Outline(blocks, measured, request.layers)


def embedded(request: NetworkRequest) -> tuple[PlacedSchedule, ...]:
    """Returns a schedule with every edge on a pair of the chip, if one is found."""
    chip, partners, sites = request.chip, request.partners, request.start
    if sites is None:
        return _embedded(partners, chip, request.layers, request.seed)
    fits = all((sites[u], sites[v]) in chip.pair_loss for u, v in edges_of(partners))
    return (_in_place(partners, sites),) if fits else ()


@functools.lru_cache(maxsize=16)
def _embedded(
    partners: Adjacency, chip: Chip, layers: int, seed: int
) -> tuple[PlacedSchedule, ...]:
    sites = best_embedding(chip, partners, _GATES_PER_ZZ * layers, seed)
    return () if sites is None else (_in_place(partners, sites),)


def _in_place(partners: Adjacency, sites: tuple[int, ...]) -> PlacedSchedule:
    meetings = tuple(Meeting(a, b, True, False) for a, b in in_rounds(edges_of(partners)))
    return PlacedSchedule(SwapSchedule(tuple(range(len(partners))), meetings), sites)


def on_line(
    request: NetworkRequest, wires: int, schedules: Callable[[], Sequence[SwapSchedule]]
) -> list[PlacedSchedule]:
    """Puts schedules on the best line of so many wires, both ways round if that matters.

    If the chip has no such line there are none, and `schedules` is not called.
    """
    chip = request.chip
    gates = request.layers * _GATES_PER_ZZ * max(map(len, request.partners))
    line = find_line(chip, wires, _GATES_ROUNDING ** round(math.log(gates, _GATES_ROUNDING)))
    if line is None:
        return []
    lines = [line] if chip.profile(line) == chip.profile(line[::-1]) else [line, line[::-1]]
    return [PlacedSchedule(schedule, sites) for schedule in schedules() for sites in lines]


@functools.lru_cache(maxsize=16)
def in_regions(request: NetworkRequest) -> tuple[PlacedSchedule, ...]:
    """Returns schedules on compact regions with some spare sites.

    If no island holds the whole problem, its connected parts are shared among the islands.
    """
    partners, chip = request.partners, request.chip
    n, islands = len(partners), islands_of(chip)
    if len(islands[0]) >= n:
        size = min(n + n // _SPINS_PER_SPARE, len(chip.qubits) - request.reserved)
        roomy = [island for island in islands[:_ISLANDS_TRIED] if len(island) >= n]
        regions = [best_region(chip, island, min(size, len(island))) for island in roomy]
        if n <= _MAX_SPINS_FOR_LOOP and nx.is_tree(chip.graph.subgraph(regions[0])):
            regions += _with_a_loop(request.target.chip, roomy[0], len(regions[0]))
        return tuple(placed for sites in regions for placed in _on_sites(request, sites))
    whole, graph = _NOTHING, nx.Graph(edges_of(partners))
    for island, spins in share_islands(chip, graph, owner="problem", members="nodes"):
        part = request._replace(partners=induced(partners, spins))
        found = _on_sites(part, best_region(chip, island, len(spins)))
        whole = whole.beside(_cheapest(part, found).relabelled(spins))
    return (whole,)


def _with_a_loop(chip: Chip, island: set[int], size: int) -> list[tuple[int, ...]]:
    """Returns a region that has a loop, which halves distances, if one is found."""
    compact = best_region(chip, island, size)
    is_tree = nx.is_tree(chip.graph.subgraph(compact))
    return around_a_loop(chip, island, size) if is_tree else [compact]


@functools.lru_cache(maxsize=16)
def _from_start(request: NetworkRequest) -> PlacedSchedule:
    """Routes on each island the spins that start there."""
    chip, start, whole = request.chip, request.start or (), _NOTHING
    for island, spins in spins_by_island(chip, start, edges_of(request.partners)):
        sites = tuple(start[spin] for spin in spins)
        part = request._replace(partners=induced(request.partners, spins), start=sites)
        if not (found := list(embedded(part))):
            found = [*_on_sites(part, island), *along_start(part, trims=True)]
        whole = whole.beside(_cheapest(part, found).relabelled(spins))
    return whole


def along_start(request: NetworkRequest, trims: bool) -> list[PlacedSchedule]:
    """Returns the full network, if a walk that keeps to the rim finds a line through the spins."""
    start = request.start or ()
    graph = request.chip.graph.subgraph(start).copy()
    line, onward = [], sorted(start)
    while onward:
        line.append(min(onward, key=graph.degree))
        onward = sorted(graph[line[-1]])
        graph.remove_node(line[-1])
    if len(graph):
        return []
    network = full_network(map(start.index, line), set(edges_of(request.partners)))
    return [PlacedSchedule(trim_end(network) if trims else network, tuple(line))]


def _on_sites(request: NetworkRequest, sites: tuple[int, ...]) -> list[PlacedSchedule]:
    """Returns the annealer's schedules on connected sites, without the wires that stay unused."""
    target, cells = request.target, request.cells()
    prices, graph = prices_of(target), wire_graph(request.chip, sites)
    swaps = {(a, b): prices.price(weyl.SWAP_CELL, sites[a], sites[b]) for a, b in graph.edges}
    typical = statistics.median(swaps.values())
    nx.set_edge_attributes(graph, {pair: price / typical for pair, price in swaps.items()}, "price")
    readout = (_SWAP_PRICE / typical * prices.readout(site) / request.layers for site in sites)
    nx.set_node_attributes(graph, dict(enumerate(readout)), "readout")
    kinds = _Meetings(*map(prices.typical_price, cells))
    zz, zz_swap, swap, move = (_SWAP_PRICE * price / kinds.swap for price in kinds)
    delay = min(_DELAY_PER_IDLE_PRICE * prices.idle_price(sites), _MOST_DELAY)
    rules = SwapRules(zz, zz_swap, swap, move, round(delay, 2))
    start = request.start and [sites.index(site) for site in request.start]
    schedules = wire_schedules(
        request.partners, WireTable.of(graph), rules, request.seed, start, effort=request.effort
    )
    return [_without_unused(schedule, sites) for schedule in dict.fromkeys(schedules)]


def _without_unused(schedule: SwapSchedule, sites: tuple[int, ...]) -> PlacedSchedule:
    used = {wire for wire, spin in enumerate(schedule.order) if spin != NO_SPIN}
    if len(used) < len(sites):
        used.update(wire for meeting in schedule.meetings for wire in meeting[:2])
    if len(used) == len(sites):
        return PlacedSchedule(schedule, sites)
    number = {wire: k for k, wire in enumerate(sorted(used))}
    meetings = tuple(Meeting(number[a], number[b], *does) for a, b, *does in schedule.meetings)
    order = tuple(schedule.order[wire] for wire in number)
    return PlacedSchedule(SwapSchedule(order, meetings), tuple(sites[wire] for wire in number))
