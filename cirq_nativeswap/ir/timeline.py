"""When each operation of a native Cirq circuit runs.

Cirq's moments play no part. An operation starts as soon as its qubits are free and the results that
control it are known. Reports, noise models and pulse schedules all take their times from here.
"""

import math
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import SLOT_PULSES, Kind
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.ir.unrolling import flat_operations

ADDED = -1


class Timed(NamedTuple):
    """An operation on the timeline.

    A terminal measurement starts when all else has ended, and takes no time. A pulse named "slot"
    (its operation is `cirq.I`) is not in the circuit: it fills a physical gate to its fixed length.

    Attributes:
        op: The operation.
        kind: What it is to the hardware.
        name: Its name in a report, such as "x90", "z" or "cz".
        start_ns: When it starts.
        duration_ns: Its length.
        error: Its calibrated error, if it is a pulse or an entangler.
        pulse_depth: The most pulses on any dependency path that ends with it.
        place: The index of the operation that it came from, or `ADDED` if a pass put it in.
    """

    op: cirq.Operation
    kind: Kind
    name: str
    start_ns: float
    duration_ns: float
    error: float
    pulse_depth: int
    place: int = ADDED


def timeline(circuit: cirq.AbstractCircuit, device: NativeDevice) -> list[Timed]:
    """Starts every operation as soon as its qubits and the results it depends on are ready.

    The entries keep the circuit's order. Raises a ValueError if an operation is not native.
    """
    if not isinstance(device, NativeDevice):
        raise TypeError(f"device must be a cirq_nativeswap device. Got {type(device).__name__}.")
    return started(described(enumerate(flat_operations(circuit)), device), device)


def described(placed: Iterable[tuple[int, cirq.Operation]], device: NativeDevice) -> list[Timed]:
    """Returns entries, all at time 0, for the operations that act on qubits. Each has its place."""
    known: dict[Hashable, tuple[Kind, str, float, float]] = {}
    entries = []
    for place, op in placed:
        if not op.qubits:
            continue
        gate: Any = op.gate
        # The device is asked once for each object, and once for all Z rotations of a qubit.
        is_z = type(gate) is cirq.ZPowGate and type(gate.exponent) is float
        key = op.qubits if is_z and math.isfinite(gate.exponent) else id(op)
        if key not in known:
            known[key] = device._describe(op)
        kind, name, duration_ns, error = known[key]
        entries.append(Timed(op, kind, name, 0.0, duration_ns, error, 0, place))
    return entries


def started(entries: list[Timed], device: NativeDevice) -> list[Timed]:
    """Returns the timeline of some entries, whatever times they had."""
    return _started(_fill_slots(entries, device) if device.SLOTTED else entries, {})


def late_timeline(timed: list[Timed]) -> list[Timed]:
    """Returns a timeline of the same length, in which qubits stay in |0⟩ as long as they can.

    A qubit's first gate, and its first after each reset, starts as late as the end allows. All
    else still starts as soon as it can, so that no qubit is in use longer than it must be.
    """
    end = end_ns(timed)
    # The latest time at which each qubit or result may be ready.
    due: dict[Hashable, float] = {}
    latest = [0.0] * len(timed)
    for index in reversed(range(len(timed))):
        entry = timed[index]
        awaits, delays = _wires(entry.op, entry.kind)
        latest[index] = min(due.pop(wire, end) for wire in delays) - entry.duration_ns
        for wire in awaits:
            due[wire] = min(due.get(wire, end), latest[index])
    held: dict[int, float] = {}
    in_use: set[cirq.Qid] = set()
    for index, entry in enumerate(timed):
        if entry.kind is Kind.RESET and not entry.op.classical_controls:
            in_use.difference_update(entry.op.qubits)
        elif entry.kind in (Kind.PULSE, Kind.ENTANGLER) and not in_use.issuperset(entry.op.qubits):
            in_use.update(entry.op.qubits)
            held[index] = latest[index]
    return _started(timed, held)


def _wires(op: cirq.Operation, kind: Kind) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
    """Returns the qubits and results that an operation waits for, and those that wait for it."""
    if kind in (Kind.MEASURE, Kind.CHANNEL):
        return op.qubits, (*op.qubits, *cirq.measurement_key_objs(op))
    if isinstance(op, cirq.GateOperation):
        return op.qubits, op.qubits
    return (*op.qubits, *cirq.control_keys(op)), op.qubits


def _started(entries: list[Timed], held: dict[int, float]) -> list[Timed]:
    """Starts each entry as soon as it can, but none before its time in `held`."""
    terminal = terminal_measurements([entry.op for entry in entries])
    # When each qubit or result is ready, and the pulse depth there.
    ready: dict[Hashable, tuple[float, int]] = {}
    timed = []
    for index, (op, kind, name, _, duration_ns, error, _, place) in enumerate(entries):
        awaits, delays = _wires(op, kind)
        duration_ns = 0.0 if index in terminal else duration_ns
        start_ns, depth = held.get(index, 0.0), 0
        for wire in awaits:
            ready_ns, pulses = ready.get(wire, (0.0, 0))
            start_ns, depth = max(start_ns, ready_ns), max(depth, pulses)
        depth += kind is Kind.PULSE
        for wire in delays:
            ready[wire] = (start_ns + duration_ns, depth)
        timed.append(Timed(op, kind, name, start_ns, duration_ns, error, depth, place))
    end = end_ns(timed)
    for index in terminal:
        timed[index] = timed[index]._replace(start_ns=end)
    return timed


def end_ns(timed: list[Timed]) -> float:
    """Returns the time at which the last operation ends."""
    return max((entry.start_ns + entry.duration_ns for entry in timed), default=0.0)


def _fill_slots(entries: list[Timed], device: NativeDevice) -> list[Timed]:
    """Pads each run of one-qubit gates beside a slotted entangler to `SLOT_PULSES` pulses.

    Virtual Z cannot cross such an entangler, so the hardware plays the run as one physical gate.
    """
    filled: list[Timed] = []
    pulses: dict[cirq.Qid, int] = {}  # In the run that each qubit is in.
    after_slotted: set[cirq.Qid] = set()

    def pad(qubit: cirq.Qid) -> None:
        length_ns, error = device.qubits[qubit].pulse_ns, device.qubits[qubit].pulse_error
        padding = Timed(cirq.I(qubit), Kind.PULSE, "slot", 0.0, length_ns, error, 0)
        filled.extend([padding] * (SLOT_PULSES - pulses.get(qubit, 0)))

    for entry in entries:
        op, kind, is_slotted = entry.op, entry.kind, entry.name in device.SLOTTED
        if kind in (Kind.PULSE, Kind.VIRTUAL) and not op.classical_controls:
            pulses[op.qubits[0]] = pulses.get(op.qubits[0], 0) + (kind is Kind.PULSE)
        else:
            for qubit in op.qubits:
                if is_slotted or qubit in after_slotted:
                    pad(qubit)
                pulses[qubit] = 0
                (after_slotted.add if is_slotted else after_slotted.discard)(qubit)
        filled.append(entry)
    for qubit in sorted(after_slotted):
        pad(qubit)
    return filled
