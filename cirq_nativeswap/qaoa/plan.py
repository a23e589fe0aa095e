"""Plans: all that placement and routing decide about a QAOA circuit. They hold no angles."""

import dataclasses
from typing import NamedTuple

import cirq

from cirq_nativeswap._options import Objective
from cirq_nativeswap.qaoa.ansatz import Ansatz
from cirq_nativeswap.qaoa.encoding import Encoding
from cirq_nativeswap.qaoa.mixers import initial_gates, with_mixer
from cirq_nativeswap.qaoa.problem import Problem
from cirq_nativeswap.qaoa.pruning import without
from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.layer import NetworkGate, NetworkLayer
from cirq_nativeswap.routing.networks.plus_start import without_idle_cnots
from cirq_nativeswap.routing.networks.readout import ReadoutMap
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule
from cirq_nativeswap.routing.networks.swapping import swap_layer
from cirq_nativeswap.routing.strings.parities import CnotSchedule


class Network(NamedTuple):
    """A whole QAOA circuit without its angles, and what its measured bits mean.

    Attributes:
        layers: The gates of each layer.
        measured: The wire of each measured bit.
        readout: The spins whose parity each measured bit is.
    """

    layers: list[list[NetworkGate]]
    measured: tuple[int, ...]
    readout: ReadoutMap


@dataclasses.dataclass(frozen=True)
class Plan:
    """One way to run a problem on a chip. Plans that give the same circuit are equal.

    Attributes:
        strategy: The name of the strategy that found it.
        encoding: How the wires hold the spins.
        schedule: The SWAPs or CNOTs of the first layer. Every second layer takes them backwards, so
            none are spent between layers.
        sites: The site of each wire: first the schedule's wires, then one for each spin that it
            leaves out, then those that only `mixing` passes through.
        left_out: The couplings that a tolerance has dropped.
        objective: What the circuit is compiled for.
        ansatz: The initial state and the mixer.
        mixing: With XY mixers, their SWAP schedules after the first layer and after the second.
        preparation: The user's own initial state, as gates on the device's qubits.
        uses_plus: Whether a SWAP network saves a CNOT on each spin that is still in |+⟩.
    """

    strategy: str = dataclasses.field(compare=False)
    encoding: Encoding
    schedule: SwapSchedule | CnotSchedule
    sites: tuple[int, ...]
    left_out: tuple[Edge, ...] = ()
    objective: Objective = Objective.FIDELITY
    ansatz: Ansatz = Ansatz()
    mixing: tuple[SwapSchedule, ...] = ()
    preparation: cirq.FrozenCircuit | None = None
    uses_plus: bool = False

    def played(self, problem: Problem) -> Problem:
        """Returns the problem as it is placed: less what is left out, with the mixer's pairs."""
        return self.ansatz.with_partners(without(problem, self.left_out))

    def network(self, problem: Problem, layers: int) -> Network:
        """Returns the network of so many layers. Its bits are measured in order of their spins."""
        problem = self.played(problem)
        roles = [(k % 2 == 1, k == 0, k == layers - 1) for k in range(layers)]
        distinct = {role: self._layer(problem, *role) for role in set(roles)}
        parities = distinct[roles[-1]].parities
        rows, wires = zip(*sorted((row, wire) for wire, row in enumerate(parities) if row))
        gates = [distinct[role].gates for role in roles]
        return Network(gates, wires, ReadoutMap(rows, len(problem.nodes)))

    def spin_sites(self, problem: Problem, layers: int) -> dict[int, int]:
        """Returns the site of each spin that has a wire to itself after so many layers."""
        order = self.schedule.final_order() if layers % 2 else self.schedule.order
        if layers and self.mixing:
            wires = self.encoding.spin_wires(self.mixing[1 - layers % 2].final_order())
        else:
            first = self.encoding.wires(len(order)) if order else 0
            alone = self._alone(self.played(problem))
            isolated = {spin: wire for wire, spin in enumerate(alone, first)}
            wires = self.encoding.spin_wires(order) | isolated
        return {spin: self.sites[wire] for spin, wire in wires.items()}

    def _alone(self, played: Problem) -> tuple[int, ...]:
        """Returns the spins outside the schedule, which meet no other."""
        return tuple(sorted(set(played.isolated).difference(self.schedule.order)))

    def _layer(self, problem: Problem, backwards: bool, first: bool, last: bool) -> NetworkLayer:
        coupled, ones = NetworkLayer([], []), self.ansatz.ones
        from_plus = first and ones is None
        if self.schedule.order:
            schedule = self.schedule.backwards() if backwards else self.schedule
            coupled = self.encoding.layer(problem, schedule, first=from_plus, last=last)
        # The isolated spins are a SWAP network without meetings, on the wires that follow.
        wires = len(coupled.parities)
        still = SwapSchedule((NO_SPIN,) * wires + self._alone(problem), ())
        isolated = swap_layer(still, {}, problem.fields, first=from_plus)
        layer = NetworkLayer(
            coupled.gates + isolated.gates, coupled.parities + isolated.parities[wires:]
        )
        if self.ansatz.axes or self.ansatz.pairs:
            mixing = self.mixing[backwards] if self.mixing else None
            layer = with_mixer(layer, self.ansatz, mixing, last=last)
        if first and ones is not None:
            layer.gates[:0] = initial_gates(ones, self.schedule.order + self._alone(problem))
        if from_plus and self.uses_plus:
            layer.gates[:] = without_idle_cnots(layer.gates)
        return layer
