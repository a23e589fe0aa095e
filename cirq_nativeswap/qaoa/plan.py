"""Plans: all that placement and routing decide about a QAOA circuit. They hold no angles."""

import dataclasses
from typing import NamedTuple

from cirq_nativeswap.qaoa.encoding import Encoding
from cirq_nativeswap.qaoa.problem import Problem
from cirq_nativeswap.qaoa.pruning import without
from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.layer import Layer, NetworkGate
from cirq_nativeswap.routing.networks.readout import ReadoutMap
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule
from cirq_nativeswap.routing.networks.swapping import swap_layer
from cirq_nativeswap.routing.objective import Objective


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
        schedule: The SWAP schedule of the first layer. Every second layer takes it backwards, so
            no SWAP is spent between layers.
        sites: The site of each wire: first the schedule's wires, then one for each isolated spin.
        left_out: The couplings that a tolerance has dropped.
        objective: What the circuit is compiled for.
    """

    strategy: str = dataclasses.field(compare=False)
    encoding: Encoding
    schedule: SwapSchedule
    sites: tuple[int, ...]
    left_out: tuple[Edge, ...] = ()
    objective: Objective = Objective.FIDELITY

    def network(self, problem: Problem, layers: int) -> Network:
        """Returns the network of so many layers. Its bits are measured in order of their spins."""
        problem = without(problem, self.left_out)
        roles = [(k % 2 == 1, k == 0, k == layers - 1) for k in range(layers)]
        distinct = {role: self._layer(problem, *role) for role in set(roles)}
        parities = distinct[roles[-1]].parities
        rows, wires = zip(*sorted((row, wire) for wire, row in enumerate(parities) if row))
        gates = [distinct[role].gates for role in roles]
        return Network(gates, wires, ReadoutMap(rows, len(problem.nodes)))

    def own_sites(self, problem: Problem, layers: int) -> dict[int, int]:
        """Returns the site of each spin that has a wire to itself after so many layers."""
        order = self.schedule.final_order() if layers % 2 else self.schedule.order
        sites = {spin: self.sites[wire] for spin, wire in self.encoding.own_wires(order).items()}
        return sites | dict(zip(without(problem, self.left_out).isolated[::-1], self.sites[::-1]))

    def _layer(self, problem: Problem, backwards: bool, first: bool, last: bool) -> Layer:
        coupled = Layer([], [])
        if self.schedule.order:
            schedule = self.schedule.backwards() if backwards else self.schedule
            coupled = self.encoding.layer(problem, schedule, first=first, last=last)
        # The isolated spins are a SWAP network without meetings, on the wires that follow.
        wires = len(coupled.parities)
        still = SwapSchedule((NO_SPIN,) * wires + problem.isolated, ())
        isolated = swap_layer(still, {}, problem.fields, first=first)
        return Layer(coupled.gates + isolated.gates, coupled.parities + isolated.parities[wires:])
