"""The table of strategies, and the plans that each offers for a problem on a chip.

A strategy is one of the searches of `routing.networks.search` or `routing.strings`, and
an encoding.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cirq_nativeswap._options import Objective
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.qaoa.encoding import DirectEncoding, Encoding, ParityEncoding, StringEncoding
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import MAX_NODES, Problem
from cirq_nativeswap.routing.layout.islands import PlacementError
from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.networks.prices import SMALL_ZZ
from cirq_nativeswap.routing.networks.search import (
    PlacedSchedule,
    Request,
    embedded,
    offers,
    on_line,
)
from cirq_nativeswap.routing.networks.sparse import parity_schedules
from cirq_nativeswap.routing.networks.swap_schedule import (
    SwapSchedule,
    full_schedule,
    trimmed_schedule,
)
from cirq_nativeswap.routing.strings.parities import mask
from cirq_nativeswap.routing.strings.placement import placed_network
from cirq_nativeswap.synthesis.target import Target


class Strategy(NamedTuple):
    """One way to place and route a problem.

    Attributes:
        encoding: How the wires hold the spins.
        search: Returns at least one placed schedule, or raises a `PlacementError` that says why.
            None stands for the search for a CNOT network, which needs the terms themselves.
        max_spins_in_auto: "auto" tries the strategy on up to this many spins with partners, and
            on more if no other can serve the problem.
    """

    encoding: Encoding
    search: Callable[[Request], Sequence[PlacedSchedule]] | None
    max_spins_in_auto: int = MAX_NODES


def _embedded(request: Request) -> Sequence[PlacedSchedule]:
    """No SWAPs: every edge lies on a pair of the chip."""
    if found := embedded(request):
        return found
    raise PlacementError(
        "Found no way to put every edge of the problem on a working pair of the device. "
        'Use strategy="auto", which adds SWAPs.'
    )


def _full(request: Request) -> list[PlacedSchedule]:
    """The full network."""
    return _on_line("full", request, lambda: [full_schedule(request.partners)])


def _trimmed(request: Request) -> list[PlacedSchedule]:
    """The full network without the SWAPs that placement and readout absorb."""
    return _on_line("trimmed", request, lambda: [trimmed_schedule(request.partners)])


def _parity(request: Request) -> list[PlacedSchedule]:
    """The schedules that the searches find for a row of spins."""
    return _on_line("parity", request, lambda: parity_schedules(request.partners, request.seed))


def _on_line(
    strategy: str, request: Request, schedules: Callable[[], Sequence[SwapSchedule]]
) -> list[PlacedSchedule]:
    wires = STRATEGIES[strategy].encoding.wires(len(request.partners))
    if found := on_line(request, wires, schedules):
        return found
    raise PlacementError(
        f"The strategy {strategy!r} needs a line of {wires} qubits joined by working pairs, "
        'and none was found. Use strategy="auto", which also routes off a line.'
    )


#: Where two strategies are equally good, the earlier is named.
STRATEGIES = {
    "embedded": Strategy(DirectEncoding(), _embedded),
    # "sparse" offers this network too where it could win, so a large problem need not build it.
    "trimmed": Strategy(DirectEncoding(), _trimmed, max_spins_in_auto=30),
    "sparse": Strategy(DirectEncoding(), offers),
    "parity": Strategy(ParityEncoding(), _parity),
    # The trimmed network with more SWAPs. Only in a small circuit can those happen to compile well.
    "full": Strategy(DirectEncoding(), _full, max_spins_in_auto=10),
    # On pairs alone, the SWAP networks are far shallower.
    "strings": Strategy(StringEncoding(), None, max_spins_in_auto=-1),
}


def most_general(problem: Problem) -> str:
    """Returns the strategy that asks least of a chip. If none can place a problem, it says why."""
    return "strings" if problem.higher_terms else "sparse"


def plans(
    strategy: str,
    problem: Problem,
    target: Target,
    layers: int,
    seed: int,
    objective: Objective = Objective.FIDELITY,
    zz: weyl.Cell = SMALL_ZZ,
) -> list[Plan]:
    """Returns at least one plan of a strategy, for a problem with no more nodes than the chip.

    Raises:
        PlacementError: The strategy cannot place the problem.
    """
    encoding, search, _ = STRATEGIES[strategy]
    chip, spare = target.chip, len(problem.isolated)
    if search is None:
        strings = tuple(mask(own) for own, _ in problem.terms if len(own) > 1)
        network, sites = placed_network(strings, chip, objective, seed, min(layers, 2))
        return [Plan(strategy, encoding, network, (*sites, *chip.spare_sites(sites, spare)))]
    spins, partners = _numbered(tuple(encoding.weights(problem)))
    options: Sequence[PlacedSchedule] = [PlacedSchedule(SwapSchedule((), ()), ())]
    if spins:
        options = search(Request(partners, target, objective, seed, zz, layers, reserved=spare))
    return [
        Plan(strategy, encoding, own.relabelled(spins), (*sites, *chip.spare_sites(sites, spare)))
        for own, sites in options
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
