"""The pulses that a cross-resonance chip plays for a native circuit."""

import collections
import dataclasses
import math
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import CRDevice
from cirq_nativeswap.devices.cr_pulse import CALIBRATED_ANGLE, FLANK_SIGMAS
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.ir.timeline import Timed, end_ns, timeline

MAX_SAMPLES = 10**8


@dataclasses.dataclass(frozen=True, kw_only=True)
class Pulse:
    """One pulse: a flat top, which may have no width, between Gaussian flanks cut off at 2σ.

    Attributes:
        channel: "d3" drives qubit 3 at its own frequency, and "u3_5" at that of qubit 5.
        name: "x90", "x180", "cr", or "rotary" for the tone on the target during "cr".
        start_ns: When it starts.
        duration_ns: Its length.
        shape: "gaussian" or "gaussian_square".
        sigma_ns: The σ of its flanks.
        amplitude: Its signed height.
        relative: Whether the calibration lacks its amplitude. Then 1 stands for the calibrated
            X180, π/4 half-pulse or rotary tone.
        phase: Its phase φ in radians: it turns about `X cos φ + Y sin φ`.
    """

    channel: str
    name: str
    start_ns: float
    duration_ns: float
    shape: str
    sigma_ns: float
    amplitude: float
    relative: bool
    phase: float

    @property
    def width_ns(self) -> float:
        """The length of the flat top."""
        return max(0.0, self.duration_ns - 2 * FLANK_SIGMAS * self.sigma_ns)

    def samples(self, dt_ns: float) -> np.ndarray:
        """Returns the complex envelope at the middle of each step of `dt_ns`."""
        count = round(self.duration_ns / real_number("dt_ns", dt_ns, 1e-6))
        count = whole_number("The number of samples", count, 1, MAX_SAMPLES)
        times = (np.arange(count) - (count - 1) / 2) * dt_ns + self.duration_ns / 2
        return self.amplitude * np.exp(1j * self.phase) * self._shape_at(times)

    def _shape_at(self, times_ns: np.ndarray) -> np.ndarray:
        """Returns the envelope of height 1 at times counted from the start."""
        past_top = np.maximum(0, np.abs(times_ns - self.duration_ns / 2) - self.width_ns / 2)
        return np.exp(-((past_top / self.sigma_ns) ** 2) / 2)


@dataclasses.dataclass(frozen=True)
class PulseSchedule:
    """The pulses of a circuit.

    Attributes:
        pulses: Every pulse, in order of start.
        duration_ns: The length, less terminal readout, as in `report`.
        readouts: The channel, "measure" or "reset", start and length of each such operation.
        final_frames: For each drive channel, the angle of the virtual Z left at the end.
    """

    pulses: tuple[Pulse, ...]
    duration_ns: float
    readouts: tuple[tuple[str, str, float, float], ...]
    final_frames: tuple[tuple[str, float], ...]

    def __str__(self) -> str:
        head = f"{'channel':<10}{'pulse':<8}{'start ns':>10}{'ns':>8}{'amplitude':>11}{'phase':>8}"
        rows = (
            f"{p.channel:<10}{p.name:<8}{p.start_ns:>10.1f}{p.duration_ns:>8.1f}"
            f"{p.amplitude:>11.4f}{p.phase:>8.3f}"
            for p in self.pulses
        )
        return "\n".join((head, *rows))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def qubit_numbers(device: CRDevice) -> dict[cirq.Qid, int]:
    """Returns each qubit's number: i for `LineQubit(i)`, otherwise its place in sorted order."""
    own: dict[cirq.Qid, int] = {
        q: q.x for q in device.qubits if isinstance(q, cirq.LineQubit) and q.x >= 0
    }
    return own if len(own) == len(device.qubits) else {q: i for i, q in enumerate(device.qubits)}


def checked_timeline(circuit: cirq.AbstractCircuit, device: CRDevice) -> list[Timed]:
    """Returns the timeline of a circuit, or says why it has no pulses."""
    if not isinstance(device, CRDevice):
        raise TypeError(f"Pulses are known for a CRDevice only. Got {type(device).__name__}.")
    timed = timeline(circuit, device)
    if symbols := cirq.parameter_names(circuit):
        raise ValueError(
            f"Pulses need numbers. Got the symbols {sorted(symbols)}. "
            "Call cirq.resolve_parameters first."
        )
    for entry in timed:
        if entry.kind is Kind.CHANNEL:
            raise ValueError(f"Noise has no pulses. Got {entry.op}. Use the circuit without noise.")
    return timed


def gate_pulses(entry: Timed, device: CRDevice, numbers: dict[cirq.Qid, int]) -> list[Pulse]:
    """Returns the pulses of a one-qubit pulse or an entangler, from time 0 and in frames at 0."""

    def one_qubit(name: str, start: float) -> Pulse:
        length = device.qubits[qubits[0]].pulse_ns
        return Pulse(
            channel=f"d{numbers[qubits[0]]}",
            name=name,
            start_ns=start,
            duration_ns=length,
            shape="gaussian",
            sigma_ns=length / (2 * FLANK_SIGMAS),
            amplitude=0.5 if name == "x90" else 1.0,
            relative=True,
            phase=0.0,
        )

    def half_pulse(angle: float, start: float) -> list[Pulse]:
        control, target = qubits
        half = device._half_pulse(control, target)
        drive = device.pairs[control, target]["ecr"].drive
        tones = (
            (f"u{numbers[control]}_{numbers[target]}", "cr", "amplitude", drive.get("phase", 0.0)),
            (f"d{numbers[target]}", "rotary", "rotary_amplitude", 0.0),
        )
        return [
            Pulse(
                channel=channel,
                name=name,
                start_ns=start,
                duration_ns=float(half.duration_ns(angle)),
                shape="gaussian_square",
                sigma_ns=half.sigma_ns,
                amplitude=float(half.amplitude(angle)) * drive.get(key, 1.0),
                relative=key not in drive,
                phase=phase,
            )
            for channel, name, key, phase in tones
            if name == "cr" or drive.get(key) != 0
        ]

    qubits = entry.op.qubits
    gate: Any = bare(entry.op).gate
    if entry.kind is Kind.PULSE:
        return [one_qubit(entry.name, 0.0)]
    if entry.name == "cr":
        return half_pulse(gate.theta, 0.0)
    first = half_pulse(gate.polarity * CALIBRATED_ANGLE, 0.0)
    echo = one_qubit("x180", first[0].duration_ns)
    second = half_pulse(-gate.polarity * CALIBRATED_ANGLE, echo.start_ns + echo.duration_ns)
    return [*first, echo, *second]


def pulse_schedule(circuit: cirq.AbstractCircuit, device: CRDevice) -> PulseSchedule:
    """Returns the pulses of a native circuit, each as early as it can be.

    A virtual Z(θ) lowers by θ the phase of every later pulse at that qubit's frequency: its own,
    and the cross-resonance pulses that target it. A half-pulse and its rotary tone are scaled
    together, as in Earnest, Tornow and Egger, Phys. Rev. Research 3, 043088 (2021).

    Raises:
        ValueError: The circuit is not native, or has symbols, noise or classical control.

    >>> from cirq_nativeswap import CRGate
    >>> a, b = cirq.LineQubit.range(2)
    >>> print(pulse_schedule(cirq.Circuit(cirq.S(b), CRGate(0.15).on(a, b)), CRDevice.line(2)))
    channel   pulse     start ns      ns  amplitude   phase
    u0_1      cr             0.0    56.9     0.5302  -1.571
    d1        rotary         0.0    56.9     0.5302  -1.571
    """
    timed = checked_timeline(circuit, device)
    numbers = qubit_numbers(device)
    frames: dict[cirq.Qid, float] = collections.defaultdict(float)
    pulses, readouts = [], []
    for entry in progress(timed, "Scheduling pulses"):
        op: Any = entry.op
        if op.classical_controls:
            raise ValueError(
                f"A pulse schedule is fixed before the run. Got {op}, which depends on a "
                "measurement. to_openpulse can export it."
            )
        if entry.kind is Kind.VIRTUAL:
            frames[op.qubits[0]] += math.pi * float(op.gate.exponent)
        elif entry.kind in (Kind.PULSE, Kind.ENTANGLER):
            for pulse in gate_pulses(entry, device, numbers):
                frame = frames[op.qubits[0 if pulse.shape == "gaussian" else 1]]
                start = entry.start_ns + pulse.start_ns
                phase = math.remainder(pulse.phase - frame, math.tau)
                pulses.append(dataclasses.replace(pulse, start_ns=start, phase=phase))
        elif entry.kind is not Kind.WAIT:
            readouts += [
                (f"d{numbers[qubit]}", entry.name, entry.start_ns, device.qubits[qubit].readout_ns)
                for qubit in op.qubits
            ]
    return PulseSchedule(
        pulses=tuple(sorted(pulses, key=lambda pulse: pulse.start_ns)),
        duration_ns=round(end_ns(timed), 9),
        readouts=tuple(readouts),
        final_frames=tuple(
            (f"d{numbers[q]}", math.remainder(frames[q], math.tau)) for q in sorted(frames)
        ),
    )
