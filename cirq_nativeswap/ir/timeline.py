"""When each operation of a native circuit runs."""

from typing import Any, NamedTuple

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import SLOT_PULSES, Kind
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.ir.unrolling import flat_operations

_Row = tuple[cirq.Operation, Kind, str, float, float]


class Timed(NamedTuple):
    """An operation on the timeline.

    A terminal measurement starts when all else has ended, and takes no time. A pulse named "slot"
    (its operation is `cirq.I`) is not in the circuit: it fills a physical gate to its fixed length.
    """

    op: cirq.Operation
    kind: Kind
    name: str
    start_ns: float
    duration_ns: float
    error: float
    #: The most pulses on any dependency path that ends with this operation.
    pulse_depth: int


def timeline(circuit: cirq.AbstractCircuit, device: NativeDevice) -> list[Timed]:
    """Starts every operation as soon as its qubits and the results it depends on are ready.

    The entries keep the circuit's order. Raises a ValueError if an operation is not native.
    """
    if not isinstance(device, NativeDevice):
        raise TypeError(f"device must be a cirq_nativeswap device. Got {type(device).__name__}.")
    known: dict[int, _Row] = {}
    rows = []
    for op in flat_operations(circuit):
        if op.qubits:
            if id(op) not in known:
                known[id(op)] = (op, *device._describe(op))
            rows.append(known[id(op)])
    if device.SLOTTED:
        rows = _fill_slots(rows, device)

    terminal = terminal_measurements([row[0] for row in rows])
    ready: dict[Any, tuple[float, int]] = {}
    timed = []
    for index, (op, kind, name, duration, error) in enumerate(rows):
        reads = writes = op.qubits
        if kind in (Kind.MEASURE, Kind.CHANNEL):
            writes = (*op.qubits, *cirq.measurement_key_objs(op))  # type: ignore[arg-type]
            duration = 0.0 if index in terminal else duration
        elif not isinstance(op, cirq.GateOperation):
            reads = (*op.qubits, *cirq.control_keys(op))  # type: ignore[arg-type]
        start, depth = 0.0, 0
        for wire in reads:
            time, pulses = ready.get(wire, (0.0, 0))
            start, depth = max(start, time), max(depth, pulses)
        depth += kind is Kind.PULSE
        for wire in writes:
            ready[wire] = (start + duration, depth)
        timed.append(Timed(op, kind, name, start, duration, error, depth))
    end = end_ns(timed)
    for index in terminal:
        timed[index] = timed[index]._replace(start_ns=end)
    return timed


def end_ns(timed: list[Timed]) -> float:
    """Returns the time at which the last operation ends."""
    return max((entry.start_ns + entry.duration_ns for entry in timed), default=0.0)


def _fill_slots(rows: list[_Row], device: NativeDevice) -> list[_Row]:
    """Pads each run of one-qubit gates beside a slotted entangler to its fixed length."""
    filled: list[_Row] = []
    pulses: dict[cirq.Qid, int] = {}
    after_slotted: set[cirq.Qid] = set()

    def pad(qubit: cirq.Qid) -> None:
        own = device.qubits[qubit]
        row = (cirq.I(qubit), Kind.PULSE, "slot", own.pulse_ns, own.pulse_error)
        filled.extend([row] * (SLOT_PULSES - pulses.get(qubit, 0)))

    for row in rows:
        op, kind, name = row[:3]
        if kind in (Kind.PULSE, Kind.VIRTUAL) and not op.classical_controls:
            pulses[op.qubits[0]] = pulses.get(op.qubits[0], 0) + (kind is Kind.PULSE)
        else:
            for qubit in op.qubits:
                if name in device.SLOTTED or qubit in after_slotted:
                    pad(qubit)
                pulses[qubit] = 0
                (after_slotted.add if name in device.SLOTTED else after_slotted.discard)(qubit)
        filled.append(row)
    for qubit in sorted(after_slotted):
        pad(qubit)
    return filled
