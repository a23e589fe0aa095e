"""The list of routers. They propose, and `compiler/judge.py` picks.

A router is a function `(work, target, options)` that yields routes. It first takes a quick look,
and yields nothing if the work does not suit it. If it is the right one but the chip has no room,
it raises a `PlacementError`.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap._options import Objective, Options
from cirq_nativeswap.routing import strategies
from cirq_nativeswap.routing.layers.route import route_layers
from cirq_nativeswap.routing.layout.islands import PlacementError
from cirq_nativeswap.routing.sabre.route import route_by_sabre
from cirq_nativeswap.routing.strings.route import route_strings
from cirq_nativeswap.routing.tours import circuits, fermions, pairs, strings
from cirq_nativeswap.routing.tours.tour import PauliTerms
from cirq_nativeswap.routing.work import CostLayer, RoutedCircuit, UnplacedCircuit
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: Up to these sizes a further search is quick, and one SWAP is a large part of all.
_SMALL_CIRCUIT_NODES, _FEW_SPINS = 100, 10
#: Lengths are very different if the slow fifth of the pairs take this much longer than the quick.
_MIXED_LENGTHS = 1.5


class Router(NamedTuple):
    """One way to place and route.

    Attributes:
        name: Its name. For QAOA and time evolution that is the name of the strategy.
        takes: The kind of work that it is for.
        route: The function.
        is_general: Whether it asks so little of a chip that its refusal is the one to report.
        only_saves_swaps: Whether it is spared once an earlier router has needed no SWAP.
    """

    name: str
    takes: type
    route: Callable[[Any, Target, Options], Iterable[Any]]
    is_general: bool = False
    only_saves_swaps: bool = False


#: Where two routes are equally good, the earlier wins.
ROUTERS = (
    Router("sabre", UnplacedCircuit, route_by_sabre, is_general=True),
    Router("layers", UnplacedCircuit, route_layers, only_saves_swaps=True),
    Router("strings", UnplacedCircuit, route_strings),
    Router("frame", UnplacedCircuit, circuits.route_in_a_frame, only_saves_swaps=True),
    Router("embedded", CostLayer, strategies.embedded),
    Router("trimmed", CostLayer, strategies.trimmed),
    Router("sparse", CostLayer, strategies.sparse, is_general=True),
    Router("parity", CostLayer, strategies.parity),
    Router("twine", CostLayer, strategies.twine),
    Router("full", CostLayer, strategies.full),
    Router("strings", CostLayer, strategies.strings, is_general=True),
    Router("swaps", PauliTerms, pairs.tour_by_pairs, is_general=True),
    Router("fermions", PauliTerms, fermions.tours_on_one_line),
    Router("species", PauliTerms, fermions.tours_by_species),
    Router("modes in order", PauliTerms, fermions.tours_in_first_order),
    Router("frame", PauliTerms, strings.tours_in_a_frame),
    Router("ladders", PauliTerms, strings.tour_of_ladders),
)


class RouteSource(NamedTuple):
    """Where a route comes from: the router's name, and what it was searching for."""

    router: str
    objective: Objective


def routes(
    work: Any, target: Target, options: Options, names: Collection[str] | None = None
) -> Iterator[tuple[RouteSource, Any]]:
    """Yields the routes of all routers for some work, or of those with certain names.

    Raises:
        PlacementError: No router can place the work.
    """
    routers = [router for router in ROUTERS if isinstance(work, router.takes)]
    routers = [router for router in routers if names is None or router.name in names]
    refusals, has_route = {}, False
    for objective in _searches(work, target):
        arguments = work, target.for_objective(objective), options.but(objective=objective)
        needs_swaps = True
        for router in routers:
            if router.only_saves_swaps and not needs_swaps:
                continue
            try:
                for route in router.route(*arguments):
                    has_route, needs_swaps = True, needs_swaps and not _is_direct(route)
                    yield RouteSource(router.name, objective), route
            except PlacementError as refusal:
                _log.debug("The router %r has no route: %s", router.name, refusal)
                refusals[router] = refusal
    if refusals and not has_route:
        raise refusals[max(refusals, key=lambda router: router.is_general)]


def _searches(work: Any, target: Target) -> list[Objective]:
    """Returns what the routers search for: the objective, and whatever else often wins at it.

    The default's searches are heard for "duration", since the searches' clocks know nothing of
    one-qubit gates. On an uneven chip they are heard for "gates" too, since they look at other
    sites. QAOA there also hears the search for the fewest gates, since a gate costs it more energy
    than its share of the error. In small work on pairs of very different lengths, luck decides
    most, so all searches are heard.
    """
    is_uneven = len(set(target.chip.pair_loss.values())) > 1
    searches = [target.objective]
    if is_uneven or target.objective is Objective.DURATION:
        searches.append(Objective.FIDELITY)
    if is_uneven and isinstance(work, CostLayer):
        searches.append(Objective.GATES)
    if is_uneven and _is_small(work) and _has_mixed_lengths(target):
        searches.extend(Objective)
    return list(dict.fromkeys(searches))


def _is_small(work: Any) -> bool:
    if isinstance(work, UnplacedCircuit):
        return len(work.merged.code) <= _SMALL_CIRCUIT_NODES
    return isinstance(work, CostLayer) and work.spins <= _FEW_SPINS


def _has_mixed_lengths(target: Target) -> bool:
    quick, slow = np.percentile(list(target.chip.pair_ns.values()), (20, 80))
    return bool(slow > _MIXED_LENGTHS * quick)


def _is_direct(route: Any) -> bool:
    placement = route.circuit.placement if isinstance(route, RoutedCircuit) else None
    return placement is not None and placement.strategy == "direct"
