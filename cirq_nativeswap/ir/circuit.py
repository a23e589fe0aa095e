"""`BlockCircuit`, the one form that a circuit has between reading and emitting.

A *node* is an operation on some wires. It has a *port* on each of them. Before every port lies a
*gap*, which holds one numeric one-qubit gate: the product of all that stood there.

              gap    port        gap    port
    wire 0  ───H──────┤    ├──────X──────────────────────┤ end
                      │node│
    wire 1  ───I──────┤    ├──────T──────┤    ├────I─────┤ end
                                         │node│
    wire 2  ───────────────────────H─────┤    ├────S─────┤ end

The circuit is stored as arrays, with a row for each port or for each node. A pass either works
on those, or goes through `instructions` one by one and hands new ones to `builder.build`.
"""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import NATIVE_GATES, Flag, flag
from cirq_nativeswap.ir.operations import Instruction, Kept, Native, Operation, SymbolicZ
from cirq_nativeswap.linalg import su2

#: The `code` of the nodes that are no native gates: the start or end of a wire, a `Kept`, a
#: `Block` or `SymbolicBlock`, a `SymbolicZ` and a `CCZ`.
BOUNDARY, KEPT, BLOCK, PHASE, TOFFOLI = -1, -2, -3, -4, -5

#: A measurement that nothing waits for, and its wires.
Measurement = tuple[Kept, tuple[int, ...]]


class Wire(NamedTuple):
    """A qubit, or with `qubit` None a mere dependency between nodes.

    Attributes:
        qubit: The user's qubit before placement, and the device's after.
        pulse_ns: The length of a pulse on the qubit, once the hardware is known.
        timed: Whether a node waits for the one before it on this wire, and is not just listed
            after it.
    """

    qubit: cirq.Qid | None = None
    pulse_ns: float = 0.0
    timed: bool = True


class Placement(NamedTuple):
    """What the router did with a circuit.

    Attributes:
        initial: The device qubit on which each of the user's qubits starts.
        final: The device qubit on which each ends.
        strategy: "direct" if no qubit had to move, or else "routed".
        swaps: The number of SWAPs put in, whether or not they merge with a block, and of bridges.
        spares: Where each spare qubit that may have moved starts, and where it ends.
    """

    initial: dict[cirq.Qid, cirq.Qid]
    final: dict[cirq.Qid, cirq.Qid]
    strategy: str
    swaps: int = 0
    spares: tuple[tuple[cirq.Qid, cirq.Qid], ...] = ()


class Length(NamedTuple):
    """What the scheduler minimises among equally good entanglers, in this order."""

    duration_ns: float
    pulses: int


@dataclasses.dataclass(frozen=True, eq=False)
class BlockCircuit:
    """Nodes in an order in which they can run, with ports in the order of their nodes.

    Node 0 and its port 0 stand for the start of every wire. The last nodes end the qubits' wires,
    one each, so that the final one-qubit gates have gaps too.

    Attributes:
        wires: The wires. Those of qubits come first.
        wire: For each port, its wire.
        node: For each port, its node.
        gap: For each port, the one-qubit gate before it, as in `linalg.su2`.
        code: For each node, the code of its native gate, or one of the negative codes above.
        angle: For each native gate, its angle in radians, or the sign of its symbolic one.
        duration_ns: For each native gate and kept operation, its length.
        operation: For each node, an index into `operations`. A native gate has 0, or else a
            `SymbolicZ` that holds its angle.
        operations: The distinct operations. The first is None.
        readout: The terminal measurements. They come after all nodes and take no time.
        placement: What the router did, if it has run.
        available_pulses: Which X rotations are one pulse.
        is_as_written: Whether the entanglers are the user's own, and not synthesised.
    """

    wires: list[Wire]
    wire: np.ndarray
    node: np.ndarray
    gap: np.ndarray
    code: np.ndarray
    angle: np.ndarray
    duration_ns: np.ndarray
    operation: np.ndarray
    operations: list[Operation | None]
    readout: tuple[Measurement, ...] = ()
    placement: Placement | None = None
    available_pulses: su2.Pulses = su2.Pulses.X90
    is_as_written: bool = False

    def edited(self, **changes: Any) -> "BlockCircuit":
        """Returns a circuit with the same wires and ports, and other values in some fields."""
        circuit = dataclasses.replace(self, **changes)
        for name, value in vars(self).items():
            vars(circuit).setdefault(name, value)  # What is cached depends only on those.
        return circuit

    def instructions(self) -> Iterator[Instruction]:
        """Yields the gaps and nodes in order, less the readout."""
        operations = [self.operations[index] for index in self.operation.tolist()]
        for node in np.flatnonzero(self.code >= 0).tolist():
            angle, symbolic = float(self.angle[node]), operations[node]
            angle = symbolic.half_turns * int(angle) if isinstance(symbolic, SymbolicZ) else angle
            operations[node] = Native(NATIVE_GATES[self.code[node]], angle, self.duration_ns[node])
        gaps = zip(self.gap[:, 0].tolist(), self.gap[:, 1].tolist())
        for operation, wires in zip(operations, self.node_wires):
            for wire, gate in zip(wires or (0,), gaps):
                if gate != su2.NO_GATE:
                    yield gate, (wire,)
            if operation is not None:
                yield operation, wires

    def holds(self, kind: Any) -> bool:
        """Whether any operation is of a class, or of a union of classes."""
        return any(issubclass(found, kind) for found in set(map(type, self.operations)))

    # How the ports are linked.

    @functools.cached_property
    def qubits(self) -> list[cirq.Qid]:
        """The qubit of each wire that has one."""
        return [wire.qubit for wire in self.wires if wire.qubit is not None]

    @functools.cached_property
    def first(self) -> np.ndarray:
        """For each node, its first port."""
        return np.searchsorted(self.node, np.arange(len(self.code)))

    @functools.cached_property
    def node_wires(self) -> list[tuple[int, ...]]:
        """For each node, the wires of its qubits."""
        on_qubit = self.wire < len(self.qubits)
        wires = tuple(self.wire[on_qubit].tolist())
        bounds = np.searchsorted(self.node[on_qubit], np.arange(len(self.code) + 1)).tolist()
        return [wires[start:stop] for start, stop in zip(bounds, bounds[1:])]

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
    def level(self) -> np.ndarray:
        """For each node, the most nodes on any path to it."""
        level = [0] * len(self.code)
        for node, before in zip(self.node.tolist()[1:], self.node[self.previous].tolist()[1:]):
            if level[before] >= level[node]:
                level[node] = level[before] + 1
        return np.array(level)

    # Timing, once the hardware is known.

    @functools.cached_property
    def pulse_ns(self) -> np.ndarray:
        """For each port, the length of a pulse in its gap. It is 0 off the qubits."""
        return np.array([wire.pulse_ns for wire in self.wires])[self.wire]

    @functools.cached_property
    def awaited(self) -> list[int]:
        """For each port, the node that it waits for."""
        timed = np.array([wire.timed for wire in self.wires])[self.wire]
        return self.node[self.previous * timed].tolist()

    def flags(self, name: Flag) -> np.ndarray:
        """Returns, for each port, an attribute of its native gate. Other nodes have False."""
        return flag(name)[self.code][self.node]

    def pulses(self, free_x: bool = False) -> np.ndarray:
        """Returns the pulses in each gap; with `free_x`, as if an X cost none."""
        angle = su2.folded_polar(self.gap) if free_x else su2.polar(self.gap)
        pulses = su2.pulse_count(angle, self.available_pulses)
        slotted = self.flags("slotted")
        return np.where(slotted | slotted[self.previous], SLOT_PULSES, pulses) * (self.pulse_ns > 0)

    def timing(self, gap_ns: np.ndarray, node_ns: np.ndarray) -> "Timing":
        """Returns when the nodes run, if the gaps and nodes have these lengths."""
        return Timing(self, gap_ns.tolist(), node_ns.tolist())

    def length(self) -> Length:
        """Returns the duration and the number of pulses of a circuit that has no blocks left."""
        pulses = self.pulses()
        duration_ns = self.timing(pulses * self.pulse_ns, self.duration_ns).duration_ns
        echoes = flag("echoed")[self.code] & (np.abs(self.angle) != np.pi / 2)
        return Length(duration_ns, int(pulses.sum() + echoes.sum()))


@dataclasses.dataclass(frozen=True)
class Timing:
    """The one clock of a `BlockCircuit`: every node starts as early as it can.

    Times are Python lists, which loops read faster than arrays.
    """

    circuit: BlockCircuit
    gap_ns: list[float]
    node_ns: list[float]

    @functools.cached_property
    def ends(self) -> list[float]:
        """For each node, the earliest time at which it can end."""
        node_ns, ends = self.node_ns, [0.0] * len(self.node_ns)
        for node, before, gap in zip(self.circuit.node.tolist(), self.circuit.awaited, self.gap_ns):
            end = ends[before] + gap + node_ns[node]
            if end > ends[node]:
                ends[node] = end
        return ends

    @functools.cached_property
    def tails(self) -> list[float]:
        """For each node, the longest path from its start to the end of the circuit."""
        node_ns, tails = self.node_ns, list(self.node_ns)
        ports = self.circuit.node.tolist(), self.circuit.awaited, self.gap_ns
        for node, before, gap in zip(*map(reversed, ports)):
            tail = tails[node] + gap + node_ns[before]
            if tail > tails[before]:
                tails[before] = tail
        return tails

    @property
    def duration_ns(self) -> float:
        """The time at which the last node ends."""
        return round(max(self.ends), 6)

    @property
    def slack_ns(self) -> np.ndarray:
        """For each gap, how much longer it alone could be without delaying the end."""
        around = np.array(self.ends)[self.circuit.awaited] + np.array(self.tails)[self.circuit.node]
        return np.round(max(self.ends) - around - self.gap_ns, 6)
