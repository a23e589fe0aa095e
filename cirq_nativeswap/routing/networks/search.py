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

import collections
import functools
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import networkx as nx

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.islands import PlacementError, islands_of, share_islands
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.layout.subgraph import Adjacency, edges_of, induced
from cirq_nativeswap.routing.networks.annealed import wire_schedules
from cirq_nativeswap.routing.networks.annealing import SwapRules
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.legs import legged_networks
from cirq_nativeswap.routing.networks.prices import SMALL_ZZ, Prices
from cirq_nativeswap.routing.networks.sparse import is_dense, line_schedules, settles_the_line
from cirq_nativeswap.routing.networks.swap_schedule import (
    NO_SPIN,
    Meeting,
    SwapSchedule,
    full_network,
    trim_end,
)
from cirq_nativeswap.routing.networks.tables import WireTable
from cirq_nativeswap.synthesis.target import Target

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
#: The annealer's temperatures are meant for a SWAP of this price.
_SWAP_PRICE = 3.0
#: What the annealer pays for a ZZ that holds up a SWAP.
_DELAY = {Objective.GATES: 0.0, Objective.FIDELITY: 0.5, Objective.DURATION: 1.5}


class PlacedSchedule(NamedTuple):
    """A SWAP schedule, and the site of each of its wires."""

    schedule: SwapSchedule
    sites: tuple[int, ...]

    def beside(self, other: "PlacedSchedule") -> "PlacedSchedule":
        """Returns both as one. They share no site."""
        return PlacedSchedule(self.schedule.beside(other.schedule), self.sites + other.sites)

    def relabelled(self, spins: Sequence[int]) -> "PlacedSchedule":
        """Returns the same with spin i replaced by `spins[i]`."""
        return PlacedSchedule(self.schedule.relabelled(spins), self.sites)


class Request(NamedTuple):
    """What a search is asked. See `best_network`.

    `reserved` is the number of sites to leave for spins without partners, which are not among
    `partners`.
    """

    partners: Adjacency
    target: Target
    objective: Objective
    seed: int
    zz: weyl.Cell = SMALL_ZZ
    layers: int = 1
    spare_is_zero: bool = True
    reserved: int = 0

    @property
    def chip(self) -> Chip:
        """The chip, at the objective's prices."""
        return priced_chip(self.target.chip, self.objective, len(self.partners))

    def prices(self) -> Prices:
        """Returns the prices by which its schedules are compared."""
        return _prices(self.target, self.objective, self.zz, self.spare_is_zero, self.layers)


_prices = functools.lru_cache(maxsize=8)(Prices)
_NOTHING = PlacedSchedule(SwapSchedule((), ()), ())


def best_network(
    partners: Adjacency,
    target: Target,
    objective: Objective = Objective.FIDELITY,
    seed: int = 0,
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
        target: The hardware.
        objective: What to minimise.
        seed: Seeds the searches.
        start: The site on which each spin must start, or None to choose the placement too.
        spare_is_zero: Whether sites without a spin are in |0⟩. A SWAP with one is then priced as
            the two CNOTs that it needs. Either way, what such sites hold may be moved.
        zz: The cell of a typical interaction, which sets its price with and without a SWAP.
        layers: How many layers will take this schedule, forwards and backwards in turn.

    Raises:
        PlacementError: Some partners cannot be brought together on this chip.
    """
    chip, n = target.chip, len(partners)
    request = Request(
        induced(partners, range(n)), target, objective, seed, zz, layers, spare_is_zero
    )
    if n > len(chip.qubits):
        raise PlacementError(f"The device has only {len(chip.qubits):,} qubits. Got {n:,} spins.")
    if start is not None:
        return _from_start(request, tuple(start))
    coupled = [spin for spin in range(n) if partners[spin]]
    alone = tuple(spin for spin in range(n) if not partners[spin])
    request = request._replace(partners=induced(partners, coupled), reserved=len(alone))
    best = _cheapest(request, offers(request)).relabelled(coupled)
    # Other gates may need these spins, so they stay within reach of the rest if there is room.
    island = next(own for own in islands_of(chip) if best.sites[0] in own)
    free = chip.spare_sites(best.sites, len(chip.qubits))
    sites = tuple(sorted(free, key=lambda site: site not in island)[: len(alone)])
    return best.beside(PlacedSchedule(SwapSchedule(alone, ()), sites))


def offers(request: Request) -> list[PlacedSchedule]:
    """Returns the schedules of every search that could win, for spins that all have partners.

    Raises:
        PlacementError: There are none.
    """
    partners, chip, n = request.partners, request.chip, len(request.partners)
    found = list(embedded(request))
    if found and n > _MAX_SPINS_PAST_EMBEDDING:
        return found
    found += (lined := on_line(request, n, lambda: line_schedules(partners, request.seed)))
    if not lined:
        found += [PlacedSchedule(*own) for own in legged_networks(partners, chip)]
    branched = any(len(others) > 2 for others in chip.neighbours)
    if not found or not (
        settles_the_line(partners, request.seed) if lined and not branched else is_dense(partners)
    ):
        found += in_regions(request)
    return found


def _cheapest(request: Request, found: Iterable[PlacedSchedule]) -> PlacedSchedule:
    first, *others = dict.fromkeys(found)
    return min(first, *others, key=lambda own: request.prices().cost(*own)) if others else first


def embedded(request: Request) -> tuple[PlacedSchedule, ...]:
    """Returns a schedule with every edge on a pair of the chip, if one is found."""
    return _embedded(request.partners, request.chip, request.layers, request.seed)


@functools.lru_cache(maxsize=16)
def _embedded(
    partners: Adjacency, chip: Chip, layers: int, seed: int
) -> tuple[PlacedSchedule, ...]:
    if (sites := best_embedding(chip, partners, _GATES_PER_ZZ * layers, seed)) is None:
        return ()
    meetings = tuple(Meeting(a, b, True, False) for a, b in in_rounds(edges_of(partners)))
    return (PlacedSchedule(SwapSchedule(tuple(range(len(partners))), meetings), sites),)


def on_line(
    request: Request, wires: int, schedules: Callable[[], Sequence[SwapSchedule]]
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
def in_regions(request: Request) -> tuple[PlacedSchedule, ...]:
    """Returns schedules on compact regions with some spare sites.

    If no island holds the whole problem, its connected parts are shared among the islands.
    """
    partners, chip = request.partners, request.chip
    n, islands = len(partners), islands_of(chip)
    if len(islands[0]) >= n:
        size = min(n + n // _SPINS_PER_SPARE, len(chip.qubits) - request.reserved)
        roomy = [island for island in islands[:_ISLANDS_TRIED] if len(island) >= n]
        regions = [best_region(chip, island, min(size, len(island))) for island in roomy]
        return tuple(own for sites in regions for own in _on_sites(request, sites))
    whole, graph = _NOTHING, nx.Graph(edges_of(partners))
    for island, spins in share_islands(chip, graph, owner="problem", members="nodes"):
        part = request._replace(partners=induced(partners, spins))
        found = _on_sites(part, best_region(chip, island, len(spins)))
        whole = whole.beside(_cheapest(part, found).relabelled(spins))
    return (whole,)


@functools.lru_cache(maxsize=16)
def _from_start(request: Request, start: tuple[int, ...]) -> PlacedSchedule:
    """Routes on each island the spins that start there."""
    chip, whole = request.chip, _NOTHING
    islands = [tuple(sorted(island)) for island in islands_of(chip)]
    home = {site: island for island in range(len(islands)) for site in islands[island]}
    for u, v in edges_of(request.partners):
        if home[start[u]] != home[start[v]]:
            a, b = chip.qubits[start[u]], chip.qubits[start[v]]
            raise PlacementError(f"{a} and {b} interact, but no working pairs connect them.")
    members = collections.defaultdict(list)
    for spin, site in enumerate(start):
        members[home[site]].append(spin)
    for island, spins in members.items():
        part = request._replace(partners=induced(request.partners, spins))
        sites = tuple(start[spin] for spin in spins)
        found = [PlacedSchedule(SwapSchedule(tuple(range(len(spins))), ()), sites)]
        if any(part.partners):
            wires = [islands[island].index(site) for site in sites]
            found = [*_on_sites(part, islands[island], wires), *_along_start(part, sites)]
        whole = whole.beside(_cheapest(part, found).relabelled(spins))
    return whole


def _along_start(request: Request, start: tuple[int, ...]) -> list[PlacedSchedule]:
    """Returns the full network, if a walk that keeps to the rim finds a line through the spins."""
    graph = request.chip.graph.subgraph(start).copy()
    line, onward = [], sorted(start)
    while onward:
        line.append(min(onward, key=graph.degree))
        onward = sorted(graph[line[-1]])
        graph.remove_node(line[-1])
    if len(graph):
        return []
    network = full_network(map(start.index, line), set(edges_of(request.partners)))
    return [PlacedSchedule(trim_end(network), tuple(line))]


def _on_sites(
    request: Request, sites: tuple[int, ...], start: Sequence[int] | None = None
) -> list[PlacedSchedule]:
    """Returns the annealer's schedules on connected sites, without the wires that stay unused."""
    prices, graph = request.prices(), wire_graph(request.chip, sites)
    # The shorter a circuit must be, the more a pair is judged by its length and not by its error.
    measure = 0 if request.objective is Objective.DURATION else 1
    price = {(a, b): prices.on_pair(sites[a], sites[b])[measure].swap for a, b in graph.edges}
    typical = statistics.median(price.values())
    nx.set_edge_attributes(graph, {pair: own / typical for pair, own in price.items()}, "price")
    readout = (_SWAP_PRICE / typical * prices.readout(site) * measure for site in sites)
    nx.set_node_attributes(graph, dict(enumerate(readout)), "readout")
    zz, zz_swap, swap, move = (_SWAP_PRICE * own / prices.lengths.swap for own in prices.lengths)
    rules = SwapRules(zz, zz_swap, swap, move, _DELAY[request.objective])
    schedules = wire_schedules(request.partners, WireTable.of(graph), rules, request.seed, start)
    return [_without_unused(own, sites) for own in dict.fromkeys(schedules)]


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
