"""The pulses that a cross-resonance chip plays for a native circuit.

X90, X180      One Gaussian pulse on the qubit's drive channel.
CRGate         A half-pulse: the control is driven at the target's frequency, while the target
               gets a rotary tone of the same shape.
EchoedCRGate   A half-pulse of ±π/4, an X180 on the control, and the opposite half-pulse.
Z              No pulse. It turns the qubit's frame, and so the phases of later pulses.
"""

import collections
import dataclasses
import math
from typing import Any, NamedTuple, cast

import cirq
import numpy as np

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import CRDevice
from cirq_nativeswap.devices.cr_pulse import CALIBRATED_ANGLE, FLANK_SIGMAS
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.timeline import Timed, end_ns, timeline

#: The most samples of one pulse. They take 1.6 GB, so more than this is a slip in `dt_ns`.
MAX_SAMPLES = 10**8
#: A length that is this close to a whole number of samples is one.
SAMPLE_ATOL = 1e-6
#: A duration is rounded to this many decimals of a ns, to drop the rounding errors of its sum.
_DURATION_DECIMALS = 9
#: The gates whose pulses are known, by their names in a report.
_KNOWN_GATES = ("x90", "x180", "cr", "ecr")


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
        """Returns the envelope of height 1 at times counted from the start.

        It is exp(-d² / 2σ²), where d is the time to the nearest point of the flat top.
        """
        past_top = np.maximum(0, np.abs(times_ns - self.duration_ns / 2) - self.width_ns / 2)
        return np.exp(-((past_top / self.sigma_ns) ** 2) / 2)


class Readout(NamedTuple):
    """A measurement or reset of one qubit. Its `name` is "measure" or "reset"."""

    channel: str
    name: str
    start_ns: float
    duration_ns: float


class Frame(NamedTuple):
    """The sum of the virtual Z rotations on a drive channel, in radians from -π to π."""

    channel: str
    angle: float


@dataclasses.dataclass(frozen=True)
class PulseSchedule:
    """The pulses of a circuit.

    Attributes:
        pulses: Every pulse, in order of start.
        duration_ns: The length, less terminal readout, as in `report` but for rounded waits.
        readouts: The channel, "measure" or "reset", start and length of each such operation.
        final_frames: For each drive channel, the angle of the virtual Z left at the end.
    """

    pulses: tuple[Pulse, ...]
    duration_ns: float
    readouts: tuple[Readout, ...]
    final_frames: tuple[Frame, ...]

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
    numbers: dict[cirq.Qid, int] = {
        q: q.x for q in device.qubits if isinstance(q, cirq.LineQubit) and q.x >= 0
    }
    is_numbered = len(numbers) == len(device.qubits)
    return numbers if is_numbered else {qubit: i for i, qubit in enumerate(device.qubits)}


def checked_timeline(circuit: cirq.AbstractCircuit, device: CRDevice) -> list[Timed]:
    """Returns a circuit's timeline, with waits in whole samples, or says why it has no pulses."""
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
        if entry.kind in (Kind.PULSE, Kind.ENTANGLER) and entry.name not in _KNOWN_GATES:
            raise ValueError(
                f"The pulses of {entry.name} are not known. Got {entry.op}. "
                "Compile for CRDevice.from_ibm, whose pairs all play echoed gates."
            )
    ops = [_in_whole_samples(entry, device.dt_ns) for entry in timed]
    if all(op is entry.op for op, entry in zip(ops, timed)):
        return timed
    return timeline(cirq.Circuit.from_moments(*ops), device)


def _in_whole_samples(entry: Timed, dt_ns: float) -> cirq.Operation:
    """Returns an operation as it is, unless it is a wait that the electronics could not time."""
    samples = entry.duration_ns / dt_ns
    if entry.kind is not Kind.WAIT or abs(samples - round(samples)) < SAMPLE_ATOL:
        return entry.op
    wait = cirq.wait(*entry.op.qubits, nanos=round(samples) * dt_ns)
    return wait.with_classical_controls(*entry.op.classical_controls)


def gate_pulses(entry: Timed, device: CRDevice, numbers: dict[cirq.Qid, int]) -> list[Pulse]:
    """Returns the pulses of a one-qubit pulse or an entangler, from time 0 and in frames at 0.

    Args:
        entry: The gate.
        device: The device.
        numbers: Its `qubit_numbers`, which name the channels.
    """
    if entry.kind is Kind.PULSE:
        return [_one_qubit_pulse(entry.name, entry.op.qubits[0], 0.0, device, numbers)]
    control, target = entry.op.qubits
    gate = bare(entry.op).gate
    if isinstance(gate, CRGate):
        return _half_pulse(float(gate.theta), (control, target), 0.0, device, numbers)
    angle = cast(EchoedCRGate, gate).polarity * CALIBRATED_ANGLE
    first = _half_pulse(angle, (control, target), 0.0, device, numbers)
    echo = _one_qubit_pulse("x180", control, first[0].duration_ns, device, numbers)
    echo_end_ns = echo.start_ns + echo.duration_ns
    return [*first, echo, *_half_pulse(-angle, (control, target), echo_end_ns, device, numbers)]


def _one_qubit_pulse(
    name: str, qubit: cirq.Qid, start_ns: float, device: CRDevice, numbers: dict[cirq.Qid, int]
) -> Pulse:
    """Returns an "x90" or "x180": two Gaussian flanks with no flat top between them."""
    duration_ns = device.qubits[qubit].pulse_ns
    return Pulse(
        channel=f"d{numbers[qubit]}",
        name=name,
        start_ns=start_ns,
        duration_ns=duration_ns,
        shape="gaussian",
        sigma_ns=duration_ns / (2 * FLANK_SIGMAS),
        amplitude=0.5 if name == "x90" else 1.0,
        relative=True,
        phase=0.0,
    )


def _half_pulse(
    angle: float, pair: Pair, start_ns: float, device: CRDevice, numbers: dict[cirq.Qid, int]
) -> list[Pulse]:
    """Returns the cross-resonance tone of `CRGate(angle)`, and its rotary tone unless that is 0."""
    control, target = pair
    scaling = device._half_pulse(control, target)
    drive = device.pairs[pair]["ecr"].drive

    def tone(name: str, channel: str, amplitude_key: str, phase: float) -> Pulse:
        return Pulse(
            channel=channel,
            name=name,
            start_ns=start_ns,
            duration_ns=float(scaling.duration_ns(angle)),
            shape="gaussian_square",
            sigma_ns=scaling.sigma_ns,
            amplitude=float(scaling.amplitude(angle)) * drive.get(amplitude_key, 1.0),
            relative=amplitude_key not in drive,
            phase=phase,
        )

    cr_channel = f"u{numbers[control]}_{numbers[target]}"
    tones = [tone("cr", cr_channel, "amplitude", drive.get("phase", 0.0))]
    if drive.get("rotary_amplitude") != 0:
        tones.append(tone("rotary", f"d{numbers[target]}", "rotary_amplitude", 0.0))
    return tones


def pulse_schedule(circuit: cirq.AbstractCircuit, device: CRDevice) -> PulseSchedule:
    """Returns the pulses of a native circuit, each as early as it can be.

    A virtual Z(θ) lowers by θ the phase of every later pulse at that qubit's frequency: its own,
    and the cross-resonance pulses that target it. A half-pulse and its rotary tone are scaled
    together, as in Earnest, Tornow and Egger, Phys. Rev. Research 3, 043088 (2021). A wait lasts
    the nearest whole number of samples.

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
    pulses: list[Pulse] = []
    readouts: list[Readout] = []
    for entry in progress(timed, "Scheduling pulses"):
        op = entry.op
        if op.classical_controls:
            raise ValueError(
                f"A pulse schedule is fixed before the run. Got {op}, which depends on a "
                "measurement. to_openpulse can export it."
            )
        if entry.kind is Kind.VIRTUAL:
            frames[op.qubits[0]] += math.pi * float(cast(cirq.ZPowGate, op.gate).exponent)
        elif entry.kind in (Kind.PULSE, Kind.ENTANGLER):
            for pulse in gate_pulses(entry, device, numbers):
                # Both tones of a half-pulse are at the target's frequency, and so in its frame.
                frame = frames[op.qubits[1 if pulse.name in ("cr", "rotary") else 0]]
                start = entry.start_ns + pulse.start_ns
                phase = math.remainder(pulse.phase - frame, math.tau)
                pulses.append(dataclasses.replace(pulse, start_ns=start, phase=phase))
        elif entry.kind is not Kind.WAIT:
            readouts += [
                Readout(f"d{numbers[q]}", entry.name, entry.start_ns, device.qubits[q].readout_ns)
                for q in op.qubits
            ]
    return PulseSchedule(
        pulses=tuple(sorted(pulses, key=lambda pulse: pulse.start_ns)),
        duration_ns=round(end_ns(timed), _DURATION_DECIMALS),
        readouts=tuple(readouts),
        final_frames=tuple(
            Frame(f"d{numbers[q]}", math.remainder(frames[q], math.tau)) for q in sorted(frames)
        ),
    )
