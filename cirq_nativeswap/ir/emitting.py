"""Writing a circuit out as a Cirq circuit."""

import collections
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.ir.circuit import BOUNDARY, KEPT, BlockCircuit
from cirq_nativeswap.ir.native_gates import NATIVE_GATES
from cirq_nativeswap.linalg import su2

_PULSES = (cirq.XPowGate(exponent=0.5), cirq.X)
#: Angles are written in half turns with this many parts, so that equal ones share an operation.
_PARTS = 10**12
# The moments of one level: Z, pulse, Z, pulse, Z, then up to three for the nodes.
_LEAD, _FIRST, _MIDDLE, _SECOND, _TRAIL, _NODE, _MOMENTS = 0, 1, 2, 3, 4, 5, 8


def _parts(angles: np.ndarray) -> np.ndarray:
    """Returns angles in radians as whole parts of a half turn, in (-1, 1]."""
    return _PARTS - (_PARTS - np.rint(angles * (_PARTS / np.pi)).astype(np.int64)) % (2 * _PARTS)


class Emitter:
    """Writes circuits that have the same wires and items. Operations and moments are shared.

    Args:
        always_two: Whether every one-qubit gate that is not a Z takes the textbook two pulses.
    """

    def __init__(self, always_two: bool = False) -> None:
        self._always_two = always_two
        self._moments: dict[tuple[int, ...], cirq.Moment] = {}
        self._z_gates: dict[int, cirq.Gate] = {}
        self._z_ops: dict[tuple[int, ...], Any] = {}
        self._pulse_ops: dict[tuple[int, ...], Any] = {}
        self._step_ops: dict[tuple[int, ...], Any] = {}

    def emit(self, circuit: BlockCircuit, branch: np.ndarray | None = None) -> cirq.Circuit:
        """Returns the circuit. Where `branch` is set, two pulses turn the other way round."""
        qubits: list[Any] = [wire.qubit for wire in circuit.wires]
        ports = circuit.along_wires[circuit.pulse_ns[circuit.along_wires] > 0]
        node, wire = circuit.node[ports], circuit.wire[ports]
        level = circuit.level
        base = level[node] * _MOMENTS
        pulses, x180, lead, middle, trail = su2.euler(
            circuit.gap[ports], circuit.has_x180, self._always_two
        )
        if branch is not None:
            other = branch[ports] & (pulses == 2)
            lead, trail = lead + np.pi * other, trail + np.pi * other
            middle = np.where(other, -middle, middle)

        # Along each wire, Z angles add up until a pulse or a node that they cannot pass.
        trail = (
            trail
            + (circuit.angle * (circuit.operation == 0))[node] * circuit.flags("phased")[ports]
        )
        stops = np.column_stack([pulses > 0, ~circuit.flags("diagonal")[ports]])
        last = np.flatnonzero(stops)
        starts = np.concatenate([[0], last[:-1] + 1])[: len(last)]
        sums = np.add.reduceat(np.column_stack([lead, trail]).ravel(), starts)
        one, two = np.flatnonzero(pulses), np.flatnonzero(pulses == 2)
        z_wire = np.concatenate([wire[last >> 1], wire[two]])
        z_moment = np.concatenate([base[last >> 1] + _TRAIL * (last & 1), base[two] + _MIDDLE])
        z_angle = _parts(np.concatenate([sums, middle[two]]))
        keep = np.abs(z_angle) > su2.ATOL / 10 * _PARTS / np.pi

        def z_op(wire: int, parts: int) -> cirq.Operation:
            if parts not in self._z_gates:
                self._z_gates[parts] = cirq.ZPowGate(exponent=parts / _PARTS)
            return self._z_gates[parts].on(qubits[wire])

        def pulse_op(wire: int, x180: int) -> cirq.Operation:
            return _PULSES[x180].on(qubits[wire])

        both = np.concatenate([one, two])
        found = [
            (z_moment[keep], _shared(self._z_ops, z_op, z_wire[keep], z_angle[keep])),
            (
                np.concatenate([base[one] + _FIRST, base[two] + _SECOND]),
                _shared(self._pulse_ops, pulse_op, wire[both], x180[both]),
            ),
            *self._nodes(circuit, level * _MOMENTS + _NODE),
        ]
        # A qubit with nothing left to do stays in the circuit, so that its size does not change.
        busy = np.zeros(len(qubits), bool)
        busy[z_wire[keep]] = busy[wire[one]] = True
        busy[wire[circuit.code[node] != BOUNDARY]] = True
        busy[[wire for _, wires in circuit.readout for wire in wires]] = True
        idle = np.unique(wire[~busy[wire]])
        found.append((np.full(len(idle), _MOMENTS), _shared(self._z_ops, z_op, idle, 0 * idle)))
        moments = self._in_moments(*map(np.concatenate, zip(*found)))
        return cirq.Circuit.from_moments(*moments, *_readout(circuit))

    def _in_moments(self, moment: np.ndarray, ops: np.ndarray) -> list[cirq.Moment]:
        order = np.argsort(moment, kind="stable")
        bounds = [*np.flatnonzero(np.diff(moment[order], prepend=-1)).tolist(), len(order)]
        flat, moments = ops[order].tolist(), []
        for start, stop in zip(bounds, bounds[1:]):
            own = flat[start:stop]
            if (key := tuple(map(id, own))) not in self._moments:
                self._moments[key] = cirq.Moment.from_ops(*own)
            moments.append(self._moments[key])
        return moments

    def _nodes(
        self, circuit: BlockCircuit, moment: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        def play(a: int, b: int, code: int, item: int, parts: int) -> list[Any]:
            symbolic: Any = circuit.operations[item]
            angle = symbolic.half_turns * int(np.sign(parts)) if item else parts / _PARTS
            played = NATIVE_GATES[code].play(angle, circuit.wires[a].qubit, circuit.wires[b].qubit)  # type: ignore[arg-type]
            return [(k, op) for k, ops in enumerate(played) for op in ops]

        nodes = np.flatnonzero(circuit.code >= 0)
        first = circuit.first[nodes]
        parts = np.rint(circuit.angle[nodes] * (_PARTS / np.pi)).astype(np.int64)
        keys = (
            circuit.wire[first],
            circuit.wire[first + 1],
            circuit.code[nodes],
            circuit.operation[nodes],
            parts,
        )
        plays, which = _distinct(self._step_ops, play, *keys)
        sizes = np.array([len(ops) for ops in plays], int)
        flat = [entry for ops in plays for entry in ops]
        owner = np.repeat(np.arange(len(nodes)), sizes[which])
        shift = (np.cumsum(sizes) - sizes)[which] - (np.cumsum(sizes[which]) - sizes[which])
        entry = np.arange(len(owner)) + shift[owner]
        offsets = np.array([k for k, _ in flat], int)
        kept = np.flatnonzero(circuit.code == KEPT).tolist()
        kept_ops = [
            _placed(circuit, circuit.operations[circuit.operation[node]], circuit.node_wires[node])
            for node in kept
        ]
        return [
            (moment[nodes[owner]] + offsets[entry], _objects([op for _, op in flat])[entry]),
            (moment[kept], _objects(kept_ops)),
        ]


def _readout(circuit: BlockCircuit) -> list[cirq.Moment]:
    """Returns the terminal measurements: one moment, unless a key repeats."""
    moments: list[list[cirq.Operation]] = []
    repeats: collections.Counter[str] = collections.Counter()
    for kept, wires in circuit.readout:
        key = cirq.measurement_key_name(kept.op)
        if repeats[key] == len(moments):
            moments.append([])
        moments[repeats[key]].append(_placed(circuit, kept, wires))
        repeats[key] += 1
    return [cirq.Moment.from_ops(*ops) for ops in moments]


def _placed(circuit: BlockCircuit, kept: Any, wires: Sequence[int]) -> cirq.Operation:
    return kept.on(tuple(circuit.qubits[wire] for wire in wires))


def _objects(values: list[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))


def _distinct(
    cache: dict[tuple[int, ...], Any], make: Callable[..., Any], *columns: np.ndarray
) -> tuple[list[Any], np.ndarray]:
    """Returns `make` of each distinct row of whole numbers, and which of those each row is."""
    order = np.lexsort(columns)
    fresh = np.zeros(len(order), bool)
    fresh[:1] = True
    for column in columns:
        ordered = column[order]
        fresh[1:] |= ordered[1:] != ordered[:-1]
    which = np.empty_like(order)
    which[order] = np.cumsum(fresh) - 1
    made = []
    for row in zip(*(column[order[fresh]].tolist() for column in columns)):
        value = cache.get(row)
        if value is None:
            value = cache[row] = make(*row)
        made.append(value)
    return made, which


def _shared(
    cache: dict[tuple[int, ...], Any], make: Callable[..., Any], *columns: np.ndarray
) -> np.ndarray:
    made, which = _distinct(cache, make, *columns)
    return _objects(made)[which]
