"""The compiler's form of a circuit: nodes on wires, and a one-qubit gate in every gap."""

import dataclasses
import functools
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import flag
from cirq_nativeswap.linalg import su2

#: The `step` of a node that is kept as it is. Its item is an operation, or None for a mere fence.
FIXED = -1
#: The `step` of a node that is still to be synthesised. Its item is a Block.
BLOCK = -2


class Wire(NamedTuple):
    """A qubit, or with `qubit` None a mere dependency, which is `timed` if it makes nodes wait."""

    qubit: cirq.Qid | None = None
    pulse_ns: float = 0.0
    timed: bool = True


@dataclasses.dataclass(frozen=True)
class BlockCircuit:
    """Nodes in an order in which they can run. Each has a port on every wire that it touches.

    Ports are in the order of their nodes. Port 0, of node 0 on wire 0, stands for the start of
    every wire. Every qubit's wire ends in a fence. Steps and blocks have two ports.

    Attributes:
        wires: The wires.
        wire: For each port, its wire.
        node: For each port, its node.
        gap: For each port, the one-qubit gate before it.
        step: For each node, the code of its step, FIXED or BLOCK.
        angle: For each step, its angle. If it has an item, the ±1 that multiplies that.
        ns: For each node but the blocks, its duration.
        item: For each node, an index into `items`, or 0 if it needs none.
        items: Operations, blocks and symbolic angles in half turns. The first is None.
        has_x180: Whether a rotation by π is one pulse.
    """

    wires: list[Wire]
    wire: np.ndarray
    node: np.ndarray
    gap: np.ndarray
    step: np.ndarray
    angle: np.ndarray
    ns: np.ndarray
    item: np.ndarray
    items: list[Any]
    has_x180: bool

    def with_gates(self, gap: np.ndarray, angle: np.ndarray | None = None) -> "BlockCircuit":
        """Returns the same nodes with other gates in the gaps, and maybe other angles."""
        track = dataclasses.replace(self, gap=gap, angle=self.angle if angle is None else angle)
        for name, value in vars(self).items():
            vars(track).setdefault(name, value)  # What is cached does not depend on gates.
        return track

    @functools.cached_property
    def first(self) -> np.ndarray:
        """For each node, its first port."""
        return np.flatnonzero(np.diff(self.node, prepend=-1))

    @functools.cached_property
    def along_wires(self) -> np.ndarray:
        """The ports, wire by wire."""
        return np.argsort(self.wire, kind="stable")

    @functools.cached_property
    def previous(self) -> np.ndarray:
        """For each port, the one before it on its wire, or 0."""
        order = self.along_wires
        previous = np.zeros_like(order)
        previous[order[1:]] = np.where(np.diff(self.wire[order]), 0, order[:-1])
        return previous

    @functools.cached_property
    def following(self) -> np.ndarray:
        """For each port, the one after it on its wire, or 0."""
        following = np.zeros_like(self.previous)
        following[self.previous] = np.arange(len(following))
        following[0] = 0
        return following

    @functools.cached_property
    def pulse_ns(self) -> np.ndarray:
        """For each port, the length of a pulse in its gap. It is 0 off the qubits."""
        return np.array([wire.pulse_ns for wire in self.wires])[self.wire]

    @functools.cached_property
    def awaited(self) -> list[int]:
        """For each port, the node that it waits for."""
        timed = np.array([wire.timed for wire in self.wires])[self.wire]
        return self.node[self.previous * timed].tolist()

    @functools.cached_property
    def level(self) -> np.ndarray:
        """For each node, the most nodes on any path to it."""
        level = [0] * len(self.step)
        for node, before in zip(self.node.tolist()[1:], self.node[self.previous].tolist()[1:]):
            if level[before] >= level[node]:
                level[node] = level[before] + 1
        return np.array(level)

    def flags(self, name: str) -> np.ndarray:
        """Returns, for each port, an attribute of its node's step. Other nodes have False."""
        return flag(name)[self.step][self.node]

    def pulses(self, free_x: bool = False) -> np.ndarray:
        """Returns the pulses in each gap; with `free_x`, as if an X cost none."""
        angle = su2.folded_polar(self.gap) if free_x else su2.polar(self.gap)
        pulses = su2.pulse_count(angle, self.has_x180)
        slotted = self.flags("slotted")
        return np.where(slotted | slotted[self.previous], SLOT_PULSES, pulses) * (self.pulse_ns > 0)

    def ends(self, gap_ns: list[float], node_ns: list[float]) -> list[float]:
        """Returns the earliest time at which each node can end."""
        ends = [0.0] * len(node_ns)
        for node, before, gap in zip(self.node.tolist(), self.awaited, gap_ns):
            end = ends[before] + gap + node_ns[node]
            if end > ends[node]:
                ends[node] = end
        return ends

    def tails(self, gap_ns: list[float], node_ns: list[float]) -> list[float]:
        """Returns the least time from the start of each node to the end of the circuit."""
        tails = list(node_ns)
        for node, before, gap in zip(self.node.tolist()[::-1], self.awaited[::-1], gap_ns[::-1]):
            tail = tails[node] + gap + node_ns[before]
            if tail > tails[before]:
                tails[before] = tail
        return tails

    def slack(self, gap_ns: np.ndarray, node_ns: np.ndarray) -> np.ndarray:
        """Returns how much longer each gap alone could be without delaying the end."""
        times = gap_ns.tolist(), node_ns.tolist()
        ends, tails = np.array(self.ends(*times)), np.array(self.tails(*times))
        return np.round(ends.max() - ends[self.awaited] - gap_ns - tails[self.node], 6)

    def cost(self) -> tuple[float, int]:
        """Returns the duration and the number of pulses of a track without blocks."""
        pulses = self.pulses()
        ends = self.ends((pulses * self.pulse_ns).tolist(), self.ns.tolist())
        echoes = flag("echoed")[self.step] & (np.abs(self.angle) != np.pi / 2)
        return round(max(ends), 6), int(pulses.sum() + echoes.sum())
