"""Writing a `BlockCircuit` of native gates out as Cirq operations.

1. Write each gap in Euler form: Z, pulse, Z, pulse, Z, with only the pulses that it needs.
2. Add up the Z rotations along each wire, through the native gates that they commute with.
3. Give each operation a moment. The nodes of one `level` share eight: five for the Euler forms of
   the gaps before them, and three for themselves. Empty moments are left out.

Making a Cirq operation is slow, so all this is done on arrays, and equal operations are made once.
"""

import enum
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.ir.circuit import BOUNDARY, KEPT, BlockCircuit
from cirq_nativeswap.ir.measurements import readout_moments
from cirq_nativeswap.ir.native_gates import NATIVE_GATES
from cirq_nativeswap.ir.operations import Kept, Operation, SymbolicZ
from cirq_nativeswap.ir.template import Template, angle_of, object_array
from cirq_nativeswap.linalg import su2

#: Angles are rounded to whole *ticks*, this many to a half turn, so that those which differ only by
#: rounding share an operation. A tick is far below `su2.ATOL`.
_TICKS = 10**12
#: A Z rotation of fewer ticks is left out. It is a tenth of `su2.ATOL`, as such errors add up.
_LEAST_TICKS = su2.ATOL / 10 * _TICKS / np.pi
_MOMENTS_PER_LEVEL = 8
#: Stands for the port of an operation that comes after all nodes.
_END = -1


class LevelMoments(enum.IntEnum):
    """The moments of one level."""

    LEAD_Z = 0
    FIRST_PULSE = 1
    MIDDLE_Z = 2
    SECOND_PULSE = 3
    TRAIL_Z = 4
    NODE = 5


class _Operations(NamedTuple):
    """Cirq operations, with the moment of each, and the port of its gap or its node's first."""

    ops: np.ndarray
    moment: np.ndarray
    port: np.ndarray


def emit(circuit: BlockCircuit, always_two: bool = False) -> cirq.Circuit:
    """Returns the Cirq circuit. With `always_two`, every gap but a Z takes two pulses."""
    return next(Emitter(circuit, always_two).template().circuits())


class Emitter:
    """The operations of a circuit, and their angles in copies of it that have the same pulses.

    Args:
        circuit: A circuit of native gates.
        always_two: As for `emit`.
        padded: The ports whose gaps take two pulses, so that a copy can have an X there or none.

    Attributes:
        ops: The operations in order. An index into them is a *place*. Wherever a copy may need a Z
            rotation there is one, if only by 0.
    """

    def __init__(
        self, circuit: BlockCircuit, always_two: bool = False, padded: Sequence[int] = ()
    ) -> None:
        self.circuit, self._always_two = circuit, always_two
        self._gaps = gaps = circuit.along_wires[circuit.pulse_ns[circuit.along_wires] > 0]
        self._is_padded = np.isin(gaps, padded)
        euler = self._euler(circuit.gap[None], circuit.angle[None])
        self._pulses = euler.pulses[0]

        # Leads and trails alternate along the wires. A sum ends at a lead that a pulse follows, or
        # at a trail that is followed by a node which Z cannot pass, such as the end of the wire.
        stops = np.column_stack([self._pulses > 0, ~circuit.flags("diagonal")[gaps]])
        self._sum_ends = np.flatnonzero(stops)
        summed, is_trail = np.divmod(self._sum_ends, 2)
        one, two = np.flatnonzero(self._pulses), np.flatnonzero(self._pulses == 2)
        port = gaps[np.concatenate([summed, two, one, two])]
        later_stages = [LevelMoments.MIDDLE_Z, LevelMoments.FIRST_PULSE, LevelMoments.SECOND_PULSE]
        stage = np.concatenate(
            [
                is_trail * LevelMoments.TRAIL_Z,
                np.repeat(later_stages, [len(two), len(one), len(two)]),
            ]
        )
        self._circuit_angles = angles = self._rotation_angles(euler)[0]
        rotations = _Operations(
            _rotations(circuit, circuit.wire[port], stage % 2, angles),
            circuit.level[circuit.node[port]] * _MOMENTS_PER_LEVEL + stage,
            port,
        )
        idle = _idle_qubits(circuit, circuit.wire[port[angles != 0]])
        gates, self._opposites = _native_gates(circuit)
        groups = rotations, gates, _kept_operations(circuit), idle, _readout(circuit)
        ops, moment, ports = map(np.concatenate, zip(*groups))

        # A copy has frames only on native gates, so away from those a Z by 0 stays one.
        is_gate = circuit.code[circuit.node] >= 0
        is_unused = (angles == 0) & ~is_gate[port] & ~is_gate[circuit.previous[port]]
        is_unused[: len(summed)] &= self._pulses[summed] == 0
        is_unused[len(summed) :] = False
        order = np.argsort(moment, kind="stable")
        #: For each place, its index among the groups above.
        self._order = order[~np.isin(order, np.flatnonzero(is_unused))]
        self._gate_nodes, self._count = circuit.node[gates.port], len(ops)
        self.ops, self._moment, self._port = (a[self._order] for a in (ops, moment, ports))

    def template(self, angles: np.ndarray | None = None) -> Template:
        """Returns the template with some rows of `angles`, or by default the circuit alone."""
        if angles is None:
            angles = np.full((1, self._count), np.nan)
            angles[0, np.flatnonzero(self._circuit_angles == 0)] = 0
            angles = angles[:, self._order]
        return Template(self.ops, self._moment, angles)

    def angles(self, gap: np.ndarray, sign: np.ndarray, other_branch: np.ndarray) -> np.ndarray:
        """Returns a row of `Template.angles` for each copy.

        Args:
            gap: By copy and port, the gap.
            sign: By copy and node, the factor ±1 on its angle.
            other_branch: By copy and port, whether the gap takes the second of its Euler forms. A
                gap of two pulses has two, whose middle angles have opposite signs.
        """
        euler = self._euler(gap, self.circuit.angle * sign)
        if (euler.pulses != self._pulses).any():
            raise RuntimeError("The rows of a template must have the same pulses.")
        is_other = other_branch[:, self._gaps] & (euler.pulses == 2)
        euler = euler._replace(
            lead=euler.lead + np.pi * is_other,
            middle=np.where(is_other, -euler.middle, euler.middle),
            trail=euler.trail + np.pi * is_other,
        )
        rotations = self._rotation_angles(euler)
        rotations[(rotations == self._circuit_angles) & (rotations != 0)] = np.nan
        gates = np.where(sign[:, self._gate_nodes] < 0, self._opposites(), np.nan)
        others = np.full((len(gap), self._count - rotations.shape[1] - gates.shape[1]), np.nan)
        return np.hstack([rotations, gates, others])[:, self._order]

    def position(self, place: int, qubit: cirq.Qid) -> tuple[int, LevelMoments]:
        """Returns the port at which, or in whose gap, an operation meets one of its qubits."""
        circuit, port, wire = self.circuit, int(self._port[place]), self._wire_of[qubit]
        if port == _END:
            return int(end_ports(circuit)[wire]), LevelMoments.NODE
        while circuit.wire[port] != wire:
            port += 1
        return port, LevelMoments(min(self._moment[place] % _MOMENTS_PER_LEVEL, LevelMoments.NODE))

    @functools.cached_property
    def _wire_of(self) -> dict[cirq.Qid, int]:
        return {qubit: wire for wire, qubit in enumerate(self.circuit.qubits)}

    def _euler(self, gap: np.ndarray, angle: np.ndarray) -> su2.Euler:
        """Step 1, for each copy."""
        circuit, node = self.circuit, self.circuit.node[self._gaps]
        # A `negated_by_z` gate of negative angle has a Z before and after it, on its second qubit.
        is_negated = circuit.flags("negated_by_z") & (angle[:, circuit.node] < 0)
        if is_negated.any():
            is_negated[:, circuit.first] = False
            z = su2.PAULIS[is_negated.astype(int)]
            gap = su2.mul(z, gap, z[:, circuit.previous])
        # A padded gap is X90, and then the rest, which takes one pulse.
        gap, padded = gap[:, self._gaps], self._is_padded
        gap[:, padded] = su2.mul(gap[:, padded], su2.rx(-np.pi / 2))
        euler = su2.euler(gap, circuit.available_pulses, self._always_two)
        euler.middle[:, padded], euler.lead[:, padded] = euler.lead[:, padded], 0
        euler.pulses[:, padded] = 2
        # A numeric `phased` gate is played without its Z rotations, which join those before it.
        is_phased = circuit.flags("phased")[self._gaps] & (circuit.operation[node] == 0)
        return euler._replace(trail=euler.trail + angle[:, node] * is_phased)

    def _rotation_angles(self, euler: su2.Euler) -> np.ndarray:
        """Step 2: returns each copy's sums of Z, middle Z and pulses, in half turns."""
        outer = np.stack([euler.lead, euler.trail], axis=2).reshape(
            len(euler.lead), 2 * len(self._gaps)
        )
        starts = np.concatenate([[0], self._sum_ends[:-1] + 1])[: len(self._sum_ends)]
        one, two = self._pulses > 0, self._pulses == 2
        parts = euler.middle[:, two], euler.pulse_angle[:, one], euler.pulse_angle[:, two]
        ticks = _wrapped_ticks(np.hstack([np.add.reduceat(outer, starts, axis=1), *parts]))
        return np.where(np.abs(ticks) > _LEAST_TICKS, ticks / _TICKS, 0.0)


def end_ports(circuit: BlockCircuit) -> np.ndarray:
    """Returns, for each qubit's wire, the port at its end."""
    ends = circuit.first[len(circuit.code) - len(circuit.qubits) :]
    return ends[np.argsort(circuit.wire[ends])]


def _wrapped_ticks(angles: np.ndarray) -> np.ndarray:
    """Returns angles in radians as ticks, from just above minus a half turn up to a half turn."""
    return _TICKS - (_TICKS - np.rint(angles * (_TICKS / np.pi)).astype(np.int64)) % (2 * _TICKS)


def _rotations(
    circuit: BlockCircuit, wire: np.ndarray, is_pulse: np.ndarray, half_turns: np.ndarray
) -> np.ndarray:
    """Returns the operations of some Z rotations and pulses."""

    @functools.cache
    def gate(is_pulse: int, exponent: float) -> cirq.Gate:
        if not is_pulse:
            return cirq.ZPowGate(exponent=exponent)
        return cirq.X if exponent == 1 else cirq.XPowGate(exponent=exponent)

    def operation(wire: int, is_pulse: int, exponent: float) -> cirq.Operation:
        return gate(is_pulse, exponent).on(circuit.qubits[wire])

    made, made_of = _distinct(operation, wire, is_pulse, half_turns)
    return object_array(made)[made_of]


def _native_gates(circuit: BlockCircuit) -> tuple[_Operations, Callable[[], np.ndarray]]:
    """Returns the operations that play the native gates. One gate may take several.

    With them comes a function that gives each one's entry in `Template.angles`, for a gate of the
    opposite sign.
    """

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
    keys = (
        circuit.wire[first],
        circuit.wire[first + 1],
        circuit.code[nodes],
        circuit.operation[nodes],
    )
    gates, gate_of = _distinct(play, *keys, ticks)

    # The distinct gates' operations are laid end to end, and each node takes its gate's run.
    delays = np.array([delay for gate in gates for delay, _ in gate], int)
    ops = object_array([op for gate in gates for _, op in gate])
    sizes = np.array([len(gate) for gate in gates], int)
    owner = np.repeat(np.arange(len(nodes)), sizes[gate_of])
    shift = np.cumsum(sizes)[gate_of] - np.cumsum(sizes[gate_of])
    taken = np.arange(len(owner)) + shift[owner]
    moment = circuit.level[nodes[owner]] * _MOMENTS_PER_LEVEL + LevelMoments.NODE + delays[taken]

    @functools.cache
    def opposites() -> np.ndarray:
        negated, _ = _distinct(lambda a, b, code, k, t: play(a, b, code, k, -t), *keys, ticks)
        angles = [
            np.nan if other == op else -1.0 if cirq.is_parameterized(op) else angle_of(other.gate)
            for op, other in zip(ops, (op for gate in negated for _, op in gate))
        ]
        return np.array(angles, float)[taken]

    return _Operations(ops[taken], moment, first[owner]), opposites


def _idle_qubits(circuit: BlockCircuit, rotated: np.ndarray) -> _Operations:
    """Returns a Z**0 for each qubit with nothing to do, so that the circuit keeps its qubits."""
    is_idle = np.array([wire.pulse_ns > 0 for wire in circuit.wires], bool)
    is_idle[rotated] = is_idle[circuit.wire[circuit.code[circuit.node] != BOUNDARY]] = False
    is_idle[[wire for _, wires in circuit.readout for wire in wires]] = False
    ops = [cirq.ZPowGate(exponent=0.0).on(circuit.qubits[wire]) for wire in np.flatnonzero(is_idle)]
    moment = np.full(len(ops), _MOMENTS_PER_LEVEL)
    return _Operations(object_array(ops), moment, np.full(len(ops), _END))


def _kept_operations(circuit: BlockCircuit) -> _Operations:
    nodes = np.flatnonzero(circuit.code == KEPT)
    ops = [
        _on_wires(circuit, circuit.operations[circuit.operation[node]], circuit.node_wires[node])
        for node in nodes.tolist()
    ]
    moment = circuit.level[nodes] * _MOMENTS_PER_LEVEL + LevelMoments.NODE
    return _Operations(object_array(ops), moment, circuit.first[nodes])


def _readout(circuit: BlockCircuit) -> _Operations:
    moments = readout_moments(_on_wires(circuit, kept, wires) for kept, wires in circuit.readout)
    ops, sizes = [op for moment in moments for op in moment], list(map(len, moments))
    first = (circuit.level.max() + 1) * _MOMENTS_PER_LEVEL
    moment = first + np.repeat(np.arange(len(moments)), np.array(sizes, int))
    return _Operations(object_array(ops), moment, np.full(len(ops), _END))


def _on_wires(
    circuit: BlockCircuit, kept: Operation | None, wires: Sequence[int]
) -> cirq.Operation:
    assert isinstance(kept, Kept)
    return kept.on(tuple(circuit.qubits[wire] for wire in wires))


def _distinct(make: Callable[..., Any], *columns: np.ndarray) -> tuple[list[Any], np.ndarray]:
    """Returns `make(*row)` for each distinct row of the columns, and which of those each row is."""
    order = np.lexsort(columns)
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for column in columns:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    made_of = np.empty_like(order)
    made_of[order] = np.cumsum(is_new) - 1
    rows = zip(*(column[order[is_new]].tolist() for column in columns))
    return [make(*row) for row in rows], made_of
