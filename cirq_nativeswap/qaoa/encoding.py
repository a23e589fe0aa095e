"""Encodings: how the wires of a circuit hold the spins of a problem."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import ClassVar, Protocol

from cirq_nativeswap.qaoa.problem import Problem
from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.layer import Layer
from cirq_nativeswap.routing.networks.parity import parity_layer
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule
from cirq_nativeswap.routing.networks.swapping import swap_layer

#: The measurement key of bits that stand for one node each, as all decoded bits do.
NODE_KEY = "m"


class Encoding(Protocol):
    """All that differs between a SWAP network and a parity network.

    It covers the spins that have partners. An isolated spin always has a wire of its own.
    """

    #: The key under which the circuit measures.
    key: ClassVar[str]

    def weights(self, problem: Problem) -> Mapping[Edge, float]:
        """Returns the weight of each two spins that the SWAP schedule must bring together."""

    def wires(self, spins: int) -> int:
        """Returns the number of wires that a schedule of so many spins runs on."""

    def layer(self, problem: Problem, schedule: SwapSchedule, *, first: bool, last: bool) -> Layer:
        """Returns the gates of a layer along a schedule, and the readout map after them."""

    def own_wires(self, order: Sequence[int]) -> dict[int, int]:
        """Returns the wire of each spin that has one to itself, when they stand in an order."""


@dataclasses.dataclass(frozen=True)
class DirectEncoding:
    """Each spin has a wire of its own."""

    key: ClassVar[str] = NODE_KEY

    def weights(self, problem: Problem) -> Mapping[Edge, float]:
        return problem.weights

    def wires(self, spins: int) -> int:
        return spins

    def layer(self, problem: Problem, schedule: SwapSchedule, *, first: bool, last: bool) -> Layer:
        return swap_layer(schedule, problem.weights, problem.fields, first=first)

    def own_wires(self, order: Sequence[int]) -> dict[int, int]:
        return {spin: wire for wire, spin in enumerate(order) if spin != NO_SPIN}


@dataclasses.dataclass(frozen=True)
class ParityEncoding:
    """The spins stand in a row, and each wire holds the parity of two neighbours.

    A field becomes a coupling to a reference spin, which has the number after the last node's.
    """

    #: Not `NODE_KEY`, so that nobody mistakes the raw bits for decoded ones.
    key: ClassVar[str] = "parity"

    def weights(self, problem: Problem) -> Mapping[Edge, float]:
        return problem.weights_with_reference

    def wires(self, spins: int) -> int:
        return spins - 1

    def layer(self, problem: Problem, schedule: SwapSchedule, *, first: bool, last: bool) -> Layer:
        reference = len(problem.nodes)
        return parity_layer(schedule, self.weights(problem), reference, first=first, last=last)

    def own_wires(self, order: Sequence[int]) -> dict[int, int]:
        return {}
