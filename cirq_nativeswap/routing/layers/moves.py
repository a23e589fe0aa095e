"""Putting one routing together from pieces, each of which is planned in terms of sites."""

import collections
from collections.abc import Iterable, Sequence

from cirq_nativeswap.routing.networks.swap_schedule import SwapSchedule
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.records import NEW_SWAP, Routing, RoutingAction


class Moves:
    """The actions so far, and where they have left the qubits.

    Args:
        start: The site of each qubit at first. Spare qubits get the next numbers as they come up.
        spare_is_zero: Whether the other sites are in |0⟩.

    Attributes:
        site_of: The site of each qubit now.
        swaps: The pairs of sites whose qubits have changed places, in order.
    """

    def __init__(self, start: Sequence[int], spare_is_zero: bool) -> None:
        self._size, self._start, self._spare_is_zero = len(start), list(start), spare_is_zero
        self._qubit_at = {site: qubit for qubit, site in enumerate(start)}
        self._actions: list[RoutingAction] = []
        self.site_of = list(start)
        self.swaps: list[tuple[int, int]] = []

    def qubit_at(self, site: int) -> int:
        """Returns the qubit that is on a site now."""
        if site not in self._qubit_at:
            self._qubit_at[site] = len(self._start)
            self._start.append(site)
            self.site_of.append(site)
        return self._qubit_at[site]

    def play(self, action: RoutingAction) -> None:
        """Adds an action that names sites in place of its qubits."""
        sites = action.qubits
        action = action._replace(qubits=tuple(map(self.qubit_at, sites)))
        if action.gate == NEW_SWAP:
            if self._spare_is_zero and min(action.qubits) >= self._size:
                return
            self._exchange(*sites)
        elif action.recipe is not None:  # Three steps of a bubble sort give any order of three.
            rank = action.row_after().index
            for a, b in (sites[:2], sites[1:], sites[:2]):
                if rank(self._qubit_at[a]) > rank(self._qubit_at[b]):
                    self._exchange(a, b)
        self._actions.append(action)

    def swap(self, a: int, b: int) -> None:
        """Adds a SWAP of two sites."""
        self.play(RoutingAction(NEW_SWAP, (a, b)))

    def play_network(
        self, schedule: SwapSchedule, sites: Sequence[int], gates: Dependencies, due: Iterable[int]
    ) -> None:
        """Adds the SWAPs of a schedule, and each gate that is due when its qubits interact."""
        waiting = collections.defaultdict(list)
        for gate in due:
            waiting[frozenset(gates.qubits[gate])].append(gate)
        for a, b, interact, swap in schedule.meetings:
            if interact:
                pair = frozenset((self.qubit_at(sites[a]), self.qubit_at(sites[b])))
                self._actions += map(RoutingAction, waiting.pop(pair, ()))
            if swap:
                self.swap(sites[a], sites[b])
        assert not waiting, "A network must serve all of its layer."

    def routing(self) -> Routing:
        """Returns all that was played."""
        return Routing(self._start, self._actions, not self.swaps, self._spare_is_zero)

    def _exchange(self, a: int, b: int) -> None:
        u, v = self._qubit_at[a], self._qubit_at[b]
        self._qubit_at[a], self._qubit_at[b] = v, u
        self.site_of[u], self.site_of[v] = b, a
        self.swaps.append((a, b))


def by_sites(routing: Routing, numbers: Sequence[int]) -> tuple[list[RoutingAction], list[int]]:
    """Returns a routing's actions as `Moves.play` takes them, and where each qubit ends.

    Args:
        routing: A routing of some gates of a circuit.
        numbers: For each of those gates, its number in the whole circuit.
    """
    moves, actions = Moves(routing.sites, spare_is_zero=False), []
    for action in routing.actions:
        gate = action.gate if action.gate == NEW_SWAP else numbers[action.gate]
        sites = tuple(moves.site_of[qubit] for qubit in action.qubits)
        actions.append(action._replace(gate=gate, qubits=sites))
        moves.play(actions[-1])
    return actions, moves.site_of
