"""Which gates must wait for which.

Each wire is a sequence of commuting groups (see `ir.commutation`). A gate is *ready* once, on each
of its wires, all earlier groups have been played. Within a group any order will do. A measurement
key counts as a further wire, on which the operations that only read it commute.

Here a *gate* is a node that the router has to place in time: a block, a Toffoli or a kept
operation. One-qubit gates, numeric or symbolic, just travel with their qubit.
"""

import enum
import functools
import itertools
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import bare, non_unitary_kind
from cirq_nativeswap.ir.circuit import BLOCK, KEPT, TOFFOLI, BlockCircuit
from cirq_nativeswap.ir.commutation import commuting_groups
from cirq_nativeswap.ir.operations import Kept, Operation

#: How many two-qubit gates each two qubits share.
PairCounts = dict[tuple[int, int], float]

#: A gate on three qubits or more counts as this many on each of its pairs, and as this many levels.
_TOFFOLI_GATES = 2.0
#: Three qubits need only a row, which is two of their three pairs, so each partner pulls less.
_TOFFOLI_PULL = 0.7
#: A measurement or a wait takes no level of its own. This much keeps it in order.
_NO_LEVEL = 1e-3


class Urgency(enum.Enum):
    """How gates get their *level*. The lower its level, the more a gate matters now."""

    #: The number of gates before it on the longest path, in the order written.
    EARLY = "early"
    #: The same, as if all the gates of a commuting group ran at once.
    COMMUTING = "commuting"
    #: Minus the number of gates after it on the longest path, which puts the critical path first.
    LATE = "late"


class Meeting(NamedTuple):
    """A gate that a qubit has yet to play with a partner. `pull` is 1 for a two-qubit gate."""

    level: float
    gate: int
    partner: int
    pull: float


class View(NamedTuple):
    """The circuit as seen from one of its ends.

    Attributes:
        groups: For each wire, its groups of gates in the order that they come.
        levels: For each gate, its level.
        meetings: For each qubit, its meetings by rising level.
    """

    groups: list[list[list[int]]]
    levels: list[float]
    meetings: list[list[Meeting]]


class Dependencies:
    """The gates of a circuit, numbered from 0, in their commuting groups.

    Attributes:
        circuit: The circuit.
        size: Its number of qubits.
        commuting: Its commuting groups, by port.
        nodes: For each gate, its node in the circuit.
        operations: For each gate, its operation.
        qubits: For each gate, its qubits.
        coupled: For each gate, the qubits that must be connected: none for a measurement, a wait
            or a channel, which work at any distance.
        wires: For each gate, its qubits and then its keys.
        groups: For each wire, its groups of gates in order. Keys come after the qubits.
    """

    def __init__(self, circuit: BlockCircuit) -> None:
        self.circuit, self.size = circuit, len(circuit.qubits)
        self.commuting = commuting_groups(circuit)
        self.nodes: list[int] = np.flatnonzero(
            np.isin(circuit.code, (BLOCK, TOFFOLI, KEPT))
        ).tolist()
        self.operations = [circuit.operations[k] for k in circuit.operation[self.nodes].tolist()]
        self.qubits = [circuit.node_wires[node] for node in self.nodes]
        self.coupled = [
            qubits if _needs_neighbours(operation, len(qubits)) else ()
            for operation, qubits in zip(self.operations, self.qubits)
        ]
        self.wires = list(self.qubits)
        self.groups: list[list[list[int]]] = [[] for _ in range(self.size)]
        self._group_of: list[list[int]] = []
        self._views: dict[tuple[bool, Urgency], View] = {}
        self._group_on_qubits()
        self._group_on_keys()

    def _group_on_qubits(self) -> None:
        group, latest = self.commuting.group.tolist(), [-1] * self.size
        for gate, first in enumerate(self.circuit.first[self.nodes].tolist()):
            self._group_of.append(group[first : first + len(self.qubits[gate])])
            for qubit, own in zip(self.qubits[gate], self._group_of[gate]):
                if own != latest[qubit]:
                    latest[qubit] = own
                    self.groups[qubit].append([])
                self.groups[qubit][-1].append(gate)

    def _group_on_keys(self) -> None:
        wire_of: dict[cirq.MeasurementKey, int] = {}
        being_read: set[cirq.MeasurementKey] = set()
        for gate, operation in enumerate(self.operations):
            if not isinstance(operation, Kept):
                continue
            written = cirq.measurement_key_objs(operation.op)
            for key in sorted(written | cirq.control_keys(operation.op)):
                if key not in wire_of:
                    wire_of[key] = len(self.groups)
                    self.groups.append([])
                groups = self.groups[wire_of[key]]
                if key in written or key not in being_read:
                    groups.append([])
                groups[-1].append(gate)
                (being_read.discard if key in written else being_read.add)(key)
                self.wires[gate] += (wire_of[key],)

    @functools.cached_property
    def pair_counts(self) -> PairCounts:
        """How many gates each two qubits share, in the order in which they first meet."""
        counts: PairCounts = {}
        for qubits in self.coupled:
            for a, b in itertools.product(qubits, repeat=2):
                if a < b:
                    counts[a, b] = counts.get((a, b), 0) + min(len(qubits) - 1, _TOFFOLI_GATES)
        return counts

    def view(self, backwards: bool, urgency: Urgency) -> View:
        """Returns the circuit as seen from its start, or `backwards` from its end."""
        if (backwards, urgency) not in self._views:
            if urgency is Urgency.LATE:
                levels = [-depth for depth in self._depths(not backwards, False)]
            else:
                levels = self._depths(backwards, urgency is Urgency.COMMUTING)
            meetings: list[list[Meeting]] = [[] for _ in range(self.size)]
            for gate, qubits in enumerate(self.coupled):
                pull = 1.0 if len(qubits) == 2 else _TOFFOLI_PULL
                for qubit, partner in itertools.permutations(qubits, 2):
                    meetings[qubit].append(Meeting(levels[gate], gate, partner, pull))
            for own in meetings:
                own.sort()
            groups = [own[::-1] for own in self.groups] if backwards else self.groups
            self._views[backwards, urgency] = View(groups, levels, meetings)
        return self._views[backwards, urgency]

    def _depths(self, backwards: bool, groups_at_once: bool) -> list[float]:
        """Returns how many levels come before each gate, on the longest path to it."""
        # For each wire: the depth after all its gates so far, and the depth that the next awaits.
        reached = [0.0] * len(self.groups)
        awaited, group = list(reached), [-1] * self.size
        depths = [0.0] * len(self.nodes)
        for gate in range(len(depths))[:: -1 if backwards else 1]:
            wires, width = self.wires[gate], len(self.coupled[gate])
            if groups_at_once:
                for qubit, own in zip(wires, self._group_of[gate]):
                    if group[qubit] != own:
                        group[qubit], awaited[qubit] = own, reached[qubit]
            depth = depths[gate] = max([awaited[wire] for wire in wires], default=0.0)
            depth += 1.0 if width == 2 else _TOFFOLI_GATES if width else _NO_LEVEL
            for wire in wires:
                reached[wire] = max(reached[wire], depth)
                if not groups_at_once or wire >= self.size:
                    awaited[wire] = depth
        return depths


def _needs_neighbours(operation: Operation | None, width: int) -> bool:
    if not isinstance(operation, Kept):
        return True
    return width > 1 and non_unitary_kind(bare(operation.op).gate) is None
