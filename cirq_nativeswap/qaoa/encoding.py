"""Encodings: how the wires of a circuit hold the spins of a problem."""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from cirq_nativeswap.qaoa.ansatz import Ansatz
from cirq_nativeswap.qaoa.problem import Problem
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate, NetworkLayer
from cirq_nativeswap.routing.networks.parity import parity_layer
from cirq_nativeswap.routing.networks.plus_start import without_idle_cnots
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule
from cirq_nativeswap.routing.networks.swapping import swap_layer
from cirq_nativeswap.routing.strings.parities import CnotSchedule, mask, with_rotations

#: The measurement key of bits that stand for one node each, as all decoded bits do.
NODE_KEY = "m"


class Encoding(Protocol):
    """All that differs between a SWAP network, a parity network and a CNOT network.

    It covers the spins that have partners. An isolated spin always has a wire of its own.
    """

    #: The key under which the circuit measures.
    key: ClassVar[str]

    def cannot_serve(self, problem: Problem, ansatz: Ansatz) -> str:
        """Returns what rules this encoding out, or else an empty string."""

    def wires(self, spins: int) -> int:
        """Returns the number of wires that a schedule of so many spins runs on."""

    def layer(self, problem: Problem, schedule: Any, *, first: bool, last: bool) -> NetworkLayer:
        """Returns the gates of a layer along a schedule, and the readout map after them."""

    def spin_wires(self, order: Sequence[int]) -> dict[int, int]:
        """Returns the wire of each spin that has one to itself, when they stand in an order."""


@dataclasses.dataclass(frozen=True)
class DirectEncoding:
    """Each spin has a wire of its own."""

    key: ClassVar[str] = NODE_KEY

    def cannot_serve(self, problem: Problem, ansatz: Ansatz) -> str:
        return _higher_terms(problem)

    def wires(self, spins: int) -> int:
        return spins

    def layer(
        self, problem: Problem, schedule: SwapSchedule, *, first: bool, last: bool
    ) -> NetworkLayer:
        return swap_layer(schedule, problem.weights, problem.fields, first=first)

    def spin_wires(self, order: Sequence[int]) -> dict[int, int]:
        return {spin: wire for wire, spin in enumerate(order) if spin != NO_SPIN}


@dataclasses.dataclass(frozen=True)
class ParityEncoding:
    """The spins stand in a row, and each wire holds the parity of two neighbours.

    A field becomes a coupling to a reference spin, which has the number after the last node's.
    """

    #: Not `NODE_KEY`, so that nobody mistakes the raw bits for decoded ones.
    key: ClassVar[str] = "parity"

    def cannot_serve(self, problem: Problem, ansatz: Ansatz) -> str:
        other = "another mixer or initial state, since two nodes share each of its wires"
        return _higher_terms(problem) or ("" if ansatz == Ansatz() else other)

    def wires(self, spins: int) -> int:
        return spins - 1

    def layer(
        self, problem: Problem, schedule: SwapSchedule, *, first: bool, last: bool
    ) -> NetworkLayer:
        weights, reference = problem.weights_with_reference, len(problem.nodes)
        return parity_layer(schedule, weights, reference, first=first, last=last)

    def spin_wires(self, order: Sequence[int]) -> dict[int, int]:
        return {}


@dataclasses.dataclass(frozen=True)
class StringEncoding(DirectEncoding):
    """Each spin has a wire of its own between layers. Within one, CNOTs make each term's parity."""

    def cannot_serve(self, problem: Problem, ansatz: Ansatz) -> str:
        return ""

    def layer(self, problem: Problem, schedule: Any, *, first: bool, last: bool) -> NetworkLayer:
        assert isinstance(schedule, CnotSchedule)
        held = set(schedule.order)
        wires = self.spin_wires(schedule.order)
        weights = {
            mask(spins): w for spins, w in problem.terms if w and spins[1:] and spins[0] in held
        }
        gates = [NetworkGate(GateType.H, a, a) for a in wires.values() if first]
        for on, weight in with_rotations(schedule.held(), schedule.meetings, weights):
            if weight is None:
                gates.append(NetworkGate(GateType.CNOT, on[0], on[-1]))
            else:
                gates.append(NetworkGate(GateType.Z, on[0], on[0], weight))
        # The fields come last, so that the wires stay in |+⟩ for longer.
        rest = swap_layer(SwapSchedule(schedule.final_order(), ()), {}, problem.fields, first=False)
        gates = without_idle_cnots(gates) if first else gates
        return NetworkLayer(gates + rest.gates, rest.parities)


@dataclasses.dataclass(frozen=True)
class TwineEncoding(StringEncoding):
    """The same, for CNOTs that make only the parities of two spins."""

    def cannot_serve(self, problem: Problem, ansatz: Ansatz) -> str:
        return _higher_terms(problem)


def _higher_terms(problem: Problem) -> str:
    for spins, _ in problem.higher_terms[:1]:
        nodes = ", ".join(str(problem.nodes[spin]) for spin in spins)
        return f"terms on more than two nodes, such as that on {nodes}"
    return ""
