"""Frame tracking: undoing the Z rotations that come with exchange-type gates.

An exchange-type gate (iSWAP, SWAP, bSWAP, √iSWAP or B) is constant in a frame that turns Δ slower
than one of its qubits does. Played from t_start to t_end, it acts on that qubit as

    Z(-Δ t_start), the ideal gate, Z(Δ t_end),        where Z(θ) = exp(-iθZ/2).

The rotations that undo this take no pulse of their own. Each qubit has a *frame*: the angle f of a
Z that is due but has not been played. At every moment

    ideal state = Z(f) on each qubit · played state,

and each operation of the ideal circuit keeps that true:

    Z(θ)                 Nothing is played, and f grows by θ.
    a pulse of phase φ   It is played with the phase φ - f.
    CZ                   The frames stay on their qubits.
    iSWAP, SWAP          The two frames change places.
    bSWAP                They change places and signs.
    √iSWAP, B            No frame can cross. The one-qubit gates on either side fill a *slot* of
                         three pulses, which can play any rotation: it plays Z(f) too, and f is 0.
    measurement, reset   Z no longer matters, so f is 0.

A √iSWAP or B that is a *bare drive* also needs a Y(±π/2) on the driven qubit before it, and the
inverse after it. The same two slots play those, next to the drive.

The method is from Wei et al., PRX Quantum 5, 020338 (2024), Eqs. 1 to 6 and Table III.
"""

import cmath
import collections
import logging
import math
from collections.abc import Set
from typing import NamedTuple, cast

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import ExchangeDevice, NativeDevice
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.exchange import STATIC_PHASES
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.ir.readout_tags import with_order_of
from cirq_nativeswap.ir.timeline import SLOT_PULSES, Timed, timeline

_log = logging.getLogger(__name__)

#: The tag of a tracked circuit.
TRACKED = "frames_tracked"

#: A Z by less than this, in radians, is what rounding leaves of no Z at all, and is not written.
_NEGLIGIBLE_ANGLE = 1e-12


def checked_device(device: NativeDevice) -> ExchangeDevice:
    """Returns the device, or says that it has no frames to track."""
    if not isinstance(device, ExchangeDevice):
        raise TypeError(f"Frame tracking needs an ExchangeDevice. Got {type(device).__name__}.")
    return device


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
    the one-qubit gates beside them become three pulses, whatever the angles. Those also play the
    Y±90 around a bare drive.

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
    timed = timeline(circuit, checked_device(device))
    _check_trackable(circuit, context)
    tracked = with_order_of(circuit, cirq.Circuit(played(timed, device))).with_tags(TRACKED)
    if context:
        context.logger.register_initial(circuit, "track_frames")
        context.logger.register_final(tracked, "track_frames")
    return tracked


def played(timed: list[Timed], device: ExchangeDevice) -> list[cirq.Operation]:
    """Returns the operations that the hardware must play for a timeline without symbols."""
    if any(entry.op.classical_controls for entry in timed):
        _log.debug("The circuit has classical control: making room for conditional Z rotations")
        timed = timeline(_with_conditional_rotations(timed), device)
    tracker = _FrameTracker(device)
    for entry in progress(timed, "Tracking frames"):
        tracker.add(entry)
    return tracker.finish()


def check_numeric(symbols: Set[str]) -> None:
    """Refuses a circuit that has these symbols, if it has any."""
    if symbols:
        raise ValueError(
            f"Frame tracking needs numbers. Got the symbols {sorted(symbols)}. "
            "Call cirq.resolve_parameters first."
        )


def _check_trackable(
    circuit: cirq.AbstractCircuit, context: cirq.TransformerContext | None
) -> None:
    if TRACKED in circuit.tags:
        raise ValueError("This circuit is tracked already. Change the ideal one and track that.")
    check_numeric(cirq.parameter_names(circuit))
    if context and (ignored := set(context.tags_to_ignore)):
        for op in circuit.all_operations():
            if ignored.intersection(op.tags):
                raise ValueError(
                    f"Frame tracking cannot leave an operation out. Got {op}, to ignore."
                )


def _with_conditional_rotations(timed: list[Timed]) -> cirq.Circuit:
    """Returns the circuit with a gate of its own for every Z that depends on a measurement.

    Frames are fixed before the run, so they cannot hold such a Z.

    1. After each conditional entangler, both qubits get a Z(0) under the same condition. The
       tracker adds the entangler's corrections to it.
    2. If a qubit meets an exchange-type gate before it is next measured or reset, a conditional
       Z(θ) on it is played as two X180, of phases 0 and θ/2.
    """
    exchanged_later: set[cirq.Qid] = set()

    def rotation(qubit: cirq.Qid, angle: float, like: cirq.Operation) -> list[cirq.Operation]:
        if qubit in exchanged_later:
            parts = [_pulse(qubit, 1, 0), _pulse(qubit, 1, angle / 2)]
        else:
            parts = [cirq.rz(angle).on(qubit)]
        return [part.with_classical_controls(*like.classical_controls) for part in parts]

    backwards: list[cirq.OP_TREE] = []
    for entry in reversed(timed):
        op, kind = entry.op, entry.kind
        if kind is Kind.VIRTUAL and op.classical_controls:
            backwards.append(rotation(op.qubits[0], _z_angle(op), like=op))
        elif kind is Kind.ENTANGLER and op.classical_controls:
            backwards.append([op, *(rotation(qubit, 0, like=op) for qubit in op.qubits)])
        elif entry.name != "slot":  # The timeline's padding is not part of the circuit.
            backwards.append(op)
        if kind is Kind.ENTANGLER and entry.name != "cz":
            exchanged_later.update(op.qubits)
        elif _erases_frames(entry):
            exchanged_later.difference_update(op.qubits)
    return cirq.Circuit(reversed(backwards))


def _erases_frames(entry: Timed) -> bool:
    return entry.kind in (Kind.MEASURE, Kind.RESET) and not entry.op.classical_controls


class _PairAngles(NamedTuple):
    """The angle of a Z, in radians, on each qubit of a pair."""

    driven: float
    idle: float


class _Corrections(NamedTuple):
    """The Z rotations that, put around an entangler as it is played, make it the ideal gate."""

    before: _PairAngles
    after: _PairAngles


def _corrections(entry: Timed, device: ExchangeDevice) -> _Corrections:
    """Returns Z(Δ t_start) before and Z(-Δ t_end) after, each plus its calibrated static phase."""
    pair = device._driven_first(*entry.op.qubits)
    detunings = [math.tau * ghz for ghz in _detunings_ghz(entry.name, pair, device)]
    angles = {
        "before": [delta * entry.start_ns for delta in detunings],
        "after": [-delta * (entry.start_ns + entry.duration_ns) for delta in detunings],
    }
    drive = device.pairs[pair][entry.name].drive
    for key, (when, side) in STATIC_PHASES[entry.name].items():
        angles[when][side] += drive.get(key, 0.0)
    return _Corrections(_PairAngles(*angles["before"]), _PairAngles(*angles["after"]))


def _detunings_ghz(entangler: str, pair: Pair, device: ExchangeDevice) -> tuple[float, float]:
    """Returns Δ/2π, a qubit's frequency less that of the gate's frame, for (driven, idle)."""
    if entangler == "cz":
        return 0.0, 0.0
    if entangler == "bswap":
        return -device._bswap_shift_ghz(pair), 0.0
    driven, idle = map(device._frequency_ghz, pair)
    return (0.0, idle - driven) if entangler == "b" else (driven - idle, 0.0)


def _carried_through(entangler: str, frames: _PairAngles) -> _PairAngles:
    """Returns the Z rotations after CZ, iSWAP, SWAP or bSWAP that equal `frames` before it."""
    if entangler == "cz":
        return frames
    sign = -1 if entangler == "bswap" else 1
    return _PairAngles(driven=sign * frames.idle, idle=sign * frames.driven)


def _z_angle(op: cirq.Operation) -> float:
    return math.pi * float(cast(cirq.ZPowGate, bare(op).gate).exponent)


def _pulse(qubit: cirq.Qid, half_turns: float, phase: float) -> cirq.Operation:
    """Returns a rotation about the axis `X cos(phase) + Y sin(phase)`."""
    return cirq.PhasedXPowGate(exponent=half_turns, phase_exponent=phase / math.pi).on(qubit)


def _virtual_z(qubit: cirq.Qid, angle: float) -> list[cirq.Operation]:
    """Returns Z(angle), or nothing if that is a whole number of turns."""
    angle = math.remainder(angle, math.tau)
    if abs(angle) <= _NEGLIGIBLE_ANGLE:
        return []
    return [cirq.ZPowGate(exponent=angle / math.pi).on(qubit)]


def _z_matrix(angle: float) -> np.ndarray:
    """Returns Z(angle), up to global phase."""
    return np.diag([1, cmath.exp(1j * angle)])


def _slot_pulses(qubit: cirq.Qid, unitary: np.ndarray) -> list[cirq.Operation]:
    """Returns X90, X180 and X90, with phases a, b and c that make them a given one-qubit gate.

    The three equal Z(-a), Y(θ), Z(c), in that order, with θ = a + c - 2b. With its determinant made
    1, the first column of that gate is (exp(i(a - c)/2) cos(θ/2), exp(i(a + c)/2) sin(θ/2)).
    """
    cosine, sine = unitary[:, 0] / cmath.sqrt(np.linalg.det(unitary))
    theta = 2 * math.atan2(abs(sine), abs(cosine))
    a, c = cmath.phase(sine) + cmath.phase(cosine), cmath.phase(sine) - cmath.phase(cosine)
    b = (a + c - theta) / 2
    return [_pulse(qubit, 0.5, a), _pulse(qubit, 1, b), _pulse(qubit, 0.5, c)]


class _FrameTracker:
    """Takes the ideal operations in order, and collects the ones to play. See the module's rules.

    One-qubit gates are held back until their qubit's next other operation, since only then is it
    known whether they must fill a slot.
    """

    def __init__(self, device: ExchangeDevice) -> None:
        self._device = device
        self._played: list[cirq.Operation] = []
        self._frames: dict[cirq.Qid, float] = collections.defaultdict(float)
        #: The unconditional one-qubit gates that are held back on each qubit.
        self._gaps: dict[cirq.Qid, list[Timed]] = collections.defaultdict(list)
        #: The Z that is due beyond the frame if the conditional entangler just before was played.
        #: The conditional rotation that follows that entangler takes it.
        self._due_if_played: dict[cirq.Qid, float] = {}
        #: From a bare drive to the next slot, the rotation R that its driven qubit is still owed:
        #: ideal state = Z(f) · R · played state.
        self._owed: dict[cirq.Qid, np.ndarray] = {}

    def add(self, entry: Timed) -> None:
        """Takes the next operation of the timeline."""
        op = entry.op
        if entry.kind in (Kind.PULSE, Kind.VIRTUAL) and not op.classical_controls:
            self._gaps[op.qubits[0]].append(entry)
            return
        if entry.kind is Kind.ENTANGLER:
            self._play_entangler(entry)
            return
        for qubit in op.qubits:
            self._play_gap(qubit)
        if entry.kind in (Kind.PULSE, Kind.VIRTUAL):
            self._play_conditional(entry)
        elif entry.kind is Kind.CHANNEL:  # Noise is given in the ideal circuit's axes.
            self._played += [z for q in op.qubits for z in _virtual_z(q, self._frames[q])]
            self._played.append(op)
            self._played += [z for q in op.qubits for z in _virtual_z(q, -self._frames[q])]
        else:
            self._played.append(op)
        if _erases_frames(entry):
            self._frames.update(dict.fromkeys(op.qubits, 0.0))

    def finish(self) -> list[cirq.Operation]:
        """Returns all that is to be played. What is left of each frame comes last, as a Z."""
        for qubit in sorted({*self._gaps, *self._frames}):
            self._play_gap(qubit)
            self._played += _virtual_z(qubit, self._frames[qubit])
        return self._played

    def _play_pulse(self, entry: Timed, phase_shift: float = 0.0) -> None:
        """Plays an X90 or X180 in its qubit's frame, with its tags and conditions."""
        op, [qubit] = entry.op, entry.op.qubits
        phase = math.pi * float(getattr(bare(op).gate, "phase_exponent", 0)) - self._frames[qubit]
        pulse = _pulse(qubit, 0.5 if entry.name == "x90" else 1, phase + phase_shift)
        if not isinstance(op, cirq.GateOperation):
            pulse = pulse.with_classical_controls(*op.classical_controls).with_tags(*op.tags)
        self._played.append(pulse)

    def _play_conditional(self, entry: Timed) -> None:
        """Plays a one-qubit gate that depends on a measurement."""
        op, [qubit] = entry.op, entry.op.qubits
        due = self._due_if_played.pop(qubit, 0.0)
        if entry.kind is Kind.PULSE:
            # Two X180 of phases a and b make Z(2b - 2a). If a Z is due, this is the first of them.
            self._play_pulse(entry, phase_shift=-due / 2)
        else:
            # Kept even at angle 0: waiting for its condition is part of the timeline.
            rotation = cirq.rz(_z_angle(op) + due).on(qubit)
            self._played.append(rotation.with_classical_controls(*op.classical_controls))

    def _play_gap(self, qubit: cirq.Qid, physical: np.ndarray | None = None) -> None:
        """Plays the one-qubit gates that are held back on a qubit.

        They end in a slot if the timeline padded them to one, if they follow a bare drive, or if
        `physical` is given: a rotation that must really be played after them. The slot takes the
        place of their last three pulses, so that the timeline stays as it is.
        """
        gap = self._gaps.pop(qubit, [])
        owed = self._owed.pop(qubit, None)
        is_padded = any(entry.name == "slot" for entry in gap)
        has_slot = is_padded or physical is not None or owed is not None
        pulses_left = sum(entry.kind is Kind.PULSE for entry in gap)
        in_slot: list[cirq.Operation] = []
        for entry in gap:
            if has_slot and pulses_left <= SLOT_PULSES:
                in_slot.append(entry.op)
            elif entry.kind is Kind.VIRTUAL:
                self._frames[qubit] += _z_angle(entry.op)
            else:
                self._play_pulse(entry)
                pulses_left -= 1
                if owed is not None:  # The pulse has gone ahead of it.
                    pulse = cirq.unitary(self._played[-1])
                    owed = pulse @ owed @ pulse.conj().T
        if has_slot:
            gates = (cirq.unitary(op.gate) for op in in_slot)
            unitary = np.eye(2)
            for rotation in (owed, _z_matrix(self._frames[qubit]), *gates, physical):
                unitary = unitary if rotation is None else rotation @ unitary
            self._played += _slot_pulses(qubit, unitary)
            self._frames[qubit] = 0.0

    def _play_entangler(self, entry: Timed) -> None:
        """Plays an entangler, and takes its corrections into the frames."""
        pair = self._device._driven_first(*entry.op.qubits)
        before, after = _corrections(entry, self._device)
        if entry.name in self._device.SLOTTED:
            y_angle = self._device._y_before_drive(entry.name, pair)
            y = cirq.unitary(cirq.ry(y_angle))
            self._play_gap(pair[0], physical=y @ _z_matrix(before.driven))
            self._play_gap(pair[1], physical=_z_matrix(before.idle))
            # The slots play all that even if the entangler's condition fails.
            self._frames.update({qubit: -angle for qubit, angle in zip(pair, before)})
            if y_angle:
                self._owed[pair[0]] = y.conj().T
            carried = _PairAngles(0.0, 0.0)
        else:
            for qubit in pair:
                self._play_gap(qubit)
            due = _PairAngles(*(self._frames[qubit] + angle for qubit, angle in zip(pair, before)))
            carried = _carried_through(entry.name, due)
        self._played.append(entry.op)
        for qubit, frame, correction in zip(pair, carried, after):
            if entry.op.classical_controls:
                self._due_if_played[qubit] = frame + correction - self._frames[qubit]
            else:
                self._frames[qubit] = math.remainder(frame + correction, math.tau)
