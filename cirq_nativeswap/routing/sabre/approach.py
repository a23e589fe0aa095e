"""Bringing together qubits that start very far apart, before the search begins.

The search keeps the distance between each two sites of its region, which for 20,000 sites would
take gigabytes. So the qubits of each island first walk towards one of them, the nearest first.
"""

from collections.abc import Sequence

import networkx as nx

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.sabre.records import NEW_SWAP, Routing, RoutingAction


class Approach:
    """The SWAPs that bring some qubits together.

    Attributes:
        sites: Where each qubit then is.
    """

    def __init__(self, chip: Chip, start: Sequence[int]) -> None:
        # Whatever a site holds, a qubit of the circuit or a spare one, is known by where it began.
        self._origin = origin = list(range(len(chip.qubits)))
        self._swaps: list[tuple[int, int]] = []
        waiting = set(start)
        while waiting:
            waiting.remove(root := min(waiting))
            settled, inwards = {root}, dict(nx.bfs_predecessors(chip.graph, root))
            for site in [site for site in inwards if site in waiting]:
                waiting.remove(site)
                while (step := inwards[site]) not in settled:
                    self._swaps.append((origin[site], origin[step]))
                    origin[site], origin[step], site = origin[step], origin[site], step
                settled.add(site)
        site_of = {began: site for site, began in enumerate(origin)}
        self.sites = [site_of[began] for began in start]

    def then(self, routing: Routing) -> Routing:
        """Returns these SWAPs followed by a routing from `sites`."""
        began = [self._origin[site] for site in routing.sites]
        began = list(dict.fromkeys([*began, *(site for swap in self._swaps for site in swap)]))
        qubit_from = {site: qubit for qubit, site in enumerate(began)}
        swaps = [RoutingAction(NEW_SWAP, (qubit_from[a], qubit_from[b])) for a, b in self._swaps]
        return Routing(began, swaps + routing.actions)
