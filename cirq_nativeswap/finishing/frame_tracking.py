"""Frame tracking for exchange-type gates.

The method is from Wei et al., PRX Quantum 5, 020338 (2024), Eqs. 1 to 6 and Table III.
"""

import cmath
import collections
import math
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import ExchangeDevice
from cirq_nativeswap.devices.exchange import STATIC_PHASES
from cirq_nativeswap.devices.operations import Kind, bare, has_exponent
from cirq_nativeswap.ir.timeline import SLOT_PULSES, Timed, timeline

#: The tag of a tracked circuit.
TRACKED = "frames_tracked"

_ATOL = 1e-12


def track_frames(
    circuit: cirq.AbstractCircuit,
    device: ExchangeDevice,
    *,
    context: cirq.TransformerContext | None = None,
) -> cirq.Circuit:
    """Returns what the hardware must play so that it performs a native circuit.

    An exchange-type gate comes with Z rotations that depend on when it runs. This undoes them, and
    the calibrated static phases. Every Z is carried through iSWAP, SWAP, bSWAP and CZ to the end of
    the circuit, and sets the phases of the pulses that it passes. No Z can cross √iSWAP or B, so
    the one-qubit gates beside them become three pulses, whatever the angles.

    The result has the same timeline as the input and is right for that timeline only, so track
    last. Run it on hardware or through `driven_circuit`, not on an ideal simulator. Only classical
    control can lengthen it: a Z that depends on a measurement cannot be carried through an
    exchange-type gate, so before one it is played as two X180.

    Args:
        circuit: A circuit native to the device, without symbols. Sub-circuits are unrolled.
        device: The device, with frequencies.
        context: Cirq's transformer options. No operation may have a tag to ignore.

    Raises:
        ValueError: The circuit is not native, has symbols or is tracked already.

    >>> from cirq_nativeswap import report
    >>> device = ExchangeDevice.line(2)
    >>> a, b = device.qubits
    >>> ideal = cirq.Circuit(cirq.X(a) ** 0.5, cirq.ISWAP(a, b), cirq.X(b) ** 0.5)
    >>> report(track_frames(ideal, device), device).duration_ns
    526.0
    """
    if not isinstance(device, ExchangeDevice):
        raise TypeError(f"Frame tracking needs an ExchangeDevice. Got {type(device).__name__}.")
    timed = timeline(circuit, device)
    if TRACKED in circuit.tags:
        raise ValueError("This circuit is tracked already. Change the ideal one and track that.")
    if symbols := cirq.parameter_names(circuit):
        raise ValueError(
            f"Frame tracking needs numbers. Got the symbols {sorted(symbols)}. "
            "Call cirq.resolve_parameters first."
        )
    ignored = set(context.tags_to_ignore) if context else set()
    for op in circuit.all_operations() if ignored else ():
        if ignored.intersection(op.tags):
            raise ValueError(f"Frame tracking cannot leave an operation out. Got {op}, to ignore.")
    if any(entry.op.classical_controls for entry in timed):
        timed = timeline(_with_conditional_rotations(timed), device)
    tracker = _Tracker(device)
    for entry in progress(timed, "Tracking frames"):
        tracker.add(entry)
    tracked = cirq.Circuit(tracker.finish(), tags=(*circuit.tags, TRACKED))
    if context:
        context.logger.register_initial(circuit, "track_frames")
        context.logger.register_final(tracked, "track_frames")
    return tracked


def _with_conditional_rotations(timed: list[Timed]) -> cirq.Circuit:
    """Makes room for every Z that depends on a measurement.

    Each conditional entangler is followed by conditional Z(0), which will take its corrections.
    Each conditional Z becomes two X180 if the qubit still has an exchange-type gate to come.
    """
    exchanged_later: set[cirq.Qid] = set()

    def rotation(qubit: cirq.Qid, angle: float, source: cirq.Operation) -> list[cirq.Operation]:
        physical = [_pulse(qubit, 1, 0), _pulse(qubit, 1, angle / 2)]
        parts = physical if qubit in exchanged_later else [cirq.rz(angle).on(qubit)]
        return [part.with_classical_controls(*source.classical_controls) for part in parts]

    backwards: list[Any] = []
    for op, kind, name, *_ in reversed(timed):
        if kind is Kind.VIRTUAL and op.classical_controls:
            backwards.append(rotation(op.qubits[0], _z_angle(op), op))
        elif kind is Kind.ENTANGLER and op.classical_controls:
            backwards.append([op, *(rotation(qubit, 0, op) for qubit in op.qubits)])
        elif name != "slot":
            backwards.append(op)
        if kind is Kind.ENTANGLER and name != "cz":
            exchanged_later.update(op.qubits)
        elif kind in (Kind.MEASURE, Kind.RESET) and not op.classical_controls:
            exchanged_later.difference_update(op.qubits)
    return cirq.Circuit(reversed(backwards))


def _z_angle(op: cirq.Operation) -> float:
    gate: Any = bare(op).gate
    return math.pi * float(gate.exponent)


def _corrections(entry: Timed, device: ExchangeDevice) -> dict[str, list[float]]:
    """Returns the Z angles, "before" and "after" on (driven, idle), that make the gate ideal."""
    driven, idle = pair = device._driven_first(*entry.op.qubits)
    angles = {"before": [0.0, 0.0], "after": [0.0, 0.0]}
    if entry.name != "cz":
        if entry.name == "bswap":
            side, ghz = 0, -device._bswap_shift_ghz(pair)
        else:
            detuning = device._frequency_ghz(driven) - device._frequency_ghz(idle)
            side, ghz = (1, -detuning) if entry.name == "b" else (0, detuning)
        angles["before"][side] = math.tau * ghz * entry.start_ns
        angles["after"][side] = -math.tau * ghz * (entry.start_ns + entry.duration_ns)
    drive = device.pairs[pair][entry.name].drive
    for key, (when, side) in STATIC_PHASES[entry.name].items():
        angles[when][side] += drive.get(key, 0.0)
    return angles


def _pulse(qubit: cirq.Qid, exponent: float, phase: float) -> cirq.Operation:
    return cirq.PhasedXPowGate(exponent=exponent, phase_exponent=phase / math.pi).on(qubit)


def _z(qubit: cirq.Qid, angle: float) -> list[cirq.Operation]:
    angle = math.remainder(angle, math.tau)
    return [cirq.ZPowGate(exponent=angle / math.pi).on(qubit)] if abs(angle) > _ATOL else []


def _three_pulses(qubit: cirq.Qid, matrix: np.ndarray) -> list[cirq.Operation]:
    """X90, X180 and X90 with phases a, b and c make Z(-a), Y(a + c - 2b), Z(c), in that order."""
    cosine, sine = matrix[:, 0] / cmath.sqrt(np.linalg.det(matrix))
    polar = 2 * math.atan2(abs(sine), abs(cosine))
    first, last = cmath.phase(sine) + cmath.phase(cosine), cmath.phase(sine) - cmath.phase(cosine)
    middle = (first + last - polar) / 2
    return [_pulse(qubit, 0.5, first), _pulse(qubit, 1, middle), _pulse(qubit, 0.5, last)]


class _Tracker:
    """Walks a timeline. The ideal state is the played state, then `Z(owed)` on each qubit."""

    def __init__(self, device: ExchangeDevice) -> None:
        self._device = device
        self._played: list[cirq.Operation] = []
        self._owed: dict[cirq.Qid, float] = collections.defaultdict(float)
        #: The one-qubit gates since each qubit's last other operation.
        self._runs: dict[cirq.Qid, list[Timed]] = collections.defaultdict(list)
        #: What is owed besides if the conditional entangler just before was played.
        self._owed_if_played: dict[cirq.Qid, float] = {}

    def add(self, entry: Timed) -> None:
        op = entry.op
        if entry.kind in (Kind.PULSE, Kind.VIRTUAL) and not op.classical_controls:
            self._runs[op.qubits[0]].append(entry)
            return
        if entry.kind is Kind.ENTANGLER:
            self._entangle(entry)
            return
        for qubit in op.qubits:
            self._close_run(qubit)
        if entry.kind is Kind.PULSE:
            self._played.append(self._phased(op, self._owed_if_played.pop(op.qubits[0], 0.0) / 2))
        elif entry.kind is Kind.VIRTUAL:
            angle = _z_angle(op) + self._owed_if_played.pop(op.qubits[0], 0.0)
            # Kept even at angle 0: waiting for its condition is part of the timeline.
            rotation = cirq.rz(angle).on(op.qubits[0])
            self._played.append(rotation.with_classical_controls(*op.classical_controls))
        elif entry.kind is Kind.CHANNEL:
            self._played += [z for q in op.qubits for z in _z(q, self._owed[q])]
            self._played.append(op)
            self._played += [z for q in op.qubits for z in _z(q, -self._owed[q])]
        else:
            self._played.append(op)
        if entry.kind in (Kind.MEASURE, Kind.RESET) and not op.classical_controls:
            self._owed.update(dict.fromkeys(op.qubits, 0.0))

    def finish(self) -> list[cirq.Operation]:
        for qubit in sorted({*self._runs, *self._owed}):
            self._close_run(qubit)
            self._played += _z(qubit, self._owed[qubit])
        return self._played

    def _phased(self, op: cirq.Operation, lag: float = 0.0) -> cirq.Operation:
        gate: Any = bare(op).gate
        phase = math.pi * float(getattr(gate, "phase_exponent", 0)) - self._owed[op.qubits[0]]
        pulse = _pulse(op.qubits[0], 0.5 if has_exponent(gate, 0.5) else 1, phase - lag)
        if isinstance(op, cirq.GateOperation):
            return pulse
        return pulse.with_classical_controls(*op.classical_controls).with_tags(*op.tags)

    def _close_run(self, qubit: cirq.Qid, physical_z: float | None = None) -> None:
        """Plays a qubit's run. With `physical_z` it ends in that rotation, and nothing is owed."""
        run = self._runs.pop(qubit, [])
        physical = physical_z is not None or any(entry.name == "slot" for entry in run)
        left = sum(entry.kind is Kind.PULSE for entry in run)
        merged: list[cirq.Operation] = []
        for entry in run:
            if physical and left <= SLOT_PULSES:
                merged.append(entry.op)
            elif entry.kind is Kind.VIRTUAL:
                self._owed[qubit] += _z_angle(entry.op)
            else:
                self._played.append(self._phased(entry.op))
                left -= 1
        if physical:
            matrix = np.diag([1, cmath.exp(1j * self._owed[qubit])])
            for op in merged:
                matrix = cirq.unitary(op.gate) @ matrix
            matrix[1] *= cmath.exp(1j * (physical_z or 0.0))
            self._played += _three_pulses(qubit, matrix)
            self._owed[qubit] = 0.0

    def _entangle(self, entry: Timed) -> None:
        pair = self._device._driven_first(*entry.op.qubits)
        angles = _corrections(entry, self._device)
        slotted = entry.name in self._device.SLOTTED
        for qubit, angle in zip(pair, angles["before"]):
            self._close_run(qubit, angle if slotted else None)
        self._played.append(entry.op)
        carried = [0.0 if slotted else self._owed[q] + z for q, z in zip(pair, angles["before"])]
        if entry.name in ("iswap", "swap"):
            carried = [carried[1], carried[0]]
        elif entry.name == "bswap":
            carried = [-carried[1], -carried[0]]
        for qubit, old, before, after in zip(pair, carried, angles["before"], angles["after"]):
            if entry.op.classical_controls:
                self._owed[qubit] -= before if slotted else 0.0
                self._owed_if_played[qubit] = old + after - self._owed[qubit]
            else:
                self._owed[qubit] = math.remainder(old + after, math.tau)
