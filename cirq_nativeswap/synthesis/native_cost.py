"""The `Cost` of a `BlockCircuit` of native gates: what `report` would say, without emitting it.

The device is asked about each distinct gate once, and the rest is arithmetic on the ports.
"""

import dataclasses
import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from cirq_nativeswap.devices import NativeDevice, QubitCalibration
from cirq_nativeswap.devices.operations import EXPONENT_ATOL, SLOT_PULSES, Kind
from cirq_nativeswap.ir.circuit import KEPT, BlockCircuit
from cirq_nativeswap.ir.cost import Busy, Cost, idle_loss, loss_of, readout_loss
from cirq_nativeswap.ir.native_gates import NATIVE_GATES, is_phase
from cirq_nativeswap.ir.parallel_errors import with_parallel_errors
from cirq_nativeswap.ir.timeline import Timed
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.rows import distinct_rows

#: Takes a pair of a circuit's qubits to those of the device whose calibration stands for them.
Locate = Callable[..., tuple[cirq.Qid, ...]]

#: Stands for any symbolic angle.
_SYMBOL = sympy.Symbol("t")
#: Every fixed gate has an angle that is a multiple of this, in half turns: that of CT.
_FIXED_ANGLES = 1 / 8


class _Played(NamedTuple):
    """What a node plays: its operations, timed from its start, and the loss of idling in it."""

    ops: list[Timed]
    idle_loss: float = 0.0

    def number_of(self, kind: Kind) -> int:
        return sum(entry.kind is kind for entry in self.ops)


def native_cost(
    native: BlockCircuit, qubits: list[QubitCalibration], device: NativeDevice, locate: Locate
) -> Cost:
    """Returns the cost. What is kept but not native, such as a whole sub-circuit, costs nothing."""
    circuit, pulses = _without_symbolic_phases(native)
    nodes, played, played_by = _played(circuit, device, locate)
    if device.SLOTTED:
        has_slots = [any(entry.name in device.SLOTTED for entry in gate.ops) for gate in played]
        slotted = np.isin(circuit.node, nodes[np.array(has_slots, bool)[played_by]])
        is_slot = (slotted | slotted[circuit.previous]) & (circuit.pulse_ns > 0)
        pulses = np.maximum(pulses, SLOT_PULSES * is_slot)
    gap_ns = pulses * circuit.pulse_ns
    ends = np.array(circuit.timing(gap_ns, circuit.duration_ns).ends)
    starts = ends - circuit.duration_ns

    repeats = np.bincount(played_by, minlength=len(played))
    entanglers, inner_pulses, measurements = (
        np.array([gate.number_of(kind) for gate in played], int)
        for kind in (Kind.ENTANGLER, Kind.PULSE, Kind.MEASURE)
    )
    if device._has_parallel_factors:
        timed = [
            entry._replace(start_ns=start_ns + entry.start_ns)
            for start_ns, index in zip(starts[nodes].tolist(), played_by.tolist())
            for entry in played[index].ops
        ]
        loss = loss_of([entry.error for entry in with_parallel_errors(timed, device)]).sum()
    else:
        errors = [entry.error for gate in played for entry in gate.ops]
        loss = loss_of(errors) @ np.repeat(repeats, [len(gate.ops) for gate in played])
    loss += np.dot([gate.idle_loss for gate in played], repeats)

    pulsed = np.flatnonzero(pulses)
    loss += loss_of([qubit.pulse_error for qubit in qubits])[circuit.wire[pulsed]] @ pulses[pulsed]

    measured = [wire for _, wires in circuit.readout for wire in wires]
    for node in nodes[measurements[played_by] > 0].tolist():
        measured += circuit.node_wires[node]
    loss += readout_loss(qubits[wire] for wire in measured)

    # At each port a qubit may be busy twice: with the pulses of the gap, and then with the node.
    is_gate = np.zeros(len(ends), bool)
    is_gate[nodes] = (entanglers + inner_pulses)[played_by] > 0
    is_busy = np.column_stack([pulses > 0, is_gate[circuit.node] & (circuit.pulse_ns > 0)])
    gap_starts = ends[circuit.awaited]
    busy = Busy(
        circuit.wire[np.nonzero(is_busy)[0]],
        np.column_stack([gap_starts, starts[circuit.node]])[is_busy],
        np.column_stack([gap_starts + gap_ns, ends[circuit.node]])[is_busy],
    )
    return Cost(
        loss=float(loss) + idle_loss(qubits, busy, ends.max()),
        entanglers=int(entanglers @ repeats),
        duration_ns=round(float(ends.max()), 6),
        pulses=int(pulses.sum() + inner_pulses @ repeats),
    )


def _without_symbolic_phases(native: BlockCircuit) -> tuple[BlockCircuit, np.ndarray]:
    """Returns a circuit less the ports of its symbolic Z, and the pulses before each port left.

    Such a Z takes no time and holds no qubit up, so the gaps on its two sides are played as one.
    """
    pulses = su2.pulse_count(su2.polar(native.gap), native.available_pulses) * (native.pulse_ns > 0)
    stays = ~is_phase(native.code)[native.node]
    if stays.all():
        return native, pulses
    order = native.along_wires
    pulses[order[stays[order]]] = np.diff(np.cumsum(pulses[order])[stays[order]], prepend=0)
    ports = {name: getattr(native, name)[stays] for name in ("wire", "node", "gap")}
    return dataclasses.replace(native, **ports), pulses[stays]


def _played(
    circuit: BlockCircuit, device: NativeDevice, locate: Locate
) -> tuple[np.ndarray, list[_Played], np.ndarray]:
    """Returns the nodes that play anything, the distinct things played, and which each plays."""
    gates = np.flatnonzero((circuit.code >= 0) & ~is_phase(circuit.code))
    first, half_turns = circuit.first[gates], np.round(circuit.angle[gates] / np.pi, 12)
    # The error of a tunable gate depends on its angle only through its length.
    fixed = np.rint(half_turns / _FIXED_ANGLES)
    is_fixed = np.abs(half_turns - fixed * _FIXED_ANGLES) < EXPONENT_ATOL / 2
    is_symbolic = circuit.operation[gates] > 0
    columns = (
        circuit.wire[first],
        circuit.wire[first + 1],
        circuit.code[gates],
        circuit.duration_ns[gates],
        np.where(is_fixed, fixed, np.inf),
        is_symbolic,
    )
    examples, played_by = distinct_rows(np.column_stack(columns))
    played = []
    known: dict[Hashable, _Played] = {}
    for k in examples.tolist():
        pair = locate(*(circuit.qubits[wires[k]] for wires in columns[:2]))
        angle = _SYMBOL if is_symbolic[k] else float(half_turns[k])
        native = NATIVE_GATES[circuit.code[gates[k]]]
        if (key := (_kind_of(pair, device), native, angle)) not in known:
            ops = [op for moment in native.play(angle, *pair) for op in moment]
            known[key] = _in_turn(ops, pair, device)
        played.append(known[key])

    kept = np.flatnonzero(circuit.code == KEPT)
    for node in kept.tolist():
        operation: Any = circuit.operations[circuit.operation[node]]
        op = operation.on(tuple(circuit.qubits[wire] for wire in circuit.node_wires[node]))
        try:
            played.append(_in_turn([op], (), device))
        except ValueError:
            played.append(_Played([]))
    nodes = np.concatenate([gates, kept])
    played_by = np.concatenate([played_by, len(examples) + np.arange(len(kept))])
    order = np.argsort(nodes)
    return nodes[order], played, played_by[order]


def _kind_of(pair: Any, device: NativeDevice) -> Hashable:
    """Returns what pairs have in common if a gate costs the same on them."""
    if device._has_parallel_factors:
        return pair
    qubits = tuple(device.qubits[qubit] for qubit in pair)
    return pair in device.pairs, device._playable[pair], qubits


def _in_turn(
    ops: list[cirq.Operation], qubits: tuple[cirq.Qid, ...], device: NativeDevice
) -> _Played:
    """Returns operations that are played one after another, while the other `qubits` idle."""
    timed, start_ns, loss = [], 0.0, 0.0
    for op in ops:
        kind, name, duration_ns, error = device._describe(op)
        timed.append(Timed(op, kind, name, start_ns, duration_ns, error, 0))
        start_ns += duration_ns
        for qubit in qubits:
            if qubit not in op.qubits:
                loss -= math.log(device.qubits[qubit].idle_fidelity(duration_ns))
    return _Played(timed, loss)
