"""The routers of QAOA's cost layer, which users know as its strategies.

Each gives schedules in which the spins of every term meet. Unless the start is given, a schedule
leaves out the spins that meet no other, and leaves a site free for each.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NoReturn

from cirq_nativeswap._options import Options
from cirq_nativeswap.routing.layout.islands import PlacementError
from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.networks import search
from cirq_nativeswap.routing.networks.search import NetworkRequest, PlacedSchedule
from cirq_nativeswap.routing.networks.sparse import parity_schedules
from cirq_nativeswap.routing.networks.swap_schedule import (
    SwapSchedule,
    full_schedule,
    trimmed_schedule,
)
from cirq_nativeswap.routing.networks.twine import best_tree, twine_cnots
from cirq_nativeswap.routing.strings.parities import CnotSchedule, mask
from cirq_nativeswap.routing.strings.placement import placed_network
from cirq_nativeswap.routing.work import CostLayer
from cirq_nativeswap.synthesis.target import Target

Search = Callable[[NetworkRequest], Sequence[PlacedSchedule]]


def embedded(work: CostLayer, target: Target, options: Options) -> list[PlacedSchedule]:
    """No SWAPs: every edge lies on a pair of the chip."""
    if found := _searched(search.embedded, _edges(work), work, target, options):
        return found
    raise PlacementError(
        "Found no way to put every edge of the problem on a working pair of the device. "
        'Use strategy="auto", which adds SWAPs.'
    )


def sparse(work: CostLayer, target: Target, options: Options) -> list[PlacedSchedule]:
    """A placement, and as few SWAPs as serve the edges."""
    return _searched(search.offers, _edges(work), work, target, options)


def full(work: CostLayer, target: Target, options: Options) -> list[PlacedSchedule]:
    """The full network of Hashim et al."""
    on_line = functools.partial(_whole_network, trims=False)
    return _searched(on_line, _edges(work), work, target, options)


def trimmed(work: CostLayer, target: Target, options: Options) -> list[PlacedSchedule]:
    """The full network without the SWAPs that placement and readout absorb."""
    on_line = functools.partial(_whole_network, trims=True)
    return _searched(on_line, _edges(work), work, target, options)


def parity(work: CostLayer, target: Target, options: Options) -> list[PlacedSchedule]:
    """Schedules for a row of spins, with a wire between each two. The start cannot be given.

    A field becomes a coupling to a reference spin, which has the number after the last.
    """

    def in_a_row(request: NetworkRequest) -> list[PlacedSchedule]:
        wires = len(request.partners) - 1
        schedules = functools.partial(
            parity_schedules, request.partners, request.seed, request.effort
        )
        return search.on_line(request, wires, schedules) or _refuse("parity", wires)

    edges = _edges(work)
    coupled = set(itertools.chain.from_iterable(edges))
    fields = ((term[0], work.spins) for term in work.terms if len(term) == 1 and term[0] in coupled)
    return _searched(in_a_row, (*edges, *fields), work, target, options)


def twine(work: CostLayer, target: Target, options: Options) -> list[PlacedSchedule]:
    """A parity network on a backbone with legs, in which every two spins meet."""
    spins, _ = _numbered(_edges(work), 0)
    if not spins:
        return [PlacedSchedule(CnotSchedule((), ()), ())]
    start = work.start and tuple(work.start[spin] for spin in spins)
    if (tree := best_tree(target, len(spins), start)) is None:
        raise PlacementError(
            f"The strategy 'twine' needs {len(spins)} qubits that lie on a line of working pairs "
            f"or beside it, and none were found{' in initial_mapping' if start else ''}. "
            'Use strategy="auto".'
        )
    order = tuple(spins[start.index(site)] for site in tree.sites) if start else spins
    return [PlacedSchedule(CnotSchedule(order, twine_cnots(tree.parents)), tree.sites)]


def strings(work: CostLayer, target: Target, options: Options) -> list[PlacedSchedule]:
    """A network of CNOTs that brings the parity of each term onto a wire."""
    masks = tuple(mask(term) for term in work.terms if len(term) > 1)
    settings = options.seed, options.effort, min(work.layers, 2)
    return [PlacedSchedule(*placed_network(masks, target, work.start, *settings))]


def _whole_network(request: NetworkRequest, trims: bool) -> list[PlacedSchedule]:
    name, wires = "trimmed" if trims else "full", len(request.partners)
    if request.start is not None:
        return search.along_start(request, trims) or _refuse(name, wires, " in initial_mapping")
    schedule = trimmed_schedule if trims else full_schedule
    found = search.on_line(request, wires, lambda: [schedule(request.partners)])
    return found or _refuse(name, wires)


def _refuse(strategy: str, wires: int, where: str = "") -> NoReturn:
    raise PlacementError(
        f"The strategy {strategy!r} needs a line of {wires} qubits joined by working pairs, "
        f'and none was found{where}. Use strategy="auto", which also routes off a line.'
    )


def _edges(work: CostLayer) -> tuple[Edge, ...]:
    return tuple(term for term in work.terms if len(term) == 2)


def _searched(
    find: Search, edges: tuple[Edge, ...], work: CostLayer, target: Target, options: Options
) -> list[PlacedSchedule]:
    """Runs a search on the graph of some edges, and gives the spins their own numbers back."""
    spins, partners = _numbered(edges, 0 if work.start is None else work.spins)
    if not edges:
        return [PlacedSchedule(SwapSchedule(spins, ()), work.start or ())]
    alone = len(set(range(work.spins)).difference(spins))
    request = NetworkRequest(
        partners, target, options.seed, options.effort, work.zz, work.layers, work.start, alone
    )
    room = len(target.chip.qubits) - alone
    return [found.relabelled(spins) for found in find(request) if len(found.sites) <= room]


@functools.lru_cache(maxsize=4)
def _numbered(edges: tuple[Edge, ...], always: int) -> tuple[tuple[int, ...], Adjacency]:
    """Returns the first `always` spins and all with edges, and their partners by place in that."""
    spins = tuple(sorted({*range(always), *itertools.chain.from_iterable(edges)}))
    index = {spin: i for i, spin in enumerate(spins)}
    partners: list[list[int]] = [[] for _ in spins]
    for u, v in edges:
        partners[index[u]].append(index[v])
        partners[index[v]].append(index[u])
    return spins, tuple(map(tuple, partners))
