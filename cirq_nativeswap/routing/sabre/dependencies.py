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

from cirq_nativeswap._jit import Loop
from cirq_nativeswap.devices.operations import bare, non_unitary_kind
from cirq_nativeswap.ir.circuit import BLOCK, KEPT, TOFFOLI, BlockCircuit
from cirq_nativeswap.ir.commutation import commuting_groups
from cirq_nativeswap.ir.operations import Kept, Operation
from cirq_nativeswap.routing.sabre.tables import View

#: How many two-qubit gates each two qubits share.
PairCounts = dict[tuple[int, int], float]

#: The most qubits of an operation that is routed whole: the search holds them as bits of a number.
MAX_WHOLE_QUBITS = 62
#: A gate on three qubits or more counts as this many on each of its pairs, and as this many levels.
_TOFFOLI_GATES = 2.0
#: A measurement or a wait takes no level of its own. This much keeps it in order.
_NO_LEVEL = 1e-3


class Urgency(enum.IntEnum):
    """How gates get their *level*. The lower its level, the more a gate matters now."""

    #: The number of gates before it on the longest path, in the order written.
    EARLY = 0
    #: The same, as if all the gates of a commuting group ran at once.
    COMMUTING = 1
    #: Minus the number of gates after it on the longest path, which puts the critical path first.
    LATE = 2


class Links(NamedTuple):
    """The wires and groups of all gates. `tables.GateTable` describes these arrays."""

    wire_start: np.ndarray
    wire: np.ndarray
    wire_group: np.ndarray
    width: np.ndarray
    coupled: np.ndarray
    group_start: np.ndarray
    member: np.ndarray
    first_group: np.ndarray


class Dependencies:
    """The gates of a circuit, numbered from 0, in their commuting groups.

    Args:
        circuit: The circuit.
        keeps_order: Whether each gate is to be a group of its own, whatever it commutes with.

    Attributes:
        circuit: The circuit.
        size: Its number of qubits.
        commuting: Its commuting groups, by port.
        nodes: For each gate, its node in the circuit.
        operations: For each gate, its operation.
        qubits: For each gate, its qubits.
        coupled: For each gate, the qubits that must be connected: none for a measurement, a wait
            or a channel, which work at any distance.
    """

    def __init__(self, circuit: BlockCircuit, *, keeps_order: bool = False) -> None:
        self.circuit, self.size = circuit, len(circuit.qubits)
        self.commuting = commuting_groups(circuit)
        if keeps_order:
            self.commuting = self.commuting._replace(group=np.argsort(circuit.along_wires))
        code = circuit.code
        self.nodes = np.flatnonzero((code == BLOCK) | (code == TOFFOLI) | (code == KEPT))
        self.operations = [circuit.operations[k] for k in circuit.operation[self.nodes].tolist()]
        self.qubits = [circuit.node_wires[node] for node in self.nodes.tolist()]
        self.coupled = [
            qubits if needs_neighbours(operation, len(qubits)) else ()
            for operation, qubits in zip(self.operations, self.qubits)
        ]

    @property
    def toffoli_freedom(self) -> float:
        """The median size of a Toffoli's commuting groups, if most gates are Toffolis, or 0."""
        circuit, group = self.circuit, self.commuting.group
        if 2 * (circuit.code == TOFFOLI).sum() <= len(self.nodes):
            return 0.0
        return float(np.median(np.bincount(group)[group[circuit.code[circuit.node] == TOFFOLI]]))

    @functools.cached_property
    def links(self) -> Links:
        """The gates' wires and groups, as arrays."""
        circuit, count = self.circuit, len(self.nodes)
        gate_of = np.full(len(circuit.code), -1)
        gate_of[self.nodes] = np.arange(count)
        # An operation on no qubit has a port on a wire after the qubits'. Keys come after that.
        ports = np.flatnonzero(gate_of[circuit.node] >= 0)
        on_qubits = gate_of[circuit.node[ports]], circuit.wire[ports], self.commuting.group[ports]
        on_keys = np.array(self._on_keys(), np.int64).reshape(-1, 3).T
        gate, wire, group = np.concatenate([on_qubits, on_keys], axis=1)
        by_gate = np.argsort(gate, kind="stable")
        gate, wire, group = gate[by_gate], wire[by_gate], group[by_gate]
        span = group.max(initial=0) + 1
        groups, group = np.unique(wire * span + group, return_inverse=True)
        by_group, wires = np.argsort(group, kind="stable"), max(self.size, wire.max(initial=0) + 1)
        return Links(
            wire_start=np.searchsorted(gate, np.arange(count + 1)),
            wire=wire,
            wire_group=group,
            width=np.fromiter(map(len, self.qubits), np.int64, count),
            coupled=np.fromiter(map(len, self.coupled), np.int64, count),
            group_start=np.searchsorted(group[by_group], np.arange(len(groups) + 1)),
            member=gate[by_group],
            first_group=np.searchsorted(groups // span, np.arange(wires + 1)),
        )

    def _on_keys(self) -> list[tuple[int, int, int]]:
        """Returns each use of a key, as its gate, wire and group."""
        wire_of: dict[cirq.MeasurementKey, int] = {}
        read_in: dict[cirq.MeasurementKey, int] = {}
        uses = []
        for gate in np.flatnonzero(self.circuit.code[self.nodes] == KEPT).tolist():
            kept = self.operations[gate]
            assert isinstance(kept, Kept)
            written = cirq.measurement_key_objs(kept.op)
            for key in sorted(written | cirq.control_keys(kept.op)):
                if key in written:
                    read_in.pop(key, None)
                group = gate if key in written else read_in.setdefault(key, gate)
                uses.append((gate, wire_of.setdefault(key, self.size + 1 + len(wire_of)), group))
        return uses

    @functools.cached_property
    def meetings(self) -> np.ndarray:
        """A column for each qubit of each gate and each partner in it: qubit, partner and gate."""
        rows = [
            (qubit, partner, gate)
            for gate, qubits in enumerate(self.coupled)
            if len(qubits) > 2
            for qubit, partner in itertools.permutations(qubits, 2)
        ]
        links = self.links
        pairs = np.flatnonzero(links.coupled == 2)
        u, v = links.wire[links.wire_start[pairs]], links.wire[links.wire_start[pairs] + 1]
        parts = [u, v, pairs], [v, u, pairs], np.array(rows, np.int64).reshape(-1, 3).T
        return np.concatenate(parts, axis=1)

    @functools.cached_property
    def pair_counts(self) -> PairCounts:
        """How many gates each two qubits share, in the order in which they first meet."""
        counts: PairCounts = {}
        for qubits in self.coupled:
            weight = 1.0 if len(qubits) == 2 else _TOFFOLI_GATES
            for pair in itertools.combinations(sorted(qubits), 2):
                counts[pair] = counts.get(pair, 0) + weight
        return counts

    @functools.cached_property
    def views(self) -> View:
        """All six views. That for a direction and an urgency is at `3 · backwards + urgency`."""
        links, wires = self.links, len(self.links.first_group)
        depths = np.zeros((4, len(self.nodes)))
        _find_depths.run(
            links, self.size, depths, np.zeros((3, wires)), seconds=1e-5 * len(self.nodes)
        )
        early, commuting, early_back, commuting_back = depths
        level = np.array([early, commuting, -early_back, early_back, commuting_back, -early])
        qubit, partner, gate = self.meetings
        order = np.array([np.lexsort((gate, levels[gate], qubit)) for levels in level])
        return View(
            meeting_start=np.searchsorted(qubit[order[0]], np.arange(self.size + 1)),
            level=level,
            tail=np.array([early_back] * 3 + [early] * 3),
            gate=gate[order],
            partner=partner[order],
        )


@Loop
def _find_depths(links: Links, qubits: int, depths: np.ndarray, books: np.ndarray) -> None:
    """Finds the levels before each gate: forwards and backwards, as written and by groups."""
    # For each wire: the depth after its gates so far, that which the next awaits, and its group.
    reached, awaited, group = books[0], books[1], books[2]
    count = len(links.coupled)
    for way in range(4):
        by_groups = way % 2 == 1
        for wire in range(len(group)):
            reached[wire], awaited[wire], group[wire] = 0.0, 0.0, -1.0
        for step in range(count):
            gate, depth = step if way < 2 else count - 1 - step, 0.0
            for k in range(links.wire_start[gate], links.wire_start[gate + 1]):
                wire = links.wire[k]
                if not by_groups or wire >= qubits or group[wire] != links.wire_group[k]:
                    group[wire], awaited[wire] = links.wire_group[k], reached[wire]
                depth = max(depth, awaited[wire])
            depths[way][gate], width = depth, links.coupled[gate]
            depth += 1.0 if width == 2 else _TOFFOLI_GATES if width else _NO_LEVEL
            for k in range(links.wire_start[gate], links.wire_start[gate + 1]):
                reached[links.wire[k]] = max(reached[links.wire[k]], depth)


def needs_neighbours(operation: Operation | None, width: int) -> bool:
    """Whether the qubits of a gate, so many of them, must be on connected sites."""
    if not isinstance(operation, Kept):
        return True
    if width < 2 or non_unitary_kind(bare(operation.op).gate) is not None:
        return False
    if width > MAX_WHOLE_QUBITS:
        raise ValueError(
            f"An operation that is routed whole may act on {MAX_WHOLE_QUBITS} qubits. One acts on "
            f"{width}. Put the tag to ignore on its parts."
        )
    return True
