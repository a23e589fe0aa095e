"""The best SWAP schedule for a layer of commuting gates, and its place on a chip."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.layout.islands import PlacementError, islands_of
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.layout.region import best_region, wire_graph
from cirq_nativeswap.routing.layout.subgraph import Adjacency
from cirq_nativeswap.routing.layout.tabu import adjacency_matrix
from cirq_nativeswap.routing.networks.greedy import _GreedyPass, greedy_schedules
from cirq_nativeswap.routing.networks.legs import legged_networks
from cirq_nativeswap.routing.networks.prices import SMALL_ZZ, Prices
from cirq_nativeswap.routing.networks.sparse import line_schedules
from cirq_nativeswap.routing.networks.swap_schedule import (
    NO_SPIN,
    SwapSchedule,
    full_network,
    trim,
    trim_end,
)
from cirq_nativeswap.routing.objective import Objective
from cirq_nativeswap.synthesis.target import Target


class PlacedSchedule(NamedTuple):
    """A SWAP schedule, and the site of each of its wires."""

    schedule: SwapSchedule
    sites: tuple[int, ...]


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
    island = islands_of(chip)[0]
    if len(island) < n or not island.issuperset(start or ()):
        raise PlacementError("The spins must fit in the largest connected part of the device.")
    prices = Prices(target, objective, zz, spare_is_zero, layers)
    if start is not None:
        sites = tuple(sorted(island))
        wires, m = wire_graph(chip, sites), len(sites)
        order = np.argsort([*map(sites.index, start), *map(sites.index, island - set(start))])
        distance = nx.floyd_warshall_numpy(wires, range(m), weight=None)
        apart = adjacency_matrix(partners, m)[np.ix_(order, order)]
        router = _GreedyPass(apart, np.array(sorted(map(sorted, wires.edges))), distance)
        meetings = router.run(1 / np.maximum(distance, 1), np.random.default_rng(seed))
        schedule = trim_end(SwapSchedule(tuple(order.tolist()), meetings))
        return PlacedSchedule(schedule.relabelled([*range(n), *[NO_SPIN] * (m - n)]), sites)
    region = best_region(chip, island, n)
    schedules = greedy_schedules(partners, wire_graph(chip, region), seed)
    found = [PlacedSchedule(own, region) for own in schedules]
    if line := find_line(chip, n, 16.0):
        edges = {(u, v) for u, others in enumerate(partners) for v in others}
        searched = line_schedules(tuple(map(tuple, partners)), seed)
        full = trim(full_network(range(n), edges))
        found += [PlacedSchedule(own, line) for own in (full, *searched)]
    else:
        found += [PlacedSchedule(*own) for own in legged_networks(partners, chip)]
    return min(found, key=lambda placed: prices.cost(*placed))
