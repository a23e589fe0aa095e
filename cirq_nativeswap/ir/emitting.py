"""Writing a `BlockCircuit` of native gates out as a Cirq circuit.

1. Write each gap in Euler form: Z, pulse, Z, pulse, Z, with only the pulses that it needs.
2. Add up the Z rotations along each wire, through the native gates that they commute with.
3. Give each operation a moment. The nodes of one `level` share eight: five for the Euler forms of
   the gaps before them, and three for themselves. Empty moments are left out.

Making a Cirq operation is slow, so all this is done on arrays, and equal operations are made once.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import cirq
import numpy as np

from cirq_nativeswap.ir.circuit import BOUNDARY, KEPT, BlockCircuit
from cirq_nativeswap.ir.measurements import readout_moments
from cirq_nativeswap.ir.native_gates import NATIVE_GATES
from cirq_nativeswap.ir.operations import Kept, Operation, SymbolicZ
from cirq_nativeswap.linalg import su2

#: Angles are rounded to whole *ticks*, this many to a half turn, so that those which differ only by
#: rounding share an operation. A tick is far below `su2.ATOL`.
_TICKS = 10**12
#: A Z rotation of fewer ticks is left out. It is a tenth of `su2.ATOL`, as such errors add up.
_LEAST_TICKS = su2.ATOL / 10 * _TICKS / np.pi
#: The moments of one level, and their number.
_LEAD_Z, _FIRST_PULSE, _MIDDLE_Z, _SECOND_PULSE, _TRAIL_Z, _NODE = range(6)
_MOMENTS_PER_LEVEL = 8

#: What has been made, by the whole numbers that it was made from.
_Cache: TypeAlias = dict[tuple[int, ...], Any]


class _Operations(NamedTuple):
    """An array of Cirq operations, and the moment of each, counting the empty ones."""

    moment: np.ndarray
    ops: np.ndarray


class _Rotations(NamedTuple):
    """One-qubit rotations. `value` is the angle in ticks."""

    moment: np.ndarray
    wire: np.ndarray
    value: np.ndarray


class Emitter:
    """Writes circuits, which share their equal operations and moments.

    All circuits given to one emitter must have the same `wires` and `operations`.

    Args:
        always_two: Whether every one-qubit gate that is not a Z takes the textbook two pulses.
    """

    def __init__(self, always_two: bool = False) -> None:
        self._always_two = always_two
        self._moments: dict[tuple[int, ...], cirq.Moment] = {}
        self._z_gates: dict[int, cirq.Gate] = {}
        self._z_ops: _Cache = {}
        self._pulse_ops: _Cache = {}
        self._native_ops: _Cache = {}

    def emit(self, circuit: BlockCircuit, other_branch: np.ndarray | None = None) -> cirq.Circuit:
        """Returns the Cirq circuit.

        A gap of two pulses has two Euler forms, whose middle angles have opposite signs.
        `other_branch` says, for each gap, whether it takes the second.
        """

        def z_op(wire: int, ticks: int) -> cirq.Operation:
            if ticks not in self._z_gates:
                self._z_gates[ticks] = cirq.ZPowGate(exponent=ticks / _TICKS)
            return self._z_gates[ticks].on(circuit.qubits[wire])

        def pulse_op(wire: int, ticks: int) -> cirq.Operation:
            gate = cirq.X if ticks == _TICKS else cirq.XPowGate(exponent=ticks / _TICKS)
            return gate.on(circuit.qubits[wire])

        zs, pulses = _gap_rotations(circuit, self._always_two, other_branch)
        # A qubit with nothing left to do gets a Z**0, so that the circuit keeps its qubits.
        idle = _idle_wires(circuit, np.concatenate([zs.wire, pulses.wire]))
        idle_ops = _shared(self._z_ops, z_op, idle, np.zeros_like(idle))
        groups = [
            _Operations(zs.moment, _shared(self._z_ops, z_op, zs.wire, zs.value)),
            _Operations(
                pulses.moment, _shared(self._pulse_ops, pulse_op, pulses.wire, pulses.value)
            ),
            self._native_gates(circuit),
            _kept_operations(circuit),
            _Operations(np.full(len(idle), _MOMENTS_PER_LEVEL), idle_ops),
        ]
        moments = self._in_moments(*map(np.concatenate, zip(*groups)))
        readout = (_on_wires(circuit, kept, wires) for kept, wires in circuit.readout)
        return cirq.Circuit.from_moments(*moments, *readout_moments(readout))

    def _native_gates(self, circuit: BlockCircuit) -> _Operations:
        """Returns the operations that play the native gates. One gate may take several."""

        def play(a: int, b: int, code: int, index: int, ticks: int) -> list[tuple[int, Any]]:
            """Returns a gate's operations, each after its moment within the gate."""
            symbolic, angle = circuit.operations[index], ticks / _TICKS
            if isinstance(symbolic, SymbolicZ):
                angle = symbolic.half_turns * int(np.sign(ticks))
            qubits: list[Any] = [circuit.wires[a].qubit, circuit.wires[b].qubit]
            moments = NATIVE_GATES[code].play(angle, *qubits)
            return [(delay, op) for delay, ops in enumerate(moments) for op in ops]

        nodes = np.flatnonzero(circuit.code >= 0)
        first = circuit.first[nodes]
        ticks = np.rint(circuit.angle[nodes] * (_TICKS / np.pi)).astype(np.int64)
        wires = circuit.wire[first], circuit.wire[first + 1]
        keys = *wires, circuit.code[nodes], circuit.operation[nodes], ticks
        gates, gate_of = _distinct(self._native_ops, play, *keys)

        # The distinct gates' operations are laid end to end, and each node takes its gate's run.
        delays = np.array([delay for gate in gates for delay, _ in gate], int)
        ops = _object_array([op for gate in gates for _, op in gate])
        sizes = np.array([len(gate) for gate in gates], int)
        owner = np.repeat(np.arange(len(nodes)), sizes[gate_of])
        shift = np.cumsum(sizes)[gate_of] - np.cumsum(sizes[gate_of])
        taken = np.arange(len(owner)) + shift[owner]
        moment = circuit.level[nodes[owner]] * _MOMENTS_PER_LEVEL + _NODE + delays[taken]
        return _Operations(moment, ops[taken])

    def _in_moments(self, moment: np.ndarray, ops: np.ndarray) -> list[cirq.Moment]:
        order = np.argsort(moment, kind="stable")
        bounds = [*np.flatnonzero(np.diff(moment[order], prepend=-1)).tolist(), len(order)]
        ordered, moments = ops[order].tolist(), []
        for start, stop in zip(bounds, bounds[1:]):
            own = ordered[start:stop]
            if (key := tuple(map(id, own))) not in self._moments:
                self._moments[key] = cirq.Moment.from_ops(*own)
            moments.append(self._moments[key])
        return moments


def _gap_rotations(
    circuit: BlockCircuit, always_two: bool, other_branch: np.ndarray | None
) -> tuple[_Rotations, _Rotations]:
    """Steps 1 and 2: returns the Z rotations and the pulses of all gaps."""
    ports = circuit.along_wires[circuit.pulse_ns[circuit.along_wires] > 0]
    node, wire = circuit.node[ports], circuit.wire[ports]
    moment = circuit.level[node] * _MOMENTS_PER_LEVEL
    count, pulse_angle, lead, middle, trail = su2.euler(
        _played_gaps(circuit)[ports], circuit.available_pulses, always_two
    )
    if other_branch is not None:
        is_other = other_branch[ports] & (count == 2)
        lead, trail = lead + np.pi * is_other, trail + np.pi * is_other
        middle = np.where(is_other, -middle, middle)
    # A numeric `phased` gate is played without its Z rotations, which join those before it.
    numeric_angle = circuit.angle * (circuit.operation == 0)
    trail = trail + numeric_angle[node] * circuit.flags("phased")[ports]

    # Leads and trails alternate along the wires. A sum ends at a lead that a pulse follows, or at a
    # trail that is followed by a node which Z cannot pass, such as the end of the wire.
    ends = np.flatnonzero(np.column_stack([count > 0, ~circuit.flags("diagonal")[ports]]))
    starts = np.concatenate([[0], ends[:-1] + 1])[: len(ends)]
    sums = np.add.reduceat(np.column_stack([lead, trail]).ravel(), starts)
    summed, is_trail = np.divmod(ends, 2)

    one, two = np.flatnonzero(count), np.flatnonzero(count == 2)
    z_moment = np.concatenate(
        [moment[summed] + np.where(is_trail, _TRAIL_Z, _LEAD_Z), moment[two] + _MIDDLE_Z]
    )
    z_wire = np.concatenate([wire[summed], wire[two]])
    z_ticks = _wrapped_ticks(np.concatenate([sums, middle[two]]))
    keep = np.abs(z_ticks) > _LEAST_TICKS
    pulse_moment = np.concatenate([moment[one] + _FIRST_PULSE, moment[two] + _SECOND_PULSE])
    pulsed = np.concatenate([one, two])
    return (
        _Rotations(z_moment[keep], z_wire[keep], z_ticks[keep]),
        _Rotations(pulse_moment, wire[pulsed], _wrapped_ticks(pulse_angle[pulsed])),
    )


def _played_gaps(circuit: BlockCircuit) -> np.ndarray:
    """Returns the gaps, with the two Z that each `negated_by_z` gate of negative angle needs."""
    is_negated = circuit.flags("negated_by_z") & (circuit.angle[circuit.node] < 0)
    if not is_negated.any():
        return circuit.gap
    is_negated[circuit.first] = False
    z = su2.PAULIS[is_negated.astype(int)]
    return su2.mul(z, circuit.gap, z[circuit.previous])


def _wrapped_ticks(angles: np.ndarray) -> np.ndarray:
    """Returns angles in radians as ticks, from just above minus a half turn up to a half turn."""
    return _TICKS - (_TICKS - np.rint(angles * (_TICKS / np.pi)).astype(np.int64)) % (2 * _TICKS)


def _idle_wires(circuit: BlockCircuit, rotated: np.ndarray) -> np.ndarray:
    """Returns the wires of the qubits that have no node or readout, and are not `rotated`."""
    is_idle = np.array([wire.pulse_ns > 0 for wire in circuit.wires], bool)
    is_idle[rotated] = is_idle[circuit.wire[circuit.code[circuit.node] != BOUNDARY]] = False
    is_idle[[wire for _, wires in circuit.readout for wire in wires]] = False
    return np.flatnonzero(is_idle)


def _kept_operations(circuit: BlockCircuit) -> _Operations:
    nodes = np.flatnonzero(circuit.code == KEPT)
    ops = [
        _on_wires(circuit, circuit.operations[circuit.operation[node]], circuit.node_wires[node])
        for node in nodes.tolist()
    ]
    return _Operations(circuit.level[nodes] * _MOMENTS_PER_LEVEL + _NODE, _object_array(ops))


def _on_wires(
    circuit: BlockCircuit, kept: Operation | None, wires: Sequence[int]
) -> cirq.Operation:
    assert isinstance(kept, Kept)
    return kept.on(tuple(circuit.qubits[wire] for wire in wires))


def _object_array(values: list[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))


def _distinct(
    cache: _Cache, make: Callable[..., Any], *columns: np.ndarray
) -> tuple[list[Any], np.ndarray]:
    """Returns `make(*row)` for each distinct row of the columns, and which of those each row is."""
    order = np.lexsort(columns)
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for column in columns:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    made_of = np.empty_like(order)
    made_of[order] = np.cumsum(is_new) - 1
    made = []
    for row in zip(*(column[order[is_new]].tolist() for column in columns)):
        value = cache.get(row)
        if value is None:
            value = cache[row] = make(*row)
        made.append(value)
    return made, made_of


def _shared(cache: _Cache, make: Callable[..., Any], *columns: np.ndarray) -> np.ndarray:
    """Returns `make(*row)` for each row of the columns. Equal rows get the same object."""
    made, made_of = _distinct(cache, make, *columns)
    return _object_array(made)[made_of]
